//! Each kind of bad clause: what is mended, what is rejected, and what the model is told.

use crate::fixture::{Driver, Folder, RIGHT, WRONG, reply, run, say, section, settings};
use crate::server::{APIS, Api, Play, Server};

/// A clause, and part of the reason that must come back with it.
pub const UNUSABLE: [(&str, &str); 17] = [
    (r"running' \subseteq holding", "prime"),
    ("UNCHANGED thrown", "prime"),
    (r"\E r \in Runner : Catch(r)", "action"),
    ("[](thrown = {})", "temporal"),
    ("thrown # {} ~> holding # {}", "temporal"),
    ("WF_vars(Next)", "temporal"),
    ("ENABLED Next", "ENABLED"),
    (r#"Assert(thrown = {}, "no")"#, "Assert"),
    (r"batons \subseteq Runner", "batons"),
    (r"r1 \notin running", "r1"),
    ("Cardinality(Runner) > 1", "no variable"),
    ("holding = = {}", "not an expression"),
    ("thrown # Runner\n====\nInjected == 1", "ends a module"),
    (
        "thrown # Runner\nInjected == 1\nASSUME FALSE",
        "not an expression",
    ),
    ("thrown # Runner (* Injected", "not an expression"),
    (r"Cardinality(holding) \div Cardinality(thrown) = 0", "zero"),
    (
        r"\A s \in SUBSET SUBSET (Runner \X Runner) : s # {} \/ thrown # Runner",
        "costly",
    ),
];

pub fn unusable_reply() -> String {
    let long = format!("thrown # Runner{}", r" /\ TRUE".repeat(300));
    let mut clauses: Vec<_> = UNUSABLE.iter().map(|(text, _)| ("Bad", *text)).collect();
    clauses.extend([WRONG, ("Long", &long), RIGHT[1]]);
    clauses.push(("Renamed", r"\A a, b \in holding : (a = b)"));
    reply(&clauses)
}

/// Fails unless the prompt explains each clause of `unusable_reply`.
pub fn assert_all_explained(prompt: &str) {
    let rejected = section(prompt, "Your clauses that could not be used");
    let others = [
        (r"thrown # Runner /\ TRUE", "longer than"),
        (r"\A a, b \in holding", "repeats"),
    ];
    for (clause, reason) in UNUSABLE.into_iter().chain(others) {
        let quoted = format!("\n- {}", clause.replace('\n', " "));
        let (_, rest) = rejected.split_once(&quoted).expect(rejected);
        let given = rest.lines().nth(1).unwrap();
        assert!(given.contains(reason), "{clause}: {given}");
    }
    let refuted = section(prompt, "Your clauses that are false");
    let expected = "- running = {}\n  False in:\n    /\\ running = {r";
    assert!(refuted.contains(expected), "{refuted}");
}

#[test]
fn every_rejection_goes_back_with_its_reason_and_none_reaches_the_file() {
    for api in APIS {
        let server = Server::playing(api, [Play::Say(unusable_reply()), say(&RIGHT)]);
        let folder = Folder::new();
        let ran = run(folder.synth_by(&server).arg("--write"));
        ran.assert_proved_by("llm");
        assert_all_explained(&server.prompts()[1]);
        assert!(!folder.read("Relay.tla").contains("Injected"));
    }
}

#[test]
fn a_model_that_is_wrong_until_it_sees_why_leads_to_an_invariant() {
    for api in APIS {
        let server = Server::start(api, |_, request| {
            let prompt = request.prompt();
            let knows = section(&prompt, "Your clauses that are false").contains(WRONG.1);
            say(if knows { &RIGHT } else { &[WRONG] })
        });
        let folder = Folder::new();
        let ran = run(folder.synth_by(&server).arg("--write"));
        ran.assert_proved_by("llm");
        assert_eq!(ran.json["llm"]["calls"], 2);
        assert!(
            folder
                .read("Relay.tla")
                .contains("\\* source: llm\nRunnerHolds ==")
        );
        let name = ran.json["name"].as_str().unwrap();
        let checked = run(folder
            .binary()
            .args(["check", "Relay.tla", "--invariant", name]));
        assert_eq!(checked.json["verdict"], "inductive");
    }
}

#[test]
fn only_our_own_printing_reaches_the_file() {
    let clauses = [
        (
            "Init",
            r"\A thrown \in running : thrown \in holding \* Injected",
        ),
        (
            "x == 1\n====",
            r"`Named == \A r, s \in holding : (* Injected *) r = s`",
        ),
        ("Same", r"\A Next, vars \in thrown : Next = vars"),
        ("Same", "\\/ holding = {}\n\\/ thrown = {}"),
    ];
    let server = Server::playing(Api::OpenAi, [say(&clauses)]);
    let folder = Folder::new();
    let ran = run(folder.synth_by(&server).arg("--write"));
    ran.assert_proved_by("llm");
    let block = ran.json["definitions"].as_str().unwrap();
    for foreign in ["Injected", "====", "Named", "`", r"\A thrown ", r"\A Next,"] {
        assert!(!block.contains(foreign), "{foreign} in {block}");
    }
    let explored = run(folder.binary().args(["explore", "Relay.tla"]));
    assert_eq!(explored.json["verdict"], "holds");
}

#[test]
fn prose_fences_and_single_backslashes_are_read_as_meant() {
    let sloppy = r#"Sure! Sets like {r1, r2} cannot occur:
```json
[{"clause_name": "A", "clause": "\A r \in thrown : r \notin holding"},
 {"clause_name": "B", "clause": "holding \times thrown = {} \/ running = {}"}]
```
Let me know if you need more."#;
    for api in APIS {
        let server = Server::playing(api, [Play::Say(sloppy.into())]);
        assert_eq!(
            Driver::new(settings(&server)).ask(),
            [
                r"\A r \in thrown : r \notin holding",
                r"holding \X thrown = {} \/ running = {}"
            ]
        );
    }
}

#[test]
fn clauses_that_differ_in_more_than_bound_names_are_all_kept() {
    let different = [
        r"\A r \in holding, s \in running : r \in {s}",
        r"\A r \in holding, s \in running : s \in {r}",
        r"\E r \in holding, s \in running : s \in {r}",
        r"[a |-> holding].a = {}",
        r"[b |-> holding].a = {}",
        r"LET f(x, y) == x IN f(holding, thrown) = {}",
        r"LET f(x, y) == y IN f(holding, thrown) = {}",
    ];
    let renamed = r"LET g(p, q) == q IN g(holding, thrown) = {}";
    let clauses: Vec<_> = different
        .iter()
        .chain([&renamed])
        .map(|c| ("A", *c))
        .collect();
    let server = Server::playing(Api::OpenAi, [say(&clauses)]);
    assert_eq!(Driver::new(settings(&server)).ask().len(), different.len());
}

#[test]
fn a_model_cannot_make_an_unsafe_spec_look_safe() {
    let folder = Folder::new();
    let broken = crate::fixture::SPEC.replace(r"r \in holding \ running", r"r \in holding");
    folder.write("Relay.tla", &broken);
    let clauses = [&RIGHT[..], &[("Wish", "OneRuns")]].concat();
    let server = Server::playing(Api::Anthropic, [say(&clauses)]);
    let ran = run(&mut folder.synth_by(&server));
    assert_eq!(ran.json["verdict"], "unsafe");
}
