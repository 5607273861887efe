//! Facts that specs leave to the configuration, guessed from the values that it gives.

use super::{Basis, Collector, Constant};
use crate::eval::Evaluator;
use crate::model::{Expr, Op, Value};
use crate::proof::formula::reach;
use crate::proof::refute::Cost::{self, Assumption, UnusualAssumption};

impl Constant {
    pub(super) fn is_family(&self) -> bool {
        let is_set = |member: &Value| member.as_set().is_some();
        (self.value.as_set()).is_some_and(|all| !all.is_empty() && all.iter().all(is_set))
    }

    pub(super) fn is_plain_set(&self) -> bool {
        self.value.as_set().is_some() && !self.is_family()
    }
}

impl Collector<'_, '_> {
    pub(super) fn constants(&self, formulas: &[Expr]) -> Vec<Constant> {
        let model = self.model;
        let all = Expr::op(Op::And, formulas.iter().cloned());
        let mut ids: Vec<_> = reach(model, &all).definitions.into_iter().collect();
        ids.sort();
        let constant = |id| {
            let name = model.name_in_scope(id)?.to_owned();
            let call = model
                .definition(id)
                .params
                .is_empty()
                .then(|| Expr::call(id))?;
            let value = Evaluator::new(model, self.stop)
                .value(&call, &Vec::new())
                .ok()?;
            Some(Constant { id, name, value })
        };
        ids.into_iter()
            .filter(|id| model.is_declared(*id))
            .filter_map(constant)
            .collect()
    }

    fn assume(&mut self, name: String, text: String, cost: Cost) {
        self.offer(&name, &text, Basis::Assumed, cost);
    }

    pub(super) fn add_guesses(&mut self, constants: &[Constant], pin_numbers: bool) {
        for constant in constants {
            self.guess_alone(constant, constants, pin_numbers);
        }
        for this in constants {
            for that in constants.iter().filter(|that| that.id != this.id) {
                self.guess_between(this, that);
            }
        }
    }

    fn guess_alone(&mut self, constant: &Constant, all: &[Constant], pin_numbers: bool) {
        let Constant { name: c, value, .. } = constant;
        let numbers = if self.model.parse_expression("Int").is_ok() {
            "Int"
        } else {
            "Nat"
        };
        let [q, r] = self.bound_names(["Q", "R"]);
        match value {
            Value::Bool(_) => self.assume(
                format!("{c}IsBoolean"),
                format!(r"{c} \in BOOLEAN"),
                Assumption,
            ),
            Value::Int(number) => {
                let (kind, set) = if *number < 0 {
                    ("Integer", "Int")
                } else {
                    ("Natural", "Nat")
                };
                self.assume(
                    format!("{c}Is{kind}"),
                    format!(r"{c} \in {set}"),
                    Assumption,
                );
                self.assume(
                    format!("{c}IsPositive"),
                    format!("{c} > 0"),
                    UnusualAssumption,
                );
                self.assume(
                    format!("{c}IsSeveral"),
                    format!("{c} > 1"),
                    UnusualAssumption,
                );
                if pin_numbers {
                    self.assume(
                        format!("{c}IsAsConfigured"),
                        format!("{c} = {number}"),
                        Cost::FixedNumber,
                    );
                }
            }
            Value::Model(_) | Value::Str(_) => {
                self.assume(
                    format!("{c}IsNotANumber"),
                    format!(r"{c} \notin {numbers}"),
                    UnusualAssumption,
                );
                self.assume(
                    format!("{c}IsNotBoolean"),
                    format!(r"{c} \notin BOOLEAN"),
                    UnusualAssumption,
                );
            }
            Value::Set(members) => {
                self.assume(
                    format!("{c}IsNotEmpty"),
                    format!("{c} # {{}}"),
                    UnusualAssumption,
                );
                if constant.is_family() {
                    let text = format!(r"\A {q} \in {c} : {q} # {{}}");
                    self.assume(format!("{c}MembersAreNotEmpty"), text, Assumption);
                    let text = format!(r"\A {q}, {r} \in {c} : {q} \cap {r} # {{}}");
                    self.assume(format!("{c}MembersIntersect"), text, Assumption);
                } else if let Some(least) = members.first().and_then(Value::as_int) {
                    let set = if least < 0 { "Int" } else { "Nat" };
                    self.assume(
                        format!("{c}HoldsNumbers"),
                        format!(r"{c} \subseteq {set}"),
                        Assumption,
                    );
                    if members.contains(&Value::Int(0)) {
                        self.assume(
                            format!("{c}HoldsZero"),
                            format!(r"0 \in {c}"),
                            UnusualAssumption,
                        );
                    } else {
                        self.assume(
                            format!("{c}LacksZero"),
                            format!(r"0 \notin {c}"),
                            UnusualAssumption,
                        );
                    }
                }
            }
            Value::Fun(_) => {
                let sets = || {
                    all.iter()
                        .filter(|set| set.is_plain_set())
                        .map(|set| &set.name)
                };
                let ranges = sets().flat_map(|set| [set.clone(), format!("SUBSET {set}")]);
                for range in ranges.chain(["Nat", "BOOLEAN"].map(String::from)) {
                    for domain in sets() {
                        let text = format!(r"{c} \in [{domain} -> {range}]");
                        self.assume(format!("{c}IsAFunction"), text, Assumption);
                    }
                }
            }
        }
    }

