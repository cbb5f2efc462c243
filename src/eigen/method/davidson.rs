//! Block generalised Davidson (Morgan and Scott, 1986): each iteration adds `T (K X − M X Θ)` to the basis, for a
//! block of Ritz pairs and the preconditioner T at one pole.
//!
//! With an exact T that is a block Krylov method with thick restarts. With an approximate one, a restart also keeps
//! the last step, which makes it GD+k (Stathopoulos, 2007), a relative of LOBPCG.

use std::ops::ControlFlow::{Break, Continue};

use super::active::ActiveSet;
use super::refine::are_copies;
use super::{Ritz, Run, Stop};
use crate::dense::WIDTH;
use crate::eigen::problem::{Interval, sort_by_size};
use crate::eigen::shift::MethodKind;
use crate::eigen::subspace::PairEstimate;
use crate::{Result, Scalar};

/// The panels that a restart keeps beyond the block, and the iterations between restarts. Tuned: race.
const EXACT_RESTART: (usize, usize) = (2, 3);
/// The same with approximate solves. Tuned: race.
const APPROXIMATE_RESTART: (usize, usize) = (1, 2);
/// The most panels that are kept on top of those, for the pairs below the pole. Tuned: race.
const MORE_PANELS: usize = 4;
/// The factor by which a solve shrinks a residual more than waiting does. Tuned: scaling.
const GAIN_OF_TURN: f64 = 15.0;

pub fn run<T: Scalar>(run: &mut Run<T>) -> Result<Stop> {
    run.cx.name_method(MethodKind::Davidson.name(), run.space.block);
    // In a Krylov space the last step adds nothing.
    let steps = if run.goal.plan.works_inside() && !run.space.is_tight { 0 } else { run.space.block };
    let (mut shortfalls, mut added) = (Vec::new(), 0);
    loop {
        run.fill()?;
        let (mut ritz, before) = (run.rayleigh_ritz()?, run.space.locked.len());
        // The restart comes before the residuals are formed, so that they take the room that it frees.
        let (kept, cycle) = sizes(run, ritz.count_wanted());
        if added > 0
            && run.space.basis.stored_panels() + added > (kept + steps).div_ceil(WIDTH) + cycle * added
        {
            run.space.basis.restart(&ritz.ranking[..kept.min(ritz.ranking.len())])?;
            ritz = run.rayleigh_ritz()?;
        }
        let (wanted, waiting) = (ritz.wanted, take_turns(run, &mut ritz, &shortfalls));
        let Some(pairs) = ActiveSet::measure(run, ritz)? else { return Ok(Stop::Unfinished) };
        let open = pairs.shortfalls().filter(|pair| pair.1 > 1.0);
        shortfalls = open.map(|(value, own)| (value, own / GAIN_OF_TURN)).chain(waiting).collect();
        let (blocks, rest) = match (pairs.conclude(run, true)?, full_cluster(run, wanted, before)) {
            (Break(stop), None) => return Ok(stop),
            (_, Some(original)) => return Ok(Stop::Cluster(original)),
            (Continue(unconverged), None) => unconverged,
        };
        if rest.open >= WIDTH && run.goal.most_modes.is_some_and(|most| run.space.locked.len() >= most) {
            return Ok(Stop::Unfinished);
        } else if rest.active == 0 && run.space.protected > 0 {
            // The start vectors behind this block may need no solve either.
            continue;
        }
        let residuals = blocks.into_iter().map(|block| (block.values(), block.r)).collect();
        let new = run.solves.corrections(run.cx, residuals)?;
        if rest.has_drifted {
            run.restart(&rest, kept, steps > 0)?;
        } else {
            run.space.basis.projection.mark_iterated(&rest.ranking[..rest.active.min(steps)]);
        }
        added = new.len();
        run.extend(new)?;
    }
}

/// The Ritz vectors that a restart keeps, and the iterations between restarts.
pub fn sizes<T: Scalar>(Run { space, goal, .. }: &Run<T>, open: usize) -> (usize, usize) {
    if space.is_tight {
        return (space.block.max(space.protected.min(open).next_multiple_of(WIDTH)), 1);
    }
    let (panels, cycle) = if goal.plan.works_inside() { EXACT_RESTART } else { APPROXIMATE_RESTART };
    // A basis that cannot hold all the pairs below the pole has spurious Ritz values, which waste solves.
    let below = goal.below_pole.div_ceil(WIDTH).saturating_sub(1).min(MORE_PANELS);
    // Beyond the start vectors it keeps a panel, to hold the rest of the spectrum off.
    let with_start = (space.protected.min(open) + WIDTH).next_multiple_of(WIDTH);
    // An approximate inverse brings more spurious Ritz values into a band than an exact one.
    let kept = space.block + (panels + below + usize::from(goal.plan.is_band)) * WIDTH;
    (kept.max(with_start), cycle + usize::from(below > 1))
}

/// A `wanted` pair among those locked since there were so many `before`, with which the copies of its eigenvalue
/// have come to another whole block. A Krylov space holds no more copies than that.
fn full_cluster<T: Scalar>(run: &Run<T>, wanted: Interval, before: usize) -> Option<PairEstimate> {
    let (pairs, block) = (run.space.locked.estimates(), run.space.block.max(WIDTH));
    let blocks = |first: usize, of| pairs[..first].iter().filter(|pair| are_copies(of, pair)).count() / block;
    let may_go_on = run.goal.plan.is_exact && run.missing().is_none_or(|missing| missing > WIDTH);
    let mut new = pairs[before..].iter().filter(|pair| may_go_on && wanted.contains(pair.value));
    new.find(|pair| blocks(pairs.len(), pair) > blocks(before, pair)).copied()
}

/// Shares the block among the pairs of a warm start, or among all that a count shows. One that waited for a free
/// column would hold up the end, so those come first that are furthest from converged.
///
/// The `last` values and shortfalls are matched to the Ritz values. Returns those of the pairs that have to wait.
fn take_turns<T: Scalar>(run: &mut Run<T>, ritz: &mut Ritz, last: &[(f64, f64)]) -> Vec<(f64, f64)> {
    // A count ends the solve before the neighbours are needed.
    let (missing, neighbours) = (run.missing(), run.goal.window.neighbours(ritz.wanted, &ritz.values));
    let is_needed = |&&i: &&usize| ritz.is_wanted(i) || (missing.is_none() && neighbours.contains(&Some(i)));
    let (count, space) = (ritz.ranking.iter().take_while(is_needed).count(), &mut *run.space);
    let applies = space.protected > 0 || missing.is_some_and(|missing| ritz.count_wanted() >= missing);
    // With more blocks of pairs, a restart would drop a pair's directions before its next turn.
    let applies = applies && count <= EXACT_RESTART.1 * space.block && space.stagnation.stalls() == 0;
    let (Ritz { ranking, values, .. }, count) = (ritz, if applies { count } else { 0 });
    let mut shortfalls = vec![f64::INFINITY; values.len()];
    for &(value, shortfall) in last {
        let unmatched = ranking[..count].iter().filter(|&&index| shortfalls[index].is_infinite());
        let nearest = unmatched.min_by_key(|&&index| (values[index] - value).abs().to_bits());
        nearest.into_iter().for_each(|&index| shortfalls[index] = shortfall.min(f64::MAX));
    }
    sort_by_size(&mut ranking[..count], &|index| -shortfalls[index]);
    space.stagnation.set_round(count.div_ceil(space.block).max(1));
    let waiting = ranking[..count].iter().skip(space.block).map(|&index| (values[index], shortfalls[index]));
    waiting.filter(|pair| pair.1.is_finite()).collect()
}
