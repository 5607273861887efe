//! The operators and modules that need no file.

use super::scope::{Entry, Meaning};
use crate::model::{DefId, Op, Value};
use crate::syntax::ast::form;
use rustc_hash::FxHashMap;
use std::sync::{Arc, LazyLock};

/// The module that defines it (none for the language's own), its name, and its arity.
type Native = (&'static str, &'static str, Op, usize);

#[rustfmt::skip]
const NATIVE: &[Native] = &[
    ("", r"/\", Op::And, 2), ("", r"\/", Op::Or, 2), ("", "~", Op::Not, 1),
    ("", "=>", Op::Implies, 2), ("", "<=>", Op::Equiv, 2), ("", form::IF, Op::If, 3),
    ("", "=", Op::Eq, 2), ("", "#", Op::Ne, 2), ("", "'", Op::Prime, 1),
    ("", "UNCHANGED", Op::Unchanged, 1), ("", "ENABLED", Op::Enabled, 1),
    ("", r"\in", Op::In, 2), ("", r"\notin", Op::NotIn, 2), ("", r"\subseteq", Op::SubsetEq, 2),
    ("", form::SET, Op::Set, 0), ("", r"\cup", Op::Union, 2), ("", r"\cap", Op::Intersect, 2),
    ("", r"\", Op::Minus, 2), ("", "SUBSET", Op::PowerSet, 1), ("", "UNION", Op::BigUnion, 1),
    ("", r"\X", Op::Product, 2), ("", form::FUNCTION_SET, Op::FunctionSet, 2),
    ("", "BOOLEAN", Op::Booleans, 0), ("", "STRING", Op::Strings, 0),
    ("", form::TUPLE, Op::Tuple, 0), ("", form::APPLY, Op::Apply, 2), ("", "DOMAIN", Op::Domain, 1),
    ("Naturals", "Nat", Op::Nat, 0), ("Naturals", "..", Op::Range, 2),
    ("Naturals", "+", Op::Add, 2), ("Naturals", "-", Op::Sub, 2), ("Naturals", "*", Op::Mul, 2),
    ("Naturals", r"\div", Op::Div, 2), ("Naturals", "%", Op::Mod, 2), ("Naturals", "^", Op::Pow, 2),
    ("Naturals", "<", Op::Lt, 2), ("Naturals", "<=", Op::Le, 2),
    ("Naturals", ">", Op::Gt, 2), ("Naturals", ">=", Op::Ge, 2),
    ("Integers", "Int", Op::Int, 0), ("Integers", "-.", Op::Neg, 1),
    ("Sequences", "Seq", Op::Seq, 1), ("Sequences", "Len", Op::Len, 1),
    ("Sequences", "Append", Op::Append, 2), ("Sequences", "Head", Op::Head, 1),
    ("Sequences", "Tail", Op::Tail, 1), ("Sequences", r"\o", Op::Concat, 2),
    ("Sequences", "SubSeq", Op::SubSeq, 3), ("Sequences", "SelectSeq", Op::SelectSeq, 2),
    ("FiniteSets", "Cardinality", Op::Cardinality, 1),
    ("FiniteSets", "IsFiniteSet", Op::IsFiniteSet, 1),
    ("TLC", ":>", Op::MapsTo, 2), ("TLC", "@@", Op::Merge, 2), ("TLC", "Assert", Op::Assert, 2),
    ("TLC", "ToString", Op::ToString, 1), ("TLC", "Permutations", Op::Permutations, 1),
];

/// Operators of TLC's own modules that have no value here: module, name and arity.
#[rustfmt::skip]
const UNSUPPORTED: &[(&str, &str, usize)] = &[
    ("TLC", "TLCGet", 1), ("TLC", "TLCSet", 2), ("TLC", "RandomElement", 1), ("TLC", "JavaTime", 0),
    ("TLC", "Any", 0), ("Reals", "Real", 0), ("Reals", "/", 2), ("Reals", "Infinity", 0),
    ("Randomization", "RandomSubset", 2), ("Randomization", "RandomSetOfSubsets", 3),
    ("Randomization", "RandomSubsetSet", 3), ("TLCExt", "Trace", 0), ("TLCExt", "ToTrace", 1),
    ("TLCExt", "CounterExample", 0), ("TLCExt", "AssertError", 2), ("TLCExt", "TLCDefer", 1),
    ("TLCExt", "TLCModelValue", 1), ("TLCExt", "TLCFP", 1), ("TLCExt", "PickSuccessor", 1),
    ("TLCExt", "TLCGetOrDefault", 2), ("TLCExt", "TLCGetAndSet", 4),
    ("Toolbox", "_TEPosition", 0), ("Toolbox", "_TETrace", 0),
    ("Randomization", "TestRandomSetOfSubsets", 3),
    ("Json", "ToJson", 1), ("Json", "ToJsonArray", 1), ("Json", "ToJsonObject", 1),
    ("Json", "JsonDeserialize", 1), ("Json", "ndJsonDeserialize", 1),
];

/// Names and arities. These are the first definitions of every model, and have no value.
pub(super) const TEMPORAL: [(&str, usize); 7] = [
    ("[]", 1),
    ("WF_", 2),
    ("SF_", 2),
    ("<>", 1),
    ("~>", 2),
    ("-+->", 2),
    (r"\EE", 0),
];
pub(super) const ALWAYS: DefId = DefId(0);
pub(super) const TEMPORAL_QUANTIFIER: DefId = DefId(TEMPORAL.len() - 1);

macro_rules! library {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../library/", $name, ".tla")))),*] };
}

const LIBRARY: &[(&str, &str)] = library![
    "TLC",
    "Bags",
    "TLCExt",
    "Json",
    "TLAPS",
    "FunctionTheorems",
    "CommunityOverrides"
];

/// Modules with no text of their own, and what they extend.
const SHELLS: &[(&str, &str)] = &[
    ("Naturals", ""),
    ("Integers", "Naturals"),
    ("Reals", "Integers"),
    ("Sequences", ""),
    ("FiniteSets", ""),
    ("Randomization", ""),
    ("Toolbox", ""),
    ("NaturalsInduction", "Integers"),
    ("WellFoundedInduction", "NaturalsInduction"),
    (
        "FiniteSetTheorems",
        "FiniteSets, Sequences, FunctionTheorems",
    ),
    ("SequenceTheorems", "Sequences, FunctionTheorems"),
    ("BagsTheorems", "Bags, FiniteSetTheorems"),
];

/// TLC implements these itself, whatever a file of that name says.
pub(super) fn is_standard(module: &str) -> bool {
    !module.is_empty() && NATIVE.iter().any(|native| native.0 == module)
}

pub(super) fn is_unsupported(module: &str, name: &str) -> bool {
    UNSUPPORTED
        .iter()
        .any(|row| (row.0, row.1) == (module, name))
}

pub(super) fn module_text(module: &str) -> Option<String> {
    let find = |table: &[(&str, &'static str)]| Some(table.iter().find(|row| row.0 == module)?.1);
    find(LIBRARY).map(str::to_owned).or_else(|| {
        let extends = find(SHELLS)?;
        let keyword = if extends.is_empty() { "" } else { "EXTENDS" };
        Some(format!(
            "---- MODULE {module} ----\n{keyword} {extends}\n===="
        ))
    })
}

/// What a built-in module has beyond its text.
pub(super) fn native_entries(module: &str) -> impl Iterator<Item = (&'static str, Entry)> {
    let native = NATIVE.iter().filter(move |row| row.0 == module);
    let native = native.map(|&(_, name, op, arity)| {
        let signature = (0..arity).map(|index| operator_arity(name, index));
        (name, Entry::new(Meaning::Op(op), signature))
    });
    let unsupported = UNSUPPORTED.iter().filter(move |row| row.0 == module);
    native.chain(unsupported.map(|&(_, name, arity)| {
        let meaning = Meaning::Unsupported(format!("`{name}`").into());
        let signature = (0..arity).map(|index| operator_arity(name, index));
        (name, Entry::new(meaning, signature))
    }))
}

/// How many arguments the parameter at `index` of a built-in operator takes.
fn operator_arity(name: &str, index: usize) -> usize {
    match (name, index) {
        ("SelectSeq", 1) => 1,
        ("TLCGetAndSet", 1) => 2,
        _ => 0,
    }
}

/// A name that every module has.
pub(super) fn core(name: &str) -> Option<&'static Entry> {
    static CORE: LazyLock<FxHashMap<&str, Entry>> = LazyLock::new(|| {
        let mut core: FxHashMap<_, _> = native_entries("").collect();
        for (name, truth) in [("TRUE", true), ("FALSE", false)] {
            core.insert(name, Entry::new(Meaning::Value(Value::Bool(truth)), []));
        }
        for (index, (name, arity)) in TEMPORAL.into_iter().enumerate() {
            let meaning = Meaning::Def(DefId(index), Arc::default());
            core.insert(name, Entry::new(meaning, vec![0; arity]));
        }
        let composition = Meaning::Unsupported(r"action composition (`\cdot`)".into());
        core.insert(r"\cdot", Entry::new(composition, [0, 0]));
        core
    });
    CORE.get(name)
}

pub(in crate::model) fn name_of(op: Op) -> &'static str {
    NATIVE
        .iter()
        .find(|row| row.2 == op)
        .map_or("", |row| row.1)
}

/// The standard module to extend for `name`.
pub(super) fn module_of(name: &str) -> Option<&'static str> {
    let native = NATIVE.iter().find(|row| row.1 == name).map(|row| row.0);
    native.or_else(|| {
        let defines = |text: &str| {
            let mut rests = text.lines().filter_map(|line| line.strip_prefix(name));
            rests.any(|rest| rest.starts_with('(') || rest.starts_with(" =="))
        };
        let mut standard = LIBRARY.iter().filter(|row| matches!(row.0, "TLC" | "Bags"));
        standard.find(|row| defines(row.1)).map(|row| row.0)
    })
}
