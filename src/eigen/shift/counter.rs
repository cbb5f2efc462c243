//! Counts of eigenvalues by Sylvester's law of inertia.

use super::budget::Budget;
use super::cost::BAND_COUNT;
use super::poles::PoleSolver;
use super::solves::Poles;
use super::{Builder, Count, InertiaTable, Placement, ShiftedSolves, coarse_count, ledger, rounded};
use crate::eigen::api::{PreconditionerKind, Verify};
use crate::eigen::problem::{Context, Interval, SUM_ROUNDINGS};
use crate::error::unless_broken;
use crate::factor::Precision;
use crate::precond::{BandMultigrid, Inertia, PreconditionerFactory, of_factor};
use crate::{Error, Result, Scalar};

/// The growth of the entries beyond which a count is not trusted. Tuned: planted.
pub const MAX_GROWTH: f64 = 1e7;
/// The growth that few factorisations inside the spectrum exceed. Tuned: race.
pub const USUAL_GROWTH: f64 = 1e4;
/// The share of a count's step by which its first bias may move the stiffest row. Tuned: race.
const BIASED_SHARE: f64 = 0.02;
/// By this much each new try lies further out. Derived: any ratio that repeats no shift.
const STEP_GROWTH: f64 = 5.3;
/// Derived: `STEP_GROWTH` to this power spans the sixteen digits of a double.
const MAX_TRIES: usize = 24;
/// From this cost of a factorisation on, one in single precision and its check take less time than a count in
/// double precision. Tuned: race.
const COST_OF_CHECK: f64 = 2.5;

/// Where counts come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// The pencil is matrix-free or is solved by products alone, and the user's factory does not count.
    Nowhere,
    BuiltIn,
    /// Nothing here bounds their errors.
    User,
}

/// A source of counts: a factorisation, or in tests a made-up spectrum.
///
/// Rounding moves each eigenvalue by its own sensitivity, which is unknown for a mode that was missed.
/// A bias on the diagonal moves each by the same measure, in a known direction.
pub trait Counter {
    fn source(&self) -> Source;

    /// The time of a count, in iterations. `None` if there is none that fits in memory.
    fn cost(&mut self) -> Result<Option<f64>>;

    /// Whether a count would keep to the memory limit. One that is needed is made in any case.
    fn fits_limit(&mut self) -> Result<bool> {
        Ok(true)
    }

    /// The [`Count::rounding`] of a factorisation without growth.
    fn rounding(&self) -> f64;

    /// The bias to begin with for a count at this `step` from the `end`, and the most sensitivity that any mode
    /// can have, found or not.
    fn first_bias(&self, end: f64, step: f64) -> (f64, f64);

    fn table(&mut self) -> &InertiaTable;

    /// Makes all later counts in extended precision, if that is cheap or `is_needed`, and possible.
    /// Returns whether they are.
    fn extend_precision(&mut self, is_needed: bool) -> Result<bool>;

    /// Counts at `end + step`, or further out if the factorisation there cannot be trusted.
    fn count(&mut self, end: f64, step: f64, bias: f64) -> Result<Count>;

    /// A count that rounding cannot have made too small.
    fn count_at_most(&mut self, end: f64, step: f64) -> Result<Count> {
        self.count_biased(end, step, -1.0)
    }

    /// A count that rounding cannot have made too large.
    fn count_at_least(&mut self, end: f64, step: f64) -> Result<Count> {
        self.count_biased(end, step, 1.0)
    }

    /// With a bias of this `sign` that covers the rounding, as far as the distance from the end does not.
    fn count_biased(&mut self, end: f64, step: f64, sign: f64) -> Result<Count> {
        let (mut bias, sensitivity) = self.first_bias(end, step);
        loop {
            let count = self.count(end, step, sign * bias)?;
            let (uncovered, distance) = (count.rounding - bias, (count.shift - end).abs());
            if uncovered <= 0.0 || uncovered * (sensitivity + count.shift.abs()) <= 0.5 * distance {
                return Ok(count);
            }
            bias = 2.0 * count.rounding;
        }
    }
}

