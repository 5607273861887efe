//! What each HTTP provider does when the server misbehaves or the settings are wrong.

use crate::fixture::{Driver, Folder, KEY, RIGHT, WRONG, reply, run, say, settings};
use crate::server::{APIS, Api, MODEL, Play, Server, fail};
use serde_json::json;
use std::time::Duration;
use tla_induct::ic3::Patience;

fn advise(status: u16, should_retry: bool) -> Play {
    let headers = format!("x-should-retry: {should_retry}\r\n");
    Play::Fail(status, headers, "advised".into())
}

#[test]
fn passing_faults_are_retried_within_one_call() {
    for api in APIS {
        for faults in [
            [
                fail(429, "slow down"),
                fail(529, "Overloaded"),
                Play::HangUp,
            ],
            [fail(408, ""), fail(409, ""), fail(200, "upstream failed")],
            [advise(400, true), fail(500, ""), fail(503, "")],
        ] {
            let server = Server::playing(api, [&faults[..], &[say(&RIGHT)]].concat());
            let ran = run(&mut Folder::new().synth_by(&server));
            ran.assert_proved_by("llm");
            let requests = server.requests();
            assert_eq!(requests[0].body, requests[3].body);
            assert_eq!(ran.json["llm"]["calls"], requests.len() - 3);
        }
    }
}

#[test]
fn retry_after_is_honoured() {
    for api in APIS {
        let busy = Play::Fail(429, "retry-after: 1\r\n".into(), "slow down".into());
        let server = Server::playing(api, [busy, say(&RIGHT)]);
        assert_eq!(Driver::new(settings(&server)).ask().len(), RIGHT.len());
        let requests = server.requests();
        assert!(requests[1].at - requests[0].at >= Duration::from_secs(1));
    }
}

#[test]
fn an_outage_falls_back_to_the_search_and_says_so() {
    let later = Play::Fail(429, "retry-after: 9999\r\n".into(), "slow down".into());
    let no_credit = json!({"error": {"message": "no credit", "code": "insufficient_quota"}});
    for api in APIS {
        for (play, attempts, cause) in [
            (fail(529, "Overloaded"), 5, "529 (Overloaded)"),
            (fail(400, "Your credit balance is too low"), 1, "too low"),
            (advise(500, false), 1, "500 (advised)"),
            (Play::Refuse("no".into()), 1, "declined to answer (no)"),
            (later.clone(), 1, "a pause of 9999 s"),
            (Play::Raw(429, no_credit.to_string()), 1, "no credit"),
            (Play::Say("x".repeat(2 << 20)), 1, "a reply of more than"),
        ] {
            let server = Server::playing(api, [play]);
            let ran = run(&mut Folder::new().synth_by(&server));
            ran.assert_proved_by("search");
            ran.assert_says(&["unavailable", cause, "built-in search"]);
            assert!(ran.json["llm"]["dropped"].as_str().unwrap().contains(cause));
            assert_eq!(server.requests().len(), attempts);
        }
    }
}

#[test]
fn a_stall_is_an_outage() {
    for api in APIS {
        let server = Server::playing(api, [Play::Stall]);
        let ran = run(Folder::new().synth_by(&server).arg("--llm-timeout=0.5"));
        ran.assert_proved_by("search");
        ran.assert_says(&["no reply within 0.5 s", "built-in search"]);
    }
}

#[test]
fn a_stall_does_not_outlast_the_runs_time_limit() {
    let server = Server::playing(Api::Anthropic, [Play::Stall]);
    let ran = run(Folder::new().synth_by(&server).arg("--timeout=2"));
    assert_eq!(
        (ran.status, &ran.json["verdict"]),
        (Some(3), &json!("unknown"))
    );
    assert_eq!(ran.json["llm"]["dropped"], json!(null));
}

#[test]
fn a_wrong_key_or_model_gives_one_message_and_no_retry() {
    let in_a_list = json!([{"error": {"code": 400, "message": "API key not valid."}}]);
    for api in APIS {
        for (play, words) in [
            (
                fail(401, &format!("Incorrect key: {}***", &KEY[..12])),
                ["rejected the API key", api.key_variable()],
            ),
            (
                fail(403, &format!("{KEY} may not")),
                ["[key] may not", MODEL],
            ),
            (fail(404, "no such model"), [MODEL, "was not found"]),
            (
                Play::Raw(400, in_a_list.to_string()),
                ["400", "(API key not valid.)"],
            ),
            (
                Play::Raw(200, "<html>".into()),
                ["did not answer as", "/v1"],
            ),
        ] {
            let server = Server::playing(api, [play]);
            run(&mut Folder::new().synth_by(&server)).assert_refused(&words);
            assert_eq!(server.requests().len(), 1);
        }
    }
}

