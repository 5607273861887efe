//! Lemmas about majorities and `Cardinality`, proved from the library's theorems on finite sets.

use super::{Basis, Collector, Constant, Fact};
use crate::model::{Binder, Bound, DefId, Expr, Kind, Level, Local, Op, Pattern};
use crate::proof::expand::{expand, is_family};
use crate::proof::formula::{contains, has_op, reach, speaks_of_size, written_body};
use crate::proof::names::after;
use crate::proof::refute::Cost;
use crate::proof::script::{Citation, Proof, Steps, by, sequent};

/// The subsets of `base` whose size passes a test.
struct Family {
    /// For the names of the lemmas.
    title: String,
    text: String,
    base: String,
    /// The `S \in SUBSET U` that makes the base a parameter, and the `U`.
    parameter: Option<(String, String)>,
    /// What opens the test.
    citation: Citation,
}

impl Collector<'_, '_> {
    pub(super) fn add_counting(&mut self, constants: &[Constant], formulas: &[Expr]) {
        let plain = constants.iter().filter(|constant| constant.is_plain_set());
        let mut universes: Vec<String> = plain.map(|constant| constant.name.clone()).collect();
        let all = Expr::op(Op::And, formulas.iter().cloned());
        let mut ids: Vec<DefId> = reach(self.model, &all).definitions.into_iter().collect();
        ids.sort();
        let named = ids.into_iter().filter(|id| is_family(self.model, *id));
        let mut families: Vec<Family> = named.flat_map(|id| self.named(id, &universes)).collect();
        for (set, test) in self.size_tests(&all) {
            let mut counted = Vec::new();
            test.walk(|part| match part.kind() {
                Kind::Op(Op::Cardinality, args) if args[0] != Expr::local(&set) => {
                    counted.push(args[0].clone())
                }
                _ => {}
            });
            let bases: Vec<String> = counted.iter().map(|base| self.model.print(base)).collect();
            for base in if bases.is_empty() { &universes } else { &bases } {
                families.extend(self.inline(&set, &test, base));
            }
        }
        for family in &families {
            self.add_family(family, &families);
            if family.parameter.is_none() && !universes.contains(&family.base) {
                universes.push(family.base.clone());
            }
        }
        for universe in &universes {
            self.add_stated_size(universe, constants);
        }
        self.add_selections(&all);
        if speaks_of_size(&all) {
            let proof = by(["FS_EmptySet"]).into();
            self.lemma(
                "EmptySetSize",
                r"IsFiniteSet({}) /\ Cardinality({}) = 0",
                proof,
            );
            universes
                .iter()
                .for_each(|universe| _ = self.add_sizes(universe));
        }
    }

    /// An assumption that does arithmetic on a size is of use only once that is a number. If it gives
    /// the sizes of a family's members, it may show that each leaves something out.
    fn add_stated_size(&mut self, set: &str, constants: &[Constant]) -> Option<()> {
        let size = (self.model.parse_expression(&format!("Cardinality({set})"))).ok()?;
        let mut stated = self.facts.iter().filter(|fact| fact.is_stated());
        let stated = stated.find(|fact| contains(&fact.formula, |part| *part == size))?;
        let (given, about) = (stated.name.clone(), reach(self.model, &stated.formula));
        let proof = Basis::Proved(by([&self.finite(set)?, "FS_CardinalityType"]).into());
        let (name, text) = (title(set), format!(r"Cardinality({set}) \in Nat"));
        let is_number = self.offer(&format!("{name}SizeIsNatural"), &text, proof, Cost::Fact)?;
        let [q, x] = self.bound_names(["Q", "x"]);
        let is_sized = |it: &&Constant| it.is_family() && about.definitions.contains(&it.id);
        for Constant { name: family, .. } in constants.iter().filter(is_sized) {
            let mut steps = Steps::at(1);
            let is_proper = format!(r"\A {q} \in {family} : {q} \subseteq {set} /\ {q} # {set}");
            let is_proper = steps.add(is_proper, by([&given, &is_number]));
            let text = format!(r"\A {q} \in {family} : \E {x} \in {set} : {x} \notin {q}");
            let proof = steps.qed(by([&is_proper, "Zenon"]));
            self.lemma(&format!("{family}MembersAreProper"), &text, proof);
        }
        Some(())
    }

