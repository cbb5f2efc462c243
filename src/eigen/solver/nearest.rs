//! The eigenvalues nearest to a shift or next above it, and the highest ones.
//!
//! Counts find an interval that holds a few more than were asked for. It is solved and proved like any
//! other, and the surplus is dropped.

use std::ops::Range;

use super::inquiry::Inquiry;
use crate::dense::WIDTH;
use crate::eigen::api::{Solution, Status};
use crate::eigen::problem::{FURTHEST, Interval, Purpose, Target};
use crate::eigen::proof::End;
use crate::eigen::shift::products::SMALL_ORDER;
use crate::eigen::shift::{Aim, BOUND_STEP, LONGEST_STEP, RESOLUTION, Shifts, search};
use crate::error::require;
use crate::{Result, Scalar};

/// An interval is aimed to hold this many times the eigenvalues that are wanted. Tuned: scaling.
const AIMED_SURPLUS: f64 = 1.3;
/// Modes below the shift that cost less to compute than to count around: so many, and as many again for each
/// block that is asked for. Tuned: scaling.
const FEW_BELOW: usize = 4;
/// A value nearer to 0 than this many spectral scales is treated as if it had that size. Tuned: planted.
const LEAST_SIZE: f64 = 1e-7;
/// Above so many spectral scales, and so many times the stiffest row, an eigenvalue counts as infinite.
/// Derived: beyond any that a mass known to 16 digits can give, and within what 32 digits can count.
const ABOVE_ALL: (f64, f64) = (1e20, 1e6);

pub type Found<T> = Result<Solution<T>>;

/// Where the wanted eigenvalues may lie, seen from the shift.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Around,
    Above,
}

/// Twice as many, and a block more, still cost less than further counts.
fn aim_at(count: usize) -> Aim {
    let best = AIMED_SURPLUS * count as f64 + 2.0;
    Aim { least: count, best, most: count.saturating_mul(2).saturating_add(WIDTH) }
}

pub fn nearest<T: Scalar>(inquiry: &mut Inquiry<T>, count: usize, shift: f64, reach: Reach) -> Found<T> {
    let Target { spectral_scale: scale, furthest, is_indefinite, buckling, .. } = inquiry.target;
    let (is_buckling, is_around, shift) =
        (buckling.is_some(), reach == Reach::Around, shift.clamp(-FURTHEST, FURTHEST));
    if !is_buckling && shift <= 0.0 && !is_indefinite {
        return from_below(inquiry, count, (shift, reach), 0);
    }
    let has_counts = inquiry.has_counts()?;
    let below = match (is_buckling, has_counts) {
        (true, _) if shift != 0.0 => Some(inquiry.enclosed(shift.min(0.0), shift.max(0.0))?),
        (false, true) => {
            Some(inquiry.below(shift, shift, if is_around { End::Upper } else { End::Lower })?)
        }
        _ => None,
    };
    let are_few = |below: usize| below <= FEW_BELOW + count / (WIDTH / FEW_BELOW);
    if !is_buckling && below.map_or(!inquiry.shifts.plan.is_exact, are_few) {
        return from_below(inquiry, count, (shift, reach), below.unwrap_or(0));
    }
    let size = |value: f64| value.abs().max(LEAST_SIZE * scale);
    let span = if is_indefinite || shift == 0.0 { size(shift).max(scale) } else { size(shift) };
    // The first radius goes by the mean density below the shift, unless that may be a null space to be skipped.
    let by_density = |below: usize| 0.5 * AIMED_SURPLUS * count as f64 / below.max(1) as f64;
    let mut radius = span * if is_around { below.map_or(RESOLUTION, by_density) } else { 1.0 };
    let ends = |radius: f64| (if is_around { shift - radius } else { shift }, shift + radius);
    let furthest =
        furthest.min(if is_around || !has_counts { FURTHEST } else { top_of_spectrum(inquiry)?[1] });
    let holds_all = |radius: f64| radius >= furthest + shift.abs();
    // The eigenvalues in the widest interval that holds too few, and the first radius that held them.
    let mut short = (usize::MAX, radius);
    if has_counts {
        let mut reaches_bottom = false;
        let inside = &mut |radius: f64| {
            let (lower, upper) = ends(radius);
            let inside = inquiry.enclosed(lower, upper)?;
            short = if inside < count && inside != short.0 { (inside, radius) } else { short };
            reaches_bottom = inside < count && !is_buckling && inquiry.below(lower, upper, End::Lower)? == 0;
            Ok((inside >= count || !(reaches_bottom || holds_all(radius))).then_some(inside))
        };
        let resolution = |radii: Interval| {
            let least = if is_around {
                size(shift.abs() - radii.upper).min(size(shift))
            } else {
                size(shift + radii.upper)
            };
            (RESOLUTION * least).max(f64::EPSILON.sqrt() * radii.lower)
        };
        radius = search(aim_at(count), radius, inside, &|radii| radii.width() <= resolution(radii))?.upper;
        if reaches_bottom {
            return from_below(inquiry, count, (shift, reach), 0);
        } else if holds_all(radius) && inquiry.enclosed(ends(radius).0, shift + radius)? == short.0 {
            let solution = inquiry.within(ends(short.1).0, shift + short.1)?;
            if solution.values.len() == short.0 {
                return Ok(solution.retaining(0..short.0));
            }
        }
    }
    loop {
        let solution = inquiry.within(ends(radius).0, shift + radius)?;
        let centre = if is_around { shift } else { f64::NEG_INFINITY };
        let (kept, needed) = choose(&solution, count, centre, inquiry.target.allowance);
        let is_enough =
            kept.len() >= count && centre - radius <= needed.lower && needed.upper <= shift + radius;
        if is_enough || !solution.status.is_converged() || holds_all(radius) {
            return Ok(solution.retaining(kept));
        } else if is_around && !has_counts && radius >= shift.abs() {
            return from_below(inquiry, count, (shift, reach), 0);
        }
        radius *= (2.0 * count as f64 / kept.len() as f64).clamp(2.0, LONGEST_STEP);
    }
}

