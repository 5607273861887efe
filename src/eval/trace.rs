//! Behaviours, and how they are shown.

use super::{Evaluator, State};
use crate::model::{DefId, Model, Value, Variable};
use crate::stop::Stop;
use serde_json::{Map, Value as Json, json};
use std::fmt;
use std::time::Duration;

/// The innermost named operator whose call is a whole step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Action {
    pub name: String,
    pub arguments: Vec<Value>,
    pub definition: Option<DefId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// The first step has none.
    pub action: Option<Action>,
    pub state: State,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    pub steps: Vec<Step>,
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let arguments: Vec<String> = self.arguments.iter().map(Value::to_string).collect();
        match arguments.is_empty() {
            true => f.write_str(&self.name),
            false => write!(f, "{}({})", self.name, arguments.join(", ")),
        }
    }
}

/// For a violated refinement: the model and the trace with the abstract variables after the others.
pub(crate) fn with_abstraction(model: &Model, property: &str, trace: &Trace) -> (Model, Trace) {
    let (mut shown, mut longer) = (model.clone(), trace.clone());
    let evaluator = Evaluator::new(model, &Stop::default().within(Duration::from_millis(300)));
    let property = model.lookup(property);
    for (name, meaning) in property
        .into_iter()
        .flat_map(|id| model.abstract_variables(id))
    {
        let values = trace
            .steps
            .iter()
            .map(|step| evaluator.value(&meaning, &step.state));
        if let (Ok(values), Some(like)) = (
            values.collect::<Result<Vec<_>, _>>(),
            model.variables.first(),
        ) {
            let span = like.span;
            shown.variables.push(Variable { name, span });
            let steps = longer.steps.iter_mut().zip(values);
            steps.for_each(|(step, value)| step.state.push(value));
        }
    }
    (shown, longer)
}

/// An `x = value` line for each variable that differs from `before`, or for all of them.
pub fn describe_changes(model: &Model, before: Option<&State>, after: &State) -> Vec<String> {
    let values = model.variables.iter().zip(after).enumerate();
    let changed =
        values.filter(|(index, (_, value))| before.and_then(|b| b.get(*index)) != Some(value));
    changed
        .map(|(_, (variable, value))| format!("{} = {value}", variable.name))
        .collect()
}

/// A state in ITF, the trace format of Apalache and Quint.
pub fn itf_state(model: &Model, state: &State) -> Json {
    let names = model.variables.iter().map(|variable| variable.name.clone());
    Json::Object(names.zip(state.iter().map(itf)).collect())
}

fn itf(value: &Value) -> Json {
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Int(number) => json!({ "#bigint": number.to_string() }),
        Value::Str(text) | Value::Model(text) => json!(**text),
        Value::Set(elements) => json!({ "#set": Vec::from_iter(elements.iter().map(itf)) }),
        Value::Fun(pairs) if value.as_sequence().is_some() => {
            pairs.iter().map(|(_, item)| itf(item)).collect()
        }
        Value::Fun(pairs) => match value.as_record() {
            Some(fields) => {
                let fields = fields
                    .iter()
                    .map(|(name, value)| (name.to_string(), itf(value)));
                Json::Object(Map::from_iter(fields))
            }
            None => json!({ "#map": Vec::from_iter(pairs.iter().map(|(k, v)| [itf(k), itf(v)])) }),
        },
    }
}