    fn lemma(&mut self, name: &str, text: &str, proof: Proof) {
        self.offer(name, text, Basis::Proved(proof), Cost::Fact);
    }

    /// The fact that says so: one of the spec's, a lemma, or else a new assumption.
    pub(super) fn finite(&mut self, set: &str) -> Option<String> {
        let (name, text) = (
            format!("{}IsFinite", title(set)),
            format!("IsFiniteSet({set})"),
        );
        let claim = self.model.parse_expression(&text).ok()?;
        let says_so = |fact: &&Fact| fact.formula.conjuncts().contains(&claim);
        let known = self
            .facts
            .iter()
            .find(says_so)
            .map(|fact| fact.name.clone());
        known
            .or_else(|| self.interval(&name, set))
            .or_else(|| self.offer(&name, &text, Basis::Assumed, Cost::Assumption))
    }

    /// The definitions in `test`, and what is known of the numbers in it.
    pub(super) fn opening(&self, test: &Expr) -> Citation {
        let numbers = reach(self.model, test).definitions;
        let is_relevant = |formula: &Expr| {
            let is_numeric = [Op::Nat, Op::Int, Op::Lt, Op::Le, Op::Gt, Op::Ge]
                .iter()
                .any(|op| has_op(&expand(self.model, formula).formula, *op));
            is_numeric && !reach(self.model, formula).definitions.is_disjoint(&numbers)
        };
        let facts = self
            .facts
            .iter()
            .filter(|fact| fact.cost <= Cost::Assumption);
        let facts =
            facts.filter(|fact| is_relevant(&fact.formula) && !fact.name.ends_with("sNumbers"));
        let facts = facts.filter(|fact| !matches!(&fact.basis, Basis::Proved(Proof::Steps(_))));
        let mut facts: Vec<&Fact> = facts.collect();
        if facts.iter().any(|fact| fact.is_stated()) {
            facts.retain(|fact| fact.basis != Basis::Assumed);
        }
        let facts = facts.into_iter();
        by(facts.map(|fact| &fact.name)).def(expand(self.model, test).opened)
    }

