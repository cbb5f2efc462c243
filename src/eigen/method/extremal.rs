//! Lanczos's method on `M⁻¹ K` itself, one vector at a time: [`extremal`] has the recurrence and its check.
//!
//! It needs no solve with K, and suits an end of the spectrum whose gaps are not tiny beside its width.

use std::array::from_fn;

use ndarray::{ArrayView1, ArrayViewMut1, Axis};

use super::{Goal, SearchSpace, Stop};
use crate::dense::{WIDTH, fill_entries, scale_entries};
use crate::eigen::api::Progress;
use crate::eigen::problem::{Context, timed};
use crate::eigen::shift::{MassFactor, MethodKind};
use crate::eigen::subspace::RitzBlock;
use crate::krylov::extremal::{self, Course, Ends, Found, Search, Settings};
use crate::{Result, Scalar, random};

/// It knows a residual only in the norm of M⁻¹, and cannot go on once it has locked a pair. So it aims at this share of the
/// tolerance. Tuned: eigsh.
const SHARE_OF_TOLERANCE: f64 = 0.05;
/// The check keeps eps to this power of the norm from the last mode, so that rounding hides no copy of that.
/// Derived: far above the rounding of a long run, and below any gap that one resolves.
const MARGIN_POWER: f64 = 0.6;
/// That the first check passes with a mode missing. Derived: all of them stay below 3e-13, which leaves the rest of
/// `FAILURE_PROBABILITY` to other trials.
const RISK: f64 = 1.8e-13;

/// Says whether the rest of a course is worth taking.
pub type Judge<'j, T> = &'j mut dyn FnMut(&mut Context<T>, &Course) -> Result<bool>;

struct Lowest<'l, 'c, 'a, T: Scalar> {
    cx: &'l mut Context<'c, 'a, T>,
    goal: &'l Goal,
    judge: Judge<'l, T>,
    factor: Option<MassFactor<T>>,
    /// For a diagonal M other than the identity, `S = M^(−1/2)`. The operator is then `S K S`.
    scaling: Option<Vec<f64>>,
    scratch: Vec<T>,
    reported_steps: usize,
}

/// It starts from nothing and runs once. What it cannot lock is the new basis.
pub fn run<T: Scalar>(
    cx: &mut Context<T>,
    space: &mut SearchSpace<T>,
    goal: &Goal,
    judge: Judge<T>,
) -> Result<Stop> {
    let (problem, epsilon, factor) = (cx.problem, cx.target.epsilon, MassFactor::new(cx)?);
    let (rows, [order]) = (problem.rows(), problem.ranks().totals([problem.rows() as f64])?);
    let (count, has_metric) = (cx.target.lowest.unwrap_or(0), factor.is_some());
    let (order, is_inverse, tolerated_skew, risk) = (order as usize, false, f64::INFINITY, RISK);
    let settings = Settings { rows, order, has_metric, is_inverse, epsilon, tolerated_skew, count, risk };
    let is_one = |mass: &f64| (mass - 1.0).abs() <= 2.0 * f64::EPSILON;
    let masses = problem.scales.diagonal_mass().filter(|masses| !masses.iter().all(is_one));
    let scaling = masses.map(|masses| masses.iter().map(|mass| mass.sqrt().recip()).collect::<Vec<_>>());
    cx.name_method(MethodKind::Extremal.name(), 1);
    cx.state.statistics.strategy.preconditioner_bytes = factor.as_ref().map_or(0, MassFactor::bytes);
    let scratch = vec![T::zero(); if has_metric || scaling.is_some() { rows } else { 0 }];
    let mut search = Lowest { cx, goal, judge, factor, scaling, scratch, reported_steps: 0 };
    let Found { values, vectors, limits, course } = extremal::find(&mut search, settings, problem.ranks())?;
    let Lowest { scaling, .. } = search;
    if limits.is_none() && cx.state.interruption.is_none() {
        return Ok(Stop::TooSlow);
    }

    let upper = limits.map_or(goal.window.interval.upper, |limits| limits[0]);
    let (inside, mut rest) =
        ((0..values.len()).filter(|&pair| values[pair] < upper).collect::<Vec<_>>(), Vec::new());
    cx.state.working_scale = course.size.max(epsilon.powf(MARGIN_POWER) * course.norm).max(f64::MIN_POSITIVE);
    for pairs in inside.chunks(WIDTH) {
        let (mut x, columns) =
            (cx.pool.take(pairs.len())?, pairs.iter().map(|&pair| vectors.get(pair)).collect::<Vec<_>>());
        x.map_rows(|row, _| {
            let factor = scaling.as_ref().map_or(1.0, |scaling| scaling[row]);
            from_fn(|j| columns.get(j).map_or(T::zero(), |column| column[row].scaled(factor)))
        });
        RitzBlock::new(cx, x).and_then(|block| space.sort(cx, block, &mut rest))?;
    }
    space.protected = inside.len() - space.locked.len();
    // What is left lacks only a polish, which random vectors would not speed up.
    space.block = if space.protected > 0 { space.protected.min(WIDTH) } else { space.block };
    space.reset(cx).and_then(|()| space.extend(cx, goal, rest))?;
    if limits.is_some() {
        let progress = goal.progress(&cx.target, &cx.state, space.locked.estimates());
        cx.report(Progress { subspace: course.vectors, ..progress }, (space.protected > 0).then_some(0))?;
    }
    Ok(limits.map_or(Stop::Unfinished, |_| Stop::Checked { upper, inside: inside.len() }))
}

