//! A question to the user, which not every editor can show.

use crate::lsp::session::{Session, plain};
use tower_lsp::lsp_types::{MessageActionItem, MessageType};

pub(super) enum Answer {
    Picked(usize),
    Dismissed,
    Unseen,
}

pub(super) async fn ask(session: &Session, question: &str, answers: &[String]) -> Answer {
    let items = answers.iter().map(|title| MessageActionItem {
        title: title.clone(),
        properties: Default::default(),
    });
    let (client, items) = (&session.client, Some(items.collect()));
    match (client.show_message_request(MessageType::INFO, plain(question), items)).await {
        Ok(Some(reply)) => {
            let index = answers.iter().position(|answer| *answer == reply.title);
            index.map_or(Answer::Dismissed, Answer::Picked)
        }
        Ok(None) if session.peer().asks => Answer::Dismissed,
        Ok(None) | Err(_) => Answer::Unseen,
    }
}
