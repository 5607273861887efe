//! Open steps and a language model, with scripts for both the model and tlapm.

use crate::fixture::{LEASE_PROOF, specs};
use crate::scripted::tlapm;
use crate::support::Project;
use serde_json::Value as Json;

const PROVE: [&str; 5] = ["prove", "Lease.tla", "--invariant", "Inv", "--json"];
/// The level in the prompt goes in place of each `L`.
const MODEL: &str = r#"n=$(ls | grep -c '^prompt'); cat > "prompt$n"
level=$(sed -n 's/.*start at level <\([0-9]*\)>.*/\1/p' "prompt$n")
sed "s/<L>/<$level>/g" "reply$n""#;
const RIGHT: &str =
    "Like this:\n```tla\n<L>1. holders' = holders' BY DEF Key\n<L>2. QED BY <L>1 DEF Key\n```";

/// One step is proved only by what opens `Key`, and the assumptions are consistent.
fn advised(replies: &[&str]) -> (Project, Json) {
    let numbered = replies.iter().enumerate();
    let project = numbered.fold(specs(), |all, (n, reply)| {
        all.with(&format!("reply{n}"), *reply)
    });
    let script =
        tlapm(r#"step ~ /LEMMA FALSE/ || preserves("Accept", "Exclusive") && $0 !~ /Key/"#);
    let model = ["--llm-provider", "command", "--llm-command", MODEL];
    let output = project.run_with_script("tlapm", &script, &[&PROVE[..], &model].concat());
    (project, output.json())
}

#[test]
fn a_model_is_told_what_was_wrong_until_its_proof_is_accepted() {
    let (project, answer) = advised(&["OMITTED", "BY SMT DEF Accept", RIGHT]);
    assert_eq!(answer["verdict"], "proved", "{answer}");
    assert_eq!(answer["llm"]["calls"], 3);
    let [first, second, third] = [0, 1, 2].map(|n| project.read(&format!("prompt{n}")));
    assert!(
        first.contains("MODULE Lease ") && first.contains("Exclusive'\n        YOUR PROOF"),
        "{first}"
    );
    assert!(second.contains("was not checked"), "{second}");
    assert!(
        third.contains("BY SMT DEF Accept") && third.contains("found no proof"),
        "{third}"
    );
    let proof = project.read(LEASE_PROOF);
    assert!(
        proof.contains("holders' = holders'") && !proof.contains("OMITTED"),
        "{proof}"
    );
}

#[test]
fn nothing_that_a_model_assumes_or_leaves_out_reaches_the_proof() {
    let (project, answer) = advised(&[
        "<L>1. FALSE\n<L>2. QED BY <L>1 DEF Key",
        "BY NobodyIsNotInClient DEF Key",
        "BY DEF Key\nAXIOM FALSE",
    ]);
    assert_eq!(answer["verdict"], "unproved", "{answer}");
    assert_eq!(answer["llm"]["calls"], 3);
    assert!(!project.read(LEASE_PROOF).contains("Key"));
}
