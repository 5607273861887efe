//! One run's calls: one at a time, within the budget, metered and logged.

use super::log::{FORMAT, Log, Record, Replay};
use super::provider::{Backend, Call, EditorModel, Failure, Prompt, Reply};
use super::secret::Secrets;
use super::settings::{Limits, Settings, bad_setting};
use super::text::excerpt;
use super::usage::{Meter, Tokens};
use crate::model::Error;
use crate::stop::Stop;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

/// How often a wait looks at the stop signal.
const STOP_INTERVAL: Duration = Duration::from_millis(20);

/// A call with less room than this for its reply is not worth its prompt.
const SMALLEST_REPLY_TOKENS: u64 = 256;

/// Below this, it is the prompt that has to give way.
const USEFUL_REPLY_TOKENS: u64 = 2048;

enum Responder {
    Live(Arc<Backend>),
    Replay(Replay),
}

enum Pending {
    Live(Call),
    Recorded(Box<Record>),
}

struct InFlight {
    pending: Pending,
    prompt: String,
    reply_tokens: u64,
    module: String,
    started: Instant,
    polls: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Open,
    /// Out of budget, or of ideas.
    Retired,
    Down,
}

pub(super) struct Session {
    responder: Responder,
    limits: Limits,
    secrets: Secrets,
    log: Option<Log>,
    run: String,
    meter: Meter,
    in_flight: Option<InFlight>,
    status: Status,
    /// Whether wrong settings end the run: only if it has nothing else, and they have never worked.
    is_strict: bool,
    /// Set once a prompt was too long: the bytes that one may have, and the complaint.
    prompt_limit: Option<(usize, String)>,
    has_diverged: bool,
    notes: Vec<String>,
    warned: Vec<String>,
}

impl Session {
    /// Checks the settings and opens the files, and sends nothing.
    pub fn open(
        settings: &Settings,
        editor: Option<EditorModel>,
        meter: Meter,
        is_alone: bool,
    ) -> Result<Session, Error> {
        let limits = settings.limits()?;
        let secrets = Secrets::gather(settings.api_key.as_ref());
        let model = settings.model.as_deref().map(|name| secrets.hide(name));
        let live = |backend| Responder::Live(Arc::new(backend));
        let (responder, provider, model) = match (&settings.replay, editor, settings.provider) {
            (Some(path), ..) => (Responder::Replay(Replay::read(path)?), "replay", None),
            (None, Some(editor), _) => (live(Backend::Editor(editor)), "editor", model),
            (None, None, Some(provider)) => {
                let backend = Backend::new(provider, settings, &secrets)?;
                (live(backend), provider.name(), model)
            }
            (None, None, None) => {
                return Err(bad_setting(
                    "the proposer `llm` needs a provider",
                    "choose anthropic, openai or command, with --llm-provider or in the editor's settings",
                ));
            }
        };
        meter.update(|usage| (usage.provider, usage.model) = (provider.to_owned(), model));
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Ok(Session {
            responder,
            limits,
            secrets,
            log: settings.log.as_deref().map(Log::open).transpose()?,
            run: format!("{}-{}", now.as_micros(), std::process::id()),
            meter,
            in_flight: None,
            status: Status::Open,
            is_strict: is_alone,
            prompt_limit: None,
            has_diverged: false,
            notes: Vec::new(),
            warned: Vec::new(),
        })
    }

    pub fn is_ready(&self) -> bool {
        self.status == Status::Open && self.in_flight.is_none()
    }

    pub fn is_down(&self) -> bool {
        self.status == Status::Down
    }

    /// The most bytes that the next prompt should have.
    pub fn prompt_limit(&self) -> Option<usize> {
        self.prompt_limit.as_ref().map(|(bytes, _)| *bytes)
    }

    pub fn take_notes(&mut self) -> Vec<String> {
        if let Responder::Live(backend) = &self.responder {
            let warnings = backend.warnings();
            let new = warnings.iter().filter(|text| !self.warned.contains(text));
            self.notes.splice(..0, new.cloned());
            self.warned = warnings;
        }
        std::mem::take(&mut self.notes)
    }

    /// Makes no more calls, and tells the user why.
    pub fn retire(&mut self, reason: String) {
        self.status = Status::Retired;
        (self.notes).push(format!("Going on without the language model: {reason}."));
        self.meter.update(|usage| usage.dropped = Some(reason));
    }

