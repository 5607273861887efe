//! `prove` and `--cross-check`. `.ci/proofs` also runs the ignored tests that need SANY or TLC.

#[cfg(unix)]
mod advice;
mod assumptions;
#[cfg(unix)]
mod cross_check;
mod false_theorems;
mod fixture;
#[cfg(unix)]
mod reading;
mod recursion;
#[cfg(unix)]
mod scripted;
#[cfg(unix)]
mod stopping;
#[allow(dead_code)]
#[path = "../language/support.rs"]
mod support;
mod theorems;
mod with_tlapm;
mod with_tlc;
mod writing;