impl<T: Scalar> Lowest<'_, '_, '_, T> {
    fn upper_end(&self, values: &[f64], norm: f64) -> f64 {
        let (target, window) = (&self.cx.target, &self.goal.window);
        window.wanted(target, values.iter().copied(), &[]).upper + target.epsilon.powf(MARGIN_POWER) * norm
    }
}

impl<T: Scalar> Search<T> for Lowest<'_, '_, '_, T> {
    fn apply(&mut self, v: &[T], _: &[T], w: &mut [T]) -> Result<()> {
        let Self { cx: Context { problem, state, .. }, factor, scaling, scratch, .. } = self;
        let statistics = &mut state.statistics;
        statistics.spmv += 1;
        let mut stiffness_times = |x: &[T], y: &mut [T]| {
            let (x, y) =
                (ArrayView1::from(x).insert_axis(Axis(1)), ArrayViewMut1::from(y).insert_axis(Axis(1)));
            timed(&mut statistics.seconds.products, || problem.pencil.apply_stiffness(x, y))
        };
        match (factor, scaling) {
            (Some(factor), _) => {
                stiffness_times(v, scratch)?;
                timed(&mut statistics.seconds.solves, || factor.solve(scratch, w))
            }
            (_, Some(scaling)) => {
                scratch.copy_from_slice(v);
                scale_entries(scratch, scaling);
                stiffness_times(scratch, w).map(|()| scale_entries(w, scaling))
            }
            _ => stiffness_times(v, w),
        }
    }

    fn apply_metric(&mut self, x: &[T], image: &mut [T]) -> Result<()> {
        let factor = self.factor.as_ref().expect("only a mass with a factor is a metric");
        timed(&mut self.cx.state.statistics.seconds.products, || factor.multiply(x, image))
    }

    /// With a factor it is `M⁻¹ f`, for normal forces f. Their variance along a unit vector u is `uᴴ D u` for the
    /// sizes D of the rows, which is at least `uᴴ M u` if those are the sums of Gershgorin's theorem.
    fn draw(&mut self, x: &mut [T]) -> Result<()> {
        let (seed, problem) = (self.cx.trial_seed().1, self.cx.problem);
        let first_row = problem.ranks().first_row;
        let normal = |row: usize| random::normal_entry::<T>(seed, first_row + row, 0);
        let Some((factor, (_, mass))) = self.factor.as_ref().zip(problem.pencil.matrices()) else {
            fill_entries(x, normal);
            return Ok(());
        };
        let size = |row: usize| mass.row(row).map(|entry| entry.1.modulus()).sum::<f64>();
        fill_entries(&mut self.scratch, |row| normal(row).scaled(size(row).sqrt()));
        factor.solve(&self.scratch, x)
    }

    fn wanted(&self, values: &[f64], norm: f64) -> Ends<usize> {
        let upper = self.upper_end(values, norm);
        [values.partition_point(|&value| value < upper), 0]
    }

    fn limits(&self, found: &[f64], norm: f64) -> Ends<f64> {
        [self.upper_end(found, norm), f64::INFINITY]
    }

    fn tolerance(&self, value: f64) -> f64 {
        SHARE_OF_TOLERANCE * self.cx.target.tolerance_at(value) * value.abs()
    }

    fn watch(&mut self, course: &Course) -> Result<bool> {
        let (converged, subspace, expected) = (course.converged, course.vectors, self.cx.target.lowest);
        let residual = course.residual / course.size.max(f64::MIN_POSITIVE);
        // A panel of products counts as an iteration.
        while self.reported_steps + WIDTH <= course.steps {
            self.reported_steps += WIDTH;
            if self.cx.report(Progress { iteration: 0, converged, expected, subspace, residual }, Some(0))? {
                return Ok(false);
            }
        }
        (self.judge)(self.cx, course)
    }
}
