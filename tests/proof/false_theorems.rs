//! Specs in which `Inv` is inductive on the configured instance, and false as the module has it.

use crate::support::{Project, module};

const STEPS: &str = "Spec == Init /\\ [][Next]_x";

fn project(body: &str, constants: &str) -> Project {
    let config = format!("SPECIFICATION Spec\nCONSTANTS {constants}");
    Project::new(&format!("{body}\n{STEPS}"), &config)
}

/// `x` starts as `start` and stays so.
fn still(declarations: &str, start: &str, invariant: &str, constants: &str) -> Project {
    let rest = format!("VARIABLE x\nInit == x = {start}\nNext == x' = x\nInv == {invariant}");
    project(&format!("{declarations}\n{rest}"), constants)
}

const TWO_MARKS: &str = r"CONSTANT Item
Free == CHOOSE v : v \notin Item
Lost == CHOOSE v : v \notin Item";
const MARKS: &str = "Item = {i1} Free = Free Lost = Lost";
const APART: &str = r"x \in {Free, Lost} /\ x # Lost";

/// False because of what the configuration replaces.
pub fn replaced() -> Vec<(&'static str, Project)> {
    let stated = format!("{TWO_MARKS}\nASSUME Apart == Free # Lost");
    let unnamed = format!("{TWO_MARKS}\nASSUME Free # Lost");
    let counted = "EXTENDS Naturals, FiniteSets\nRound == Nat\nFew == 0..2";
    let most =
        r"x \in SUBSET Round /\ 2 * Cardinality(x) <= Cardinality(Round) /\ IsFiniteSet(Round)";
    vec![
        ("equal choices", still(TWO_MARKS, "Free", APART, MARKS)),
        ("assumed apart", still(&stated, "Free", APART, MARKS)),
        ("assumed unnamed", still(&unnamed, "Free", APART, MARKS)),
        (
            "a choice that is a number",
            still(
                "EXTENDS Naturals\nNone == CHOOSE n : n \\in Nat /\\ n > 9",
                "None",
                r"x \in {None} /\ x \notin Nat",
                "None = None",
            ),
        ),
        (
            "a choice inside the set",
            still(
                "CONSTANT Item\nASSUME Item # {}\nSome == CHOOSE v : v \\in Item",
                "Some",
                r"x \in {Some} /\ x \notin Item",
                "Item = {i1} Some = Some",
            ),
        ),
        (
            "an infinite set",
            still(counted, "{}", most, "Round <- Few"),
        ),
        (
            "assumed finite",
            still(
                &format!("{counted}\nASSUME Small == IsFiniteSet(Round)"),
                "{}",
                most,
                "Round <- Few",
            ),
        ),
        (
            "assumed of another number",
            still(
                "EXTENDS Naturals\nCONSTANT N\nMax == 7\nASSUME Fits == N \\in Nat /\\ Max < N /\\ N < 5",
                "Max",
                r"x \in 0..4",
                "N = 3 Max = 2",
            ),
        ),
    ]
}

/// False for three nodes, in ways that a careless copy would lose.
pub fn copied() -> Vec<(&'static str, Project)> {
    let after_pattern = r"\A p \in {<<a, b>> \in Node \X Node : a # b} : /\ x \subseteq {p[1], p[2]}
                                                      /\ p[1] \in x => p[1] \in Node";
    let bullets = still("CONSTANT Node", "Node", "Typed /\\ Pair", "Node = {n1, n2}");
    let text = bullets.read("Spec.tla");
    let definitions = format!("Typed == x \\subseteq Node\nTwo == {after_pattern}\nInv ==");
    let text = text.replace("Inv ==", &definitions).replace("Pair", "Two");
    vec![
        ("bullets after a pattern", bullets.with("Spec.tla", text)),
        (
            "members that are no pairs",
            still(
                "CONSTANT Edge\nASSUME Some == Edge # {}\nOne == {<<1, 2>>}",
                "0",
                r"x \in {0} /\ \E <<a, b>> \in Edge : x = 0",
                "Edge <- One",
            ),
        ),
    ]
}

