//! The operator symbols of TLA+, with the precedence ranges that SANY gives them.

use Fixity::{Infix, LeftInfix, Postfix, Prefix};
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fixity {
    Prefix,
    /// Needs parentheses when chained.
    Infix,
    LeftInfix,
    Postfix,
}

#[derive(Debug)]
pub(crate) struct Operator {
    pub fixity: Fixity,
    low: u8,
    high: u8,
    /// The first is the one that trees hold and that is printed.
    pub spellings: &'static [&'static str],
}

impl Operator {
    /// The operator whose usual spelling is `name`. Unary minus is `-.`.
    pub fn named(name: &str) -> Option<&'static Operator> {
        static BY_NAME: LazyLock<FxHashMap<&str, &Operator>> =
            LazyLock::new(|| OPERATORS.iter().map(|op| (op.name(), op)).collect());
        BY_NAME.get(name).copied()
    }

    pub fn name(&self) -> &'static str {
        self.spellings[0]
    }

    pub fn is_infix(&self) -> bool {
        matches!(self.fixity, Infix | LeftInfix)
    }

    /// When neither of two neighbours binds tighter, they need parentheses.
    pub fn binds_tighter_than(&self, other: &Operator) -> bool {
        self.low > other.high
    }

    /// Whether tlapm takes the infix operator `next` into the operand of this one, where SANY does not.
    /// It has the lower precedences that these three have in *Specifying Systems*.
    pub fn reaches_over_in_tlapm(&self, next: &Operator) -> bool {
        let own = match self.name() {
            "SUBSET" | "UNION" => 8,
            "DOMAIN" => 9,
            _ => return false,
        };
        next.is_infix() && next.high >= own
    }

    pub fn chains_with(&self, other: &Operator) -> bool {
        self.fixity == LeftInfix && self.name() == other.name()
    }
}

const fn operator(fixity: Fixity, low: u8, high: u8, names: &'static [&'static str]) -> Operator {
    Operator {
        fixity,
        low,
        high,
        spellings: names,
    }
}

