//! Prompts that are too long for the model, and replies that are long enough to stream.

use crate::fixture::{Driver, Folder, RIGHT, SPEC, reply, run, say, section, settings};
use crate::server::{APIS, Api, Play, Server, fail};
use serde_json::{Value, json};

#[test]
fn an_overlong_prompt_is_shortened_and_can_be_replayed() {
    for api in APIS {
        let server = Server::start(api, |_, request| match request.prompt().len() {
            ..12_000 => say(&RIGHT),
            _ => fail(400, "prompt is too long"),
        });
        let folder = Folder::new();
        let history = "\\* One more line of the spec's history.\n".repeat(1000);
        folder.write("Relay.tla", &format!("{SPEC}{history}"));
        let ran = run(folder.synth_by(&server).arg("--llm-log=log"));
        ran.assert_proved_by("llm");
        assert_eq!(ran.stderr.matches("is shortened").count(), 1);
        let mut prompts = server.prompts();
        assert!(prompts[0].len() > 40_000);
        prompts.retain(|prompt| prompt.len() < 12_000);
        assert_eq!(ran.json["llm"]["calls"], prompts.len());
        assert!(prompts[0].contains("Next =="));
        assert!(section(&prompts[0], "States to rule out").contains("The step"));

        let replay = ["--proposers=llm", "--llm-replay=log"];
        run(folder.synth().args(replay)).assert_proved_by("llm");
    }
}

#[test]
fn a_prompt_that_never_fits_is_an_outage() {
    let server = Server::playing(Api::OpenAi, [fail(400, "context_length_exceeded")]);
    let ran = run(&mut Folder::new().synth_by(&server));
    ran.assert_proved_by("search");
    ran.assert_says(&["context_length_exceeded", "cannot be any shorter"]);
}

#[test]
fn a_reply_limit_above_the_models_is_halved() {
    for api in APIS {
        let server = Server::start(api, |_, request| {
            match request.body["max_tokens"].as_u64().unwrap() {
                ..=4096 => say(&RIGHT),
                _ => fail(400, "max_tokens is too large"),
            }
        });
        assert_eq!(Driver::new(settings(&server)).ask().len(), RIGHT.len());
        let requests = server.requests();
        let limits = requests.iter().map(|request| &request.body["max_tokens"]);
        assert_eq!(Vec::from_iter(limits), [16_000, 8000, 4000]);
    }
}

fn with_long_replies(server: &Server) -> Driver {
    let mut settings = settings(server);
    settings["maxReplyTokens"] = 64_000.into();
    Driver::new(settings)
}

#[test]
fn a_long_reply_is_streamed_and_a_broken_stream_is_retried() {
    for api in APIS {
        let whole = api.events(&reply(&RIGHT));
        let overloaded = json!({"type": "error", "error": {"message": "Overloaded"}});
        let failed = [&whole[..3], &[overloaded]].concat();
        let script = [whole[..3].to_vec(), failed, whole].map(Play::Stream);
        let server = Server::playing(api, script);
        let mut driver = with_long_replies(&server);
        assert_eq!(driver.ask().len(), RIGHT.len());
        let tokens = driver.meter.usage().tokens;
        assert_eq!(
            (tokens.input, tokens.cached, tokens.output),
            (1000, 600, 50)
        );
        let requests = server.requests();
        assert_eq!(requests.len(), 3);
        assert_eq!(requests[0].body["stream"], true);
    }
}

#[test]
fn an_account_that_may_not_stream_gets_plain_replies() {
    let server = Server::start(Api::OpenAi, |_, request| match request.body.get("stream") {
        Some(_) => fail(400, "You must be verified to stream this model."),
        None => say(&RIGHT),
    });
    assert_eq!(with_long_replies(&server).ask().len(), RIGHT.len());
    let requests = server.requests();
    let options = requests.iter().map(|r| r.body["stream_options"].clone());
    assert!(options.eq([json!({"include_usage": true}), Value::Null]));
}
