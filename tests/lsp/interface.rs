//! The names that editors and users' settings depend on.

use crate::client::*;
use serde_json::{Value, json};
use std::collections::BTreeSet;

const COMMANDS: &str = "synthesize repair check stopChecking prove cancel insert showResult createModel chooseModel \
    proveTheorem";
const SETTINGS: &str = "timeout jobs seed liveCheck modulePaths proposers crossCheck tlapmPath \
    tlaToolsPath llm.provider llm.model llm.url llm.command llm.maxCalls llm.maxTokens \
    llm.maxReplyTokens llm.timeout llm.temperature llm.prompts llm.log llm.replay z3Path";

fn prefixed(names: &str) -> BTreeSet<String> {
    names
        .split(' ')
        .map(|name| format!("tla-induct.{name}"))
        .collect()
}

fn keys(object: &Value) -> String {
    let keys: BTreeSet<&str> = object
        .as_object()
        .unwrap()
        .keys()
        .map(String::as_str)
        .collect();
    Vec::from_iter(keys).join(" ")
}

#[test]
fn the_commands_are_these() {
    let editor = Editor::start();
    let commands = editor.received.iter().find_map(|message| {
        message.pointer("/result/capabilities/executeCommandProvider/commands")
    });
    let commands: BTreeSet<String> = serde_json::from_value(commands.unwrap().clone()).unwrap();
    assert_eq!(commands, prefixed(COMMANDS));
}

/// The server ignores a name that it does not know, so only a known one can be wrong.
#[test]
fn the_server_reads_each_setting() {
    let mut editor = Editor::start();
    for name in SETTINGS.split(' ') {
        let wrong = name
            .rsplit('.')
            .fold(json!([[1]]), |value, key| json!({key: value}));
        editor.configure(wrong);
        editor.wait_for_message(&format!("the setting {name}"));
    }
}

#[test]
fn vs_code_offers_the_same_settings_and_keeps_programs_from_the_workspace() {
    let manifest = include_str!("../../editors/vscode/package.json");
    let manifest: Value = serde_json::from_str(manifest).unwrap();
    let groups = manifest["contributes"]["configuration"].as_array().unwrap();
    let names = |is_wanted: fn(&Value) -> bool| -> BTreeSet<String> {
        let settings = groups
            .iter()
            .flat_map(|group| group["properties"].as_object().unwrap());
        settings
            .filter(|(_, setting)| is_wanted(setting))
            .map(|(name, _)| name.clone())
            .collect()
    };
    assert_eq!(
        names(|_| true),
        prefixed(&format!("{SETTINGS} serverPath revealProofView"))
    );
    assert_eq!(
        names(|setting| setting["scope"] != "machine"),
        prefixed("timeout jobs seed liveCheck modulePaths revealProofView")
    );
}

#[test]
fn a_report_has_these_fields() {
    let mut editor = Editor::proved();
    editor.replace(ADD_RECOVERY);
    let report = editor.wait_for_report(|report| report["status"] == "not-inductive");
    for (part, fields) in [
        (
            "",
            "clauses conjuncts frame notes outdated status summary supports traces",
        ),
        ("/conjuncts/0", "broken location name role source tla"),
        ("/supports/0", "action conjunct location uses"),
        ("/traces/0", "steps title variables"),
        ("/traces/0/steps/0", "action location values"),
    ] {
        assert_eq!(keys(report.pointer(part).unwrap()), fields);
    }
}