/// Counts with the user's factory if that can, and else with the built-in one.
pub struct ByInertia<'b, 'c, 'a, T: Scalar> {
    pub builder: Builder<'b, 'c, 'a, T>,
    /// A count at an upper end leaves its factor to serve as a pole.
    pub keeps_factor: bool,
}

impl<'a, T: Scalar> ByInertia<'_, '_, 'a, T> {
    /// `None`, on every rank, if the matrix is singular at this very shift.
    fn inertia(&mut self, shift: f64, bias: f64) -> Result<Option<Inertia>> {
        self.builder.cx.state.statistics.inertia_counts += 1;
        let pencil = &self.builder.cx.problem.pencil;
        let inertia = match self.builder.shifts.given_counter() {
            Some(given) => self.by_given(&*given, shift, bias),
            None => self.by_factor(shift, bias),
        };
        let inertia = pencil.ranks().agree(unless_broken(inertia))?;
        Ok(if pencil.ranks().any(inertia.is_none())? { None } else { inertia })
    }

    fn by_given(
        &mut self,
        given: &dyn PreconditionerFactory<'a, T>,
        shift: f64,
        bias: f64,
    ) -> Result<Inertia> {
        let ((at, may_serve), Builder { shifts, cx }) = (self.as_pole(shift, bias), &mut self.builder);
        // The user's factory takes no bias. A change of the shift does the same for a typical mode.
        let moved = shift - bias * (cx.state.arithmetic.sensitivity() + shift.abs());
        let is_first_pole =
            shifts.solves.is_none() && shifts.plan.is_exact && shifts.settings.layout.is_real();
        if self.keeps_factor && may_serve && is_first_pole && given.counts_with_factor() {
            shifts.counted = None;
            let factor =
                cx.verifying(|cx| Builder { shifts, cx }.real(Placement { shift: moved, ..at }, None))?;
            let below = factor.negative_pivots();
            shifts.counted = Some(ShiftedSolves { placement: at, ..factor });
            if let Some(below) = below {
                return Ok(Inertia::new(below));
            }
        }
        cx.verifying(|cx| given.inertia(&cx.problem.pencil, cx.target.sign() * moved))
    }

    fn by_factor(&mut self, shift: f64, bias: f64) -> Result<Inertia> {
        let (at, may_serve) = self.as_pole(shift, bias);
        let kept = if may_serve { self.precision_as_pole(at)? } else { None };
        let complete = kept.map(|precision| self.builder.complete(precision)).transpose()?;
        ledger::make_way_for_count(&mut self.builder, kept)?;
        let Builder { shifts, cx } = &mut self.builder;
        let (analysis, pole) = (shifts.factorizer.analysis(cx)?, (cx.target.sign() * shift).into());
        let (matrix, precision) =
            (cx.problem.pencil.shifted_matrix(pole, "a factor")?, cx.state.arithmetic.of_counts());
        let stored = kept.zip(complete.as_ref().map(|own| own.1.as_ref()));
        let (inertia, factor) = cx.verifying(|_| analysis.inertia(matrix, bias, precision, stored))?;
        if let Some((preconditioner, (complete, spill))) = factor.map(of_factor).zip(complete) {
            let poles = Poles::Real(PoleSolver { pole, preconditioner, is_given: false, inner: None });
            let name = PreconditionerFactory::<T>::name(&complete);
            self.builder.shifts.counted =
                Some(ledger::book(&mut self.builder, poles, (at, name), kept, spill)?);
        }
        Ok(inertia)
    }

