//! What can be named at the end of the host, and other instances of a model.

use crate::support::{IDLE, Project, evaluate, model, module};
use tla_induct::model::{Expr, Level, LoadOptions, Model, Op, Value};
use tla_induct::stop::Stop;
use tla_induct::syntax::outline;

/// MC extends Host, which extends Base. Host's text is unsaved.
fn layered() -> Model {
    let base = "LOCAL INSTANCE Naturals\nLOCAL Hidden == 1 + 1\nShown == Hidden";
    let root = "EXTENDS Host, FiniteSets\nTwo == {1, 2}\nAll == \\A item \\in S : TRUE";
    let project = Project::empty()
        .with("Base.tla", module("Base", base))
        .with("Host.tla", "not saved yet")
        .with("MC.tla", module("MC", root))
        .with("MC.cfg", "CONSTANT S <- Two");
    let host = format!("EXTENDS Base\nCONSTANT S\n{IDLE}\nTHEOREM Fact == TRUE");
    let options = LoadOptions {
        spec: project.path("MC.tla"),
        host: Some(project.path("Host.tla")),
        overlays: [(project.path("Host.tla"), module("Host", &host))].into(),
        ..LoadOptions::default()
    };
    Model::load(&options, &Stop::default()).unwrap()
}

#[test]
fn the_host_sees_only_its_own_scope() {
    let model = layered();
    assert_eq!(
        (model.module_name(), &*model.instance()),
        ("Host", "S = {1, 2}")
    );
    let two = model.lookup("Two").unwrap();
    assert_eq!(model.name_in_scope(two), None);
    assert_eq!(model.print(&Expr::call(two)), "{1, 2}");
    assert!(model.parse_expression("Hidden").is_err());
    assert!(!model.has_op(Op::Add) && !model.has_op(Op::Cardinality) && model.has_op(Op::Union));
    for name in ["Shown", "Two", "item", "Fact", "idle", "LET", "TRUE"] {
        assert!(model.is_taken(name), "{name}");
    }
    assert!(!model.is_taken("Fresh"));
}

#[test]
fn reloading_needs_no_files_and_keeps_other_constants() {
    let model = layered();
    let larger = model.with_constants(&[(model.lookup("S").unwrap(), Value::set([]))]);
    let reloaded = larger
        .reload_with("Added == <<S, Shown>>", &Stop::default())
        .unwrap();
    assert_eq!(
        evaluate(&reloaded, "Added").unwrap().to_string(),
        "<<{}, 2>>"
    );
    assert_eq!(evaluate(&model, "S").unwrap().to_string(), "{1, 2}");
}

#[test]
fn an_expression_cannot_carry_more_text() {
    let model = model(IDLE, "");
    for text in [
        "TRUE\n====",
        "TRUE\nOther == 1",
        "TRUE (* open",
        "",
        "LET I == INSTANCE TLC IN 1",
    ] {
        assert!(model.parse_expression(text).is_err(), "{text}");
    }
}

#[test]
fn levels_follow_arguments() {
    let model = model(&format!("{IDLE}\nCan(A) == ENABLED A\nSame(e) == e"), "");
    let level = |text| model.level(&model.parse_expression(text).unwrap());
    assert_eq!(level("Same(1)"), Level::Constant);
    assert_eq!(
        level("Can(Next) /\\ LET A == Next IN ENABLED A"),
        Level::State
    );
    assert_eq!(level("Same(idle')"), Level::Action);
    assert_eq!(level("[]Init"), Level::Temporal);
}

#[test]
fn an_outline_survives_a_half_typed_definition() {
    let text = module(
        "M",
        "VARIABLE x\nBroken == (x =\nAfter(a, b) == x\n(* ==== *)",
    ) + "Tail == 1";
    let outline = outline(&text);
    let names: Vec<_> = outline
        .definitions
        .iter()
        .map(|d| (&text[d.range.clone()], d.arity))
        .collect();
    assert_eq!(names, [("After(a, b) == x", 2)]);
    assert_eq!(&text[outline.footer.unwrap()..], "====\nTail == 1");
    assert_eq!(outline.errors.len(), 1);
}
