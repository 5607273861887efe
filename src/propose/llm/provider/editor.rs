//! A model that belongs to the user's editor, which holds the account and makes the call.

use super::{CallLimit, Failure, Prompt, Reply};
use crate::propose::llm::text::excerpt;
use crate::propose::llm::usage::BYTES_PER_TOKEN;
use std::pin::Pin;

/// Given a prompt and the most bytes to read, it gets the reply. Dropping the future cancels that.
pub(crate) type EditorModel = Box<dyn Fn(String, u64) -> PendingReply + Send + Sync>;
type PendingReply = Pin<Box<dyn Future<Output = EditorReply> + Send>>;

#[derive(serde::Deserialize, serde::Serialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub(crate) enum EditorReply {
    Text { text: String },
    TooLong { message: String },
    Failed { message: String },
}

pub(super) async fn ask(
    model: &EditorModel,
    prompt: &Prompt,
    limit: &CallLimit,
) -> Result<Reply, Failure> {
    let most = limit.reply_tokens.saturating_mul(BYTES_PER_TOKEN);
    match model(prompt.text(), most).await {
        EditorReply::Text { mut text } => {
            let most = usize::try_from(most).unwrap_or(usize::MAX);
            let cut_off = text.len() >= most;
            text.truncate(text.floor_char_boundary(most));
            Ok(Reply {
                text,
                cut_off,
                tokens: None,
                refusal: None,
            })
        }
        EditorReply::TooLong { message } => Err(Failure::TooLong {
            problem: excerpt(&message, 300),
            blames_reply: false,
        }),
        EditorReply::Failed { message } => Err(Failure::Unavailable(excerpt(&message, 300))),
    }
}