    /// By a factor in single precision, if the poles will have that precision too and its check passes.
    fn by_rounded_factor(&mut self, shift: f64, bias: f64) -> Result<Option<usize>> {
        let ((at, may_serve), single) = (self.as_pole(shift, bias), Some(Precision::Single));
        let is_single =
            self.builder.cx.target.verify == Verify::Auto && self.precision_as_pole(at)? == single;
        if !is_single || self.builder.factor_cost()? <= COST_OF_CHECK {
            return Ok(None);
        }
        let Builder { shifts, cx } = &mut self.builder;
        cx.state.statistics.inertia_counts += 1;
        shifts.factorizer.analysis(cx)?;
        let factor = unless_broken(cx.verifying(|cx| Builder { shifts, cx }.real(at, single)))?;
        let Some(factor) = factor else { return Ok(None) };
        let below = cx.verifying(|cx| rounded::count(cx, &factor, bias))?;
        shifts.counted = Some(factor).filter(|_| below.is_some() && may_serve);
        Ok(below)
    }

    /// The multigrid of a band, unless inertia is asked for and to be had.
    fn counting_multigrid(&mut self) -> Result<Option<BandMultigrid>> {
        let Some(multigrid) = self.builder.shifts.band_multigrid() else { return Ok(None) };
        let is_asked = self.builder.cx.target.verify == Verify::Always || self.is_extended();
        let fits = is_asked && self.builder.budget()?.is_some_and(|budget| budget.fits_count());
        Ok(Some(multigrid).filter(|_| !fits))
    }

    /// By a check, if one can stand in for the exact pivots.
    fn by_check(&mut self, shift: f64, bias: f64) -> Result<Option<usize>> {
        let Some(multigrid) = self.counting_multigrid()? else { return self.by_rounded_factor(shift, bias) };
        let cx = &mut *self.builder.cx;
        if cx.state.interruption.is_some() {
            return Ok(None);
        }
        cx.state.statistics.inertia_counts += 1;
        cx.announce("counting");
        if const { T::IS_COMPLEX } {
            Ok(None)
        } else {
            cx.verifying(|cx| coarse_count::count(cx, &multigrid, shift, bias))
        }
    }

    /// Where the factor of a count would stand as a pole, and whether it could serve the whole interval from its top.
    fn as_pole(&self, shift: f64, bias: f64) -> (Placement, bool) {
        let Interval { lower, upper } = self.builder.cx.target.interval;
        let radius = shift.max(upper) - lower.max(0.0);
        (Placement { shift, radius }, bias < 0.0 && radius > 0.5 * shift.abs())
    }

    /// The precision that the `pole` would have, if there is use for one. It drops the factor of an earlier count.
    fn precision_as_pole(&mut self, pole: Placement) -> Result<Option<Precision>> {
        let (is_extended, Builder { shifts, cx }) = (self.is_extended(), &mut self.builder);
        let is_plain = shifts.settings.is_plain() && !cx.compensates() && !is_extended;
        if !(self.keeps_factor && is_plain && shifts.solves.is_none()) {
            return Ok(None);
        }
        shifts.counted = None;
        Ok(self.builder.precision(pole)?.filter(|&precision| precision < Precision::Extended))
    }

    fn is_extended(&self) -> bool {
        self.source() == Source::BuiltIn
            && self.builder.cx.state.arithmetic.of_counts() == Precision::Extended
    }
}

