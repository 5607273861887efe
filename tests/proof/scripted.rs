//! A stand-in for tlapm.

/// A script that answers as tlapm does for every `BY`. It fails those for which the awk condition
/// holds, in which `step` is the line of the lemma or of its step. `preserves(action, lemma)` holds in
/// each step that is about both.
pub fn tlapm(fails: &str) -> String {
    let script = r#"
for module; do :; done
awk '
    function say(fields) { print "@!!BEGIN\n@!!type:" fields "\n@!!END" }
    function preserves(action, lemma) { return step ~ action && (!claim || claim ~ lemma "\047") }
    /^  <1>|^LEMMA/ { step = $0; claim = "" }
    /^ *<2>/ { claim = " " }
    /^ *<[2-9]>[0-9]+\. (\/\\ )?[A-Za-z]+\047/ { claim = $0 }
    /^ *\/\\ [A-Za-z]+\047$/ { claim = claim $0 }
    /^ *BY/ {
        status[++n] = (FAILS) ? "failed" : "proved"
        say("obligation\n@!!id:" n "\n@!!loc:" NR ":1:" NR ":2\n@!!status:to be proved")
    }
    END {
        say("obligationsnumber\n@!!count:" n)
        for (id = 1; id <= n; id++) say("obligation\n@!!id:" id "\n@!!status:" status[id])
    }' "$module""#;
    script.replace("FAILS", fails)
}
