//! Processes that each hold the whole pencil and take the same steps, but only some of a filter's poles.

use crate::operator::Ranks;
use crate::{Error, Result};

pub struct Crew<'a> {
    pub rank: usize,
    pub size: usize,
    pub ranks: Ranks<'a>,
}

impl Crew<'_> {
    /// In turn, since neighbouring poles cost about the same.
    pub fn owns(&self, pole: usize) -> bool {
        pole % self.size == self.rank
    }

    /// The outcome of a step that each rank takes alone. A breakdown is one on every rank, so that all try the
    /// same remedy.
    pub fn agree<R>(&self, outcome: Result<R>) -> Result<R> {
        let is_breakdown = matches!(outcome, Err(Error::Breakdown(_)));
        let outcome = if is_breakdown { outcome } else { self.ranks.defer(outcome)?.ok_or(Error::OtherRank) };
        let mut breakdowns = [f64::from(u8::from(is_breakdown))];
        self.ranks.sum(&mut breakdowns)?;
        if breakdowns[0] > 0.0 && !is_breakdown {
            return Err(Error::Breakdown("a pole of another rank has broken down".into()));
        }
        outcome
    }
}
