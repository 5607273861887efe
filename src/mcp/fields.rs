//! A command's flag as a field of a tool: its schema, and its value as arguments.

use clap::{Arg, ArgAction};
use serde_json::{Value, json};

/// The placeholders of flags whose values are only data. A flag with any other, such as `PROGRAM`,
/// `COMMAND` or `JAR`, is no field. Nor is `TOOL`: TLC lets a spec run commands and write files.
const PLACEHOLDERS: [(&str, Kind); 9] = [
    ("SPEC.tla", Kind::Text),
    ("NAME", Kind::Text),
    ("NAME=VALUE", Kind::Text),
    ("TEXT", Kind::Text),
    ("LIST", Kind::Text),
    ("FILE", Kind::Text),
    ("DIR", Kind::Text),
    ("N", Kind::Integer),
    ("SECONDS", Kind::Number),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Switch,
    Text,
    Integer,
    Number,
}

pub(super) struct Field {
    /// The flag's name with underscores, as in the JSON of a result.
    pub name: String,
    flag: Arg,
    kind: Kind,
}

impl Field {
    /// `None` if an agent may not set the flag. Those under a heading set up a language model.
    pub fn new(flag: &Arg) -> Option<Field> {
        let name = flag.get_long().unwrap_or(flag.get_id().as_str());
        if flag.is_hide_set() || flag.get_help_heading().is_some() || name == "json" {
            return None;
        }
        let kind = match flag.get_action() {
            ArgAction::SetTrue => Kind::Switch,
            _ if flag.is_positional() => Kind::Text,
            _ => {
                let placeholder = flag.get_value_names()?.first()?.as_str();
                let known = PLACEHOLDERS.iter().find(|(name, _)| *name == placeholder);
                known?.1
            }
        };
        Some(Field {
            name: match flag.is_positional() {
                true => "spec".to_owned(),
                false => name.replace('-', "_"),
            },
            flag: flag.clone(),
            kind,
        })
    }

    pub fn is_required(&self) -> bool {
        self.flag.is_required_set()
    }

    pub fn is_positional(&self) -> bool {
        self.flag.is_positional()
    }

    fn is_list(&self) -> bool {
        matches!(self.flag.get_action(), ArgAction::Append)
    }

    fn json_type(&self) -> &'static str {
        match self.kind {
            Kind::Switch => "boolean",
            Kind::Text => "string",
            Kind::Integer => "integer",
            Kind::Number => "number",
        }
    }

    pub fn schema(&self) -> Value {
        let mut schema = json!({ "type": self.json_type() });
        let choices = self.flag.get_possible_values();
        if self.kind == Kind::Text && !choices.is_empty() {
            schema["enum"] = choices.iter().map(|choice| choice.get_name()).collect();
        }
        if self.is_list() {
            schema = json!({ "type": "array", "items": schema });
        }
        let help = self.flag.get_help().map(ToString::to_string);
        let help = help.unwrap_or_default().replace("; may be repeated", "");
        schema["description"] = help.into();
        schema
    }

    /// A value stays in one argument with its flag, so that it is never read as another flag.
    pub fn arguments(&self, value: &Value) -> Result<Vec<String>, String> {
        let values = match value {
            Value::Array(items) if self.is_list() => items,
            _ => std::slice::from_ref(value),
        };
        let argument = |value: &Value| {
            let text = match (self.kind, value) {
                (_, Value::Null) => return None,
                (Kind::Switch, Value::Bool(is_on)) => {
                    return is_on.then_some(Ok(format!("--{}", self.flag.get_long()?)));
                }
                (Kind::Text, Value::String(text)) => text.clone(),
                (Kind::Integer | Kind::Number, Value::Number(number)) => number.to_string(),
                _ => {
                    let (name, wanted) = (&self.name, self.json_type());
                    return Some(Err(format!("`{name}` takes {wanted} values, not {value}")));
                }
            };
            Some(Ok(match self.flag.get_long() {
                Some(long) => format!("--{long}={text}"),
                None => text,
            }))
        };
        values.iter().filter_map(argument).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_flag_is_a_field_only_if_its_value_is_data() {
        let field = |placeholder| Field::new(&Arg::new("x").long("max-x").value_name(placeholder));
        assert_eq!(field("N").unwrap().name, "max_x");
        for placeholder in ["PROGRAM", "COMMAND", "JAR", "TOOL", "SOMETHING"] {
            assert!(field(placeholder).is_none(), "{placeholder}");
        }
    }
}
