//! Searches that need nothing but counts.

use crate::eigen::problem::{Interval, Target};
use crate::eigen::shift::Counter;
use crate::{Error, Result};

/// Where the search for the bottom starts if K is not plainly indefinite, in spectral scales below
/// zero. Tuned: planted.
const JUST_BELOW_ZERO: f64 = 1e-5;
/// The factor by which it goes further down. Tuned: planted.
const DESCENT: f64 = 8.0;
/// The step beside a shift of the descent, as a share of it. Tuned: planted.
const DESCENT_STEP: f64 = 1e-3;
/// The step beside a shift of a bisection, as a share of what is left. Tuned: planted.
const BISECTION_STEP: f64 = 1e-4;
/// The first and the last power of ten, in spectral scales, tried as an end of the lowest modes.
/// Tuned: planted.
const DECADES: (i32, i32) = (-4, 6);
/// Derived: the base of `DECADES`.
const TEN: f64 = 10.0;
/// Counts spent on finding that end. Derived: the decades, and halvings down to `NARROWEST_END`.
const MAX_END_COUNTS: i32 = 40;
/// The end may take in one over this more modes than were asked for. Tuned: paper.
const SURPLUS_DIVISOR: usize = 8;
/// The width at which that search ends: as a share of the end, and of the spectral scale. Tuned: planted.
const NARROWEST_END: (f64, f64) = (1e-3, 1e-12);
/// The same for a bracket: as a share of its end, and in eps of the spectral scale. Tuned: planted.
const NARROWEST_BRACKET: (f64, f64) = (1e-6, 1e4);
/// Derived: more halvings than a double has bits.
const MAX_HALVINGS: usize = 60;
/// Where a bracket may be cut. Derived: near the middle, and not all on one known eigenvalue.
const CUTS: [f64; 3] = [0.51, 0.43, 0.58];
/// An interval is aimed to hold this many times the eigenvalues that are wanted. Tuned: scaling.
const AIMED_SURPLUS: f64 = 1.3;
/// It may hold twice as many, and so many more. Derived: a block, which costs less than two more counts.
const TOLERATED_SURPLUS: usize = 16;
/// The most by which its size grows at once. Tuned: planted.
const LONGEST_STEP: f64 = 30.0;
/// The least share of a bracket that a cut takes off. Tuned: planted.
const LEAST_SHARE: f64 = 0.25;

/// The highest of a falling sequence of shifts that has no more than `outside` eigenvalues below it,
/// or the lower end of the `range`.
pub fn descend_to_bottom(
    counter: &mut impl Counter,
    target: &Target,
    range: Interval,
    outside: usize,
) -> Result<f64> {
    let mut shift = range.upper.min(0.0)
        - target.spectral_scale * if target.is_indefinite { 2.0 } else { JUST_BELOW_ZERO };
    while shift > range.lower {
        let count = counter.count_beyond(shift, DESCENT_STEP * shift)?;
        if count.below <= outside {
            return Ok(count.shift.max(range.lower));
        }
        shift *= DESCENT;
        if shift < -target.spectral_scale / target.epsilon {
            let cause = "the pencil is not definite: K is negative on a motion without mass";
            return Err(Error::InvalidMatrix(cause.into()));
        }
    }
    Ok(range.lower)
}

/// A shift above the `wanted` lowest modes and not many more, starting from the bottom `lower`.
pub fn count_above_lowest(
    counter: &mut impl Counter,
    scale: f64,
    mut lower: f64,
    wanted: usize,
) -> Result<f64> {
    let mut decade = DECADES.0;
    let mut upper = loop {
        let shift = lower + scale * TEN.powi(decade);
        let count = counter.count_beyond(shift, BISECTION_STEP * (shift - lower))?;
        if count.below >= wanted || decade == DECADES.1 {
            break count;
        }
        (lower, decade) = (count.shift, decade + 1);
    };
    for _ in decade - DECADES.0 + 1..MAX_END_COUNTS {
        let is_narrow = upper.shift - lower < NARROWEST_END.0 * lower.abs() + NARROWEST_END.1 * scale;
        if is_narrow || upper.below <= wanted + wanted / SURPLUS_DIVISOR + 1 {
            break;
        }
        let shift = 0.5 * (lower + upper.shift);
        match counter.count_beyond(shift, BISECTION_STEP * (shift - lower))? {
            count if count.below >= wanted => upper = count,
            count => lower = count.shift,
        }
    }
    Ok(upper.shift)
}

