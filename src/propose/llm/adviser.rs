//! Asks the model for a proof of a step that the provers leave open. Its answer is only text.

use super::prompt::{SPEC, fenced, spec};
use super::provider::{EditorModel, Prompt};
use super::reply::without_reasoning;
use super::session::Session;
use super::settings::Settings;
use super::template::Template;
use super::text::clip;
use super::usage::Meter;
use crate::model::{Error, Model};
use crate::stop::Stop;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// In bytes, as are those below.
const MODULE: usize = 60_000;
const COMPLAINT: usize = 12_000;

pub(crate) struct Adviser {
    session: Mutex<Session>,
    pub meter: Meter,
}

pub(crate) struct OpenStep<'a> {
    /// The proof so far.
    pub module: &'a str,
    /// What stands in `module` for the proof that is wanted.
    pub marker: &'a str,
    /// The level that its steps must have.
    pub level: usize,
    pub facts: &'a [String],
    /// What tlapm said of the last try, or why that was not shown to it.
    pub complaint: &'a str,
    pub last_answer: Option<&'a str>,
}

impl Adviser {
    /// `None` if no model is chosen. Checks the settings, and sends nothing.
    pub fn new(settings: &Settings, editor: Option<EditorModel>) -> Result<Option<Adviser>, Error> {
        if editor.is_none() && !settings.is_configured() {
            return Ok(None);
        }
        let meter = Meter::default();
        let session = Mutex::new(Session::open(settings, editor, meter.clone(), false)?);
        Ok(Some(Adviser { session, meter }))
    }

    fn session(&self) -> MutexGuard<'_, Session> {
        self.session.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` once the model is down or out of budget, or time is up.
    pub fn ask(&self, model: &Model, step: &OpenStep, stop: &Stop) -> Option<String> {
        let mut session = self.session();
        // After a prompt that was too long, there is a shorter one to try.
        while session.is_ready() && stop.check().is_ok() {
            let room = session.prompt_limit().map_or(usize::MAX, |it| it / 4);
            let context = Template::built_in(include_str!("../../../prompts/step.md"));
            let prompt = Prompt {
                context: context.fill(&[("spec", spec(model, SPEC.min(room)))]),
                request: request(step, room),
            };
            session.send(model.module_name(), &prompt).ok()?;
            if let Some(reply) = session.wait(stop).ok()? {
                return Some(last_block(without_reasoning(&reply.text)).to_owned());
            }
        }
        None
    }

    pub fn take_notes(&self) -> Vec<String> {
        self.session().take_notes()
    }
}

fn request(step: &OpenStep, room: usize) -> String {
    let OpenStep { marker, level, .. } = step;
    let module = fenced(&clip(step.module, MODULE.min(room)));
    let earlier = step.last_answer.map(|it| {
        let answer = fenced(&clip(it, COMPLAINT.min(room / 4)));
        format!("Your last answer was:\n\n{answer}\n\n")
    });
    format!(
        "# The open step\n\n{module}\n\nYour proof takes the place of `{marker}`, and its steps \
         start at level <{level}>. It may cite: {}.\n\n{}What went wrong last:\n\n{}\n",
        step.facts.join(", "),
        earlier.unwrap_or_default(),
        fenced(&clip(step.complaint, COMPLAINT.min(room / 4))),
    )
}

/// The inside of the last fenced block, or else the whole reply.
fn last_block(reply: &str) -> &str {
    let pieces = Vec::from_iter(reply.split("```"));
    let inside = pieces[..pieces.len() - 1]
        .iter()
        .skip(1)
        .step_by(2)
        .next_back();
    inside.map_or(reply, |it| it.split_once('\n').map_or(it, |it| it.1))
}
