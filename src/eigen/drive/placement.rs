//! Where the poles go, other than slice by slice.

use super::slicer::BLIND_RADIUS;
use crate::Scalar;
use crate::eigen::iterate::least_definite_distance;
use crate::eigen::problem::{Context, Interval};
use crate::eigen::shift::{Placement, PoleLayout};
use crate::eigen::subspace::{PairEstimate, null_level};

/// A filter within this share of the range's width is kept. Tuned: paper.
const FILTER_SLACK: f64 = 0.02;
/// The same for a single pole. Tuned: scaling.
const POLE_SLACK: f64 = 0.25;
/// The least radius, in spectral scales. Tuned: planted.
const LEAST_RADIUS: f64 = 1e-12;
/// The real part of a complex pole, as a share of the range. Tuned: scaling.
const COMPLEX_SHARE: f64 = 0.66;
/// The distance of a definite pole below the range, as a share of it. Tuned: race.
const DEFINITE_SHARE: f64 = 0.05;
/// The place of a pole among missing modes, in half-widths of their bracket. Derived: off the middle,
/// where a symmetric spectrum has an eigenvalue.
const BRACKET_SHARE: f64 = 1.03;
/// The distance of a pole below a stuck pair, in radii. Tuned: planted.
const BESIDE: f64 = 0.230_137;
/// The distance of a pole from a repeated eigenvalue, as a share of the working scale. Tuned: planted.
const CLUSTER: f64 = 1e-6;
/// Values within this many of their roundings are one cluster. Tuned: planted.
const CLUSTER_ROUNDINGS: f64 = 1e3;
/// The radius beside a pair without neighbours, as a share of its size. Beside a zero, the least radius
/// as a share of the definite shift. Tuned: planted.
const LONELY_SHARE: f64 = 0.1;
/// The largest radius beside a pair, over its size. Tuned: planted.
const MOST_OVER_SIZE: f64 = 100.0;

/// For the whole `range`, which starts at a finite point, and with the slack allowed. A filter covers
/// it. An approximate inverse has to be definite, so its real pole lies below.
pub fn for_range(layout: &PoleLayout, range: Interval, spectral_scale: f64) -> (Placement, f64) {
    let start = range.lower;
    let width = if range.upper.is_finite() { range.upper } else { BLIND_RADIUS * spectral_scale } - start;
    let radius = width.min(spectral_scale - start).max(LEAST_RADIUS * spectral_scale);
    match layout {
        PoleLayout::Filter(_) => (Placement { shift: start, radius: width }, FILTER_SLACK),
        PoleLayout::Complex(_) => {
            (Placement { shift: start + COMPLEX_SHARE * radius, radius: COMPLEX_SHARE * radius }, POLE_SLACK)
        }
        PoleLayout::Real => (Placement { shift: start - DEFINITE_SHARE * radius, radius }, POLE_SLACK),
    }
}

/// So near to a repeated eigenvalue that one solve leaves little else, but clear of the rounding in it.
pub fn at_cluster(original: &PairEstimate, working_scale: f64) -> Placement {
    let spread = original.rounding + if original.is_zero { original.value.abs() } else { 0.0 };
    let radius = (CLUSTER * working_scale).max(CLUSTER_ROUNDINGS * spread);
    Placement { shift: original.value - radius, radius }
}

pub fn within(bracket: Interval) -> Placement {
    let radius = 0.5 * bracket.width();
    Placement { shift: bracket.lower + BRACKET_SHARE * radius, radius }
}

/// Near enough to judge the `pair` by its correction.
pub fn near(pair: &PairEstimate) -> Placement {
    let radius = pair.value.abs();
    Placement { shift: pair.value - BESIDE * radius, radius }
}

/// Close to the pair that is `stuck`, but not so close that the solve returns only that pair. The spacing of
/// the `open` pairs says how close that is. They may all lie decades away, so the pole in any case comes nearer
/// than the `last`, which has not helped. Only rounding and the tolerance set a limit.
pub fn beside<T: Scalar>(
    cx: &Context<'_, '_, T>,
    stuck: &PairEstimate,
    open: &[f64],
    last: Placement,
    stalls: usize,
) -> Placement {
    let (size, least) = match stuck.is_zero || stuck.value.abs() <= null_level(cx) {
        true => (cx.working_scale(), LONELY_SHARE * least_definite_distance(cx)),
        false => (stuck.value.abs(), 0.0),
    };
    let blur = cx.target().tolerance * size + CLUSTER_ROUNDINGS * stuck.rounding;
    let gaps = open.iter().map(|other| (other - stuck.value).abs());
    let mut gaps: Vec<f64> = gaps.filter(|&gap| gap > blur && gap.is_finite()).collect();
    gaps.sort_by(f64::total_cmp);
    let spread = gaps.get(gaps.len() / (1 + stalls)).copied().unwrap_or(LONELY_SHARE * size);
    let before = if stalls > 1 { (last.shift - stuck.value).abs() } else { f64::INFINITY };
    let radius = spread.min(MOST_OVER_SIZE * size).min(before).max(least).max(blur);
    Placement { shift: stuck.value - BESIDE * radius, radius }
}
