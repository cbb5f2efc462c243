//! Counts of eigenvalues by Sylvester's law of inertia.

use super::parts::Factory;
use super::{ShiftedSolves, Shifts};
use crate::eigen::problem::{Context, timed};
use crate::precond::complete::Precision;
use crate::precond::{CompleteLdl, Inertia, PreconditionerFactory};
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
    /// The relative error in the entries of `K − shift M` that the factorisation amounts to.
    pub rounding: f64,
    /// The share of their size that was added to the diagonal entries.
    pub bias: f64,
}

impl Count {
    /// The count is exact for a pencil whose eigenvalues differ from the given one's by about this,
    /// for a mode of the given sensitivity.
    pub fn uncertainty(&self, sensitivity: f64) -> f64 {
        (self.rounding + self.bias.abs()) * (sensitivity + self.shift.abs())
    }
}

/// A source of counts: a factorisation, or in tests a made-up spectrum.
///
/// Rounding moves each eigenvalue by its own sensitivity, which is unknown for a mode that was missed.
/// A bias on the diagonal moves each by the same measure, in a known direction.
pub trait Counter {
    /// Whether there is any way to count.
    fn exists(&self) -> bool;

    /// Whether there is one that fits in memory.
    fn fits(&mut self) -> Result<bool>;

    /// The time of a count, in iterations.
    fn price(&mut self) -> Result<f64>;

    /// The [`Count::rounding`] of a factorisation without growth.
    fn rounding(&self) -> f64;

    /// Makes all later counts in extended precision, if that is cheap or `is_needed`, and possible.
    /// Returns whether they are.
    fn extend_precision(&mut self, is_needed: bool) -> Result<bool>;

    /// Counts at `end + step`, or further out if the factorisation there cannot be trusted.
    fn count(&mut self, end: f64, step: f64, bias: f64) -> Result<Count>;

    fn count_beyond(&mut self, end: f64, step: f64) -> Result<Count> {
        self.count(end, step, 0.0)
    }

    /// A count that rounding cannot have made too small.
    fn count_at_most(&mut self, end: f64, step: f64) -> Result<Count> {
        self.count(end, step, -self.rounding())
    }

    /// A count that rounding cannot have made too large.
    fn count_at_least(&mut self, end: f64, step: f64) -> Result<Count> {
        self.count(end, step, self.rounding())
    }
}

/// Counts with the user's factory if that can, and else with the built-in one.
pub struct ByInertia<'r, 'c, 'a, T: Scalar> {
    shifts: &'r mut Shifts<'a, T>,
    cx: &'r mut Context<'c, 'a, T>,
    given: Option<Factory<'a, T>>,
    keeps_factor: bool,
}

impl<'r, 'c, 'a, T: Scalar> ByInertia<'r, 'c, 'a, T> {
    pub fn new(shifts: &'r mut Shifts<'a, T>, cx: &'r mut Context<'c, 'a, T>) -> Self {
        Self { given: shifts.policy().given_counter(), shifts, cx, keeps_factor: false }
    }

    /// If it `keeps_factor`, a count at an upper end leaves its factor to serve as a pole.
    pub fn keeping(self, keeps_factor: bool) -> Self {
        Self { keeps_factor, ..self }
    }

    fn precision(&self) -> Precision {
        if self.is_extended() { Precision::Extended } else { Precision::Double }
    }

    fn factor(&mut self, shift: f64, bias: f64) -> Result<Inertia> {
        let (problem, sign) = (self.cx.problem(), self.cx.target().sign());
        if let Some(given) = &self.given {
            // The user's factory takes no bias; a shift does the same for a typical mode.
            let shift = sign * (shift - bias * (self.cx.sensitivity() + shift.abs()));
            return timed(&mut self.cx.seconds().verification, || given.inertia(problem.pencil(), shift));
        }
        let may_keep = self.keeps_factor && bias < 0.0 && !self.is_extended();
        let kept = if may_keep { self.shifts.precision_to_keep(self.cx, shift)? } else { None };
        let factory = CompleteLdl::analysed(self.shifts.factorizer().symbolic(self.cx)?);
        let factory = factory.precision(self.precision()).biased(bias);
        let count = || factory.count(problem.pencil(), sign * shift, kept);
        let (inertia, factor) = timed(&mut self.cx.seconds().verification, count)?;
        if let Some((factor, precision)) = factor.zip(kept) {
            let name = PreconditionerFactory::<T>::name(&factory.precision(precision));
            self.shifts.keep_counted(ShiftedSolves::of_factor(problem, (factor, name), shift), precision);
        }
        Ok(inertia)
    }

    fn is_extended(&self) -> bool {
        self.given.is_none() && self.shifts.counts_are_extended()
    }

    /// `None`, on every rank, if the matrix is singular at this very shift.
    fn inertia(&mut self, shift: f64, bias: f64) -> Result<Option<Inertia>> {
        let ranks = self.cx.problem().ranks();
        self.cx.statistics_mut().inertia_counts += 1;
        let inertia = ranks.agree(match self.factor(shift, bias) {
            Err(Error::Breakdown(_)) => Ok(None),
            outcome => outcome.map(Some),
        })?;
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
        Ok(self.given.is_some()
            || self.shifts.budget(self.cx)?.is_some_and(|budget| budget.fits_count(false)))
    }

    fn price(&mut self) -> Result<f64> {
        // Whoever supplies counts wants them used.
        Ok(if self.given.is_some() { 0.0 } else { COUNT_PER_FACTOR * self.shifts.factor_price(self.cx)? })
    }

    fn rounding(&self) -> f64 {
        LEAST_GROWTH * self.precision().epsilon()
    }

    fn extend_precision(&mut self, is_needed: bool) -> Result<bool> {
        if self.given.is_none() && !self.is_extended() {
            let budget = self.shifts.budget(self.cx)?;
            if budget
                .is_some_and(|budget| budget.fits_count(true) && (is_needed || budget.affords_extended()))
            {
                self.shifts.extend_counts();
            }
        }
        Ok(self.is_extended())
    }

    fn count(&mut self, end: f64, mut step: f64, bias: f64) -> Result<Count> {
        if let Some(known) = self.shifts.known_count(end + step, bias) {
            return Ok(known);
        } else if self.cx.problem().is_buckling() && end + step <= 0.0 {
            return Ok(Count { shift: end + step, below: 0, rounding: self.rounding(), bias });
        }
        self.shifts.factorizer().prove_mass(self.cx)?;
        for _ in 0..MAX_TRIES {
            let shift = end + step;
            match self.inertia(shift, bias)? {
                Some(Inertia { below, growth }) if growth <= MAX_GROWTH => {
                    let rounding = (f64::EPSILON * growth).max(self.rounding());
                    let below = below.saturating_sub(self.cx.problem().inertia_offset());
                    return Ok(self.shifts.remember(Count { shift, below, rounding, bias }));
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
