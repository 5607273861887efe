//! Lemmas about a recursive function: that it meets its own equation, and what its values are.
//!
//! tlapm reads `f[x \in S] == e` as a `CHOOSE`, which says nothing until such a function is shown to
//! exist. The library's theorems on that take operators, so only Isabelle can use them. The proofs
//! in the text files here are first-order, and go by induction on the size of the argument.

mod calls;
mod suffixes;

use super::{Basis, Collector, Constant, Fact};
use crate::model::{Binder, DefId, Expr, Kind, Level, Local, Op};
use crate::proof::expand::expand;
use crate::proof::formula::{is_op, member, reach};
use crate::proof::names::{Scope, after};
use crate::proof::script::{Citation, Proof, by};
use calls::{Recursion, arguments, range_of};

/// A recursive function, with the names that its lemmas use.
struct Subject<'m> {
    id: DefId,
    name: String,
    recursion: Recursion,
    /// The parameters of the definition that the function depends on, each with its set.
    parameters: Vec<(Local, Expr)>,
    /// The set whose members the argument is made of, and the fact that it is finite.
    items: Option<(Expr, Option<String>)>,
    function: Local,
    size: Local,
    step: Local,
    /// For the text files: what stands for each `$word` that is not just a fresh name.
    words: Vec<(&'static str, String)>,
    /// In which the names of the parameters and the argument are taken.
    scope: Scope<'m>,
}

fn apply(function: Expr, argument: Expr) -> Expr {
    Expr::op(Op::Apply, [function, argument])
}

fn operator(name: &Local, args: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::new(Kind::Local(name.clone(), args.into_iter().collect()))
}

impl Subject<'_> {
    fn arguments(&self) -> impl Iterator<Item = Expr> {
        self.parameters.iter().map(|it| Expr::local(&it.0))
    }

    fn argument(&self) -> Expr {
        Expr::local(&self.recursion.argument)
    }

    fn value_at(&self, argument: Expr) -> Expr {
        apply(operator(&self.function, self.arguments()), argument)
    }

    fn size_of(&self, argument: &Expr) -> Expr {
        operator(&self.size, [argument.clone()])
    }

    fn for_parameters(&self, claim: Expr) -> Expr {
        (self.parameters.iter().rev()).fold(claim, |claim, (name, set)| {
            Expr::over(Binder::Forall, name, set.clone(), claim)
        })
    }

    fn for_all(&self, claim: Expr) -> Expr {
        let Recursion {
            argument, domain, ..
        } = &self.recursion;
        self.for_parameters(Expr::over(Binder::Forall, argument, domain.clone(), claim))
    }
}

/// `template` with a text for each `$word`: its own from `words`, or else a name that is free.
fn filled(template: &str, words: &[(&str, String)], scope: &Scope, cited: Citation) -> Proof {
    let (mut words, mut scope) = (words.to_vec(), scope.clone());
    let mut pieces = template.trim_end().split('$');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let end = piece.find(|c: char| !c.is_ascii_alphabetic() && c != '_');
        let (word, rest) = piece.split_at(end.unwrap_or(piece.len()));
        let known = words.iter().position(|it| it.0 == word);
        let index = known.unwrap_or_else(|| {
            words.push((word, scope.name(word)));
            words.len() - 1
        });
        text = text + &words[index].1 + rest;
    }
    let text = text.replace("ASSUME , ", "ASSUME ");
    Proof::Written(text.replace("ASSUME  PROVE ", ""), cited)
}

