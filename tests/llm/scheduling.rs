//! When the model is asked, and how a request ends early.

use crate::fixture::{Driver, Folder, RIGHT, run, say, settings};
use crate::server::{APIS, Api, Play, Server, eventually};
use tla_induct::ic3::Patience;
use tla_induct::model::ErrorKind;
use tla_induct::stop::Stopped;

#[test]
fn an_easy_spec_costs_no_call() {
    let server = Server::playing(Api::Anthropic, [say(&RIGHT)]);
    let ran = run(&mut Folder::new().synth_with(&server));
    ran.assert_proved_by("search");
    assert_eq!(ran.json["llm"]["calls"], 0);
    assert!(server.requests().is_empty());
}

#[test]
fn a_started_request_is_collected_by_a_later_poll() {
    let server = Server::playing(Api::OpenAi, [say(&RIGHT)]);
    let mut driver = Driver::new(settings(&server));
    assert!(driver.propose(Patience::Poll).unwrap().is_empty());
    assert_eq!(driver.meter.usage().calls, 0);
    assert!(driver.propose(Patience::Start).unwrap().is_empty());
    eventually(|| driver.propose(Patience::Poll).unwrap().len() == RIGHT.len());
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn one_request_is_in_flight_at_a_time_and_ends_with_the_run() {
    let server = Server::playing(Api::OpenAi, [Play::Stall]);
    let mut driver = Driver::new(settings(&server));
    for _ in 0..3 {
        assert!(driver.propose(Patience::Start).unwrap().is_empty());
    }
    eventually(|| server.requests().len() == 1);
    drop(driver.proposer);
    eventually(|| server.aborted() == 1);
    let usage = driver.meter.usage();
    assert!(usage.calls == 1 && usage.tokens.estimated && usage.tokens.input > 0);
}

#[test]
fn cancel_aborts_a_request_and_a_pause_between_retries() {
    let pause = Play::Fail(429, "retry-after: 500\r\n".into(), String::new());
    for api in APIS {
        for (play, aborted) in [(Play::Stall, 1), (pause.clone(), 0)] {
            let server = Server::playing(api, [play]);
            let mut driver = Driver::new(settings(&server));
            let stop = driver.stop.clone();
            let error = std::thread::scope(|scope| {
                scope.spawn(|| {
                    eventually(|| server.requests().len() == 1);
                    stop.cancel();
                });
                driver.propose(Patience::Wait).unwrap_err()
            });
            assert_eq!(error.kind(), ErrorKind::Stopped(Stopped::Cancelled));
            eventually(|| server.aborted() == aborted);
            assert_eq!(server.requests().len(), 1);
        }
    }
}
