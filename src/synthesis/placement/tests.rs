use super::*;

const OLD: &str = "\\* BEGIN tla-induct (format 1): Ind for A, B\n\
    \\* source: search\nOne == x > 0\n\n\\* source: llm\nTwo ==\n    LET y == 1 IN x < y\n\nInd == One /\\ Two\n\
    \\* END tla-induct\n";
const NEW: &str = "\\* BEGIN tla-induct (format 1): Ind for B, A\nInd == A\n\\* END tla-induct\n";

fn module(body: &str) -> String {
    let body = body.replace("$OLD", OLD).replace("$NEW", NEW);
    format!("(* \" ====\n---- MODULE M ----\n{body}")
}

#[track_caller]
fn check(before: &str, after: &str) {
    for newline in ["\n", "\r\n", "\r"] {
        let before = module(before).replace('\n', newline);
        let placed = apply(&before, &place(&before, NEW).unwrap());
        assert_eq!(placed, module(after).replace('\n', newline));
    }
}

#[track_caller]
fn check_refused(body: &str, message: &str) {
    let error = place(&module(body), NEW).unwrap_err();
    assert!(error.message.contains(message), "{error}");
}

#[test]
fn inserts_before_the_footer_after_one_blank_line() {
    check("A == 1\n====\n", "A == 1\n\n$NEW====\n");
    check("A == 1\n\n  ====", "A == 1\n\n$NEW  ====");
    check("A == 1 ====\n", "A == 1 \n\n$NEW====\n");
    check("(* a\n*) ====\n", "(* a\n*) \n\n$NEW====\n");
}

#[test]
fn only_the_outer_modules_footer_counts() {
    let body =
        "A == \"\\\"==== 😀\" \\* ====\n(* (* *)\n====\n*)\n---- MODULE N ----\n$OLD====\n\n";
    check(
        &format!("{body}====\nnotes\n====\n"),
        &format!("{body}$NEW====\nnotes\n====\n"),
    );
}

#[test]
fn replaces_the_block_for_the_same_properties() {
    check("$OLD\n====\n", "$NEW\n====\n");
    check(
        "$OLD\nC == 1 \\* Ind\n====\n",
        "C == 1 \\* Ind\n\n$NEW====\n",
    );
    check("$OLD\nTHEOREM Ind\n====\n", "$NEW\nTHEOREM Ind\n====\n");
    let other = OLD.replace("A, B", "A");
    check(&format!("{other}====\n"), &format!("{other}\n$NEW====\n"));
    check("(*\n$OLD*)\n====\n", "(*\n$OLD*)\n\n$NEW====\n");
}

#[test]
fn what_the_user_wrote_in_a_block_moves_out_of_it() {
    let mine = "\\* Mine.\nMine(a) ==\n    /\\ a\n\n    /\\ a\n";
    let old = OLD.replace("\nInd ==", &format!("{mine}Ind =="));
    check(&format!("{old}====\n"), &format!("{mine}\n$NEW====\n"));
    let text = module(&format!("{old}====\n"));
    let blanked = find_blocks(&text).unwrap()[0].blank(&text);
    assert!(
        blanked.contains(mine) && !blanked.contains("Two"),
        "{blanked}"
    );
}

#[test]
fn stays_out_of_a_pluscal_translation() {
    check(
        "\\* BEGIN TRANSLATION (chksum)\n$OLD\\* END TRANSLATION\n====\n",
        "\\* BEGIN TRANSLATION (chksum)\n\\* END TRANSLATION\n\n$NEW====\n",
    );
    check_refused("\\* BEGIN TRANSLATION\n====\n", "END TRANSLATION");
}

#[test]
fn refuses_to_guess() {
    check_refused("(* A == 1\n====\n", "comment is not closed");
    check_refused(&(OLD.replace("t 1", "t 2") + "====\n"), "has format 2");
    check_refused(&(OLD.replace(" for", "") + "====\n"), "should read");
    check_refused(&(OLD.replace("END", "") + "$OLD====\n"), "has no end");
    check_refused(&(OLD.replace("BEGIN", "") + "====\n"), "its first line");
}

#[test]
fn reads_names_and_sources() {
    let text = module("$OLD====\n");
    let [block] = &find_blocks(&text).unwrap()[..] else {
        panic!("expected one block");
    };
    assert_eq!((&*block.name, &text[block.range.clone()]), ("Ind", OLD));
    let definitions = block.definitions.iter();
    let definitions: Vec<_> = definitions
        .map(|d| (&*d.name, d.source.as_deref()))
        .collect();
    assert_eq!(
        definitions,
        [("One", Some("search")), ("Two", Some("llm")), ("Ind", None)]
    );
    assert_eq!(
        block.blank_in_config("INVARIANT Ind Index \\* Ind"),
        "INVARIANT     Index \\* Ind"
    );
}

#[test]
fn blanking_keeps_offsets_and_hides_text_that_needs_the_block() {
    for (later, kept) in [("C == \"é\"", "C == \"é\" "), ("C == \"é\" /\\ One", "")] {
        let text = module(&format!("$OLD{later}\n====\n"));
        let blanked = find_blocks(&text).unwrap()[0].blank(&text);
        assert_eq!(blanked.find("\n====\n"), text.find("\n====\n"));
        let words: Vec<&str> = blanked.split_whitespace().skip(7).collect();
        assert_eq!(words.join(" "), format!("{kept}===="));
    }
}