impl<T: Scalar> Counter for ByInertia<'_, '_, '_, T> {
    fn source(&self) -> Source {
        let Builder { shifts, cx } = &self.builder;
        let own = if cx.target.has_entries && !shifts.plan.is_by_products() {
            Source::BuiltIn
        } else {
            Source::Nowhere
        };
        shifts.given_counter().map_or(own, |_| Source::User)
    }

    /// Whoever supplies counts wants them used. The built-in one takes twice the time of a factor in single precision.
    fn cost(&mut self) -> Result<Option<f64>> {
        if self.counting_multigrid()?.is_some() {
            return Ok(Some(BAND_COUNT));
        }
        let budget = self.builder.budget()?.filter(|budget| budget.can_count(Precision::Double));
        Ok((self.source() == Source::User).then_some(0.0).or(budget.map(|own| 2.0 * own.costs.factor_cost())))
    }

    /// Before any plan, counts choose an interval. They have no good substitute, so a limit that cannot hold allows them.
    fn fits_limit(&mut self) -> Result<bool> {
        let is_first = self.builder.shifts.plan.preconditioner == Some(PreconditionerKind::Auto);
        let fits = |own: Budget| own.fits_count() || (is_first && !own.account.fits(own.multigrid));
        Ok(self.source() == Source::User
            || self.counting_multigrid()?.is_some()
            || self.builder.budget()?.is_none_or(fits))
    }

    fn rounding(&self) -> f64 {
        SUM_ROUNDINGS * if self.is_extended() { Precision::Extended } else { Precision::Double }.epsilon()
    }

    /// Where the step cannot cover the usual growth, the bias does so at once if that moves no mode by much.
    fn first_bias(&self, end: f64, step: f64) -> (f64, f64) {
        let (Context { problem, target, state, .. }, usual) =
            (&*self.builder.cx, USUAL_GROWTH * f64::EPSILON);
        // Ranks have to agree, and none knows the others' rows.
        let is_unknown = target.mass_cancels || problem.ranks().is_spread();
        let most = if is_unknown { f64::INFINITY } else { problem.scales.stiffest() };
        if self.source() == Source::User || self.is_extended() || usual * most <= 0.5 * step.abs() {
            return (self.rounding(), most);
        }
        let sensitivity = problem.scales.stiffest_with_mass().max(state.arithmetic.sensitivity()) + end.abs();
        ((BIASED_SHARE * step.abs() / sensitivity).clamp(self.rounding(), usual), most)
    }

    fn table(&mut self) -> &InertiaTable {
        self.builder.shifts.table()
    }

    fn extend_precision(&mut self, is_needed: bool) -> Result<bool> {
        let budget = self.builder.budget()?.filter(|budget| is_needed || budget.affords_extended());
        let is_possible = budget.is_some_and(|budget| budget.can_count(Precision::Extended));
        if is_possible && self.source() == Source::BuiltIn && !self.is_extended() {
            self.builder.cx.state.arithmetic.extend_counts();
            self.builder.shifts.tables = Default::default();
        }
        Ok(self.is_extended())
    }

    fn count(&mut self, end: f64, mut step: f64, bias: f64) -> Result<Count> {
        let mut count =
            Count { shift: end + step, below: 0, rounding: self.rounding(), bias, is_checked: false };
        let is_empty = self.builder.cx.target.buckling.is_some() && count.shift <= 0.0;
        let known = self.table().iter().find(|known| (known.shift, known.bias) == (count.shift, bias));
        if let Some(known) = known.copied().or(is_empty.then_some(count)) {
            return Ok(known);
        }
        self.builder.shifts.factorizer.prove_mass(self.builder.cx)?;
        let mut pivots = self.by_check(count.shift, bias)?;
        if pivots.is_none() && self.counting_multigrid()?.is_some() {
            // An eigenvalue may lie on the shift, and a complete factor costs far more than another try.
            count.shift = end + STEP_GROWTH * step;
            pivots = self.by_check(count.shift, bias)?;
            if self.builder.cx.state.interruption.is_some() {
                // The solve ends before it uses the count.
                return Ok(count);
            }
        }
        count.is_checked = pivots.is_some();
        for _ in 0..MAX_TRIES {
            if let Some(pivots) = pivots {
                count.below = pivots.saturating_sub(self.builder.cx.problem.inertia_offset());
                self.builder.shifts.table().push(count);
                return Ok(count);
            }
            (count.shift, step) = (end + step, step * STEP_GROWTH);
            match self.inertia(count.shift, bias)? {
                Some(Inertia { below, growth }) if growth <= MAX_GROWTH => {
                    (pivots, count.rounding) = (Some(below), count.rounding.max(f64::EPSILON * growth));
                }
                Some(_) => {}
                None => self.builder.check_regular_with(None)?,
            }
        }
        let cause = format!("no stable factorisation of K - s M was found for s near {end:e}");
        Err(Error::Breakdown(format!("{cause}, so the eigenvalues cannot be counted")))
    }
}
