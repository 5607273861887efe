//! Lemmas about the size of a set such as `{p \in Proc : pc[p] = "wait"}`, and how a step changes it.

use super::{Basis, Collector, Fact, interval_name};
use crate::model::{Binder, Bound, Expr, Kind, Level, Local, Model, Op, Pattern};
use crate::proof::expand::{expand, expand_some, unfolded};
use crate::proof::formula::{contains, negate, number, primed};
use crate::proof::names::after;
use crate::proof::refute::Cost;
use crate::proof::script::{Citation, Proof, Steps, by, sequent};

/// A counted set in one state.
struct Selection {
    set: Expr,
    universe: Expr,
    name: Local,
    test: Expr,
    /// What shows which members it has.
    definition: Citation,
}

fn size(set: &Expr) -> Expr {
    Expr::op(Op::Cardinality, [set.clone()])
}

/// `{p \in Proc : ..}` for `{p \in 1..N : ..}`, as steps that leave `Proc` closed have it.
fn with_named_universe(model: &Model, set: &Expr) -> Expr {
    set.map_children(|part| interval_name(model, part).unwrap_or_else(|| part.clone()))
}

impl Selection {
    fn selects(&self, member: &Local) -> Expr {
        (self.test).substitute(&[(self.name.clone(), Expr::local(member))])
    }

    fn for_all(&self, body: impl FnOnce(&Local) -> Expr) -> Expr {
        let name = Local::fresh(&self.name.name);
        let (body, set) = (body(&name), self.universe.clone());
        let pattern = Pattern::Name(name);
        Expr::new(Kind::Bind(
            Binder::Forall,
            vec![Bound { pattern, set }],
            body,
        ))
    }

    fn members(&self) -> Expr {
        let is_in = |x: &Local| Expr::op(Op::In, [Expr::local(x), self.set.clone()]);
        let within = Expr::op(Op::SubsetEq, [self.set.clone(), self.universe.clone()]);
        let each = self.for_all(|x| Expr::op(Op::Equiv, [is_in(x), self.selects(x)]));
        Expr::op(Op::And, [within, each])
    }
}

impl Fact {
    /// The bound and the implication of "if no other member comes or goes, the size changes so".
    pub fn as_change_of_size(&self, model: &Model) -> Option<(&Bound, &Expr)> {
        match self.formula.kind() {
            Kind::Bind(Binder::Forall, bounds, body)
                if model.level(body) == Level::Action
                    && matches!(body.kind(), Kind::Op(Op::Implies, _)) =>
            {
                Some((&bounds[0], body))
            }
            _ => None,
        }
    }
}

impl Collector<'_, '_> {
    /// `formulas` is all that the proof speaks of, expanded.
    pub(super) fn add_selections(&mut self, formulas: &Expr) {
        let mut counted: Vec<&Expr> = Vec::new();
        formulas.walk(|part| {
            if let Kind::Op(Op::Cardinality, args) = part.kind()
                && self.model.level(&args[0]) == Level::State
                && args[0].free_locals().is_empty()
                && !counted.contains(&&args[0])
            {
                counted.push(&args[0]);
            }
        });
        for set in counted {
            let at_most_one = Expr::op(Op::Le, [size(set), number(1)]);
            self.add_selection(
                &with_named_universe(self.model, set),
                contains(formulas, |part| *part == at_most_one),
            );
        }
    }

    fn selection(&self, set: &Expr) -> Option<Selection> {
        let definition = unfolded(self.model, set);
        let Kind::Bind(Binder::Filter, bounds, test) = definition.formula.kind() else {
            return None;
        };
        let test = expand_some(self.model, test, &|id| {
            self.model.definition(id).level != Level::Constant
        });
        (self.model.level(&bounds[0].set) == Level::Constant).then(|| Selection {
            set: match definition.opened.is_empty() {
                true => definition.formula.clone(),
                false => set.clone(),
            },
            universe: bounds[0].set.clone(),
            name: bounds[0].pattern.locals()[0].clone(),
            test: test.formula,
            definition: Citation::default().def(&definition.opened).def(test.opened),
        })
    }

