//! The eigenvalues nearest to a shift, and the highest ones.
//!
//! Counts find an interval that holds a few more than were asked for. It is solved and proved like any
//! other, and the surplus is dropped.

use std::ops::Range;

use super::engine::Outline;
use super::inquiry::Inquiry;
use crate::eigen::api::Solution;
use crate::eigen::complete::{End, enclose};
use crate::eigen::problem::{FURTHEST, Interval, Request};
use crate::error::require;
use crate::{Result, Scalar};

/// The first radius, over that which would hold the modes at the mean density below the shift. Tuned: scaling.
const FIRST_RADIUS: f64 = 0.65;
/// The same without counts, as a share of the shift. Tuned: planted.
const BLIND_RADIUS: f64 = 1e-3;
/// The most by which an interval grows after a solve that found too few. Tuned: planted.
const MOST_GROWTH: f64 = 30.0;
/// Modes below the shift that cost less to compute than to count around: at least, and one over this of
/// those asked for. Tuned: scaling.
const FEW_BELOW: (usize, usize) = (4, 4);
/// Eigenvalues within this share of each other are not parted by more counts. Tuned: planted.
const CLUSTER: f64 = 1e-3;
/// A value nearer to 0 than this many spectral scales is treated as if it had that size. Tuned: planted.
const LEAST_SIZE: f64 = 1e-7;
/// Above so many spectral scales, and so many times the stiffest row, an eigenvalue counts as infinite.
/// Derived: beyond any that a mass known to 16 digits can give, and within what 32 digits can count.
const ABOVE_ALL: (f64, f64) = (1e20, 1e6);
/// The factor by which a bound on the highest eigenvalue goes up until it holds. Tuned: planted.
const ASCENT: f64 = 8.0;

pub fn nearest<T: Scalar>(inquiry: &mut Inquiry<'_, '_, T>, count: usize, shift: f64) -> Result<Solution<T>> {
    let outline = inquiry.outline()?;
    let Outline { scale, furthest, has_counts, .. } = outline;
    let around = |radius: f64| Interval {
        lower: (shift - radius).max(-FURTHEST),
        upper: (shift + radius).min(FURTHEST),
    };
    let below = match (outline.is_buckling, has_counts) {
        (true, _) if shift != 0.0 => {
            Some(inquiry.enclosed(Interval { lower: shift.min(0.0), upper: shift.max(0.0) })?)
        }
        (false, _) if shift <= 0.0 && !outline.is_indefinite => Some(0),
        (false, true) => Some(inquiry.below(Request::within(around(0.0)), End::Upper)?),
        _ => None,
    };
    if !outline.is_buckling
        && below.map_or(!outline.is_exact, |below| below <= FEW_BELOW.0 + count / FEW_BELOW.1)
    {
        return from_the_bottom(inquiry, count, shift, below.unwrap_or(0));
    }
    let size = |value: f64| value.abs().max(LEAST_SIZE * scale);
    let span = if outline.is_indefinite || shift == 0.0 { size(shift).max(scale) } else { size(shift) };
    let mut radius =
        span * below.map_or(BLIND_RADIUS, |below| FIRST_RADIUS * count as f64 / below.max(1) as f64);
    let holds_all = |radius: f64| radius >= furthest.min(FURTHEST) + shift.abs();
    if has_counts {
        let mut reaches_bottom = false;
        let inside = |radius: f64| {
            let inside = inquiry.enclosed(around(radius))?;
            reaches_bottom = inside < count
                && !outline.is_buckling
                && inquiry.below(Request::within(around(radius)), End::Lower)? == 0;
            Ok((inside >= count || !(reaches_bottom || holds_all(radius))).then_some(inside))
        };
        radius =
            enclose(count, radius, inside, |radius| CLUSTER * size(shift.abs() - radius).min(size(shift)))?;
        if reaches_bottom {
            return from_the_bottom(inquiry, count, shift, 0);
        }
    }
    loop {
        let solution = inquiry.within(around(radius))?;
        let (kept, needed) = choose(&solution, count, shift, inquiry.allowance());
        let is_enough = kept.len() >= count
            && around(radius).contains(needed.lower)
            && around(radius).contains(needed.upper);
        if is_enough || !solution.status.is_converged() || holds_all(radius) {
            return Ok(solution.retaining(kept));
        } else if !has_counts && radius >= shift.abs() {
            return from_the_bottom(inquiry, count, shift, 0);
        }
        radius *= (2.0 * count as f64 / kept.len() as f64).clamp(2.0, MOST_GROWTH);
    }
}

