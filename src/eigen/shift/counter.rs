//! Counts of eigenvalues by Sylvester's law of inertia.

use std::sync::Arc;

use super::Shifts;
use super::parts::Factory;
use crate::eigen::problem::{Context, timed};
use crate::precond::{CompleteLdl, Inertia};
use crate::{Error, Result, Scalar};

/// The growth of the entries beyond which a count is not trusted. Tuned: planted.
const MAX_GROWTH: f64 = 1e7;
/// The growth that the rounding of a stable factorisation amounts to. Tuned: planted.
const LEAST_GROWTH: f64 = 8.0;
/// By this much each new try lies further out. Derived: any ratio that repeats no shift.
const STEP_GROWTH: f64 = 5.3;
/// Derived: `STEP_GROWTH` to this power spans the sixteen digits of a double.
const MAX_TRIES: usize = 24;
/// A count over a single-precision factorisation. Derived: it is made in double precision.
const COUNT_PER_FACTOR: f64 = 2.0;

/// The number of eigenvalues below a shift.
#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub shift: f64,
    pub below: usize,
    pub growth: f64,
}

impl Count {
    /// The count is exact for a pencil whose eigenvalues differ from the given one's by about this,
    /// for a mode of the given sensitivity.
    pub fn uncertainty(&self, sensitivity: f64) -> f64 {
        f64::EPSILON * self.growth.max(LEAST_GROWTH) * (sensitivity + self.shift.abs())
    }
}

/// A source of counts: a factorisation, or in tests a made-up spectrum.
pub trait Counter {
    /// Whether there is any way to count.
    fn exists(&self) -> bool;

    /// Whether there is one that fits in memory.
    fn fits(&mut self) -> Result<bool>;

    /// The time of a count, in iterations.
    fn price(&mut self) -> Result<f64>;

    /// Counts at `end + step`, or further out if the factorisation there cannot be trusted.
    fn count_beyond(&mut self, end: f64, step: f64) -> Result<Count>;
}

/// Counts with the user's factory if that can, and else with the built-in one.
pub struct ByInertia<'r, 'c, 'a, T: Scalar> {
    shifts: &'r mut Shifts<'a, T>,
    cx: &'r mut Context<'c, 'a, T>,
    given: Option<Factory<'a, T>>,
}

impl<'r, 'c, 'a, T: Scalar> ByInertia<'r, 'c, 'a, T> {
    pub fn new(shifts: &'r mut Shifts<'a, T>, cx: &'r mut Context<'c, 'a, T>) -> Self {
        Self { given: shifts.policy().given_counter(), shifts, cx }
    }

    /// `None`, on every rank, if the matrix is singular at this very shift.
    fn inertia(&mut self, factory: &Factory<'a, T>, shift: f64) -> Result<Option<Inertia>> {
        let (pencil, ranks) = (self.cx.problem().pencil(), self.cx.problem().ranks());
        self.cx.statistics_mut().inertia_counts += 1;
        let inertia = ranks.agree(
            match timed(&mut self.cx.seconds().verification, || factory.inertia(pencil, shift)) {
                Err(Error::Breakdown(_)) => Ok(None),
                outcome => outcome.map(Some),
            },
        )?;
        let mut singular = [f64::from(u8::from(inertia.is_none()))];
        if ranks.is_spread() {
            ranks.sum(&mut singular)?;
        }
        Ok(inertia.filter(|_| singular[0] == 0.0))
    }
}

impl<T: Scalar> Counter for ByInertia<'_, '_, '_, T> {
    fn exists(&self) -> bool {
        self.given.is_some() || self.cx.problem().has_entries()
    }

    fn fits(&mut self) -> Result<bool> {
        Ok(self.given.is_some() || self.shifts.budget(self.cx)?.is_some_and(|budget| budget.fits_count()))
    }

    fn price(&mut self) -> Result<f64> {
        // Whoever supplies counts wants them used.
        Ok(if self.given.is_some() { 0.0 } else { COUNT_PER_FACTOR * self.shifts.factor_price(self.cx)? })
    }

    fn count_beyond(&mut self, end: f64, mut step: f64) -> Result<Count> {
        if let Some(known) = self.shifts.known_count(end + step) {
            return Ok(known);
        }
        let factory = match &self.given {
            Some(given) => given.clone(),
            None => Arc::new(CompleteLdl::analysed(self.shifts.factorizer().symbolic(self.cx)?)),
        };
        self.shifts.factorizer().prove_mass(self.cx)?;
        for _ in 0..MAX_TRIES {
            let shift = end + step;
            match self.inertia(&factory, shift)? {
                Some(Inertia { below, growth }) if growth <= MAX_GROWTH => {
                    return Ok(self.shifts.remember(Count { shift, below, growth }));
                }
                Some(_) => {}
                None => self.shifts.factorizer().check_regular(self.cx, None)?,
            }
            step *= STEP_GROWTH;
        }
        Err(Error::Breakdown(format!(
            "no stable factorisation of K - s M was found for s near {end:e}, so the eigenvalues cannot be counted"
        )))
    }
}
