//! `--cross-check` and `--z3`, which `synth` and `check` share.

use super::common::Session;
use super::render;
use super::report::Report;
use crate::eval::Trace;
use crate::model::{Error, Model};
use crate::proof::{Agreement, Claim, Method, Tlc};
use crate::smt::Z3;
use crate::synthesis::second_opinion;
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
    /// The SMT solver, for unbounded numbers and lengths [default: z3, on the PATH or inside TLAPS]
    #[arg(long, value_name = "PROGRAM", env = "TLA_INDUCT_Z3")]
    pub z3: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Tool {
    Tlc,
    Z3,
}

pub(super) enum Referee {
    Tlc(Tlc),
    Z3(Z3),
}

impl CrossCheckArgs {
    /// Called before the run, so that a missing tool costs no time.
    pub fn referee(&self) -> Result<Option<Referee>, Error> {
        let find = |tool| match tool {
            Tool::Tlc => Tlc::find(self.tla_tools.as_deref()).map(Referee::Tlc),
            Tool::Z3 => Z3::require(self.z3.as_deref()).map(Referee::Z3),
        };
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
        trace: Option<&Trace>,
        session: &Session,
    ) -> Report {
        session
            .progress
            .show(|| "asking for a second opinion".into());
        let opinion = match self {
            Referee::Tlc(tlc) => tlc.cross_check(model, claim, &session.stop),
            Referee::Z3(z3) => second_opinion(z3, model, claim, trace, &session.stop),
        };
        let (agreement, method, message) = match opinion {
            Ok(opinion) => (opinion.agreement, opinion.method, opinion.message),
            // The answer took time to find, and stands without the other tool.
            Err(error) => {
                let message = format!("Not confirmed: {error}.");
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