/// The lowest modes, as far up as it takes. `below` are expected to lie below the shift.
fn from_below<T: Scalar>(
    inquiry: &mut Inquiry<T>,
    count: usize,
    from: (f64, Reach),
    mut below: usize,
) -> Found<T> {
    let ((shift, reach), allowance) = (from, inquiry.target.allowance);
    loop {
        let solution = inquiry.lowest(count.saturating_add(below))?;
        let (values, found) = (&solution.values, solution.values.len());
        let margin =
            |pair: usize| if shift == 0.0 { solution.error_bounds[pair] } else { allowance * shift.abs() };
        let under = (0..found).take_while(|&pair| values[pair] + margin(pair) < shift).count();
        let kept = match reach {
            Reach::Around => choose(&solution, count, shift, allowance).0,
            Reach::Above => {
                under..choose(&solution, count.saturating_add(under), f64::NEG_INFINITY, allowance).0.end
            }
        };
        // Whatever comes next is further than the last, and that is no nearer than any that is kept.
        let is_beyond =
            || values[found - 1] >= shift && values[found - 1] - shift >= shift - values[kept.start];
        let is_enough = kept.len() >= count && (reach == Reach::Above || is_beyond());
        if is_enough || found < count.saturating_add(below) || !solution.status.is_converged() {
            return Ok(solution.retaining(kept));
        }
        below = if found == under { 2 * found } else { under.max(found + 1 - count) };
    }
}

/// The eigenvalue of the stiffest row, and a point above all finite ones.
fn top_of_spectrum<T: Scalar>(Inquiry { problem, target, .. }: &Inquiry<T>) -> Result<[f64; 2]> {
    // All ranks have to count at the same shifts, and a bound from above will do.
    let [stiffest] = problem.ranks().totals([problem.scales.stiffest_with_mass()])?;
    Ok([stiffest, (ABOVE_ALL.0 * target.spectral_scale).max(ABOVE_ALL.1 * stiffest).min(FURTHEST)])
}

