//! Without a count: looks afresh for what the iteration may have missed.
//!
//! A probe iterates a random block on a basis of its own. The iteration's best Ritz vectors are
//! deflated meanwhile, which leaves a missed eigenvalue far from all others, so that it shows within
//! a few steps.

use std::array::from_fn;

use super::curvature::seek_negative_curvature;
use crate::dense::{Panel, Row, WIDTH};
use crate::eigen::api::Status;
use crate::eigen::iterate::{
    Goal, Iteration, Restart, Ritz, Scheme, SearchSpace, Sizes, least_definite_distance,
};
use crate::eigen::problem::{Context, Window};
use crate::eigen::shift::{ByInertia, Counter, Placement, Shifts};
use crate::eigen::subspace::{Basis, Locked};
use crate::{Result, Scalar};

/// With exact solves: the least steps of a probe, and the share of its distance by which the nearest
/// Ritz value may still move in the last. Tuned: planted.
const EXACT_STEPS: (usize, f64) = (3, 0.3);
/// The same with approximate solves. Tuned: planted.
const APPROXIMATE_STEPS: (usize, f64) = (5, 0.1);
/// A weak preconditioner needs at least one over this of the steps that the first pair took. Tuned: planted.
const FIRST_PAIR_DIVISOR: usize = 5;
/// A probe takes at most this many times its least steps. Tuned: planted.
const MOST_OVER_LEAST: usize = 20;
/// The factor by which the steps must favour a missed mode over the next one beyond the end.
/// Tuned: planted.
const LEAST_GAIN: f64 = 4.0;
/// A probe that is not telling by then leaves the matter to a count. Tuned: planted.
const MOST_STEPS_BEFORE_COUNT: usize = 8;
/// The most of a missed mode that the deflated Ritz vectors may hold: at first, and if that leaves a
/// doubt. Tuned: planted.
const HIDDEN_SHARES: [f64; 2] = [0.5, 1e-4];
/// The shifts of a relaxation start at this share of the way to the end. Tuned: planted.
const FIRST_RELAXATION: f64 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    /// A Ritz value has appeared in the window. The iteration's basis holds its vector.
    Found,
    Clear,
    /// Nothing showed, but the pole is too far away, or the steps ran out, before that meant much.
    Inconclusive,
    /// The locked vectors hold all the mass: there are no more finite eigenvalues.
    Exhausted,
    Interrupted(Status),
}

pub fn probe<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    shifts: &mut Shifts<'a, T>,
    iteration: &mut Iteration<T>,
    goal: &Goal,
) -> Result<Finding> {
    let (scheme, sizes) = (iteration.scheme(), Sizes { block: WIDTH, kept: WIDTH, ..iteration.sizes() });
    let (space, locked) = iteration.space_and_locked();
    for hidden in HIDDEN_SHARES {
        let ritz = space.ritz(cx, locked, &goal.window)?;
        if ritz.count_wanted() > 0 {
            return Ok(Finding::Found);
        }
        // From a definite shift near zero, the modes at a pole many decades up look massless.
        let definite_shift = space.basis().definite_shift().min(-least_definite_distance(cx));
        let (vectors, displacement) = harmless_ritz_vectors(cx, space, &ritz, hidden)?;
        let count = vectors.iter().map(Panel::ncols).sum();
        space.clear(cx);

        let window = Window { interval: ritz.wanted, cuts: Vec::new(), ..goal.window.clone() };
        let own = SearchSpace::new(Basis::new(definite_shift), vectors);
        let mut probe = Probe { space: own, locked, goal: Goal { window, ..*goal }, scheme, sizes };
        let finding = match probe.run(cx, shifts)? {
            Finding::Exhausted if count > 0 => Finding::Clear,
            finding => finding,
        };
        let is_quiet = matches!(finding, Finding::Clear | Finding::Inconclusive);
        let is_final = is_quiet && probe.nearest_gap(cx)?.is_none_or(|gap| gap > displacement);
        let (vectors, mut own) = (probe.space.release(), probe.space);
        if is_final {
            // The iteration's vectors are better than the probe's.
            own.clear(cx);
            let values: Vec<f64> = ritz.ranking[..count].iter().map(|&index| ritz.values[index]).collect();
            *space.basis_mut() = Basis::of_ritz_pairs(vectors, &values, definite_shift);
            let policy = shifts.policy();
            // Random vectors that pass through a weak preconditioner can lose a mode, and no count can tell.
            let is_weak = scheme.has_definite_solves() && policy.layout().is_real() && policy.is_symmetric();
            if is_weak && !ByInertia::new(shifts, cx).fits()? {
                return seek_negative_curvature(cx, shifts.solves(), (space, locked), goal);
            }
            return Ok(finding);
        }
        *space = own;
        space.extend(cx, &locked.panels_from(goal.window.deflation_cutoff), vectors)?;
        if !is_quiet {
            return Ok(finding);
        }
    }
    Ok(Finding::Found)
}

