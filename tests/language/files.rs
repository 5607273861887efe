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

#[test]
fn writing_keeps_the_encoding_and_the_line_endings() {
    for (way, save) in WAYS {
        let project = saved(*save);
        let output = project.run(&["synth", SPEC, "--write", "--json"]);
        let answer = output.expect(0, &[]).json();
        let block = answer["definitions"].as_str().unwrap();
        let expected = save(&text().replace("====", &format!("\n{block}====")));
        assert!(
            std::fs::read(project.path(SPEC)).unwrap() == expected,
            "{way}"
        );
    }
}

#[cfg(unix)]
#[test]
fn writing_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let project = Project::empty()
        .with("real/Spec.tla", text())
        .with("Spec.cfg", "INVARIANT Inv");
    let real = project.path("real/Spec.tla");
    symlink(&real, project.path("Spec.tla")).unwrap();
    let write_with_mode = |mode| {
        std::fs::set_permissions(&real, PermissionsExt::from_mode(mode)).unwrap();
        project.run(&["synth", "Spec.tla", "--write"])
    };

    let refused = write_with_mode(0o444);
    assert!(
        refused
            .expect(2, &["read-only"])
            .stdout
            .contains("BEGIN tla-induct")
    );
    assert_eq!(std::fs::read_to_string(&real).unwrap(), text());

    write_with_mode(0o664).expect(0, &[]);
    assert!(project.path("Spec.tla").is_symlink());
    assert!(
        std::fs::read_to_string(&real)
            .unwrap()
            .contains("BEGIN tla-induct")
    );
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o664);
    assert_eq!(std::fs::read_dir(project.path("real")).unwrap().count(), 1);
}
