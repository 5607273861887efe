//! Damaged specs and configurations never panic. `FUZZ_ROUNDS` sets the length of the run.

use crate::support::specs_in;
use fastrand::Rng;
use std::path::Path;
use std::time::Duration;
use tla_induct::eval::{ExploreOptions, explore};
use tla_induct::model::{Error, LoadOptions, Model};
use tla_induct::stop::Stop;
use tla_induct::syntax::outline;

const FRAGMENTS: &str = r#"( ) [ ] { } << >> ]_ >>_ (* *) \* " \ ! @ ' , : :: . .. == = <- -> |-> _ - -.
    /\ \/ \X \in \A \E \EE [] <> <1> WF_ ---- ==== 0 1 -1 9223372036854775807 \h é ⟨ ℕ x Init Next
    LET IN IF CASE OTHER LAMBDA CHOOSE EXCEPT INSTANCE WITH LOCAL RECURSIVE MODULE EXTENDS THEOREM
    ASSUME ENABLED UNCHANGED SUBSET DOMAIN CONSTANT VARIABLE INIT NEXT INVARIANT Nat {} <<>> !1 !(1)"#;

fn damaged(rng: &mut Rng, text: &str) -> String {
    let mut pieces: Vec<&str> = text
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .collect();
    let fragments: Vec<&str> = FRAGMENTS.split_whitespace().collect();
    for _ in 0..rng.usize(1..=2) {
        let (at, other) = (rng.usize(..pieces.len()), rng.usize(..pieces.len()));
        match rng.u8(..8) {
            0 | 1 => pieces[at] = "",
            2 => pieces.swap(at, other),
            3 | 4 => pieces[at] = pieces[other],
            5 => pieces.truncate(at + 1),
            _ => drop(pieces.splice(at..at, [rng.choice(&fragments).unwrap(), " "])),
        }
    }
    pieces.concat()
}

/// Whether the text loaded.
fn survives(spec: &Path, file: &Path, text: String) -> bool {
    outline(&text);
    let options = LoadOptions {
        spec: spec.into(),
        overlays: [(file.into(), text)].into(),
        ..LoadOptions::default()
    };
    let is_helpful = |error: &Error| error.location.is_some() && error.help.is_some();
    let model = match Model::load(&options, &Stop::default()) {
        Ok(model) => model,
        Err(error) => {
            assert!(is_helpful(&error), "{error:?}");
            return false;
        }
    };
    for definition in model.definitions.iter().filter(|d| d.params.is_empty()) {
        let printed = model.print(&definition.body);
        assert!(
            !model.can_print(&definition.body) || model.parse_expression(&printed).is_ok(),
            "{printed}"
        );
    }
    let options = ExploreOptions {
        jobs: 1,
        max_states: Some(30),
    };
    let stop = Stop::default().within(Duration::from_secs(1));
    let _ = explore(&model, &model.invariants, &options, &stop, &|_| {});
    true
}

fn fuzz(extension: &str) {
    let rounds: u64 = std::env::var("FUZZ_ROUNDS").map_or(1500, |text| text.parse().unwrap());
    let specs = [specs_in("tests/language/specs"), specs_in("examples")].concat();
    let loaded = (0..rounds).filter(|seed| {
        let rng = &mut Rng::with_seed(*seed);
        let spec = rng.choice(&specs).unwrap();
        let file = spec.with_extension(extension);
        let text = damaged(rng, &std::fs::read_to_string(&file).unwrap());
        let outcome = std::panic::catch_unwind(|| survives(spec, &file, text.clone()));
        outcome.unwrap_or_else(|_| panic!("seed {seed}:\n{text}"))
    });
    let loaded = loaded.count() as u64;
    assert!(
        (rounds / 20..rounds).contains(&loaded),
        "{loaded} of {rounds} loaded"
    );
}

#[test]
fn damaged_modules() {
    fuzz("tla");
}

#[test]
fn damaged_configurations() {
    fuzz("cfg");
}