pub(super) static OPERATORS: &[Operator] = &[
    operator(Prefix, 4, 4, &["~", r"\lnot", r"\neg", "¬"]),
    operator(Prefix, 4, 15, &["ENABLED"]),
    operator(Prefix, 4, 15, &["UNCHANGED"]),
    operator(Prefix, 4, 15, &["[]", "□"]),
    operator(Prefix, 4, 15, &["<>", "◇", "⋄"]),
    operator(Prefix, 10, 13, &["SUBSET"]),
    operator(Prefix, 10, 13, &["UNION"]),
    operator(Prefix, 10, 13, &["DOMAIN"]),
    operator(Prefix, 12, 12, &["-."]),
    operator(Infix, 1, 1, &["=>", "⇒", "⟹"]),
    operator(Infix, 2, 2, &["<=>", r"\equiv", "≡", "⇔", "⟺"]),
    operator(Infix, 2, 2, &["~>", "↝", "⇝"]),
    operator(Infix, 2, 2, &["-+->", "⇸", "⥅"]),
    operator(LeftInfix, 3, 3, &[r"/\", r"\land", "∧"]),
    operator(LeftInfix, 3, 3, &[r"\/", r"\lor", "∨"]),
    operator(Infix, 5, 5, &["="]),
    operator(Infix, 5, 5, &["#", "/=", "≠"]),
    operator(Infix, 5, 5, &["<"]),
    operator(Infix, 5, 5, &[">"]),
    operator(Infix, 5, 5, &["<=", "=<", r"\leq", "≤"]),
    operator(Infix, 5, 5, &[">=", r"\geq", "≥"]),
    operator(Infix, 5, 5, &[r"\in", "∈"]),
    operator(Infix, 5, 5, &[r"\notin", "∉"]),
    operator(Infix, 5, 5, &[r"\subseteq", "⊆"]),
    operator(Infix, 5, 5, &[r"\subset", "⊂"]),
    operator(Infix, 5, 5, &[r"\supseteq", "⊇"]),
    operator(Infix, 5, 5, &[r"\supset", "⊃"]),
    operator(Infix, 5, 5, &[":=", "≔"]),
    operator(Infix, 5, 5, &["::=", "⩴"]),
    operator(Infix, 5, 5, &["|-", "⊢"]),
    operator(Infix, 5, 5, &["|=", "⊨"]),
    operator(Infix, 5, 5, &["-|", "⊣"]),
    operator(Infix, 5, 5, &["=|", "⫤"]),
    operator(Infix, 5, 5, &[r"\approx", "≈"]),
    operator(Infix, 5, 5, &[r"\asymp", "≍"]),
    operator(Infix, 5, 5, &[r"\cong", "≅"]),
    operator(Infix, 5, 5, &[r"\doteq", "≐"]),
    operator(Infix, 5, 5, &[r"\gg", "≫"]),
    operator(Infix, 5, 5, &[r"\ll", "≪"]),
    operator(Infix, 5, 5, &[r"\prec", "≺"]),
    operator(Infix, 5, 5, &[r"\preceq", "⪯"]),
    operator(Infix, 5, 5, &[r"\succ", "≻"]),
    operator(Infix, 5, 5, &[r"\succeq", "⪰"]),
    operator(Infix, 5, 5, &[r"\propto", "∝"]),
    operator(Infix, 5, 5, &[r"\sim", "∼"]),
    operator(Infix, 5, 5, &[r"\simeq", "≃"]),
    operator(Infix, 5, 5, &[r"\sqsubset", "⊏"]),
    operator(Infix, 5, 5, &[r"\sqsubseteq", "⊑"]),
    operator(Infix, 5, 5, &[r"\sqsupset", "⊐"]),
    operator(Infix, 5, 5, &[r"\sqsupseteq", "⊒"]),
    operator(LeftInfix, 5, 14, &[r"\cdot", "⋅"]),
    operator(LeftInfix, 6, 6, &["@@"]),
    operator(Infix, 7, 7, &[":>"]),
    operator(Infix, 7, 7, &["<:"]),
    operator(Infix, 8, 8, &[r"\"]),
    operator(LeftInfix, 8, 8, &[r"\cap", r"\intersect", "∩"]),
    operator(LeftInfix, 8, 8, &[r"\cup", r"\union", "∪"]),
    operator(Infix, 9, 9, &["..", "‥"]),
    operator(Infix, 9, 9, &["...", "…"]),
    operator(Infix, 9, 13, &["!!", "‼"]),
    operator(LeftInfix, 9, 13, &["##"]),
    operator(LeftInfix, 9, 13, &["$"]),
    operator(LeftInfix, 9, 13, &["$$"]),
    operator(LeftInfix, 9, 13, &["??", "⁇"]),
    operator(LeftInfix, 9, 13, &[r"\sqcap", "⊓"]),
    operator(LeftInfix, 9, 13, &[r"\sqcup", "⊔"]),
    operator(LeftInfix, 9, 13, &[r"\uplus", "⊎"]),
    operator(Infix, 9, 14, &[r"\wr", "≀"]),
    operator(LeftInfix, 10, 10, &["+"]),
    operator(LeftInfix, 10, 10, &["++"]),
    operator(LeftInfix, 10, 10, &["(+)", r"\oplus", "⊕"]),
    operator(Infix, 10, 11, &["%", r"\mod"]),
    operator(LeftInfix, 10, 11, &["%%"]),
    operator(LeftInfix, 10, 11, &["|"]),
    operator(LeftInfix, 10, 11, &["||", "‖"]),
    operator(LeftInfix, 10, 13, &[r"\X", r"\times", "×"]),
    operator(LeftInfix, 11, 11, &["-"]),
    operator(LeftInfix, 11, 11, &["--"]),
    operator(LeftInfix, 11, 11, &["(-)", r"\ominus", "⊖"]),
    operator(LeftInfix, 13, 13, &["*"]),
    operator(LeftInfix, 13, 13, &["**"]),
    operator(Infix, 13, 13, &["/"]),
    operator(Infix, 13, 13, &["//"]),
    operator(LeftInfix, 13, 13, &["&"]),
    operator(LeftInfix, 13, 13, &["&&"]),
    operator(LeftInfix, 13, 13, &["(.)", r"\odot", "⊙"]),
    operator(Infix, 13, 13, &["(/)", r"\oslash", "⊘"]),
    operator(LeftInfix, 13, 13, &[r"(\X)", r"\otimes", "⊗"]),
    operator(LeftInfix, 13, 13, &[r"\bigcirc", "◯"]),
    operator(LeftInfix, 13, 13, &[r"\bullet", "●"]),
    operator(Infix, 13, 13, &[r"\div", "÷"]),
    operator(LeftInfix, 13, 13, &[r"\o", r"\circ", "∘"]),
    operator(LeftInfix, 13, 13, &[r"\star", "⋆"]),
    operator(Infix, 14, 14, &["^"]),
    operator(Infix, 14, 14, &["^^"]),
    operator(Postfix, 15, 15, &["'"]),
    operator(Postfix, 15, 15, &["^+", "⁺"]),
    operator(Postfix, 15, 15, &["^*"]),
    operator(Postfix, 15, 15, &["^#"]),
];