    fn guess_between(&mut self, this: &Constant, that: &Constant) {
        let (a, b, is_first) = (&this.name, &that.name, this.id < that.id);
        let [q, r] = self.bound_names(["Q", "R"]);
        match (&this.value, &that.value) {
            (Value::Int(x), Value::Int(y)) => {
                let (word, order) = if x < y {
                    ("Below", "<")
                } else {
                    ("AtMost", "<=")
                };
                self.assume(
                    format!("{a}Is{word}{b}"),
                    format!("{a} {order} {b}"),
                    UnusualAssumption,
                );
            }
            (Value::Set(_), Value::Set(_)) if this.is_family() && that.is_family() => {
                let text = format!(r"\A {q} \in {a}, {r} \in {b} : {q} \cap {r} # {{}}");
                is_first.then(|| self.assume(format!("{a}Meets{b}"), text, Assumption));
            }
            (Value::Set(_), Value::Set(_)) if this.is_family() => {
                let text = format!(r"\A {q} \in {a} : {q} \subseteq {b}");
                self.assume(format!("{a}MembersAreIn{b}"), text, Assumption);
                let text = format!(
                    r"\A {q} \in {a}, {r} \in SUBSET {b} : {q} \subseteq {r} => {r} \in {a}"
                );
                if self
                    .facts
                    .last()
                    .is_some_and(|fact| fact.name.starts_with(&format!("{a}MembersAreIn{b}")))
                {
                    self.assume(format!("{a}HoldsSupersets"), text, UnusualAssumption);
                }
            }
            (Value::Set(_), Value::Set(_)) if that.is_family() => {}
            (Value::Set(_), Value::Set(_)) => {
                self.assume(
                    format!("{a}IsWithin{b}"),
                    format!(r"{a} \subseteq {b}"),
                    Assumption,
                );
                let text = format!(r"{a} \cap {b} = {{}}");
                is_first
                    .then(|| self.assume(format!("{a}IsApartFrom{b}"), text, UnusualAssumption));
            }
            (Value::Set(_) | Value::Fun(_), _) => {}
            (element, Value::Set(members)) if members.contains(element) => {
                self.assume(format!("{a}IsIn{b}"), format!(r"{a} \in {b}"), Assumption);
            }
            (Value::Model(_) | Value::Str(_), Value::Set(_)) => {
                let text = format!(r"{a} \notin {b}");
                self.assume(format!("{a}IsNotIn{b}"), text, Assumption);
            }
            (Value::Model(_) | Value::Str(_), Value::Model(_) | Value::Str(_)) if is_first => {
                self.assume(format!("{a}IsNot{b}"), format!("{a} # {b}"), Assumption);
            }
            _ => {}
        }
    }
}
