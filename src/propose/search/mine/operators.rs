//! What each built-in operator tells of the sorts of its arguments.

use super::idioms::{tie_break, unprimed};
use super::{Miner, Sort};
use crate::model::{Expr, Kind, Level, Op, Value};

impl Miner<'_> {
    pub(super) fn application(&mut self, function: Sort, argument: &Expr) -> Sort {
        if let Kind::Const(key @ (Value::Int(_) | Value::Str(_))) = argument.kind() {
            return self.sorts().field(function, key);
        }
        let (key, value) = self.sorts().mapping(function);
        self.expect(argument, key);
        value
    }

    /// The sorts of a sequence, its indices and its items.
    fn sequence(&mut self, sort: Sort) -> (Sort, Sort, Sort) {
        let (index, item) = self.sorts().mapping(sort);
        self.sorts().facts_mut(sort).is_sequence = true;
        self.sorts().facts_mut(index).is_ordered = true;
        (sort, index, item)
    }

    pub(super) fn operator(&mut self, expr: &Expr, op: Op, args: &[Expr]) -> Sort {
        use Op::*;
        if matches!(op, Or | If)
            && let Some(minor) = tie_break(op, args)
        {
            self.tie_breaks.insert(minor.clone());
            self.note_comparison(expr);
            self.note_pointer(expr);
        }
        match op {
            And | Or | Not | Implies | Equiv | Enabled => {
                args.iter().for_each(|arg| self.formula(arg));
                if op == Or {
                    self.atom(expr)
                } else {
                    self.sorts().boolean()
                }
            }
            If => {
                self.formula(&args[0]);
                self.all_alike(&args[1..])
            }
            Eq | Ne | SubsetEq => {
                let assigns = matches!(args[0].kind(), Kind::Op(Prime, _));
                let outer = std::mem::replace(&mut self.is_assigning, assigns);
                self.all_alike(args);
                self.is_assigning = outer;
                self.note_limits(args);
                self.note_threshold(args);
                self.atom(expr)
            }
            Lt | Le | Gt | Ge => {
                // A limit is not a value that lemmas should name.
                let varying: Vec<&Expr> = args.iter().filter(|arg| !self.is_fixed(arg)).collect();
                let sort = self.all_alike(varying);
                self.note_limits(args);
                self.note_threshold(args);
                let breaks_ties = self.tie_breaks.contains(expr);
                let facts = self.sorts().facts_mut(sort);
                facts.is_ordered |= !breaks_ties;
                facts.breaks_ties |= breaks_ties;
                // A test on the next state is one on the state that the action produces.
                self.atom(&unprimed(expr))
            }
            In | NotIn => {
                let element = self.domain(&args[1], false, None);
                self.expect(&args[0], element);
                self.atom(expr)
            }
            Prime => self.sort(&args[0]),
            Unchanged | IsFiniteSet | Assert => self.sorts().boolean(),
            Set => {
                let element = self.all_alike(args);
                self.sorts().set_of(element)
            }
            Union | Intersect | Minus | Merge => {
                let sort = self.all_alike(args);
                if op == Union {
                    self.note_additions(&args[0], &args[1], sort);
                }
                sort
            }
            PowerSet => {
                let element = self.domain(&args[0], false, None);
                let subset = self.sorts().set_of(element);
                self.sorts().set_of(subset)
            }
            BigUnion => {
                let sets = self.sort(&args[0]);
                self.sorts().element(sets)
            }
            Product => {
                let items = args
                    .iter()
                    .map(|factor| self.domain(factor, false, None))
                    .collect();
                let tuple = self.sorts().tuple(items);
                self.sorts().set_of(tuple)
            }
            FunctionSet => {
                let (key, value) = (
                    self.domain(&args[0], true, None),
                    self.domain(&args[1], false, None),
                );
                let function = self.sorts().function(key, value);
                self.sorts().set_of(function)
            }
            Booleans => {
                let boolean = self.sorts().boolean();
                self.sorts().set_of(boolean)
            }
            Tuple => {
                let items = args.iter().map(|item| self.sort(item)).collect();
                self.sorts().tuple(items)
            }
            Apply => {
                let function = self.sort(&args[0]);
                let result = self.application(function, &args[1]);
                if args[1].free_locals().is_empty() && matches!(args[0].kind(), Kind::Var(_)) {
                    self.collect(expr, result);
                }
                result
            }
            Domain => {
                let function = self.sort(&args[0]);
                let (key, _) = self.sorts().mapping(function);
                self.sorts().set_of(key)
            }
            MapsTo => {
                let (key, value) = (self.sort(&args[0]), self.sort(&args[1]));
                self.sorts().function(key, value)
            }
            Range | Add | Sub | Mul | Div | Mod | Pow | Neg | Cardinality => {
                self.arithmetic(expr, op, args)
            }
            Seq => {
                let element = self.domain(&args[0], false, None);
                let fresh = self.sorts().fresh();
                let (sequence, _, item) = self.sequence(fresh);
                self.sorts().unify(item, element);
                self.sorts().set_of(sequence)
            }
            Len | Append | Head | Tail | Concat | SubSeq | SelectSeq => {
                let sort = self.sort(&args[0]);
                let (sequence, index, item) = self.sequence(sort);
                match op {
                    Append => self.expect(&args[1], item),
                    Concat => self.expect(&args[1], sequence),
                    SubSeq => args[1..].iter().for_each(|end| self.expect(end, index)),
                    Head => self.collect(expr, item),
                    _ => {}
                }
                match op {
                    Len => index,
                    Head => item,
                    _ => sequence,
                }
            }
            _ => self.sorts().fresh(),
        }
    }

    fn arithmetic(&mut self, expr: &Expr, op: Op, args: &[Expr]) -> Sort {
        // The 1 of `x + 1` is not a value that x takes.
        let varying: Vec<&Expr> = args.iter().filter(|arg| !self.is_fixed(arg)).collect();
        if op == Op::Cardinality {
            self.sort(&args[0]);
        }
        let sort = self.all_alike(varying.iter().copied().filter(|_| op != Op::Cardinality));
        self.sorts().facts_mut(sort).has_unnamed = true;
        match (op, varying.is_empty()) {
            // Written out twice, a range is still the same set.
            (Op::Range, true) => {
                let set = self.sorts().set_of(sort);
                return *self.shared.entry(expr.clone()).or_insert(set);
            }
            (Op::Range, false) => {
                self.sorts().facts_mut(sort).is_ordered = true;
                return self.sorts().set_of(sort);
            }
            (_, true) => self.sorts().facts_mut(sort).constants.push(expr.clone()),
            (_, false) => {
                self.sorts().facts_mut(sort).is_ordered |= self.model.level(expr) > Level::Constant;
                self.collect(expr, sort);
            }
        }
        sort
    }
}