/// Narrows the `bracket`, whose ends have `below` eigenvalues under them, to the first eigenvalues
/// that are not among those `found` above the lower count. It ends when it has been halved
/// `least_halvings` times and holds at most `size`.
pub fn bracket_missing(
    counter: &mut impl Counter,
    target: &Target,
    (mut bracket, mut below): (Interval, [usize; 2]),
    found: &[f64],
    (size, least_halvings): (usize, usize),
) -> Result<Interval> {
    let (scale, outside) = (target.spectral_scale, below[0]);
    for halving in 0..MAX_HALVINGS {
        // Even steps up to the spectral scale, geometric ones beyond.
        let [from, to] = [bracket.lower, bracket.upper].map(|end| (end / scale).asinh());
        let is_small =
            below[1].saturating_sub(below[0]) <= size && to - from < 2.0 && halving >= least_halvings;
        let narrowest =
            NARROWEST_BRACKET.0 * bracket.upper.abs() + NARROWEST_BRACKET.1 * target.epsilon * scale;
        if is_small || bracket.width() < narrowest {
            break;
        }
        let clearance =
            |shift: &f64| found.iter().map(|value| (value - shift).abs()).fold(f64::INFINITY, f64::min);
        let cuts = CUTS.map(|share| scale * (from + share * (to - from)).sinh());
        let middle =
            cuts.into_iter().max_by(|a, b| clearance(a).total_cmp(&clearance(b))).unwrap_or(bracket.lower);
        let count = counter.count_beyond(middle, BISECTION_STEP * (bracket.upper - middle))?;
        if count.below > outside + found.iter().filter(|&&value| value <= count.shift).count() {
            (bracket.upper, below[1]) = (count.shift, count.below);
        } else {
            (bracket.lower, below[0]) = (count.shift, count.below);
        }
    }
    Ok(bracket)
}

/// The size of an interval that holds the `wanted` eigenvalues and not many more, starting with `size`.
/// `inside` counts them, or ends the search. Sizes within their `resolution` are not told apart.
pub fn enclose(
    wanted: usize,
    mut size: f64,
    mut inside: impl FnMut(f64) -> Result<Option<usize>>,
    resolution: impl Fn(f64) -> f64,
) -> Result<f64> {
    let (mut small, mut large, mut last) = ((0.0, 0), (f64::INFINITY, usize::MAX), usize::MAX);
    let aim = AIMED_SURPLUS * wanted as f64 + 2.0;
    while let Some(count) = inside(size)? {
        *(if count < wanted { &mut small } else { &mut large }) = (size, count);
        let is_narrow = large.0.is_finite()
            && large.0 - small.0 <= resolution(large.0).max(f64::EPSILON.sqrt() * small.0);
        if large.1 <= wanted.saturating_mul(2).saturating_add(TOLERATED_SURPLUS) || is_narrow {
            return Ok(large.0);
        }
        // A count that has not changed shows a gap or a cluster, about whose width the density says nothing.
        let is_flat = std::mem::replace(&mut last, count) == count;
        size = if large.0.is_infinite() {
            size * if is_flat { LONGEST_STEP } else { (aim / count as f64).min(LONGEST_STEP) }
        } else if small.0 == 0.0 {
            size * if is_flat { LONGEST_STEP.recip() } else { aim / count as f64 }
        } else if large.0 > LONGEST_STEP * small.0 {
            (small.0 * large.0).sqrt()
        } else {
            let share = if is_flat { 0.5 } else { (aim - small.1 as f64) / (large.1 - small.1) as f64 };
            small.0 + share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE) * (large.0 - small.0)
        };
    }
    Ok(size)
}
