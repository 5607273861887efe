//! Files as editors save them.

use crate::support::{Project, module};

const BODY: &str = "EXTENDS Naturals\n\\* café\nVARIABLES x, y\n\
    Init == /\\ x = 0\n\t/\\ y = 0\n\
    Next == \\/ x < 3 /\\ x' = x + 1 /\\ y' = y + 2\n\t\\/ x = 3 /\\ x' = 0 /\\ y' = 0\n\
    TypeOK == x \\in 0..3 /\\ y \\in 0..7\nInv == y # 7";

type Save = fn(&str) -> Vec<u8>;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

const WAYS: &[(&str, Save)] = &[
    ("plain", |text| text.into()),
    ("byte-order mark", |text| format!("\u{feff}{text}").into()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("UTF-16LE", |text| {
        utf16(
            &format!("\u{feff}{text}").replace('\n', "\r\n"),
            u16::to_le_bytes,
        )
    }),
    ("UTF-16BE with no mark", |text| {
        utf16(text, u16::to_be_bytes)
    }),
    ("Latin-1", |text| text.chars().map(|c| c as u8).collect()),
];

const SPEC: &str = "mes modèles/Spec.tla";

fn text() -> String {
    format!("Notes \"before\" (*\n{}après \" *)\n", module("Spec", BODY))
}

fn saved(save: Save) -> Project {
    let config = save("\\* café\nINVARIANT Inv\n");
    Project::empty()
        .with(SPEC, save(&text()))
        .with("mes modèles/Spec.cfg", config)
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    for (way, save) in WAYS {
        let output = saved(*save).run(&["explore", SPEC, "--json"]);
        assert_eq!(output.json()["states"], 4, "{way}: {output:?}");
    }
}

#[test]
fn lines_are_counted_alike() {
    for (_, save) in WAYS {
        let project = saved(*save).with(SPEC, save(&text().replace("y # 7", "z # 7")));
        project
            .run(&["explore", SPEC])
            .expect(2, &["Spec.tla:11:8"]);
    }
}
