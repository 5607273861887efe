//! Small specs for the unit tests of the search.

use super::kinds::{Kind, Origin};
use super::language::Language;
use super::terms::Terms;
use crate::ic3::{Clause, Instance, Role, Source};
use crate::model::{Expr, Model};
use crate::stop::Stop;
use crate::symbolic::{Circuit, Encoder, System};
use std::sync::Arc;

/// Items go from `sent` over `wire` to `got`.
pub const PIPE: &str = r"VARIABLES sent, wire, got
Init == sent = <<>> /\ wire = <<>> /\ got = <<>>
Send(n) == Len(sent) < 2 /\ sent' = Append(sent, n) /\ wire' = Append(wire, n) /\ UNCHANGED got
Take == wire # <<>> /\ got' = Append(got, Head(wire)) /\ wire' = Tail(wire) /\ UNCHANGED sent
Next == Take \/ \E n \in Node : Send(n)
TypeOK == /\ sent \in Seq(Node) /\ wire \in Seq(Node) /\ got \in Seq(Node)
          /\ Len(sent) <= 2 /\ Len(wire) <= 2 /\ Len(got) <= 2";

/// The sampled instance of a spec with two members in `Node`, and a finite `TypeOK`.
pub fn instance(body: &str) -> Instance {
    let spec = format!(
        "---- MODULE Spec ----\nEXTENDS Integers, Sequences, FiniteSets\nCONSTANT Node\n{body}\n===="
    );
    let model = Arc::new(Model::from_text(&spec, "CONSTANT Node = {a, b}").unwrap());
    let (types, stop) = (
        [Expr::call(model.lookup("TypeOK").unwrap())],
        Stop::default(),
    );
    let shapes = Encoder::new(model.clone(), Circuit::default(), &stop)
        .shapes(&types)
        .unwrap();
    let system = System::new(model, &shapes, &types, false, &stop).unwrap();
    let goals = types.map(|it| Clause::goal(Role::Type, None, it, Source::User));
    let mut instance = Instance::new(system, goals.into(), &stop);
    assert_eq!(instance.sample(1000, 0).unwrap(), None);
    instance
}

/// The atoms of `kind` up to `depth`, over one member `n` of `Node` if the spec ranges over that.
pub fn atoms_of(kind: &Kind, body: &str, depth: usize) -> Vec<String> {
    let mut language = Language::new(&instance(body));
    let node = language.ranges.iter().position(|range| range.letter == "n");
    let variables = Vec::from_iter(node.map(|range| language.numbered(range, 0)));
    let Origin::Terms(atoms) = kind.origin else {
        panic!("this kind does not start from terms");
    };
    let atoms = atoms(&Terms::new(&language, &variables, depth)).into_iter();
    let atoms = atoms.filter(|it| it.depth <= depth);
    atoms.map(|it| language.model.print(&it.formula)).collect()
}
