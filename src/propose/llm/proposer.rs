//! When to ask the model, and when to give up on it.

use super::history::History;
use super::prompt;
use super::provider::{EditorModel, Reply};
use super::session::Session;
use super::settings::Settings;
use super::template::Templates;
use super::usage::Meter;
use crate::ic3::{Candidate, Patience, Proposer, Request, Review};
use crate::model::{Error, Model};

/// Replies in a row with no new clause, after which further calls are a waste of money.
const MOST_FRUITLESS_REPLIES: usize = 5;

pub(super) struct LanguageModel {
    templates: Templates,
    session: Session,
    history: History,
}

impl LanguageModel {
    pub fn new(
        settings: &Settings,
        editor: Option<EditorModel>,
        meter: &Meter,
        is_alone: bool,
    ) -> Result<LanguageModel, Error> {
        Ok(LanguageModel {
            templates: Templates::load(settings.prompts.as_deref())?,
            session: Session::open(settings, editor, meter.clone(), is_alone)?,
            history: History::new(meter.clone()),
        })
    }

    /// Does nothing while a call is in flight, or once the model is dropped.
    fn ask(&mut self, request: &Request) -> Result<(), Error> {
        if !self.session.is_ready() {
            return Ok(());
        }
        request.stop.check()?;
        let limit = self.session.prompt_limit();
        let prompt = prompt::build(&self.templates, request, &self.history, limit);
        self.session.send(request.model.module_name(), &prompt)
    }

    fn read(&mut self, model: &Model, reply: &Reply) -> Vec<Candidate> {
        let candidates = self.history.read(model, reply);
        if self.history.fruitless_replies == MOST_FRUITLESS_REPLIES {
            let mut reason =
                format!("its last {MOST_FRUITLESS_REPLIES} replies held no new, usable clause");
            if reply.cut_off {
                reason += " (the last was cut off: try a higher limit on reply tokens)";
            }
            self.session.retire(reason);
        }
        candidates
    }
}

impl Proposer for LanguageModel {
    fn propose(&mut self, request: &mut Request) -> Result<Vec<Candidate>, Error> {
        if matches!(request.patience, Patience::Wait) {
            // An empty answer tells the engine to go on alone, so a useless reply is asked again.
            loop {
                self.ask(request)?;
                let Some(reply) = self.session.wait(request.stop)? else {
                    // After a prompt that was too long, there is a shorter one to try.
                    match self.session.is_ready() {
                        true => continue,
                        false => return Ok(Vec::new()),
                    }
                };
                let candidates = self.read(request.model, &reply);
                if !candidates.is_empty() {
                    return Ok(candidates);
                }
            }
        }
        // After a reply the next call waits its turn, so that it can carry the reviews.
        if let Some(reply) = self.session.poll()? {
            return Ok(self.read(request.model, &reply));
        }
        if matches!(request.patience, Patience::Start) {
            self.ask(request)?;
        }
        Ok(Vec::new())
    }

    fn review(&mut self, candidate: &Candidate, review: &Review) {
        self.history.review(candidate, review);
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn is_down(&self) -> bool {
        self.session.is_down()
    }

    fn take_notes(&mut self) -> Vec<String> {
        self.session.take_notes()
    }
}
