//! A run that is stopped leaves no tool running, nor anything that the tool started.

use crate::fixture::specs;
use nix::sys::signal::kill;
use nix::unistd::Pid;

const CROSS_CHECK: &str =
    "check Lease.tla --invariant Inv --cross-check tlc --tla-tools tla2tools.jar";

#[test]
fn a_signal_ends_the_tool_and_its_children() {
    // The child ignores signals, and holds a pipe that is at its end only when the child is gone.
    let script = r#"here=${0%/*}
trap '' TERM HUP INT
sleep 600 > "$here/pipe" &
echo $$ > "$here/tool"
read -r _ < "$here/ready"
kill -TERM $PPID
wait"#;
    for (tool, command) in [
        ("tlapm", "prove Lease.tla --invariant Inv"),
        ("java", CROSS_CHECK),
    ] {
        let project = specs().with("tla2tools.jar", "").with("bin/tool", "");
        let (pipe, ready) = (project.path("bin/pipe"), project.path("bin/ready"));
        let made = std::process::Command::new("mkfifo")
            .args([&pipe, &ready])
            .status();
        assert!(made.unwrap().success());
        let watcher = std::thread::spawn(move || {
            let pipe = std::fs::File::open(pipe).unwrap();
            std::fs::write(ready, "\n").unwrap();
            std::io::read_to_string(pipe).unwrap()
        });
        let args: Vec<&str> = command.split(' ').collect();
        let output = project.run_with_script(tool, script, &args);
        assert!(format!("{output:?}").contains("cancelled"), "{output:?}");
        assert_eq!(watcher.join().unwrap(), "");
        let id = project.read("bin/tool").trim().parse().unwrap();
        assert!(kill(Pid::from_raw(id), None).is_err());
        assert!(!project.path(crate::fixture::LEASE_PROOF).exists());
    }
}