    /// Starts a call about `module`, unless that would overdraw the budget.
    pub fn send(&mut self, module: &str, prompt: &Prompt) -> Result<(), Error> {
        let prompt = Prompt {
            context: self.secrets.hide(&prompt.context),
            request: self.secrets.hide(&prompt.request),
        };
        let text = prompt.text();
        if let Some((_, complaint)) = (self.prompt_limit.clone()).filter(|l| text.len() > l.0) {
            self.go_down(format!("{complaint}, and the prompt cannot be any shorter"));
            return Ok(());
        }
        let reply_tokens = match self.room_for_reply(&text) {
            Ok(tokens) => tokens,
            Err(reason) => {
                self.retire(reason);
                return Ok(());
            }
        };
        let pending = match &mut self.responder {
            Responder::Live(backend) => {
                let timeout = self.limits.timeout;
                Pending::Live(Call::start(backend.clone(), prompt, reply_tokens, timeout))
            }
            Responder::Replay(replay) => {
                let Some(record) = replay.next(module)? else {
                    self.retire("the replayed log has no more replies".into());
                    return Ok(());
                };
                self.compare_with_recording(&record, &text);
                Pending::Recorded(Box::new(record))
            }
        };
        self.meter.update(|usage| usage.calls += 1);
        self.in_flight = Some(InFlight {
            pending,
            prompt: text,
            reply_tokens,
            module: module.to_owned(),
            started: Instant::now(),
            polls: 0,
        });
        Ok(())
    }

    fn room_for_reply(&self, prompt: &str) -> Result<u64, String> {
        let (usage, limits) = (self.meter.usage(), self.limits);
        if usage.calls >= limits.calls {
            return Err(format!("the limit on calls ({}) is reached", limits.calls));
        }
        let left = limits.tokens.saturating_sub(usage.tokens.total());
        let room = left.saturating_sub(Tokens::estimate(prompt.len(), 0).total());
        if room < SMALLEST_REPLY_TOKENS.min(limits.reply_tokens) {
            let limit = limits.tokens;
            return Err(format!("a call would pass the limit on tokens ({limit})"));
        }
        Ok(room.min(limits.reply_tokens))
    }

    fn compare_with_recording(&mut self, record: &Record, prompt: &str) {
        if !self.has_diverged && record.prompt.as_ref().is_some_and(|old| old != prompt) {
            self.has_diverged = true;
            let call = self.meter.usage().calls + 1;
            self.notes.push(format!(
                "Prompt {call} differs from the recorded one; the replies are replayed in order."
            ));
        }
    }

    /// The reply to the call in flight, if it has come.
    pub fn poll(&mut self) -> Result<Option<Reply>, Error> {
        let Some(call) = &mut self.in_flight else {
            return Ok(None);
        };
        let outcome = match &call.pending {
            Pending::Live(live) => live.outcome(Duration::ZERO),
            Pending::Recorded(record) if call.polls >= record.polls => recorded_outcome(record),
            Pending::Recorded(_) => None,
        };
        match outcome {
            Some(outcome) => self.settle(outcome),
            None => {
                call.polls += 1;
                Ok(None)
            }
        }
    }

    /// The reply to the call in flight. `None` if there is no call, or it failed.
    pub fn wait(&mut self, stop: &Stop) -> Result<Option<Reply>, Error> {
        while let Some(call) = &mut self.in_flight {
            if let Err(stopped) = stop.check() {
                self.abandon();
                return Err(stopped.into());
            }
            let outcome = match &call.pending {
                Pending::Live(live) => live.outcome(STOP_INTERVAL),
                Pending::Recorded(record) => recorded_outcome(record),
            };
            if let Some(outcome) = outcome {
                return self.settle(outcome);
            }
            if matches!(call.pending, Pending::Recorded(_)) {
                self.abandon();
                self.retire("the recorded run ended before this reply came".into());
            }
        }
        Ok(None)
    }

