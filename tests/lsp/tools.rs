//! What the server does with a language model, TLC and tlapm. Each of them is scripted here.

use crate::client::*;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

const PROOF: &str = "Commit_AgreementInd_proof.tla";

/// Answers one request with `content`, and returns its head and its body.
fn answer_once(listener: &TcpListener, content: &str) -> (String, Value) {
    let mut stream = BufReader::new(listener.accept().unwrap().0);
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert!(stream.read_line(&mut head).unwrap() > 0);
    }
    let head = head.to_lowercase();
    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.unwrap().parse().unwrap()];
    stream.read_exact(&mut body).unwrap();
    let reply = json!({"choices": [{"message": {"content": content}, "finish_reason": "stop"}]})
        .to_string();
    let framed = format!(
        "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{reply}",
        reply.len()
    );
    stream.get_mut().write_all(framed.as_bytes()).unwrap();
    (head, serde_json::from_slice(&body).unwrap())
}

#[test]
fn the_language_model_is_called_as_the_settings_say() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/v1", listener.local_addr().unwrap());
    let clause = r#"(\A n \in Node : state[n] = "done" => decision = "commit")
        /\ (decision = "commit" => votes = Node) /\ tally \subseteq votes
        /\ \A n \in votes : state[n] # "idle" /\ (state[n] = "undone" => decision = "abort")"#;
    let content = json!([{"clause_name": "Everything", "clause": clause}]).to_string();
    let provider = std::thread::spawn(move || answer_once(&listener, &content));

    let mut editor = Editor::with(COMMIT);
    let llm = json!({
        "provider": "openai", "url": url, "model": "small", "apiKey": "key-71c3",
        "temperature": 0.5, "maxCalls": 1, "log": editor.path("calls.jsonl"),
    });
    editor.configure(json!({"proposers": ["llm"], "llm": llm}));
    editor.execute("synthesize", SPEC);
    editor.wait_for_hint("inductive on");
    assert!(editor.text().contains("source: llm"), "{}", editor.text());

    let (head, body) = provider.join().unwrap();
    assert!(
        head.starts_with("post /v1/chat/completions") && head.contains("bearer key-71c3"),
        "{head}"
    );
    assert_eq!(
        (&body["model"], &body["temperature"]),
        (&json!("small"), &json!(0.5))
    );
    for seen in [
        editor.read("calls.jsonl").unwrap(),
        json!(editor.received).to_string(),
    ] {
        assert!(seen.contains("Everything") && !seen.contains("key-71c3"));
    }
}

#[cfg(unix)]
fn cross_checked(tlc_says: &str) -> Editor {
    let mut editor = Editor::with(COMMIT);
    editor.write("tools.jar", "");
    editor.write_script(
        "bin/java",
        &format!("case \"$*\" in *tools.jar*tlc2.TLC*) echo '{tlc_says}';; esac"),
    );
    editor.configure(json!({"crossCheck": "tlc", "tlaToolsPath": editor.path("tools.jar")}));
    editor.execute("synthesize", SPEC);
    editor
}

#[cfg(unix)]
#[test]
fn a_result_is_inserted_only_if_tlc_does_not_disagree() {
    let mut editor = cross_checked("No error has been found. 7 distinct states found");
    editor.wait_for_message("Confirmed: TLC");
    editor.wait_for_hint("inductive on");

    let mut editor = cross_checked("Error: Invariant Agreement is violated.");
    assert!(says(
        &editor.wait_for_diagnostic("error")["message"],
        "TLC DISAGREES"
    ));
    editor.wait_for_report(|report| report["status"] == "error");
    assert_eq!(editor.text(), COMMIT);
    assert!(editor.actions("Init").is_empty());
}

#[test]
fn a_cross_check_that_cannot_run_says_so() {
    let mut editor = Editor::with(COMMIT);
    editor.configure(json!({"crossCheck": "tlc", "tlaToolsPath": editor.path("no.jar")}));
    editor.execute("synthesize", SPEC);
    editor.wait_for_message("No cross-check: there is no jar at");
    editor.wait_for_hint("inductive on");
}

#[test]
fn a_proof_needs_the_saved_spec_and_the_configured_tlapm() {
    let mut editor = Editor::proved();
    editor.configure(json!({"tlapmPath": editor.path("no-tlapm")}));
    editor.pick("AgreementInd ==", "Generate TLAPS proof");
    editor.wait_for_message("save it first");
    editor.write(SPEC, editor.text());
    editor.pick("AgreementInd ==", "Generate TLAPS proof");
    editor.wait_for_message("no-tlapm");
    editor.wait_for_report(|report| report["status"] == "error");
    assert_eq!(editor.read(PROOF), None);
}

#[cfg(unix)]
#[test]
fn a_proof_is_written_and_not_called_proved_unless_tlapm_says_so() {
    let mut editor = Editor::proved();
    editor.write(SPEC, editor.text());
    editor.write_script("tlapm", "echo 1.5.0");
    editor.configure(json!({"tlapmPath": editor.path("tlapm")}));
    editor.pick("AgreementInd ==", "Generate TLAPS proof");
    editor.wait_for_report(|report| report["status"] == "unproved");
    editor.wait_for_message("is not proved");
    let proof = editor.read(PROOF).unwrap();
    assert!(
        proof.contains("THEOREM") && proof.contains("[]Agreement"),
        "{proof}"
    );
}

#[cfg(unix)]
#[test]
fn tlapm_may_be_a_command_of_several_words() {
    let mut editor = Editor::proved();
    editor.write(SPEC, editor.text());
    editor.write_script("launcher", r#"echo "$1|$2|$3" >"$0.seen""#);
    let command = format!("'{}' 'two words' tlapm", editor.path("launcher").display());
    editor.configure(json!({"tlapmPath": command}));
    editor.pick("AgreementInd ==", "Generate TLAPS proof");
    editor.wait_for_report(|report| report["status"] == "unproved");
    assert!(
        editor
            .read("launcher.seen")
            .unwrap()
            .starts_with("two words|tlapm|-")
    );
}

#[cfg(unix)]
#[test]
fn an_algorithm_is_translated_on_request_and_a_later_change_is_noticed() {
    let text = "---- MODULE Commit ----\n(* --algorithm A { { Start: skip } } *)\n====";
    let translation = "\\* BEGIN TRANSLATION\nVARIABLE pc\nStart == pc\n\\* END TRANSLATION\n";
    let translated = text.replace("====", &format!("{translation}===="));
    let mut editor = Editor::with(text);
    editor.write("tools.jar", "");
    editor.write("bin/java.out", &translated.replace("skip", "mangled"));
    editor.write_script("bin/java", r#"cp "$0.out" Algorithm.tla"#);
    editor.configure(json!({"tlaToolsPath": editor.path("tools.jar")}));
    editor.answer = Some("Translate");
    editor.execute("synthesize", SPEC);
    editor.wait_for_message("Translated Commit.tla");
    assert_eq!(editor.text(), translated);

    editor.replace(("Start:", "Begin:"));
    let stale = editor.wait_for_diagnostic("warning");
    assert!(says(&stale["message"], "stale"));
    assert_eq!(text_in(editor.text(), &stale["range"]), "Begin");
}
