//! Uses the library as another program would, so that a change that breaks one breaks this.

use super::{THREE_NODES, TOKEN, model};
use tla_induct::eval::{Exploration, ExploreOptions, explore};
use tla_induct::ic3::{Candidate, Heuristic, Proposer, Request, Source};
use tla_induct::model::{Error, ErrorKind, LoadOptions, Model};
use tla_induct::stop::Stop;
use tla_induct::synthesis::{
    CheckOptions, CheckVerdict, Invariant, Lemma, Options, Verdict, check, synthesize,
};

/// Offers the same clauses whatever it is asked.
struct Fixed(&'static [(&'static str, &'static str)]);

impl Proposer for Fixed {
    fn propose(&mut self, request: &mut Request) -> Result<Vec<Candidate>, Error> {
        let candidate = |&(name, text): &(&str, &str)| {
            Ok(Candidate {
                name: Some(name.to_owned()),
                formula: request.model.parse_expression(text)?,
                source: Source::User,
            })
        };
        self.0.iter().map(candidate).collect()
    }
}

#[test]
fn a_program_supplies_clauses_and_checks_the_result() {
    let (model, stop) = (model(TOKEN, THREE_NODES), Stop::default());
    // Every field is named: one more would break such a program.
    let options = Options {
        property: vec![model.lookup("Safe").unwrap()],
        seed: 1,
        jobs: 1,
        search: false,
        proposers: vec![Box::new(Fixed(&[
            ("OneInFlight", r"\A n, m \in flying : n = m"),
            ("HeldOrFlying", r"holding = {} \/ flying = {}"),
        ]))],
        start_from: Vec::new(),
        keep: Vec::new(),
        name: Some("Strong".into()),
        disabled: vec![Heuristic::LargerInstance],
    };
    let outcome = synthesize(&model, options, &stop, &|_| {}).unwrap();
    let Verdict::Inductive(Invariant {
        name,
        definitions,
        lemmas,
        instances,
        ..
    }) = outcome.verdict
    else {
        panic!("{outcome:?}");
    };
    let mut found: Vec<_> = lemmas
        .iter()
        .map(|Lemma { name, source, .. }| (name.as_str(), source.as_str()))
        .collect();
    found.sort_unstable();
    assert_eq!(found, [("HeldOrFlying", "user"), ("OneInFlight", "user")]);
    assert_eq!(instances, ["Node = {n1, n2, n3}"]);

    let extended = model.reload_with(&definitions, &stop).unwrap();
    let options = CheckOptions::new(extended.lookup(&name).unwrap());
    let checked = check(&extended, &options, &stop).unwrap();
    assert!(matches!(checked.verdict, CheckVerdict::Inductive));
}

#[test]
fn a_program_explores_and_reads_errors() {
    let stop = Stop::default();
    let options = ExploreOptions {
        jobs: 1,
        max_states: None,
    };
    let model = model(TOKEN, THREE_NODES);
    let explored = explore(&model, &model.invariants, &options, &stop, &|_| {});
    assert!(matches!(explored, Ok(Exploration::Holds { states: 6, .. })));

    let options = LoadOptions {
        spec: "Unsaved.tla".into(),
        config: None,
        config_text: None,
        include: Vec::new(),
        overlays: [(
            "Unsaved.tla".into(),
            "---- MODULE Unsaved ----\nA == B\n====".into(),
        )]
        .into(),
        host: None,
    };
    let error = Model::load(&options, &stop).unwrap_err();
    let place = error.location.as_ref().unwrap();
    assert_eq!(
        (error.kind(), place.line, place.column),
        (ErrorKind::Input, 2, 6)
    );
}

#[test]
fn a_program_asks_for_freedom_from_deadlock() {
    use tla_induct::synthesis::{MoreOptions, synthesize_with};
    let (model, stop) = (model(TOKEN, THREE_NODES), Stop::default());
    let mut more = MoreOptions::default();
    (more.deadlock, more.z3) = (true, None);
    let outcome = synthesize_with(&model, Options::default(), &more, &stop, &|_| {}).unwrap();
    let properties = [model.lookup("Safe").unwrap(), model.deadlock_freedom()];
    assert_eq!(outcome.properties, properties);
    assert!(
        outcome.unchecked.is_empty() && outcome.reachable.is_none() && outcome.candidate.is_none()
    );
    let Verdict::Inductive(invariant) = outcome.verdict else {
        panic!("{outcome:?}");
    };
    assert!(!invariant.is_unbounded && invariant.implementations.is_empty());

    let extended = model.reload_with(&invariant.definitions, &stop).unwrap();
    for (name, is_enough) in [(invariant.name.as_str(), true), ("TypeOK", false)] {
        let mut options = CheckOptions::new(extended.lookup(name).unwrap());
        options.property = vec![extended.deadlock_freedom()];
        let verdict = check(&extended, &options, &stop).unwrap().verdict;
        assert_eq!(matches!(verdict, CheckVerdict::Inductive), is_enough);
    }
}
