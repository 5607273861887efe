//! `tla-induct explore`

use super::common::{Common, Session, named_properties};
use super::render;
use super::report::{Report, Status};
use crate::eval::{Exploration, ExploreOptions, Explored};
use crate::model::Error;
use crate::synthesis::selection::Selection;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    pub common: Common,
    /// A state predicate, an action property or a refinement to check; may be repeated [default: the configuration's]
    #[arg(long, value_name = "NAME")]
    property: Vec<String>,
    /// Also look for a state with no successor
    #[arg(long)]
    deadlock: bool,
    /// Search this many states at most, even if the model appears to be infinite
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
}

pub(super) fn run(args: &Args, session: &Session) -> Result<Report, Error> {
    let model = session.load(&args.common.load_options())?;
    let named = named_properties(&model, &args.property)?;
    let mut selection = Selection::new(&model, &named, args.deadlock)?.or_default(&model);
    let options = ExploreOptions {
        jobs: args.common.jobs,
        max_states: args.max_states,
    };
    let progress =
        |Explored { states, .. }| session.progress.show(|| render::count(states, "state"));
    let report = match selection.explore(&model, &options, &session.stop, &progress)? {
        Exploration::Holds { states, depth } => {
            let names = render::claims(&model, &selection.all());
            let subject = match names.len() {
                0 => "There is no invariant to check".to_owned(),
                1 => format!("{} holds", names[0]),
                _ => format!("{} hold", names.join(", ")),
            };
            Report::new(Status::Holds, "holds")
                .line(format!("{subject}{}.", render::on_instance(&model)))
                .line(format!(
                    "{}, depth {depth}.",
                    render::count(states, "distinct state")
                ))
                .field("states", states)
                .field("depth", depth)
        }
        Exploration::Violated { property, trace } => {
            Report::of_violation(&model, &model.definition(property).name, &trace)
        }
        Exploration::Failed { error, trace } => Report::of_failure(&model, &error, &trace),
        Exploration::Unfinished { states, reason } => Report::of_error(&reason)
            .line(format!(
                "Unknown: no violation in the first {}.",
                render::count(states, "state")
            ))
            .field("states", states),
    };
    Ok(report
        .covering(&model, &selection.all(), &selection.unchecked)
        .about(&model))
}
