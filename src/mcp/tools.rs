//! The tools, as a client sees them and as command lines.

use super::fields::Field;
use rmcp::model::{JsonObject, ToolAnnotations};
use serde_json::{Value, json};
use std::sync::Arc;

/// Many clients give up on a call after a minute.
const DEFAULT_SECONDS: u32 = 50;

/// Each tool's name, its command and its description.
const TOOLS: [(&str, &str, &str); 4] = [
    (
        "synthesize",
        "synth",
        "Find an inductive invariant that proves a TLA+ spec's safety properties on its configured \
         instance. `inductive` comes with `definitions`, the TLA+ to add; `unsafe` with a `trace`; \
         `unknown` with the lemmas found (`partial`) and a step not yet ruled out (`remaining`). \
         The spec is changed only if `write` is true.",
    ),
    (
        "check",
        "check",
        "Decide whether an invariant is inductive and implies the properties on the configured \
         instance. Pass `definitions` to try an invariant without editing the spec. \
         `not-inductive` comes with `failures`: for each conjunct that fails, a `state`, and for a \
         step the `action` and the `next` state. If that state is unreachable, add a lemma that \
         rules it out and check again.",
    ),
    (
        "explore",
        "explore",
        "Check the properties in every reachable state of the configured instance, as TLC does. \
         `holds` comes with the number of `states`, and `unsafe` with a shortest `trace`.",
    ),
    (
        "prove",
        "prove",
        "Make a TLAPS proof for every size of the constants, and have tlapm check it if it is \
         installed. Only the verdict `proved` means that tlapm accepted it. With `output` the \
         proof is written there; without, it is returned in `files` and nothing is written.",
    ),
];

pub(super) struct Tool {
    pub name: &'static str,
    command: &'static str,
    description: &'static str,
    fields: Vec<Field>,
}

pub(super) fn all(commands: &clap::Command) -> Vec<Tool> {
    let tool = |(name, command, description)| {
        let flags = commands.find_subcommand(command)?.get_arguments();
        Some(Tool {
            name,
            command,
            description,
            fields: flags.filter_map(Field::new).collect(),
        })
    };
    TOOLS.into_iter().filter_map(tool).collect()
}

impl Tool {
    pub fn describe(&self) -> rmcp::model::Tool {
        // Each can be told to write a file, but replaces only what tla-induct wrote.
        let hints = ToolAnnotations::new().destructive(false).open_world(false);
        rmcp::model::Tool::new(self.name, self.description, object(self.input_schema()))
            .with_raw_output_schema(object(output_schema()))
            .with_annotations(hints)
    }

    fn input_schema(&self) -> Value {
        let fields = self.fields.iter();
        let required = fields.clone().filter(|field| field.is_required());
        let mut properties = Value::from_iter(fields.map(|field| (&*field.name, field.schema())));
        properties["spec"]["description"] = "The path of the root module's .tla file".into();
        properties["timeout"]["default"] = DEFAULT_SECONDS.into();
        if let Some(output) = properties.get_mut("output") {
            output["description"] = "The proof module to write [default: none]".into();
        }
        json!({
            "type": "object",
            "properties": properties,
            "required": Value::from_iter(required.map(|field| &*field.name)),
            "additionalProperties": false,
        })
    }

    /// Whether the command would write a file that the caller did not ask for.
    pub fn lacks_output(&self, given: &JsonObject) -> bool {
        self.fields.iter().any(|field| field.name == "output") && !has(given, "output")
    }

    pub fn command_line(&self, given: &JsonObject) -> Result<Vec<String>, String> {
        let (mut flags, mut positional) = (Vec::new(), Vec::new());
        for (name, value) in given {
            let field = self.field(name)?;
            match field.is_positional() {
                true => positional.extend(field.arguments(value)?),
                false => flags.extend(field.arguments(value)?),
            }
        }
        let mut required = self.fields.iter().filter(|field| field.is_required());
        if let Some(missing) = required.find(|field| !has(given, &field.name)) {
            return Err(format!(
                "`{}` needs the field `{}`",
                self.name, missing.name
            ));
        }
        if !has(given, "timeout") {
            flags.push(format!("--timeout={DEFAULT_SECONDS}"));
        }
        let start = [self.command, "--json", "--supervised"].map(String::from);
        Ok([start.into(), flags, vec!["--".into()], positional].concat())
    }

    fn field(&self, name: &str) -> Result<&Field, String> {
        let wanted = name.replace('-', "_");
        let found = self.fields.iter().find(|field| field.name == wanted);
        found.ok_or_else(|| {
            let names: Vec<&str> = self.fields.iter().map(|field| &*field.name).collect();
            let (tool, names) = (self.name, names.join(", "));
            format!("`{tool}` has no field `{name}`; its fields are {names}")
        })
    }
}

fn has(given: &JsonObject, name: &str) -> bool {
    given.get(name).is_some_and(|value| !value.is_null())
}

/// Only what all commands share, since a result may gain fields.
fn output_schema() -> Value {
    json!({
        "type": "object",
        "description": "What the command prints with --json. States are in the ITF trace format.",
        "properties": {
            "verdict": { "type": "string" },
            "instance": { "type": "string", "description": "The constants' values" },
            "reason": { "type": "string", "description": "Why the verdict is `unknown`" },
            "error": { "type": "object", "description": "kind, message, help, file, line, column" },
            "seconds": { "type": "number" },
        },
        "required": ["verdict"],
    })
}

fn object(schema: Value) -> Arc<JsonObject> {
    Arc::new(schema.as_object().cloned().unwrap_or_default())
}