    fn add_selection(&mut self, set: &Expr, is_compared_with_one: bool) -> Option<()> {
        let (now, next) = (self.selection(set)?, self.selection(&primed(set))?);
        let title = match set.kind() {
            Kind::Call(..) => self.model.print(set),
            _ => "Selection".to_owned(),
        };
        let finite = self.finite(&self.scope.line(&now.universe))?;
        for (selection, suffix) in [(&now, "Size"), (&next, "NextSize")] {
            self.add_size(&format!("{title}{suffix}"), selection, &finite);
            if is_compared_with_one {
                self.add_single(&format!("{title}{suffix}One"), selection, &finite);
            }
        }
        let general = self.change_of_size(&now.universe, &finite)?;
        let one_if = |holds| Expr::op(Op::If, [holds, number(1), number(0)]);
        let change = now.for_all(|x| {
            let others_stay = now.for_all(|y| {
                let differs = Expr::op(Op::Ne, [y, x].map(Expr::local));
                let stays = Expr::op(Op::Equiv, [now.selects(y), next.selects(y)]);
                Expr::op(Op::Implies, [differs, stays])
            });
            let more = Expr::op(Op::Sub, [&next, &now].map(|it| one_if(it.selects(x))));
            let after = Expr::op(Op::Add, [size(&now.set), more]);
            Expr::op(
                Op::Implies,
                [others_stay, Expr::op(Op::Eq, [size(&next.set), after])],
            )
        });
        let mut steps = Steps::at(1);
        let members = [&now, &next]
            .map(|it| steps.add(self.scope.block(&it.members()), it.definition.clone()));
        let proof = steps.qed(by(members).and([general]));
        self.add_valid(&format!("{title}SizeChange"), change, proof);
        Some(())
    }

    /// A lemma about any state or step, which only tlapm can judge.
    fn add_valid(&mut self, name: &str, formula: Expr, proof: Proof) {
        let fact = Fact::proved(self.scope.name(name), formula, proof);
        self.facts.push(fact);
    }

    /// The steps that give the members, that the set is finite, and that its size is a number.
    fn first_steps(&self, selection: &Selection, finite: &str) -> (Steps, [String; 3]) {
        let [s, u] = [&selection.set, &selection.universe].map(|it| self.scope.line(it));
        let mut steps = Steps::at(1);
        let members = steps.add(
            self.scope.block(&selection.members()),
            selection.definition.clone(),
        );
        let is_finite = steps.add(
            format!("IsFiniteSet({s})"),
            by([&members, finite, "FS_Subset"]),
        );
        let are_numbers = steps.add(
            format!(r"Cardinality({s}) \in Nat /\ Cardinality({u}) \in Nat"),
            by([&is_finite, finite, "FS_CardinalityType"]),
        );
        (steps, [members, is_finite, are_numbers])
    }

    fn add_size(&mut self, name: &str, selection: &Selection, finite: &str) {
        let Selection { set, universe, .. } = selection;
        let (mut steps, [members, is_finite, are_numbers]) = self.first_steps(selection, finite);
        let equal = |a: Expr, b: Expr| Expr::op(Op::Eq, [a, b]);
        let (is_none, is_all) = (
            equal(size(set), number(0)),
            equal(size(set), size(universe)),
        );
        let (is_empty, is_whole) = (
            equal(set.clone(), Expr::op(Op::Set, [])),
            equal(set.clone(), universe.clone()),
        );
        let none = selection.for_all(|x| negate(&selection.selects(x)));
        let all = selection.for_all(|x| selection.selects(x));
        let at_most = Expr::op(Op::Le, [size(set), size(universe)]);
        let iff = |a: &Expr, b: &Expr| Expr::op(Op::Equiv, [a.clone(), b.clone()]);
        let mut step =
            |formula: Expr, reason: Citation| steps.add(self.scope.block(&formula), reason);
        let empty = step(iff(&is_none, &is_empty), by([&is_finite, "FS_EmptySet"]));
        let whole = Expr::op(Op::Implies, [is_all.clone(), is_whole.clone()]);
        let whole = step(
            Expr::op(Op::And, [at_most.clone(), whole]),
            by([&members, finite, "FS_Subset"]),
        );
        let same = step(
            Expr::op(Op::Implies, [all.clone(), is_whole]),
            by([&members]),
        );
        let same = step(
            Expr::op(Op::Implies, [all.clone(), is_all.clone()]),
            by([&same, "Zenon"]),
        );
        let is_number = self.model.parse_expression("Nat").ok();
        let is_number = is_number.map(|nat| Expr::op(Op::In, [size(set), nat]));
        let claims = [at_most, iff(&is_none, &none), iff(&is_all, &all)];
        let proof = steps.qed(by([members, are_numbers, empty, whole, same]));
        self.add_valid(
            name,
            Expr::op(Op::And, is_number.into_iter().chain(claims)),
            proof,
        );
    }

