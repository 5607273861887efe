//! The language server, driven as an editor drives it: the real binary, over standard input and output.

mod choosing;
mod client;
mod editor_model;
mod interface;
mod lifecycle;
mod live;
mod models;
mod plain_clients;
#[cfg(unix)]
#[path = "../proof/scripted.rs"]
mod scripted;
mod synthesis;
mod text_safety;
#[cfg(unix)]
mod theorems;
mod tools;