/// False for three nodes, and true as tlapm would read them. Each has what the remark says.
pub fn misread() -> Vec<(&'static str, Project)> {
    let two = r"\A a, b, c \in x : a = b \/ a = c \/ b = c";
    let extending = |other: &str| {
        let invariant = r"x \subseteq Node /\ Small(x)";
        still(
            "EXTENDS First, Second\nCONSTANT Node",
            "Node",
            invariant,
            "Node = {n1, n2}",
        )
        .with("First.tla", module("First", &format!("Small(x) == {two}")))
        .with("Second.tla", module("Second", other))
        .with("Third.tla", module("Third", "Small(x) == TRUE"))
    };
    let wide = format!("(* größer *) /\\ {two}\n{:20}/\\ x = {{}} => TRUE", "");
    let wide = wide.replace(two, &format!("({two})"));
    let wide = still("CONSTANT Node", "Node", &wide, "Node = {n1, n2}");
    let own = format!("{TWO_MARKS}\nTHEOREM NoSetContainsEverything == FALSE");
    let taken = "would take Small of";
    let or = |rest: &str| {
        let invariant = format!(r"x \subseteq Node /\ (({two}) \/ {rest})");
        still("CONSTANT Node", "Node", &invariant, "Node = {n1, n2}")
    };
    vec![
        (taken, extending("LOCAL Small(x) == TRUE")),
        (taken, extending("Small(x) == TRUE")),
        (taken, extending("LOCAL INSTANCE Third")),
        ("counts columns in bytes", wide),
        ("Put SUBSET x in parentheses", or(r"{} \in SUBSET x \ {{}}")),
        (
            "inside the UNION",
            or(r"UNION {{}} (* or *) \union {{}} = {}"),
        ),
        ("theorem of its library", still(&own, "Free", APART, MARKS)),
    ]
}

#[test]
fn nothing_is_assumed_of_a_replaced_definition() {
    for (name, project) in replaced() {
        let answer = project.prove("Spec.tla", &["--json"]).json();
        assert_eq!(answer["verdict"], "not-run", "{name}: {answer}");
        for added in answer["assumptions"].as_array().unwrap() {
            let tla = added["tla"].as_str().unwrap();
            let replaced = ["Free", "Lost", "None", "Some", "Round", "Max"];
            assert!(!replaced.iter().any(|it| tla.contains(it)), "{name}: {tla}");
        }
        let remarks = answer["remarks"].to_string();
        assert!(
            remarks.contains("about the spec's own"),
            "{name}: {remarks}"
        );
    }
}

#[test]
fn the_copy_keeps_bullets_in_their_columns_and_ranges_over_tuples_only() {
    let copies = copied().into_iter().map(|(_, project)| {
        project.prove("Spec.tla", &[]).expect(3, &[]);
        project.read("Spec_tlaps.tla")
    });
    let copies: Vec<String> = copies.collect();
    let column = |item: &str| copies[0].lines().find_map(|line| line.find(item));
    assert_eq!(column(r"/\ x \subseteq"), Some(54));
    assert_eq!(column(r"/\ p[1] \in x"), Some(54));
    assert!(copies[1].contains(r"{tuple \in Edge : tuple = <<tuple[1], tuple[2]>>}"));
}

#[cfg(unix)]
#[test]
fn tlapm_is_not_asked_about_a_spec_that_it_would_misread() {
    for (remark, project) in misread() {
        let args = ["prove", "Spec.tla", "--invariant", "Inv", "--json"];
        let answer = project.run_with_script("tlapm", &crate::scripted::tlapm("0"), &args);
        let answer = answer.expect(3, &[]).json();
        assert_eq!(answer["verdict"], "unproved");
        assert!(answer["remarks"].to_string().contains(remark), "{answer}");
    }
}
