//! One run from a model to a checked answer: what the language server and the command line call.

mod answer;
mod beside;
mod block;
mod bounds;
mod check;
mod conjuncts;
mod counterexample;
mod dimensions;
mod earlier;
mod foresee;
mod infer;
mod larger;
pub(crate) mod models;
mod naming;
pub(crate) mod neighbours;
pub(crate) mod new_model;
mod observe;
pub(crate) mod placement;
pub(crate) mod pluscal;
mod printed;
mod prove;
mod refinement;
mod report;
mod run;
mod second_opinion;
pub(crate) mod selection;
mod setup;
mod synthesize;
mod theorem;
mod typing;

pub use crate::verify::{Conjunct, Failure, Fault};
pub use answer::{Event, Invariant, Lemma, Options, Outcome, Support, Verdict};
pub(crate) use check::explain_for;
pub use check::{CheckOptions, CheckOutcome, CheckVerdict, check, explain};
pub(crate) use earlier::Earlier;
pub(crate) use prove::prove_advised;
pub use prove::{ProveOptions, ProveOutcome, prove};
pub use refinement::Implementation;
pub(crate) use second_opinion::second_opinion;
pub use selection::Unchecked;
pub use synthesize::{MoreOptions, synthesize, synthesize_with};
pub(crate) use theorem::{
    Destination, TheoremOptions, TheoremOutcome, open_theorems, property_of_theorem, prove_theorem,
};

use crate::ic3::{Clause, Id, Instance};
use crate::model::{DefId, Error, ErrorKind, Kind, Model, Op};
use crate::verify::Proof;

/// Runs `work` on threads of its own, so that runs side by side do not wait for each other.
fn in_pool<T: Send>(
    jobs: usize,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(jobs)
        .stack_size(64 << 20)
        .build();
    let pool = pool
        .map_err(|error| Error::new(ErrorKind::Limit, format!("cannot start threads: {error}")))?;
    Error::on_panic(|| pool.install(work))
}

fn is_bad_input(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Input | ErrorKind::Evaluation)
}

fn describe_instance(model: &Model) -> String {
    let constants = Some(model.instance())
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| "the model as written".to_owned());
    let constraints: Vec<&str> = model
        .constraints
        .iter()
        .chain(&model.action_constraints)
        .map(|&id| model.definition(id).name.as_str())
        .collect();
    if constraints.is_empty() {
        constants
    } else {
        format!(
            "{constants}, under the constraint {}",
            constraints.join(" and ")
        )
    }
}

/// What the latest proofs of `clause` use, leaving out the conjuncts that have no `name`.
fn supports_of(
    instance: &Instance,
    clause: &Clause,
    conjunct: String,
    name: impl Fn(Id) -> Option<String>,
) -> Vec<Support> {
    let support = |(step, uses): (usize, Vec<Id>)| {
        let step = &instance.system.steps[step];
        Support {
            conjunct: conjunct.clone(),
            action: instance.system.action_name(step).to_owned(),
            definition: step.definition(),
            uses: uses.into_iter().filter_map(&name).collect(),
        }
    };
    instance
        .support_by_action(clause.id)
        .into_iter()
        .map(support)
        .collect()
}

/// Whether an action does more than stutter, as PlusCal's `Terminating` does not.
fn assigns(model: &Model, action: DefId) -> bool {
    let parts = model.reachable([&model.definition(action).body]);
    parts
        .iter()
        .any(|part| matches!(part.kind(), Kind::Op(Op::Prime, _)))
}

/// What to know of a proof, such as the actions that it finds can never fire.
fn warnings_of(model: &Model, proof: &Proof) -> Vec<String> {
    let idle = proof.idle.iter().filter(|&&id| assigns(model, id));
    let idle = idle.map(|&id| {
        let name = &model.definition(id).name;
        format!("the action `{name}` can never fire on this instance")
    });
    idle.chain(proof.warnings.iter().cloned()).collect()
}