    fn add_single(&mut self, name: &str, selection: &Selection, finite: &str) {
        let (mut steps, [members, is_finite, are_numbers]) = self.first_steps(selection, finite);
        let (s, [x]) = (
            self.scope.line(&selection.set),
            self.bound_names(["member"]),
        );
        let is_unique = selection.for_all(|x| {
            selection.for_all(|y| {
                let both = Expr::op(Op::And, [x, y].map(|it| selection.selects(it)));
                Expr::op(
                    Op::Implies,
                    [both, Expr::op(Op::Eq, [x, y].map(Expr::local))],
                )
            })
        });
        let sizes = steps.add(
            format!(r"(Cardinality({s}) = 0 <=> {s} = {{}}) /\ (Cardinality({s}) = 1 <=> \E {x} : {s} = {{{x}}})"),
            by([&is_finite, "FS_EmptySet", "FS_Singleton", "Zenon"]),
        );
        let unique = self.scope.line(&is_unique);
        let forms = steps.add(
            format!(r"({unique}) <=> ({s} = {{}} \/ \E {x} : {s} = {{{x}}})"),
            by([&members, "Zenon"]),
        );
        let cases = steps.add(
            format!(r"Cardinality({s}) <= 1 <=> Cardinality({s}) = 0 \/ Cardinality({s}) = 1"),
            by([are_numbers]),
        );
        let at_most_one = Expr::op(Op::Le, [size(&selection.set), number(1)]);
        let proof = steps.qed(by([&sizes, &forms, &cases, "Zenon"]));
        self.add_valid(name, Expr::op(Op::Equiv, [at_most_one, is_unique]), proof);
    }

    /// The lemma on two subsets that differ in one member at most.
    fn change_of_size(&mut self, universe: &Expr, finite: &str) -> Option<String> {
        let u = format!("({})", self.scope.line(universe));
        let [s, t, x, y] = self.bound_names(["S", "T", "x", "y"]);
        let bounds = [
            format!(r"{s} \in SUBSET {u}"),
            format!(r"{t} \in SUBSET {u}"),
            format!(r"{x} \in {u}"),
        ];
        let alike = format!(r"\A {y} \in {u} : {y} # {x} => ({y} \in {s} <=> {y} \in {t})");
        let one_if = |set: &str| format!(r"(IF {x} \in {set} THEN 1 ELSE 0)");
        let claim = format!(
            "Cardinality({t}) = Cardinality({s}) + {} - {}",
            one_if(&t),
            one_if(&s)
        );
        let less = |set: &str| {
            format!(r"(IF {x} \in {set} THEN Cardinality({set}) - 1 ELSE Cardinality({set}))")
        };
        let removed = |set: &str| format!(r"Cardinality({set} \ {{{x}}}) = {}", less(set));
        let declared = bounds.iter().map(|bound| format!("NEW {bound}"));
        let assumed: Vec<String> = declared.chain([alike.clone()]).collect();

        let mut steps = Steps::at(1);
        let given = steps.add(
            after("SUFFICES ", &sequent(&assumed, &claim)),
            Citation::default(),
        );
        let are_finite = steps.add(
            format!(r"IsFiniteSet({s}) /\ IsFiniteSet({t})"),
            by([finite, "FS_Subset"]),
        );
        let are_numbers = steps.add(
            format!(r"Cardinality({s}) \in Nat /\ Cardinality({t}) \in Nat"),
            by([&are_finite, "FS_CardinalityType"]),
        );
        let rests = steps.add(
            format!("/\\ {}\n/\\ {}", removed(&s), removed(&t)),
            by([&are_finite, "FS_RemoveElement", "Zenon"]),
        );
        let same = steps.add(format!(r"{s} \ {{{x}}} = {t} \ {{{x}}}"), by([given]));
        let equal = steps.add(
            format!("{} =\n  {}", less(&s), less(&t)),
            by([&rests, &same, "Zenon"]),
        );
        let text = format!(r"\A {} : ({alike}) => {claim}", bounds.join(", "));
        let proof = Basis::Proved(steps.qed(by([are_numbers, equal])));
        self.offer("SizeWithOneChange", &text, proof, Cost::RareFact)
    }

    /// That an interval is finite, with its size.
    pub(super) fn interval(&mut self, title: &str, set: &str) -> Option<String> {
        let expanded = expand(self.model, &self.model.parse_expression(set).ok()?);
        let Kind::Op(Op::Range, ends) = expanded.formula.kind() else {
            return None;
        };
        let [low, high] = [0, 1].map(|end| format!("({})", self.model.print(&ends[end])));
        let text = format!(
            r"IsFiniteSet({set}) /\ Cardinality({set}) = IF {low} > {high} THEN 0 ELSE {high} - {low} + 1"
        );
        let proof = self
            .opening(&expanded.formula)
            .and(["FS_Interval"])
            .def(expanded.opened);
        self.offer(title, &text, Basis::Proved(proof.into()), Cost::Fact)
    }
}
