//! The built-in proposer: the shortest clauses that exclude a bad state and hold on the samples.
//!
//! It reads its vocabulary from the spec, and goes through spaces of clauses from the simplest on.

mod atoms;
mod cover;
mod derived;
#[cfg(test)]
mod fixture;
mod generalise;
mod greedy;
mod guard;
mod kinds;
mod language;
mod long;
mod mine;
mod phrase;
mod quantity;
mod ranges;
mod rename;
mod rule;
mod searcher;
mod section;
mod slice;
mod sorts;
mod space;
mod stages;
mod terms;
mod trace;
mod workspace;
mod world;

use crate::ic3::{Candidate, Proposer, Request, Review, Settings};
use crate::model::Error;
use searcher::Searcher;

pub struct Search {
    settings: Settings,
    searcher: Option<Searcher>,
}

impl Search {
    pub fn new(settings: Settings) -> Search {
        let searcher = None;
        Search { settings, searcher }
    }
}

impl Proposer for Search {
    fn propose(&mut self, request: &mut Request) -> Result<Vec<Candidate>, Error> {
        let Some(grounded) = request.grounded else {
            return Ok(Vec::new());
        };
        self.searcher
            .get_or_insert_with(|| Searcher::new(grounded, &self.settings, request.stop))
            .propose(grounded, request.lemmas.len(), request.stop)
    }

    fn review(&mut self, candidate: &Candidate, _review: &Review) {
        if let Some(searcher) = &mut self.searcher {
            searcher.proposed.insert(candidate.formula.clone());
        }
    }
}