/// The leading Ritz vectors, as long as their residuals show that they hold at most the share `hidden`
/// of any wanted mode: a rough one may be a missed mode with some stiff error. Also returns how far
/// deflating them can move a wanted eigenvalue.
fn harmless_ritz_vectors<T: Scalar>(
    cx: &mut Context<'_, '_, T>,
    space: &SearchSpace<T>,
    ritz: &Ritz,
    hidden: f64,
) -> Result<(Vec<Panel<T>>, f64)> {
    let (mut vectors, mut share, mut displacement) = (Vec::new(), 0.0, 0.0);
    for indices in ritz.ranking.chunks(WIDTH).take(2) {
        let (mut x, estimates) = space.ritz_block(cx, indices)?.into_vectors(cx);
        let mut harmless = 0;
        for estimate in estimates {
            let distance = ritz.wanted.distance(estimate.value);
            let own_share = (estimate.bound / distance).powi(2);
            share += own_share;
            if share <= hidden {
                (harmless, displacement) = (harmless + 1, displacement + own_share * distance);
            }
        }
        x.set_ncols(harmless);
        if harmless > 0 {
            vectors.push(x)
        } else {
            cx.pool().give([x])
        }
        if harmless < WIDTH {
            break;
        }
    }
    Ok((vectors, displacement))
}

struct Probe<'p, T> {
    space: SearchSpace<T>,
    locked: &'p Locked<T>,
    goal: Goal,
    scheme: Scheme,
    sizes: Sizes,
}

/// Watches the distance of the nearest Ritz value come to rest.
struct Settling {
    least_steps: usize,
    drift: f64,
    last_gap: f64,
}

impl Settling {
    fn new((least_steps, drift): (usize, f64)) -> Self {
        Self { least_steps, drift, last_gap: f64::INFINITY }
    }

    fn has_settled(&mut self, step: usize, gap: f64) -> bool {
        (std::mem::replace(&mut self.last_gap, gap) - gap).abs() <= self.drift * gap
            && step >= self.least_steps
    }
}