    fn named(&self, id: DefId, universes: &[String]) -> Vec<Family> {
        let (model, params) = (self.model, &self.model.definition(id).params);
        let (Some(name), Some(body)) = (model.name_in_scope(id), written_body(model, id)) else {
            return Vec::new();
        };
        let parts = body.children();
        let (base, citation) = (parts[0].children()[0], self.opening(parts[1]).def([name]));
        let family = |text, base, parameter| Family {
            title: name.to_owned(),
            text,
            base,
            parameter,
            citation: citation.clone(),
        };
        let [s] = self.bound_names(["S"]);
        match &params[..] {
            [] => vec![family(name.to_owned(), operand(model.print(base)), None)],
            [only] if *base == Expr::local(only) => (universes.iter())
                .map(|universe| {
                    let parameter = (format!(r"{s} \in SUBSET {universe}"), universe.clone());
                    family(format!("{name}({s})"), s.clone(), Some(parameter))
                })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The comparisons in which the size of one set is all that varies, with a name for that set.
    fn size_tests(&self, formula: &Expr) -> Vec<(Local, Expr)> {
        fn replace(
            expr: &Expr,
            varies: &dyn Fn(&Expr) -> bool,
            set: &Local,
            count: &mut usize,
        ) -> Expr {
            match expr.kind() {
                Kind::Op(Op::Cardinality, args) if varies(&args[0]) => {
                    *count += 1;
                    Expr::op(Op::Cardinality, [Expr::local(set)])
                }
                _ => expr.map_children(|part| replace(part, varies, set, count)),
            }
        }
        let varies =
            |e: &Expr| self.model.level(e) != Level::Constant || !e.free_locals().is_empty();
        let (set, mut tests) = (Local::fresh("X"), Vec::new());
        formula.walk(|part| {
            if matches!(part.kind(), Kind::Op(Op::Lt | Op::Le | Op::Gt | Op::Ge, _)) {
                let mut count = 0;
                let test = (set.clone(), replace(part, &varies, &set, &mut count));
                let is_closed =
                    self.model.level(&test.1) == Level::Constant && test.1.free_locals().len() == 1;
                if count == 1 && is_closed && !tests.contains(&test) {
                    tests.push(test);
                }
            }
        });
        tests
    }

    fn inline(&self, name: &Local, test: &Expr, base: &str) -> Option<Family> {
        let set = Expr::op(Op::PowerSet, [self.model.parse_expression(base).ok()?]);
        let bounds = vec![Bound {
            pattern: Pattern::Name(name.clone()),
            set,
        }];
        Some(Family {
            title: "LargeSets".into(),
            text: self
                .scope
                .line(&Expr::new(Kind::Bind(Binder::Filter, bounds, test.clone()))),
            base: operand(base.to_owned()),
            parameter: None,
            citation: self.opening(test),
        })
    }

    fn add_family(&mut self, family: &Family, all: &[Family]) -> Option<()> {
        let Family {
            title,
            text,
            base,
            citation,
            ..
        } = family;
        let parameter: Vec<String> = family
            .parameter
            .iter()
            .map(|(bound, _)| bound.clone())
            .collect();
        let universe = family
            .parameter
            .as_ref()
            .map_or(base, |(_, universe)| universe);
        let finite = self.finite(universe)?;
        let [q, r, n] = self.bound_names(["Q", "R", "n"]);
        let outer: String = parameter
            .iter()
            .map(|bound| format!(r"\A {bound} : "))
            .collect();
        let member = |name: &str| format!(r"{name} \in {text}");
        let by_definition = Citation::default().def(&citation.definitions);

        let statement = format!(r"{outer}\A {} : {q} \subseteq {base}", member(&q));
        self.lemma(
            &format!("{title}AreSubsets"),
            &statement,
            by_definition.clone().into(),
        );

        // Each proof starts by showing that the sets in it are finite.
        let start = |bounds: &[String], premises: &[String], goal: &str, sets: &[&String]| {
            let mut steps = Steps::at(1);
            let bounds = parameter
                .iter()
                .chain(bounds)
                .map(|bound| format!("NEW {bound}"));
            let assumed: Vec<String> = bounds.chain(premises.iter().cloned()).collect();
            let given = steps.add(
                after("SUFFICES ", &sequent(&assumed, goal)),
                Citation::default(),
            );
            let each = |sets: &[&String], say: &dyn Fn(&str) -> String| {
                sets.iter()
                    .map(|set| say(set))
                    .collect::<Vec<_>>()
                    .join(r" /\ ")
            };
            let within = (!sets.is_empty()).then(|| {
                steps.add(
                    each(sets, &|set| format!(r"{set} \subseteq {base}")),
                    by_definition.clone(),
                )
            });
            let sets = [&[base], sets].concat();
            let are_finite = each(&sets, &|set| format!("IsFiniteSet({set})"));
            let are_finite = steps.add(are_finite, by(&within).and([&finite, "FS_Subset"]));
            let sizes = each(&sets, &|set| format!(r"Cardinality({set}) \in Nat"));
            let sizes = steps.add(sizes, by([&are_finite]).and(["FS_CardinalityType"]));
            (
                steps,
                by((!premises.is_empty()).then_some(given))
                    .and(within)
                    .and([are_finite]),
                by([sizes]).with(citation),
            )
        };

        // The spec and a lemma may each have their own way to say that a set is large.
        let is_alike = |other: &&Family| {
            other.base == *base && other.text != *text && other.parameter == family.parameter
        };
        for other in all.iter().filter(is_alike) {
            let goal = format!(r"{q} \in {}", other.text);
            let (steps, _, sizes) = start(&[member(&q)], &[], &goal, &[&q]);
            self.lemma(
                &format!("{title}Within{}", other.title),
                &format!(r"{outer}\A {} : {goal}", member(&q)),
                steps.qed(sizes.with(&other.citation)),
            );
        }

        let goal = format!(r"\E {n} \in {q} : {n} \in {r}");
        let (mut steps, finiteness, sizes) =
            start(&[member(&q), member(&r)], &[], &goal, &[&q, &r]);
        let more = steps.add(
            format!("Cardinality({q}) + Cardinality({r}) > Cardinality({base})"),
            sizes,
        );
        let meet = steps.add(
            format!(r"{q} \cap {r} # {{}}"),
            finiteness.and([&more, "FS_MajoritiesIntersect"]),
        );
        let statement = format!(r"{outer}\A {q}, {} : {goal}", member(&r));
        self.lemma(
            &format!("{title}Intersect"),
            &statement,
            steps.qed(by([meet])),
        );

        let (larger, grows) = (
            format!(r"{r} \in SUBSET {base}"),
            format!(r"{q} \subseteq {r}"),
        );
        let statement = format!(
            r"{outer}\A {}, {larger} : {grows} => {}",
            member(&q),
            member(&r)
        );
        let (mut steps, finiteness, sizes) =
            start(&[member(&q), larger], &[grows], &member(&r), &[&q, &r]);
        let more = steps.add(
            format!("Cardinality({q}) <= Cardinality({r})"),
            finiteness.and(["FS_Subset"]),
        );
        let proof = Basis::Proved(steps.qed(sizes.and([more])));
        self.offer(
            &format!("{title}HoldSupersets"),
            &statement,
            proof,
            Cost::RareFact,
        );

        let some = format!(r"{n} \in {base}");
        let (mut steps, finiteness, sizes) =
            start(std::slice::from_ref(&some), &[], &member(base), &[]);
        let more = steps.add(
            format!("Cardinality({base}) # 0"),
            finiteness.and(["FS_EmptySet"]),
        );
        let statement = format!(r"{outer}\A {some} : {}", member(base));
        let proof = Basis::Proved(steps.qed(sizes.and([more])));
        self.offer(
            &format!("{title}HoldTheWhole"),
            &statement,
            proof,
            Cost::RareFact,
        );
        Some(())
    }

    fn add_sizes(&mut self, universe: &str) -> Option<()> {
        let (finite, title) = (self.finite(universe)?, title(universe));
        let [s, t, x] = self.bound_names(["S", "T", "x"]);
        let text =
            format!(r"\A {x} \in {universe} : IsFiniteSet({{{x}}}) /\ Cardinality({{{x}}}) = 1");
        self.lemma(
            &format!("{title}SingletonSize"),
            &text,
            by(["FS_Singleton"]).into(),
        );
        let (subset, element) = (
            format!(r"{s} \in SUBSET {universe}"),
            format!(r"{x} \in {universe}"),
        );
        let size = format!("Cardinality({s})");
        let lemmas = [
            (
                "SubsetSize",
                None,
                format!(r"IsFiniteSet({s}) /\ {size} \in Nat"),
                "FS_CardinalityType",
            ),
            (
                "SizeZero",
                None,
                format!(r"{size} = 0 => {s} = {{}}"),
                "FS_EmptySet",
            ),
            (
                "SizeGrows",
                Some(format!(r"{t} \in SUBSET {universe}")),
                format!(r"{t} \subseteq {s} => Cardinality({t}) <= {size}"),
                "FS_Subset",
            ),
            (
                "SizeWithOneMore",
                Some(element.clone()),
                format!(
                    r"Cardinality({s} \cup {{{x}}}) = IF {x} \in {s} THEN {size} ELSE {size} + 1"
                ),
                "FS_AddElement",
            ),
            (
                "SizeWithOneLess",
                Some(element),
                format!(r"Cardinality({s} \ {{{x}}}) = IF {x} \in {s} THEN {size} - 1 ELSE {size}"),
                "FS_RemoveElement",
            ),
        ];
        for (name, second, claim, theorem) in lemmas {
            let bounds: Vec<String> = [subset.clone()].into_iter().chain(second).collect();
            let declared: Vec<String> = bounds.iter().map(|bound| format!("NEW {bound}")).collect();
            let mut steps = Steps::at(1);
            steps.add(
                after("SUFFICES ", &sequent(&declared, &claim)),
                Citation::default(),
            );
            let is_finite = steps.add(format!("IsFiniteSet({s})"), by([&finite, "FS_Subset"]));
            let text = format!(r"\A {} : {claim}", bounds.join(", "));
            let cost = if bounds.len() > 1 {
                Cost::RareFact
            } else {
                Cost::Fact
            };
            let proof = Basis::Proved(steps.qed(by([&is_finite, theorem])));
            self.offer(&format!("{title}{name}"), &text, proof, cost);
        }
        Some(())
    }
}

fn is_name(text: &str) -> bool {
    text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn operand(text: String) -> String {
    if is_name(&text) {
        text
    } else {
        format!("({text})")
    }
}

fn title(set: &str) -> &str {
    if is_name(set) { set } else { "Set" }
}
