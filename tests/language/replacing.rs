//! Which uses a configuration's replacement reaches. `tlc.rs` puts the same cases to TLC.

use crate::support::{Project, claim, module};

/// `Cap` has a constant, and `Plain` has none.
const MODULES: &[(&str, &str)] = &[
    ("Cap", "CONSTANT K\nTop == 3\nInner == Top"),
    ("Plain", "Top == 3\nInner == Top"),
    ("Wrap", "CONSTANT K\nINSTANCE Cap\nOuter == Top"),
    ("Hide", "LOCAL INSTANCE Plain\nHidden == Top"),
    ("Count", "LOCAL INSTANCE Naturals\nHasNine == 9 \\in Nat"),
];

/// The root's text, the replacements, an expression and its value. `New` is 5.
#[rustfmt::skip]
const CASES: &[[&str; 4]] = &[
    ["INSTANCE Cap WITH K <- 0", "Top <- New", "<<Top, Inner>>", "<<5, 3>>"],
    ["INSTANCE Cap WITH K <- 0", "Top = 5", "<<Top, Inner>>", "<<5, 3>>"],
    ["INSTANCE Cap WITH K <- 0", "Top <- [Cap] New", "<<Top, Inner>>", "<<5, 5>>"],
    ["INSTANCE Cap WITH K <- 0", "Top = 7 Top <- [Cap] New", "<<Top, Inner>>", "<<7, 5>>"],
    ["INSTANCE Plain", "Top <- New", "<<Top, Inner>>", "<<5, 5>>"],
    ["LOCAL INSTANCE Plain", "Top <- New", "<<Top, Inner>>", "<<5, 3>>"],
    ["EXTENDS Cap\nI == INSTANCE Cap WITH K <- 1", "K = 0 Top <- New",
        "<<Top, Inner, I!Top, I!Inner>>", "<<5, 5, 3, 5>>"],
    ["EXTENDS Plain\nI == INSTANCE Plain", "Top <- New", "<<Top, I!Top, I!Inner>>", "<<5, 3, 5>>"],
    ["I == INSTANCE Cap WITH K <- 1\nJ == INSTANCE Cap WITH K <- 2", "I!Top <- New",
        "<<I!Top, I!Inner, J!Top>>", "<<5, 3, 3>>"],
    ["I == INSTANCE Wrap WITH K <- 1", "Top <- [Wrap] New", "<<I!Top, I!Outer, I!Inner>>", "<<5, 5, 3>>"],
    ["I == INSTANCE Wrap WITH K <- 1", "Top = [Cap] 5", "<<I!Top, I!Outer, I!Inner>>", "<<5, 5, 5>>"],
    ["EXTENDS Wrap\nI == INSTANCE Wrap WITH K <- 1", "K = 0 Top <- New",
        "<<Outer, Inner, I!Top, I!Outer>>", "<<5, 3, 3, 5>>"],
    ["EXTENDS Plain, Hide", "Top <- New", "<<Inner, Hidden>>", "<<5, 3>>"],
    ["EXTENDS Plain, Hide", "Top <- [Hide] New", "<<Inner, Hidden>>", "<<5, 5>>"],
    ["EXTENDS Naturals, Count\nFew == 0..2", "Nat <- Few", r"<<9 \in Nat, HasNine>>", "<<FALSE, TRUE>>"],
    ["EXTENDS Naturals, Count\nFew == 0..2", "Nat <- [Naturals] Few", r"<<9 \in Nat, HasNine>>",
        "<<FALSE, FALSE>>"],
    ["CONSTANT F(_, _)", r#"F(0, "u") = 1 F(1, "u") = {2}"#, r#"<<F(0, "u"), F(1, "u")>>"#, "<<1, {2}>>"],
    ["F(n) == n", "F(0) = 1", "F(0)", "1"],
];

fn project([root, replacements, expression, expected]: &[&str; 4]) -> Project {
    let (root, constants) = (
        format!("{root}\nNew == 5"),
        format!("CONSTANTS {replacements}"),
    );
    let project = claim(&root, expression, expected, &constants);
    MODULES.iter().fold(project, |project, (name, body)| {
        project.with(&format!("{name}.tla"), module(name, body))
    })
}

/// TLC 2.15 fails on a table of results for a constant operator.
pub fn projects() -> impl Iterator<Item = Project> {
    let for_tlc = CASES
        .iter()
        .filter(|case| !case[0].starts_with("CONSTANT F("));
    for_tlc.map(project)
}

#[test]
fn a_replacement_reaches_the_uses_that_it_does_in_tlc() {
    CASES.iter().for_each(|case| project(case).expect_safe());
}

#[test]
fn a_replacement_that_an_instance_would_reinterpret_is_refused() {
    let root = "EXTENDS Cap\nI == INSTANCE Cap WITH K <- 1\nOwn == K";
    project(&[root, "K = 0 Top <- Own", "Inner", "0"]).expect_safe();
    project(&[root, "K = 0 Top <- Own", "I!Inner", "0"])
        .explore()
        .expect(3, &["`Top <- Own`", "substitutes for `K`"]);
}

#[test]
fn a_replacement_that_does_not_fit_is_an_error() {
    for (root, replacements, expression, message) in [
        ("CONSTANT F(_)", "F(0) = 1", "F(2)", "gives `F` no value"),
        ("CONSTANT F(_)", "F(0) = 1 F(0, 1) = 1", "0", "does not fit"),
        ("CONSTANT F(_)", "F(0) <- New", "0", "expected `=`"),
        ("CONSTANT C", "C <- Inv", "0", "depends on variables"),
        (
            "INSTANCE Plain",
            "Top <- [Cap] New",
            "0",
            "unknown name `Top`",
        ),
    ] {
        project(&[root, replacements, expression, "0"])
            .explore()
            .expect(2, &[message]);
    }
}
