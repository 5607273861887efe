//! What may leave the machine, by which route, and where keys may appear.

use crate::fixture::{Folder, KEY, RIGHT, SPEC, reply, run, say};
use crate::server::{APIS, Api, MODEL, Play, Server, fail};

#[test]
fn a_key_and_an_address_are_not_a_choice_of_provider() {
    let server = Server::playing(Api::OpenAi, [say(&RIGHT)]);
    let folder = Folder::new();
    for (proposers, status) in [("search", 0), ("llm", 2)] {
        let mut command = folder.synth();
        command.envs(APIS.map(|api| (api.key_variable(), KEY)));
        command.args(["--llm-url", &server.url(), "--llm-model", MODEL]);
        let ran = run(command.args(["--proposers", proposers]));
        assert_eq!(ran.status, Some(status));
        assert_eq!(ran.json.get("llm"), None);
    }
    let ran = run(folder.synth().args(["--llm-url", &server.url()]));
    ran.assert_says(&["--llm-provider"]);
    assert!(server.requests().is_empty());
}

#[test]
fn each_provider_is_sent_its_own_key_and_no_other() {
    for (api, header, value) in [
        (Api::Anthropic, "x-api-key", KEY.to_owned()),
        (Api::OpenAi, "authorization", format!("Bearer {KEY}")),
    ] {
        let server = Server::playing(api, [say(&RIGHT)]);
        let folder = Folder::new();
        let mut command = folder.synth_by(&server);
        command.envs(APIS.map(|api| (api.key_variable(), "another-made-up-key")));
        run(command.env(api.key_variable(), format!("{KEY}\n")));
        let request = &server.requests()[0];
        assert_eq!(request.headers[header], value);
        assert!(!format!("{request:?}").contains("another-made-up-key"));
    }
}

#[test]
fn a_local_server_needs_no_key() {
    let server = Server::playing(Api::OpenAi, [say(&RIGHT)]);
    run(Folder::new().synth_by(&server).env_remove("OPENAI_API_KEY")).assert_proved_by("llm");
    assert!(!server.requests()[0].headers.contains_key("authorization"));
}

#[test]
fn a_key_reaches_no_prompt_log_or_output() {
    for api in APIS {
        let echo = reply(&[(KEY, &format!("thrown # {{\"{KEY}\"}}"))]);
        // The second message is cut to length in the middle of the key.
        let error = fail(500, &format!("{}{KEY}", "x".repeat(285)));
        let server = Server::playing(api, [Play::Say(echo), error]);
        let folder = Folder::new();
        folder.write("Relay.tla", &SPEC.replace("One baton", KEY));
        let mut command = folder.synth_by(&server);
        run(command.arg("--llm-log=log").env("TLA_INDUCT_DEBUG", "1"));
        let log = folder.read("log");
        assert_eq!(log.lines().count(), 2);
        assert!(!(log + &server.prompts().concat()).contains(&KEY[..10]));
    }
}

#[test]
fn a_redirect_does_not_take_the_key_elsewhere() {
    let elsewhere = Server::playing(Api::Anthropic, [say(&RIGHT)]);
    let location = format!("location: {}/messages\r\n", elsewhere.url());
    let server = Server::playing(Api::Anthropic, [Play::Fail(307, location, String::new())]);
    run(&mut Folder::new().synth_by(&server)).assert_refused(&["redirects are not followed"]);
    assert!(elsewhere.requests().is_empty());
}

#[test]
fn proxy_variables_are_honoured() {
    // The name is reserved and never resolves; only the mock proxy is contacted.
    let url = "http://model.invalid/v1";
    for variable in ["HTTP_PROXY", "http_proxy", "ALL_PROXY"] {
        let proxy = Server::playing(Api::OpenAi, [say(&RIGHT)]);
        let folder = Folder::new();
        let mut command = folder.synth();
        command.args(["--proposers=llm", "--llm-provider=openai"]);
        command.args(["--llm-model", MODEL, "--llm-url", url]);
        let ran = run(command
            .env("OPENAI_API_KEY", KEY)
            .env(variable, &proxy.origin));
        ran.assert_proved_by("llm");
        ran.assert_says(&["sent to http://model.invalid unencrypted"]);
        assert!(
            proxy.requests()[0]
                .target
                .starts_with(&format!("POST {url}"))
        );
    }
}

#[test]
fn loopback_is_never_proxied() {
    let proxy = Server::playing(Api::OpenAi, [fail(502, "")]);
    let server = Server::playing(Api::OpenAi, [say(&RIGHT)]);
    let variables = ["HTTP_PROXY", "ALL_PROXY"].map(|name| (name, &proxy.origin));
    run(Folder::new().synth_by(&server).envs(variables)).assert_proved_by("llm");
    assert!(proxy.requests().is_empty());
}
