use crate::support::{Output, Project, repository, specs_in};
use std::process::Command;

pub const LEASE_PROOF: &str = "Lease_Inv_proof.tla";

pub fn specs() -> Project {
    Project::around(&repository("tests/proof/specs/Lease.tla"))
}

/// Each safe spec of the repository, with the name of an inductive invariant in it.
pub fn safe_specs() -> Vec<(Project, String, String)> {
    let file = |spec: &std::path::Path| spec.file_name().unwrap().to_str().unwrap().to_owned();
    let mut found = Vec::new();
    for spec in specs_in("examples") {
        let project = Project::around(&spec);
        let answer = project
            .run(&["synth", &file(&spec), "--write", "--json"])
            .json();
        if answer["verdict"] != "unsafe" {
            let name = answer["name"]
                .as_str()
                .unwrap_or_else(|| panic!("{answer}"));
            found.push((project, file(&spec), name.to_owned()));
        }
    }
    assert!(found.len() >= 3);
    let own = ["Desks.tla", "Lease.tla", "Odometer.tla", "Routes.tla"];
    found.extend(own.map(|file| (specs(), file.to_owned(), "Inv".to_owned())));
    found
}

impl Project {
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// With no PATH, so that no tlapm is found.
    pub fn prove(&self, spec: &str, more: &[&str]) -> Output {
        self.run(&[&["prove", spec, "--invariant", "Inv"], more].concat())
    }

    /// With the environment of the tests, in which the real tools are.
    pub fn run_with_tools(&self, args: &[&str]) -> Output {
        self.output_of(Command::new(env!("CARGO_BIN_EXE_tla-induct")).args(args))
    }

    /// Has a shell script stand in for a tool, and runs a command with it first on the PATH.
    #[cfg(unix)]
    pub fn run_with_script(&self, tool: &str, script: &str, args: &[&str]) -> Output {
        // A child writes it: a file that this process had open could be busy when it is run.
        let install =
            r#"mkdir -p bin && printf '#!/bin/sh\n%s\n' "$2" > "bin/$1" && chmod +x "bin/$1""#;
        self.output_of(Command::new("sh").args(["-c", install, "sh", tool, script]))
            .expect(0, &[]);
        let path = format!("{}:/usr/bin:/bin", self.path("bin").display());
        self.run_with(args, &[("PATH", &path)])
    }
}
