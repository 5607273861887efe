//! The Model Context Protocol server, whose tools are the commands.
//!
//! `tools` reads a tool's fields off its command's flags, and `call` runs that command in a child
//! process. So the two cannot differ, and a call that exhausts its memory ends only itself.

mod call;
mod fields;
mod tools;

use rmcp::model::{
    CallToolRequestParams, CallToolResponse, Implementation, ListToolsResult,
    PaginatedRequestParams, ProgressNotificationParam, ServerCapabilities, ServerConfig,
};
use rmcp::service::{RequestContext, ServerInitializeError};
use rmcp::{ErrorData, RoleServer, ServerHandler, ServiceExt};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use tokio::sync::watch;
use tools::Tool;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
/// Some clients wait for as long as progress keeps coming.
const HEARTBEAT: Duration = Duration::from_secs(5);

const INSTRUCTIONS: &str = "\
Checks TLA+ safety properties. A spec is a .tla file on disk, with a TLC .cfg beside it. \
Start with `synthesize`. If its verdict is `unknown`, write lemmas yourself and try them with \
`check`, which returns the step that breaks each. `inductive` speaks only of the configured \
instance; only `proved`, from `prove`, covers every size.";

struct Server {
    program: PathBuf,
    tools: Vec<Tool>,
}

/// Serves one client on standard input and output. `commands` describes this program's flags.
pub(crate) fn serve(commands: &clap::Command) -> ExitCode {
    match converse(commands) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: the MCP server stopped: {error}");
            ExitCode::FAILURE
        }
    }
}

fn converse(commands: &clap::Command) -> Result<(), Box<dyn std::error::Error>> {
    let server = Server {
        program: std::env::current_exe()?,
        tools: tools::all(commands),
    };
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_all().build()?;
    let ended = runtime.block_on(async {
        match server.serve(rmcp::transport::stdio()).await {
            Err(ServerInitializeError::ConnectionClosed(_)) => {}
            running => drop(running?.waiting().await?),
        }
        Ok(())
    });
    // The thread that reads standard input cannot be interrupted.
    runtime.shutdown_background();
    ended
}

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        let identity = Implementation::new(env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"));
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(identity)
            .with_instructions(INSTRUCTIONS)
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        let tools = self.tools.iter().map(Tool::describe);
        Ok(ListToolsResult::with_all_items(tools.collect()))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let name = &request.name;
        let Some(tool) = self.tools.iter().find(|tool| tool.name == name) else {
            let message = format!("there is no tool `{name}`");
            return Err(ErrorData::invalid_params(message, None));
        };
        let (progress, phases) = watch::channel("starting".to_owned());
        let given = request.arguments.unwrap_or_default();
        let cancelled = context.ct.cancelled();
        tokio::select! {
            result = call::run(&self.program, tool, &given, progress, cancelled) => Ok(result.into()),
            never = report_progress(&context, phases) => never,
        }
    }
}

/// Never ends, so that it is dropped with its call and no progress follows the result.
async fn report_progress<T>(
    context: &RequestContext<RoleServer>,
    mut phases: watch::Receiver<String>,
) -> T {
    if let Some(token) = context.meta.get_progress_token() {
        for count in 1u32.. {
            let phase = phases.borrow_and_update().clone();
            let update = ProgressNotificationParam::new(token.clone(), count.into());
            let sent = context.peer.notify_progress(update.with_message(phase));
            sent.await.ok();
            tokio::time::sleep(PROGRESS_INTERVAL).await;
            let changed = tokio::time::timeout(HEARTBEAT, phases.changed()).await;
            if matches!(changed, Ok(Err(_))) || context.ct.is_cancelled() {
                break;
            }
        }
    }
    std::future::pending().await
}
