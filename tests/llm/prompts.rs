//! What the model is shown.

use crate::fixture::{Driver, Folder, RIGHT, SPEC, WRONG, run, say, section, settings};
use crate::server::{Api, Server};

#[test]
fn the_spec_comes_first_in_a_prefix_that_never_changes() {
    let server = Server::playing(Api::Anthropic, [say(&[WRONG]), say(&RIGHT)]);
    let folder = Folder::new();
    run(&mut folder.synth_by(&server));
    let requests = server.requests();
    let block = |call: usize, n: usize| {
        let text = &requests[call].body["messages"][0]["content"][n]["text"];
        text.as_str().unwrap()
    };
    let context = block(0, 0);
    assert!(context.starts_with(&format!("```tla\n{}```", SPEC.replace('\r', ""))));
    assert_eq!(context, block(1, 0));
    assert!(!context.contains(folder.path("").to_str().unwrap()));

    let prefixes = context.lines().filter(|line| line.ends_with(" : ..."));
    assert_eq!(
        prefixes.collect::<Vec<_>>(),
        [
            r"- \A r, s \in Runner : ...",
            r"- \E r \in Runner : ...",
            r"- \E r, s \in Runner : ..."
        ]
    );
    let states = section(block(0, 1), "States to rule out");
    for part in [
        "Runner = {r1, r2, r3",
        "The step Run(r",
        "OneRuns",
        r"/\ holding = {r",
    ] {
        assert!(states.contains(part), "{states}");
    }
}

#[test]
fn feedback_keeps_to_its_budget_and_the_latest_is_always_there() {
    let unknown = |call, n| format!("name{call}x{n}{} = thrown", "y".repeat(1500));
    let server = Server::start(Api::OpenAi, move |call, _| {
        let mut texts: Vec<String> = (0..29).map(|n| unknown(call, n)).collect();
        texts.push(format!("Cardinality(thrown) < {}", call + 2));
        say(&texts.iter().map(|t| ("A", t.as_str())).collect::<Vec<_>>())
    });
    let mut driver = Driver::new(settings(&server));
    for _ in 0..4 {
        driver.ask();
    }
    let prompt = server.prompts().pop().unwrap();
    let rejected = section(&prompt, "Your clauses that could not be used");
    assert!(rejected.len() < 20_100 && rejected.contains("more left out"));
    assert!((0..29).all(|n| rejected.contains(&format!("- name2x{n}y"))));
}

#[test]
fn a_folder_of_the_users_replaces_the_templates_that_it_has() {
    let server = Server::playing(Api::OpenAi, [say(&RIGHT)]);
    let folder = Folder::new();
    let synth = || run(folder.synth_by(&server).arg("--llm-prompts=."));
    synth().assert_refused(&["no prompt template", "request.md"]);

    folder.write("request.md", "{{bad_sates}}");
    synth().assert_refused(&["request.md", "{{bad_sates}}", "bad_states"]);

    folder.write("request.md", "\u{feff}Prove {{property}}.\r\n");
    synth().assert_proved_by("llm");
    let prompt = &server.prompts()[0];
    assert!(prompt.contains("MODULE Relay"));
    assert!(
        prompt.ends_with("\nProve TypeOK /\\ OneRuns.\n"),
        "{prompt}"
    );
}
