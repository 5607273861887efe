//! `--cross-check`, which `synth` and `check` share.

use super::common::Session;
use super::render;
use super::report::Report;
use crate::model::{Error, Model};
use crate::proof::{Agreement, Claim, Method, Tlc};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct CrossCheckArgs {
    /// Have another tool confirm the answer
    #[arg(long, value_name = "TOOL")]
    cross_check: Option<Tool>,
    /// tla2tools.jar [default: TLA2TOOLS_JAR, the CLASSPATH, or the TLA+ extension of VS Code]
    #[arg(long, value_name = "JAR", requires = "cross_check")]
    tla_tools: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Tool {
    Tlc,
}

pub(super) struct Referee(Tlc);

impl CrossCheckArgs {
    /// Called before the run, so that a missing tool costs no time.
    pub fn referee(&self) -> Result<Option<Referee>, Error> {
        let find = |Tool::Tlc| Tlc::find(self.tla_tools.as_deref()).map(Referee);
        self.cross_check.map(find).transpose()
    }
}

impl Referee {
    /// Adds the second opinion. If it differs, the verdict becomes "unknown".
    pub fn review(
        &self,
        report: Report,
        model: &Model,
        claim: &Claim,
        session: &Session,
    ) -> Report {
        session
            .progress
            .show(|| "asking TLC for a second opinion".into());
        let opinion = self.0.cross_check(model, claim, &session.stop);
        let (agreement, method, message) = match opinion {
            Ok(opinion) => (opinion.agreement, opinion.method, opinion.message),
            // The answer took time to find, and stands without TLC.
            Err(error) => {
                let message = format!("Not confirmed: {}.", error.message);
                (Agreement::Inconclusive, None, message)
            }
        };
        let report = report.field(
            "cross_check",
            json!({
                "agreement": agreement.as_str(),
                "method": method.map(Method::as_str),
                "message": message,
            }),
        );
        let (level, report) = match agreement {
            Agreement::Confirmed => return report.line("").line(message),
            Agreement::Inconclusive => ("warning", report),
            Agreement::Disagrees => ("error", report.withdraw(&message)),
        };
        let alert = format!("{level}: {}", render::printable(&message));
        session.progress.print(&alert);
        report
    }
}
