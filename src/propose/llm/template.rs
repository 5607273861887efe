//! The prompt templates: built in, or from a folder of the user's.

use super::settings::bad_setting;
use super::text::is_name_character;
use crate::model::Error;
use std::io::ErrorKind::NotFound;
use std::path::Path;

/// The placeholders whose values stay the same through a run.
const CONTEXT_FIELDS: [&str; 4] = ["spec", "module", "property", "prefixes"];
/// The instance is among these, since a run moves between sizes.
const REQUEST_FIELDS: [&str; 8] = [
    "instance",
    "bad_states",
    "lemmas",
    "known",
    "false_clauses",
    "weak_clauses",
    "rejected",
    "remarks",
];

pub(super) struct Templates {
    pub context: Template,
    pub request: Template,
}

/// Text with `{{name}}` placeholders.
pub(super) struct Template(String);

impl Templates {
    pub fn load(folder: Option<&Path>) -> Result<Templates, Error> {
        let all_fields = [&CONTEXT_FIELDS[..], &REQUEST_FIELDS].concat();
        let read = |file, fields: &[&str]| match folder {
            Some(folder) => Template::read(&folder.join(file), fields),
            None => Ok(None),
        };
        let context = read("context.md", &CONTEXT_FIELDS)?;
        let request = read("request.md", &all_fields)?;
        if let (Some(folder), None, None) = (folder, &context, &request) {
            return Err(bad_setting(
                format!("there is no prompt template in {}", folder.display()),
                "name a folder that holds context.md, request.md or both",
            ));
        }
        let built_in = Template::built_in;
        Ok(Templates {
            context: context.unwrap_or(built_in(include_str!("../../../prompts/context.md"))),
            request: request.unwrap_or(built_in(include_str!("../../../prompts/request.md"))),
        })
    }
}

impl Template {
    pub fn built_in(text: &str) -> Template {
        Template(text.to_owned())
    }

    fn read(path: &Path, fields: &[&str]) -> Result<Option<Template>, Error> {
        let bad = |cause: String| {
            bad_setting(
                format!("cannot use the template {}: {cause}", path.display()),
                format!(
                    "it must be UTF-8 text, and may use the placeholders {}",
                    fields.join(", ")
                ),
            )
        };
        let text = match std::fs::read_to_string(path) {
            Ok(text) => text.trim_start_matches('\u{feff}').replace("\r\n", "\n"),
            Err(error) if error.kind() == NotFound => return Ok(None),
            Err(error) => return Err(bad(error.to_string())),
        };
        if text.trim().is_empty() {
            return Err(bad("it is empty".into()));
        }
        let mut rest = text.as_str();
        while let Some((_, name, after)) = next_placeholder(rest) {
            if !fields.contains(&name) {
                return Err(bad(format!("{{{{{name}}}}} has no value here")));
            }
            rest = after;
        }
        Ok(Some(Template(text)))
    }

    /// One pass, so that braces in a spec or a reply stay text.
    pub fn fill(&self, values: &[(&str, String)]) -> String {
        let mut text = String::new();
        let mut rest = self.0.as_str();
        while let Some((before, name, after)) = next_placeholder(rest) {
            let value = values.iter().find(|(field, _)| *field == name);
            text += before;
            text += value.map_or("", |(_, value)| value);
            rest = after;
        }
        text + rest
    }
}

/// The text before the first placeholder, its name, and the text after it.
fn next_placeholder(text: &str) -> Option<(&str, &str, &str)> {
    text.match_indices("{{").find_map(|(at, _)| {
        let inside = &text[at + 2..];
        let (name, after) = inside.split_at(inside.find(|c| !is_name_character(c))?);
        let after = after.strip_prefix("}}")?;
        (name.starts_with(char::is_alphabetic)).then_some((&text[..at], name, after))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_and_sets_of_sets_stay_text() {
        let template = Template("{{1}} {{a, b}} {{spec}} {{module}}".into());
        let values = [("spec", "{{module}}".into()), ("module", "M".into())];
        assert_eq!(template.fill(&values), "{{1}} {{a, b}} {{module}} M");
    }

    #[test]
    fn the_built_in_templates_are_valid_and_use_every_placeholder() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("prompts");
        let Templates { context, request } = Templates::load(Some(&folder)).unwrap();
        assert!(context.0.starts_with("{{spec}}"));
        for (template, fields) in [(context, &CONTEXT_FIELDS[..]), (request, &REQUEST_FIELDS)] {
            for field in fields {
                assert!(template.0.contains(&format!("{{{{{field}}}}}")), "{field}");
            }
        }
    }
}