impl<'m> Collector<'_, 'm> {
    /// `spoken` is all that the proof speaks of, expanded.
    pub(super) fn add_recursions(&mut self, constants: &[Constant], spoken: &Expr) {
        let mut ids = Vec::from_iter(reach(self.model, spoken).definitions);
        ids.sort();
        let mut induction = None;
        for id in ids {
            if let Some(mut subject) = self.subject(id, constants, spoken) {
                let induction = induction.get_or_insert_with(|| self.add_induction());
                subject.words.push(("Induction", induction.clone()));
                self.add_recursion(&mut subject, spoken);
            }
        }
    }

    fn subject(&mut self, id: DefId, all: &[Constant], spoken: &Expr) -> Option<Subject<'m>> {
        let model = self.model;
        let (name, mut recursion) = (model.name_in_scope(id)?, Recursion::of(model, id)?);
        let title = name.replace('!', "");
        self.set("Nat")
            .filter(|_| crate::syntax::is_identifier(&title))?;
        let mut items = match expand(model, &recursion.domain).formula.kind() {
            Kind::Op(Op::PowerSet | Op::Seq, base) => Some(base[0].clone()),
            _ => None,
        };
        let [in_domain, in_body] = [&recursion.domain, &recursion.body].map(Expr::free_locals);
        let mut parameters = Vec::new();
        for (position, parameter) in model.definition(id).params.iter().enumerate() {
            let passed = arguments(spoken, id, position);
            let set = if items == Some(Expr::local(parameter)) {
                let used = reach(model, &Expr::op(Op::And, passed.into_iter().cloned()));
                let mut sets = all.iter().filter(|it| it.is_plain_set());
                let likely = sets.clone().find(|it| used.definitions.contains(&it.id));
                items = Some(Expr::call(likely.or(sets.next())?.id));
                Expr::op(Op::PowerSet, items.clone())
            } else if in_domain.contains(parameter) || in_body.contains(parameter) {
                passed.iter().find_map(|it| range_of(model, spoken, it))?
            } else {
                continue;
            };
            parameters.push((parameter.clone(), set));
        }
        let items = items.map(|set| {
            let is_counted = is_op(&expand(model, &recursion.domain).formula, Op::PowerSet);
            let finite = is_counted.then(|| self.finite(&model.print(&set)));
            (set, finite.flatten())
        });
        let [function, size, step] =
            ["Function", "Size", "Step"].map(|it| self.scope.declare(&format!("{title}{it}")));
        let mut scope = self.scope.clone();
        let mut renaming = Vec::new();
        let names = parameters.iter_mut().map(|it| &mut it.0);
        for old in names.chain([&mut recursion.argument, &mut recursion.itself]) {
            let new = scope.declare(&old.name);
            renaming.push((std::mem::replace(old, new.clone()), Expr::local(&new)));
        }
        let parts = [&mut recursion.domain, &mut recursion.body].into_iter();
        for part in parts.chain(&mut recursion.applied_to) {
            *part = part.substitute(&renaming);
        }
        Some(Subject {
            id,
            name: name.to_owned(),
            recursion,
            parameters,
            items,
            function,
            size,
            step,
            words: Vec::new(),
            scope,
        })
    }

    fn set(&self, name: &str) -> Option<Expr> {
        self.model.parse_expression(name).ok()
    }

    fn add_induction(&mut self) -> String {
        let [t, n] = self.bound_names(["T", "n"]);
        let name = self.scope.name("InductionOnSets");
        let statement = format!(
            r"\A {t} : 0 \in {t} /\ (\A {n} \in Nat : {n} \in {t} => {n} + 1 \in {t}) => \A {n} \in Nat : {n} \in {t}"
        );
        let proof = filled(
            include_str!("induction.txt"),
            &[],
            self.scope,
            by(["WFMin"]),
        );
        // An expression has no unbounded quantifier, so the statement stands in it as a name.
        let formula = Expr::local(&Local::fresh(&statement));
        self.facts
            .push(Fact::helper(&name, formula, Basis::Proved(proof)));
        name
    }

    /// Adds a lemma that only the later ones about `subject` cite, as `$word`.
    fn add_helper(&mut self, subject: &mut Subject, word: &'static str, claim: Expr, basis: Basis) {
        let name = (self.scope).name(&format!("{}{word}", subject.name.replace('!', "")));
        self.facts.push(Fact::helper(&name, claim, basis));
        subject.words.push((word, name));
    }

    /// Adds a lemma that steps cite in place of the definition.
    fn add_result(&mut self, subject: &Subject, word: &str, claim: Expr, proof: impl Into<Proof>) {
        let name = (self.scope).name(&format!("{}{word}", subject.name.replace('!', "")));
        self.facts.push(Fact {
            replaces: Some(subject.name.clone()),
            ..Fact::proved(name, claim, proof.into())
        });
    }

    /// The proof in `template`, which cites the lemmas that it has words for.
    fn by_template(&self, subject: &Subject, template: &str, more: Citation) -> Basis {
        let words = subject.words.iter();
        let used = words.filter(|it| template.contains(&format!("${}", it.0)));
        let helpers = [&subject.function, &subject.size, &subject.step].map(|it| &it.name);
        let cited = more.and(used.map(|it| &it.1)).def(helpers);
        Basis::Proved(filled(template, &subject.words, &subject.scope, cited))
    }

    /// Defines the body as an operator, the function, and the size of an argument.
    fn define(&mut self, subject: &mut Subject<'m>, size: &Expr) {
        let (recursion, mut scope) = (&subject.recursion, subject.scope.clone());
        let (own, argument) = (Expr::local(&recursion.itself), subject.argument());
        let step = subject.arguments().chain([own.clone(), argument.clone()]);
        let step = operator(&subject.step, step);
        let function = scope.line(&operator(&subject.function, subject.arguments()));
        let (x, domain) = (scope.line(&argument), scope.line(&recursion.domain));
        let (f, head) = (scope.line(&own), scope.line(&step));
        let body = after("    ", &scope.block(&recursion.body));
        let measure = scope.line(&subject.size_of(&argument));
        let choice = format!(r"CHOOSE {f} : {f} = [{x} \in {domain} |-> {head}]");
        let definitions = [
            (&subject.step, format!("{head} ==\n{body}")),
            (&subject.function, format!("{function} == {choice}")),
            (&subject.size, format!("{measure} == {}", scope.line(size))),
        ];
        let definitions = definitions.map(|(name, text)| (name.name.to_string(), text));
        self.definitions.extend(definitions);

        let [g, h] = ["g", "h"].map(|it| scope.declare(it));
        let agree = recursion.of_each_call(&|it| {
            Expr::op(Op::Eq, [&g, &h].map(|f| apply(Expr::local(f), it.clone())))
        });
        // The sets of the bound names may hold calls too.
        let agree = agree.substitute(&[(recursion.itself.clone(), Expr::local(&g))]);
        let declared = subject.parameters.iter();
        let declared =
            declared.map(|(name, set)| format!(r"NEW {} \in {}", name.name, scope.line(set)));
        let args = subject
            .parameters
            .iter()
            .map(|it| format!("{}, ", it.0.name));
        subject.words.extend([
            ("parameters", Vec::from_iter(declared).join(", ")),
            ("args", args.collect()),
            ("calls_agree", scope.line(&agree)),
            ("domain", domain),
            ("x", x),
            ("g", g.name.to_string()),
            ("h", h.name.to_string()),
            ("Function", function),
            ("function", subject.function.name.to_string()),
            ("Size", subject.size.name.to_string()),
            ("Step", subject.step.name.to_string()),
        ]);
    }

    fn add_recursion(&mut self, subject: &mut Subject<'m>, spoken: &Expr) -> Option<()> {
        self.add_descent(subject)?;
        let (argument, whole) = (
            subject.argument(),
            operator(&subject.function, subject.arguments()),
        );
        let step = subject.arguments().chain([whole, argument.clone()]);
        let sides = [subject.value_at(argument), operator(&subject.step, step)];
        let unfolds = subject.for_all(Expr::op(Op::Eq, sides));
        let proof = self.by_template(subject, include_str!("unfolds.txt"), Citation::default());
        self.add_helper(subject, "Unfolds", unfolds, proof);
        let first = self.facts.len();
        self.add_equation(subject);
        let values = self.add_values(subject);
        self.add_suffixes(subject, values, first, spoken)
    }

    /// That the size of an argument is a natural number, which each call makes smaller.
    fn add_descent(&mut self, subject: &mut Subject<'m>) -> Option<()> {
        let (argument, domain) = (subject.argument(), subject.recursion.domain.clone());
        let shape = expand(self.model, &domain);
        let size = match shape.formula.kind() {
            Kind::Op(Op::PowerSet, _) => Expr::op(Op::Cardinality, [argument.clone()]),
            Kind::Op(Op::Seq, _) => Expr::op(Op::Len, [argument.clone()]),
            Kind::Op(Op::Range, ends) if subject.recursion.counts_up() => {
                ends[1].free_locals().is_empty().then_some(())?;
                Expr::op(Op::Sub, [ends[1].clone(), argument.clone()])
            }
            _ => argument.clone(),
        };
        self.model.can_print(&size).then_some(())?;
        self.define(subject, &size);
        let is_natural = member(&subject.size_of(&argument), &self.set("Nat")?);
        let is_smaller =
            |it: &Expr| Expr::op(Op::Lt, [it, &argument].map(|it| subject.size_of(it)));
        let descends = subject.recursion.of_each_call(&|it| {
            let is_within = Expr::op(Op::In, [it.clone(), domain.clone()]);
            Expr::op(Op::And, [is_within, is_smaller(it)])
        });
        let descends = subject.for_all(descends);
        (!descends.free_locals().contains(&subject.recursion.itself)).then_some(())?;
        let mut reason = self.opening(&shape.formula).def(&shape.opened);
        if is_op(&size, Op::Cardinality) {
            let (less, finite) = (Local::fresh("T"), subject.items.clone()?.1?);
            let differs = Expr::op(Op::Ne, [Expr::local(&less), argument.clone()]);
            let shrinks = Expr::op(Op::Implies, [differs, is_smaller(&Expr::local(&less))]);
            let subsets = Expr::op(Op::PowerSet, [argument.clone()]);
            let shrinks = Expr::over(Binder::Forall, &less, subsets, shrinks);
            let claim = subject.for_all(Expr::op(Op::And, [is_natural, shrinks]));
            subject.words.push(("finite", finite));
            let proof = self.by_template(subject, include_str!("subsets.txt"), by(["FS_Subset"]));
            self.add_helper(subject, "Measured", claim, proof);
            reason = reason.and([&subject.words.last()?.1, "Zenon"]);
        } else {
            reason = reason.def([&subject.size.name]);
            let (claim, proof) = (subject.for_all(is_natural), reason.clone().into());
            self.add_helper(subject, "Measured", claim, Basis::Proved(proof));
        }
        self.add_helper(subject, "Descends", descends, Basis::Proved(reason.into()));
        Some(())
    }

    /// What the definition is in terms of the function, if it only applies that to a parameter.
    fn call<'s>(&self, subject: &'s Subject) -> Option<impl Fn(Expr) -> Expr + use<'s>> {
        let params = self.model.definition(subject.id).params.clone();
        let (id, applied_to) = (subject.id, subject.recursion.applied_to.clone());
        let position = params
            .iter()
            .position(|it| Some(Expr::local(it)) == applied_to);
        let is_whole = applied_to.is_none() && params.is_empty();
        let is_covered = position.is_some() && params.len() == subject.parameters.len() + 1;
        (is_whole || is_covered).then_some(move |argument: Expr| {
            let Some(position) = position else {
                return apply(Expr::call(id), argument);
            };
            let mut args = Vec::from_iter(subject.arguments());
            args.insert(position, argument);
            Expr::new(Kind::Call(id, args))
        })
    }

    fn add_equation(&mut self, subject: &Subject) -> Option<()> {
        let call = self.call(subject)?;
        let sides = [call(subject.argument()), subject.recursion.body_with(&call)];
        let proof = by([&subject.words.last()?.1, "Zenon"]).def([&subject.name]);
        let proof = proof.def([&subject.function.name, &subject.step.name]);
        self.add_result(
            subject,
            "Equation",
            subject.for_all(Expr::op(Op::Eq, sides)),
            proof,
        );
        Some(())
    }

    /// The set of values that the base case suggests.
    fn likely_values(&self, subject: &Subject, value: &Expr) -> Option<Expr> {
        let items = subject.items.as_ref().map(|it| it.0.clone());
        match value.kind() {
            Kind::Const(value) if value.as_int().is_some() => self.set("Int").or(self.set("Nat")),
            Kind::Op(Op::Tuple, none) if none.is_empty() => {
                let items = items?;
                Some(self.set("Seq({})")?.map_children(|_| items.clone()))
            }
            Kind::Op(Op::Set, members) => {
                let inner = members.first().map(|it| self.likely_values(subject, it));
                Some(Expr::op(Op::PowerSet, [inner.unwrap_or(items)?]))
            }
            _ => None,
        }
    }

    /// Gives the set that its values are in.
    fn add_values(&mut self, subject: &mut Subject<'m>) -> Option<Expr> {
        let recursion = &subject.recursion;
        (self.model.level(&recursion.body) == Level::Constant).then_some(())?;
        let values = self.likely_values(subject, recursion.base_case()?)?;
        let is_typed = |it: Expr| Expr::op(Op::In, [it, values.clone()]);
        let calls_typed = recursion.of_each_call(&|it| is_typed(subject.value_at(it.clone())));
        let body_typed = is_typed(recursion.body_with(&|it| subject.value_at(it)));
        let step = subject.for_all(Expr::op(Op::Implies, [calls_typed.clone(), body_typed]));
        let claim = subject.for_all(is_typed(subject.value_at(subject.argument())));
        let result = match (self.call(subject), subject.arguments().next()) {
            (Some(call), _) => subject.for_all(is_typed(call(subject.argument()))),
            (_, first) if first == recursion.applied_to => {
                let call = Expr::new(Kind::Call(subject.id, subject.arguments().collect()));
                let count = self.model.definition(subject.id).params.len();
                (count == subject.parameters.len())
                    .then(|| subject.for_parameters(is_typed(call)))?
            }
            _ => return None,
        };
        let words = [("values", &values), ("calls_typed", &calls_typed)];
        let words = words.map(|(word, it)| (word, format!("({})", subject.scope.line(it))));
        subject.words.extend(words);
        self.add_helper(subject, "StepIsTyped", step, Basis::Argued);
        let proof = self.by_template(subject, include_str!("values.txt"), Citation::default());
        self.add_helper(subject, "Values", claim, proof);
        let proof = by([&subject.words.last()?.1, "Zenon"]).def([&subject.name]);
        let proof = proof.def([&subject.function.name, &subject.step.name]);
        self.add_result(subject, "Type", result, proof);
        Some(values)
    }
}