pub fn highest<T: Scalar>(inquiry: &mut Inquiry<T>, count: usize) -> Found<T> {
    let (problem, target) = (inquiry.problem, inquiry.target);
    require!(
        target.buckling.is_none(),
        "load factors grow without bound, so there are no highest ones; ask for the lowest or the nearest"
    );
    let [stiffest, beyond] = top_of_spectrum(inquiry)?;
    let [rows] = problem.ranks().totals([problem.rows() as f64])?;
    let order = (problem.has_definite_mass()? && !target.is_constrained).then_some(rows as usize);
    let is_large = order.is_some_and(|order| order > SMALL_ORDER);
    let mut estimate = None;
    if is_large && target.has_entries && inquiry.shifts.settings.allows_products(true) {
        let solution;
        (solution, estimate) = inquiry.highest_by_negation(count, true, Purpose::Tentative)?;
        if solution.status != Status::Stagnated {
            return Ok(solution);
        }
    }
    let (has_counts, Shifts { settings, plan, .. }) = (inquiry.has_counts()?, &*inquiry.shifts);
    let may_replace = plan.preconditioner.is_some() || settings.may_substitute();
    let is_approximate = target.has_entries && !(settings.is_free() || plan.is_exact) && may_replace;
    // An approximate inverse finds the modes from the lowest up, which for the top would be all of them.
    if !has_counts || (is_approximate && order.is_some()) {
        return inquiry.highest_by_negation(count, has_counts, Purpose::Negated).map(|found| found.0);
    }
    let all = order.map_or_else(|| inquiry.below(0.0, beyond, End::Upper), Ok)?;
    if all <= count {
        return inquiry.lowest(count);
    }
    let mut above =
        |lower: f64| inquiry.below(lower, beyond, End::Lower).map(|below| all.saturating_sub(below));
    // Ritz values lie below their eigenvalues, by about as much as they lie apart.
    let estimate = estimate.filter(|own| own.width() > target.allowance * own.upper.abs());
    let Interval { lower, upper } =
        estimate.unwrap_or(Interval { lower: stiffest, upper: 0.5 * (BOUND_STEP + 1.0) * stiffest });
    let mut top = 2.0 * upper - lower;
    while top < beyond && above(top)? > 0 {
        top = (top + (BOUND_STEP - 1.0) * (top - lower)).min(beyond);
    }
    // The depth below the top takes even steps near 0, and geometric ones beyond.
    let (unit, mut upper) = (LEAST_SIZE * target.spectral_scale, top);
    let at = |depth: f64| (unit * ((top / unit).asinh() - depth).sinh()).max(-FURTHEST);
    let depth_of = |value: f64| (top / unit).asinh() - (value / unit).asinh();
    let inside = &mut |depth: f64| {
        let inside = above(at(depth))?;
        upper = if inside == 0 { upper.min(at(depth)) } else { upper };
        Ok((inside >= count || at(depth) > -FURTHEST).then_some(inside))
    };
    let first = estimate.map_or(BOUND_STEP.ln(), |own| depth_of(own.upper));
    let resolution = RESOLUTION * first.min(1.0);
    let mut depth = search(aim_at(count), first, inside, &|depths| depths.width() <= resolution)?.upper;
    loop {
        let mut solution = inquiry.within(at(depth), upper)?;
        // The counts that chose the upper end stand outside the proof, so it has to reach the last eigenvalue.
        if solution.position.is_some_and(|below| below + solution.values.len() != all) {
            if std::mem::replace(&mut upper, beyond) < beyond {
                continue;
            } else if order.is_some() {
                solution.withhold_proof();
            }
        }
        let (kept, needed) = choose(&solution, count, f64::INFINITY, inquiry.target.allowance);
        let is_enough = (kept.len() >= count && needed.lower >= at(depth)) || at(depth) <= -FURTHEST;
        if is_enough || !solution.status.is_converged() {
            return Ok(solution.retaining(kept));
        }
        depth += (depth - depth_of(upper)).max(resolution);
    }
}

/// The `count` pairs nearest to the `shift` with those that cannot be told from the furthest of them, and
/// the interval in which any such would lie.
pub fn choose<T>(found: &Solution<T>, count: usize, shift: f64, allowance: f64) -> (Range<usize>, Interval) {
    let Solution { values, error_bounds, converged, .. } = found;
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
    let is_tied = |pair: &usize| converged[*pair] && needed.distance(values[*pair]) <= doubt(*pair);
    let (before, after) =
        ((0..first).rev().take_while(is_tied).count(), (kept.end..values.len()).take_while(is_tied).count());
    (first - before..kept.end + after, needed)
}
