//! `prove` and `--cross-check`. `.ci/proofs` also runs the ignored tests that need SANY or TLC.

#[cfg(unix)]
mod cross_check;
mod fixture;
#[cfg(unix)]
mod reading;
#[allow(dead_code)]
#[path = "../language/support.rs"]
mod support;
mod with_tlapm;
mod with_tlc;
mod writing;
