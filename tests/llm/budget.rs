//! The bounds on a run, and the report of what it used.

use crate::fixture::{Driver, Folder, RIGHT, WRONG, run, run_as_text, say, settings};
use crate::server::{APIS, Api, MODEL, Play, Server};
use serde_json::json;

/// Always a new clause, and always a false one.
fn tireless(api: Api) -> Server {
    Server::start(api, |n, _| {
        say(&[("No", &format!("Cardinality(running) = {}", n + 5))])
    })
}

#[test]
fn usage_is_reported_in_json_and_in_text() {
    for api in APIS {
        let script = [say(&[WRONG]), say(&RIGHT)];
        let server = Server::playing(api, script.clone());
        let ran = run(&mut Folder::new().synth_by(&server));
        let expected = json!({
            "provider": api.name(), "model": MODEL, "calls": 2,
            "tokens": {"input": 2000, "cached": 1200, "output": 100, "estimated": false},
            "proposed": 5, "rejected": 1, "admitted": 4, "dropped": null,
        });
        assert_eq!(ran.json["llm"], expected);

        let server = Server::playing(api, script);
        run_as_text(&mut Folder::new().synth_by(&server)).assert_says(&[
            "Language model (scripted-model): 2 calls, 2000 tokens in (1200 cached) and 100 out",
        ]);
    }
}

#[test]
fn when_the_calls_are_spent_the_exact_fallback_finishes() {
    let server = tireless(Api::Anthropic);
    let ran = run(Folder::new().synth_by(&server).arg("--llm-max-calls=2"));
    ran.assert_proved_by("exact");
    ran.assert_says(&["the limit on calls (2) is reached"]);
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn no_call_may_pass_the_limit_on_tokens() {
    let server = tireless(Api::OpenAi);
    let ran = run(Folder::new().synth_by(&server).arg("--llm-max-tokens=4000"));
    ran.assert_says(&["the limit on tokens (4000)"]);
    let requests = server.requests();
    assert!(!requests.is_empty());
    for (earlier, request) in (0..).zip(requests) {
        let allowed = request.body["max_tokens"].as_u64().unwrap();
        assert!(1050 * earlier + 1000 + allowed <= 4000);
    }
}

#[test]
fn the_reply_limit_is_passed_on_and_temperature_only_when_asked() {
    for api in APIS {
        let server = Server::playing(api, [say(&RIGHT)]);
        run(&mut Folder::new().synth_by(&server));
        assert_eq!(server.requests()[0].body.get("temperature"), None);
        let flags = ["--llm-max-reply-tokens=700", "--llm-temperature=0.5"];
        run(Folder::new().synth_by(&server).args(flags));
        let body = server.requests().pop().unwrap().body;
        assert_eq!(body["max_tokens"], 700);
        assert_eq!(body["temperature"], 0.5);
    }
}

#[test]
fn tokens_that_the_server_does_not_report_are_estimated() {
    let content = crate::fixture::reply(&RIGHT);
    let bare = json!({"choices": [{"message": {"content": content}}]});
    let server = Server::playing(Api::OpenAi, [Play::Raw(200, bare.to_string())]);
    let mut driver = Driver::new(settings(&server));
    driver.ask();
    let tokens = driver.meter.usage().tokens;
    assert!(tokens.estimated);
    assert_eq!(tokens.input, server.prompts()[0].len().div_ceil(3) as u64);
    assert_eq!(tokens.output, content.len().div_ceil(3) as u64);
}

#[test]
fn a_model_with_nothing_to_say_is_dropped() {
    let server = Server::playing(Api::OpenAi, [Play::Say("I cannot help.".into())]);
    let ran = run(&mut Folder::new().synth_by(&server));
    ran.assert_proved_by("exact");
    ran.assert_says(&["last 5 replies held no new, usable clause"]);
    let prompts = server.prompts();
    assert_eq!(prompts.len(), 5);
    assert!(prompts[1].contains("held no complete JSON object"));
}
