//! What the commands print.

use crate::support::{Project, repository};
use serde_json::json;

fn examples() -> Project {
    Project::around(&repository("examples/CacheAside.tla"))
}

#[test]
fn a_trace_shows_actions_and_only_what_changed() {
    let output = examples().run(&["explore", "CacheAside"]);
    let text = &output.expect(1, &[]).stdout;
    assert!(text.starts_with("Unsafe: FreshWhenQuiet is false after 4 steps on Client = {c1, c2}"));
    assert!(
        text.contains("3. Evict(c2)\n    task = (c1 :> \"fill\" @@ c2 :> \"idle\")\n4. Fill(c1)\n")
    );
}

#[test]
fn a_trace_is_itf() {
    let body = r#"VARIABLE v
        Init == v = <<>>
        Step(s) == v' = <<1, {s}, [a |-> TRUE], [k \in {0} |-> s]>>
        Next == Step("s")
        Inv == v = <<>>"#;
    let (one, zero) = (json!({"#bigint": "1"}), json!({"#bigint": "0"}));
    let expected = json!([
        {"#meta": {"index": 0}, "v": []},
        {"#meta": {"index": 1, "action": "Step(\"s\")"},
         "v": [one, {"#set": ["s"]}, {"a": true}, {"#map": [[zero, "s"]]}]},
    ]);
    assert_eq!(
        Project::new(body, "INVARIANT Inv").explore().json()["trace"],
        expected
    );
}

#[test]
fn explore_counts_states_up_to_a_limit() {
    let all = examples().run(&["explore", "RollingRestart.tla", "--json"]);
    assert_eq!(all.expect(0, &[]).json()["states"], 3481);
    let some = examples().run(&[
        "explore",
        "RollingRestart.tla",
        "--json",
        "--max-states",
        "3480",
    ]);
    assert_eq!(
        some.expect(3, &["more than 3480 states"]).json()["verdict"],
        "unknown"
    );
}