    fn settle(&mut self, outcome: Result<Reply, Failure>) -> Result<Option<Reply>, Error> {
        let mut reply = match outcome {
            Ok(reply) => reply,
            Err(failure) => return self.fail(failure).map(|()| None),
        };
        reply.text = self.secrets.hide(&reply.text);
        self.is_strict = false;
        let Some(reason) = &reply.refusal else {
            self.close_call(Some(&reply), None);
            return Ok(Some(reply));
        };
        // The same spec would be declined again.
        let mut problem = "it declined to answer".to_owned();
        if !reason.is_empty() {
            problem += &format!(" ({})", excerpt(&self.secrets.hide(reason), 300));
        }
        self.close_call(Some(&reply), Some(problem.clone()));
        self.go_down(problem);
        Ok(None)
    }

    fn fail(&mut self, failure: Failure) -> Result<(), Error> {
        let problem = self.secrets.hide(failure.problem());
        if let Failure::TooLong { blames_reply, .. } = failure {
            self.shorten(problem, blames_reply);
            return Ok(());
        }
        self.close_call(None, Some(problem.clone()));
        let Failure::Refused { help, .. } = failure else {
            self.go_down(problem);
            return Ok(());
        };
        let help = self.secrets.hide(&help);
        if self.is_strict {
            self.status = Status::Down;
            (self.meter).update(|usage| usage.dropped = Some(problem.clone()));
            let message = format!("the language model cannot be used: {problem}");
            return Err(bad_setting(message, help));
        }
        self.go_down(format!("{problem}; {help}"));
        Ok(())
    }

    /// Makes the next call smaller. Like a retry, the one in flight is neither counted nor logged.
    fn shorten(&mut self, complaint: String, blames_reply: bool) {
        let Some(call) = self.in_flight.take() else {
            return;
        };
        self.meter.update(|usage| usage.calls -= 1);
        if blames_reply && call.reply_tokens > USEFUL_REPLY_TOKENS {
            self.limits.reply_tokens = call.reply_tokens / 2;
            return;
        }
        if self.prompt_limit.is_none() {
            (self.notes).push("The prompt is too long for the model, so it is shortened.".into());
        }
        self.prompt_limit = Some((call.prompt.len() * 2 / 3, complaint));
    }

    fn go_down(&mut self, problem: String) {
        self.status = Status::Down;
        self.notes.push(format!(
            "The language model is unavailable: {problem}. Going on with the built-in search."
        ));
        self.meter.update(|usage| usage.dropped = Some(problem));
    }

    fn abandon(&mut self) {
        self.close_call(None, None);
    }

    /// Ends the call in flight, if there is one, and accounts for it.
    fn close_call(&mut self, reply: Option<&Reply>, error: Option<String>) {
        let Some(call) = self.in_flight.take() else {
            return;
        };
        // A provider may bill the prompt of an abandoned call.
        let reply_bytes = reply.map_or(0, |reply| reply.text.len());
        let estimate = Tokens::estimate(call.prompt.len(), reply_bytes);
        let reported = reply.and_then(|reply| reply.tokens);
        let is_billed = reply.is_some() || error.is_none();
        let tokens = is_billed.then_some(reported.unwrap_or(estimate));
        (self.meter).update(|usage| usage.tokens.add(tokens.unwrap_or_default()));
        let Some(log) = &mut self.log else {
            return;
        };
        let usage = self.meter.usage();
        let record = Record {
            format: FORMAT,
            run: self.run.clone(),
            module: Some(call.module),
            provider: usage.provider,
            model: usage.model,
            call: usage.calls,
            prompt: Some(call.prompt),
            reply: reply.map(|reply| reply.text.clone()),
            cut_off: reply.is_some_and(|reply| reply.cut_off),
            error,
            tokens,
            seconds: call.started.elapsed().as_millis() as f64 / 1000.0,
            polls: call.polls,
        };
        if let Err(error) = log.append(&record) {
            let path = log.path.display();
            (self.notes).push(format!("The model log {path} stops here: {error}."));
            self.log = None;
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.abandon();
    }
}

fn recorded_outcome(record: &Record) -> Option<Result<Reply, Failure>> {
    if let Some(error) = &record.error {
        let problem = excerpt(error, 500);
        return Some(Err(Failure::Unavailable(problem)));
    }
    Some(Ok(Reply {
        text: record.reply.clone()?,
        cut_off: record.cut_off,
        tokens: record.tokens,
        refusal: None,
    }))
}