#[test]
fn a_refusal_after_the_settings_have_worked_does_not_lose_the_run() {
    let script = [say(&[WRONG]), fail(400, "the model was retired")];
    let server = Server::playing(Api::Anthropic, script);
    let ran = run(&mut Folder::new().synth_by(&server));
    ran.assert_proved_by("search");
    ran.assert_says(&["the model was retired"]);
}

#[test]
fn a_null_content_is_asked_again() {
    for api in APIS {
        let server = Server::playing(api, [Play::Null, say(&RIGHT)]);
        run(&mut Folder::new().synth_by(&server)).assert_proved_by("llm");
        assert!(server.prompts()[1].contains("Your last reply was empty."));
    }
}

#[test]
fn the_clause_that_was_cut_off_is_dropped_though_it_parses() {
    let whole = reply(&[WRONG, ("Cut", r"thrown = {} \/ holding = {}")]);
    let cut = &whole[..whole.find(r" \\/ holding").unwrap()];
    for api in APIS {
        let server = Server::playing(api, [Play::CutOff(cut.into()), say(&RIGHT)]);
        let mut driver = Driver::new(settings(&server));
        assert_eq!(driver.ask(), [WRONG.1]);
        driver.ask();
        assert!(server.prompts()[1].contains("Your last reply was cut off"));
    }
}

#[test]
fn a_server_that_wants_max_completion_tokens_gets_it_from_then_on() {
    let server = Server::start(Api::OpenAi, |n, request| {
        match request.body.get("max_tokens") {
            Some(_) => fail(400, "Unsupported parameter: 'max_tokens'"),
            None => say(&RIGHT[n..=n]),
        }
    });
    let mut driver = Driver::new(settings(&server));
    assert_eq!((driver.ask().len(), driver.ask().len()), (1, 1));
    let requests = server.requests();
    let limits = requests
        .iter()
        .map(|r| r.body["max_completion_tokens"].as_u64());
    assert!(limits.eq([None, Some(16_000), Some(16_000)]));
}

#[test]
fn incomplete_settings_are_refused_before_the_run() {
    let server = Server::playing(Api::OpenAi, [say(&RIGHT)]);
    let url = format!("--llm-url={}", server.url());
    for (flags, words) in [
        (&["--proposers=llm"][..], "--llm-provider"),
        (&["--llm-provider=openai", &url], "--llm-model"),
        (&["--llm-provider=command"], "--llm-command"),
        (&["--llm-provider=openai", "--llm-url=nowhere"], "URL"),
    ] {
        run(Folder::new().synth().args(flags)).assert_refused(&[words]);
    }
    assert!(server.requests().is_empty());
}

#[test]
fn beside_the_search_no_failure_ends_the_run() {
    for api in APIS {
        for (play, cause) in [
            (fail(401, ""), api.key_variable()),
            (fail(404, "no such model"), "was not found"),
            (fail(400, "something new"), "something new"),
            (Play::Raw(200, "<html>".into()), "did not answer as"),
        ] {
            let server = Server::playing(api, [play]);
            let mut driver = Driver::among(&[], settings(&server));
            assert!(driver.propose(Patience::Wait).unwrap().is_empty());
            assert!(driver.proposer.is_down());
            let notes = driver.proposer.take_notes();
            assert!(notes.len() == 1 && notes[0].contains(cause), "{notes:?}");
        }
    }
}

#[test]
fn a_refusal_is_paid_for_and_not_asked_again() {
    let filtered = json!({"choices": [{"message": {}, "finish_reason": "content_filter"}],
        "usage": {"prompt_tokens": 1000, "completion_tokens": 0}});
    for (api, play) in [
        (Api::Anthropic, Play::Refuse(String::new())),
        (Api::OpenAi, Play::Raw(200, filtered.to_string())),
    ] {
        let server = Server::playing(api, [play]);
        let mut driver = Driver::new(settings(&server));
        assert!(driver.ask().is_empty());
        let usage = driver.meter.usage();
        assert_eq!((usage.calls, usage.tokens.input), (1, 1000));
        assert_eq!(usage.dropped.unwrap(), "it declined to answer");
    }
}

#[test]
fn a_temperature_is_checked_for_the_provider_and_dropped_if_the_model_takes_none() {
    let warm = "--llm-temperature=1.5";
    let server = Server::playing(Api::Anthropic, [say(&RIGHT)]);
    run(Folder::new().synth_by(&server).arg(warm)).assert_refused(&["from 0 to 1,"]);
    assert!(server.requests().is_empty());

    let server = Server::start(Api::OpenAi, |_, request| {
        match request.body.get("temperature") {
            Some(_) => fail(400, "Unsupported value: 'temperature'"),
            None => say(&RIGHT),
        }
    });
    let ran = run(Folder::new().synth_by(&server).arg(warm));
    ran.assert_proved_by("llm");
    assert_eq!(ran.stderr.matches("refused the temperature").count(), 1);
}
