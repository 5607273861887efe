//! Finds out from sample steps which abstract action a concrete one stands for.

use super::split::Splitter;
use crate::proof::script::Proof;

impl Splitter<'_, '_> {
    pub fn by_alternative(&mut self) -> Option<Proof> {
        None
    }
}