impl<T: Scalar> Probe<'_, T> {
    fn run<'a>(&mut self, cx: &mut Context<'_, 'a, T>, shifts: &mut Shifts<'a, T>) -> Result<Finding> {
        if shifts.is_stale() {
            if let Some(finding) = self.run_with_stale_factor(cx, shifts)? {
                return Ok(finding);
            }
            shifts.renew(cx)?;
        }
        if !self.space.add_random(cx, shifts.solves(), self.locked, &self.goal.window, WIDTH)? {
            return Ok(Finding::Exhausted);
        }
        let history = &cx.statistics().history;
        let first_pair = history.iter().position(|progress| progress.converged > 0).unwrap_or(history.len());
        let mut settling = Settling::new(match self.scheme.has_exact_solves() {
            true => EXACT_STEPS,
            false => (APPROXIMATE_STEPS.0.max(first_pair / FIRST_PAIR_DIVISOR), APPROXIMATE_STEPS.1),
        });
        for step in 1..MOST_OVER_LEAST * settling.least_steps {
            let Some(gap) = self.nearest_gap(cx)? else { return Ok(Finding::Clear) };
            if gap == 0.0 {
                return Ok(Finding::Found);
            }
            if settling.has_settled(step, gap) {
                if self.is_telling(shifts.solves().placement(), step, gap) {
                    return Ok(Finding::Clear);
                }
                if step >= MOST_STEPS_BEFORE_COUNT && ByInertia::new(shifts, cx).fits()? {
                    return Ok(Finding::Inconclusive);
                }
            }
            if let Some(status) = self.step(cx, shifts)? {
                return Ok(Finding::Interrupted(status));
            }
        }
        Ok(Finding::Inconclusive)
    }

    /// One iteration, without locking.
    fn step<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        shifts: &mut Shifts<'a, T>,
    ) -> Result<Option<Status>> {
        let Self { space, locked, goal, scheme, sizes } = self;
        let ritz = space.rayleigh_ritz(cx, locked, goal, sizes.block)?;
        let active = space.residuals(cx, locked, &goal.window, ritz, sizes.block)?.without_locking();
        if let Some(status) = cx.report(active.progress(cx, locked, goal), true, sizes.working_panels())? {
            return Ok(Some(status));
        }
        let (blocks, unconverged) = active.into_remainder(cx, &[]);
        let filtered = scheme.filter(cx, shifts.solves(), blocks, None)?;
        let plan = Restart { scheme: *scheme, sizes: *sizes, kept: sizes.kept, added: filtered.len() };
        let deflated = locked.panels_from(goal.window.deflation_cutoff);
        space.restart(cx, &deflated, &unconverged, plan)?;
        space.extend(cx, &deflated, filtered)?;
        let lacking = sizes.block.saturating_sub(space.basis().len());
        space.add_random(cx, shifts.solves(), locked, &goal.window, lacking).map(|_| None)
    }

    /// Whether so many Krylov `steps` would have lifted a mode at the end of the window above the
    /// modes that lie `gap` beyond it. From a distant pole they all look alike.
    fn is_telling(&self, pole: Placement, steps: usize, gap: f64) -> bool {
        let to_end = self.goal.window.interval.upper - pole.shift;
        let chebyshev = || ((steps - 1) as f64 * (1.0 + 2.0 * gap / to_end).acosh()).cosh();
        !self.scheme.moves_pole() || to_end <= 0.0 || to_end.is_infinite() || chebyshev() >= LEAST_GAIN
    }

    /// An old factor all but annihilates a mode that was stiff when it was made, so random vectors
    /// must not simply pass through it. They are relaxed instead, which leaves such a mode as it is.
    /// `None` if a mode shows, or if the factor is too far off to tell.
    fn run_with_stale_factor<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        shifts: &mut Shifts<'a, T>,
    ) -> Result<Option<Finding>> {
        if !self.scheme.has_inverse_iteration() {
            return Ok(None);
        }
        let pole = shifts.solves().placement();
        let to_end = self.goal.window.interval.upper - pole.shift;
        let radius = if to_end.is_finite() { to_end.max(pole.radius) } else { pole.radius };
        // For any one shift there is a change of stiffness that a step cancels.
        let offsets: Row<f64> =
            from_fn(|column| pole.shift + radius * (FIRST_RELAXATION + 0.5 * column as f64 / WIDTH as f64));
        let mut settling = Settling::new(EXACT_STEPS);
        let mut x = self.space.random_in_complement(cx, self.locked, WIDTH)?;
        for step in 1..=2 * settling.least_steps {
            if x.ncols() == 0 {
                break;
            }
            // With an exact solve P this leaves a multiple of `P M x`.
            let residuals = cx.shifted_times(&x, &offsets)?;
            shifts.solves().correct(cx, &mut x, residuals)?;
            self.space.extend(cx, &self.locked.panels_from(self.goal.window.deflation_cutoff), vec![x])?;
            let Some(gap) = self.nearest_gap(cx)?.filter(|&gap| gap > 0.0) else { return Ok(None) };
            if settling.has_settled(step, gap) && self.is_telling(pole, step, gap) {
                return Ok(Some(Finding::Clear));
            }
            if let Some(status) = cx.report_step(0)? {
                return Ok(Some(Finding::Interrupted(status)));
            }
            x = cx.copy(self.space.basis().newest().expect("a Ritz value has a vector"))?;
        }
        cx.pool().give([x]);
        Ok(None)
    }

    /// How far the nearest Ritz value is from the window.
    fn nearest_gap(&mut self, cx: &Context<'_, '_, T>) -> Result<Option<f64>> {
        let Ritz { values, wanted, ranking } = self.space.ritz(cx, self.locked, &self.goal.window)?;
        Ok(ranking.first().map(|&nearest| wanted.distance(values[nearest])))
    }
}