/// The lowest modes, as far up as it takes. `below` are expected to lie below the shift.
fn from_the_bottom<T: Scalar>(
    inquiry: &mut Inquiry<'_, '_, T>,
    count: usize,
    shift: f64,
    mut below: usize,
) -> Result<Solution<T>> {
    loop {
        let solution = inquiry.lowest(count.saturating_add(below))?;
        let (kept, _) = choose(&solution, count, shift, inquiry.allowance());
        let (found, under) = (solution.values.len(), solution.values.partition_point(|&value| value < shift));
        // Whatever comes next is further than the last, and that is no nearer than any that is kept.
        let is_enough =
            found > under && solution.values[found - 1] - shift >= shift - solution.values[kept.start];
        if is_enough || found < count.saturating_add(below) || !solution.status.is_converged() {
            return Ok(solution.retaining(kept));
        }
        below = if found == under { 2 * found } else { under.max(found + 1 - count) };
    }
}

pub fn highest<T: Scalar>(inquiry: &mut Inquiry<'_, '_, T>, count: usize) -> Result<Solution<T>> {
    let Outline { scale, stiffest, has_counts, is_buckling, is_approximate, order, .. } =
        inquiry.outline()?;
    require!(
        !is_buckling,
        "load factors grow without bound, so there are no highest ones; ask for the lowest or the nearest"
    );
    // An approximate inverse finds the modes from the lowest up, which for the top would be all of them.
    if !has_counts || (is_approximate && order.is_some()) {
        return inquiry.lowest_of_negated(count, has_counts).map(Solution::negated);
    }
    let beyond = (ABOVE_ALL.0 * scale).max(ABOVE_ALL.1 * stiffest).min(FURTHEST);
    let from = |lower: f64| Request::within(Interval { lower, upper: beyond });
    let all = order.map_or_else(|| inquiry.below(from(0.0), End::Upper), Ok)?;
    if all <= count {
        return inquiry.lowest(count);
    }
    let mut above =
        |lower: f64| inquiry.below(from(lower), End::Lower).map(|below| all.saturating_sub(below));
    let mut top = ASCENT * stiffest;
    while top < beyond && above(top)? > 0 {
        top = (ASCENT * top).min(beyond);
    }
    // Even steps near 0, and geometric ones beyond.
    let (unit, mut upper) = (LEAST_SIZE * scale, top);
    let at = |depth: f64| (unit * ((top / unit).asinh() - depth).sinh()).max(-FURTHEST);
    let inside = |depth: f64| {
        let inside = above(at(depth))?;
        upper = if inside == 0 { upper.min(at(depth)) } else { upper };
        Ok((inside >= count || at(depth) > -FURTHEST).then_some(inside))
    };
    let mut depth = enclose(count, ASCENT.ln(), inside, |_| CLUSTER)?;
    loop {
        let mut solution = inquiry.within(Interval { lower: at(depth), upper })?;
        // The counts that chose the upper end stand outside the proof, so it has to reach the last eigenvalue.
        if solution.position.is_some_and(|below| below + solution.values.len() != all) {
            if std::mem::replace(&mut upper, beyond) < beyond {
                continue;
            } else if order.is_some() {
                solution.withhold_proof();
            }
        }
        let (kept, needed) = choose(&solution, count, f64::INFINITY, inquiry.allowance());
        if (kept.len() >= count && needed.lower >= at(depth))
            || !solution.status.is_converged()
            || at(depth) <= -FURTHEST
        {
            return Ok(solution.retaining(kept));
        }
        depth += (depth - ((top / unit).asinh() - (upper / unit).asinh())).max(CLUSTER);
    }
}

/// The `count` pairs nearest to the `shift` with those that cannot be told from the furthest of them, and
/// the interval in which any such would lie.
pub fn choose<T>(
    solution: &Solution<T>,
    count: usize,
    shift: f64,
    allowance: f64,
) -> (Range<usize>, Interval) {
    let Solution { values, error_bounds, .. } = solution;
    let middle = values.partition_point(|&value| value < shift);
    let mut kept = middle..middle;
    while kept.len() < count.min(values.len()) {
        let goes_down = kept.end == values.len()
            || (kept.start > 0 && shift - values[kept.start - 1] <= values[kept.end] - shift);
        kept = if goes_down { kept.start - 1..kept.end } else { kept.start..kept.end + 1 };
    }
    if kept.is_empty() {
        return (kept, Interval { lower: shift, upper: shift });
    }
    // A rigid-body mode is known only to be near 0.
    let doubt = |pair: usize| if error_bounds[pair] >= values[pair].abs() { error_bounds[pair] } else { 0.0 };
    let reach = |pair: usize| allowance * values[pair].abs() + doubt(pair);
    let (first, last) = (kept.start, kept.end - 1);
    let (low, high) = (values[first] - reach(first), values[last] + reach(last));
    let needed = Interval { lower: low.min(2.0 * shift - high), upper: high.max(2.0 * shift - low) };
    let is_tied = |pair: &usize| solution.converged[*pair] && needed.distance(values[*pair]) <= doubt(*pair);
    let (before, after) =
        ((0..first).rev().take_while(is_tied).count(), (kept.end..values.len()).take_while(is_tied).count());
    (first - before..kept.end + after, needed)
}
