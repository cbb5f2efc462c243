//! From the locked pairs to the result.

use ndarray::{Array2, ShapeBuilder};

use crate::dense::{Panel, WIDTH};
use crate::eigen::api::{Completeness, Solution, Status, Strategy};
use crate::eigen::complete::Certificate;
use crate::eigen::iterate::Iteration;
use crate::eigen::problem::{Context, Interval, Problem, Target, Window};
use crate::eigen::shift::{PoleLayout, Shifts};
use crate::eigen::subspace::{Locked, PairEstimate};
use crate::{Result, Scalar, memory, parallel};

/// The least error bound, as a share of the value, unless the tolerance is tighter. Tuned: cases.
const LEAST_BOUND: f64 = 1e-9;

/// How the driver ended.
pub struct Ending<T> {
    pub status: Status,
    pub certificate: Option<Certificate>,
    /// The whole range.
    pub window: Window,
    pub iteration: Iteration<T>,
}

/// A pair of the result: where its vector is, and its error bound.
struct Entry {
    index: usize,
    estimate: PairEstimate,
    bound: f64,
}

/// Also returns the guards: the Ritz vectors that were next in line.
pub fn collect<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    shifts: &Shifts<'a, T>,
    Ending { status, certificate, window, iteration }: Ending<T>,
) -> Result<(Solution<T>, Option<Panel<T>>)> {
    let (block_size, (mut space, mut locked)) = (iteration.sizes().block, iteration.into_parts());
    let ritz = space.ritz(cx, &locked, &window)?;
    let (unfinished, next) =
        ritz.ranking.split_at(if status.is_converged() { 0 } else { ritz.count_wanted() });
    for indices in unfinished.chunks(WIDTH) {
        let block = space.ritz_block(cx, indices)?;
        locked.lock(cx, &block, &(0..indices.len()).collect::<Vec<_>>())?;
    }
    if !status.is_converged() && locked.is_provisional() {
        locked.polish(cx)?;
    }
    let next = &next[..next.len().min(WIDTH)];
    let mut guards = space.basis_mut().drain(cx, next).pop();
    cx.pool().release();

    let (target, problem) = (*cx.target(), cx.problem());
    let entries = entries(&target, locked.estimates(), next.iter().map(|&index| ritz.values[index]));
    guards.iter_mut().for_each(|guards| add_unreturned(guards, &locked, &entries, target.interval));
    let is_proved = certificate.is_some_and(|certificate| certificate.vouches_for(locked.values()));
    let vectors = problem.ranks().agree(gather(problem, locked.into_panels(), &entries))?;
    let mut statistics = std::mem::take(cx.statistics_mut());
    statistics.strategy = strategy(shifts, block_size, statistics.strategy.changes);

    let nonzero = entries.iter().filter(|entry| entry.estimate.value.abs() > entry.bound);
    let largest =
        nonzero.map(|entry| entry.estimate.value.abs()).reduce(f64::max).unwrap_or(cx.working_scale());
    let Interval { lower, upper } = target.interval;
    let flags = |test: &dyn Fn(&PairEstimate, f64) -> bool| {
        entries.iter().map(|entry| test(&entry.estimate, entry.bound)).collect()
    };
    let solution = Solution {
        status,
        completeness: if is_proved { Completeness::Proved } else { Completeness::Estimated },
        values: entries.iter().map(|entry| entry.estimate.value).collect(),
        vectors,
        residuals: entries.iter().map(|entry| entry.estimate.relative_residual(largest)).collect(),
        error_bounds: entries.iter().map(|entry| entry.bound).collect(),
        converged: flags(&|pair, _| pair.is_converged()),
        at_rounding_floor: flags(&|pair, _| {
            pair.is_converged() && pair.residual > target.tolerance * pair.value.abs()
        }),
        at_interval_end: flags(&|pair, bound| {
            (pair.value - lower).abs().min((pair.value - upper).abs()) <= bound
        }),
        statistics,
    };
    Ok((solution, guards))
}

/// The `locked` pairs that answer the target, ascending. `next` are Ritz values beyond them.
fn entries(target: &Target, locked: &[PairEstimate], next: impl Iterator<Item = f64>) -> Vec<Entry> {
    let mut known: Vec<f64> = locked.iter().map(|pair| pair.value).chain(next).collect();
    known.sort_by(f64::total_cmp);
    let entry = |(index, &estimate): (usize, &PairEstimate)| {
        let PairEstimate { value, bound, rounding, .. } = estimate;
        // Where the next eigenvalue is further away than the residual, the error is quadratic in it.
        let (linear, place) = (bound - rounding, known.partition_point(|&other| other < value));
        let neighbours = [place.checked_sub(1), Some(place + 1)].map(|place| known.get(place?));
        let gap =
            neighbours.into_iter().flatten().map(|other| (other - value).abs()).fold(value.abs(), f64::min);
        let of_residual = if gap > linear { linear * linear / gap } else { linear };
        Entry {
            index,
            estimate,
            bound: rounding + of_residual + target.tolerance.min(LEAST_BOUND) * value.abs(),
        }
    };
    let mut entries: Vec<Entry> = locked.iter().enumerate().map(entry).collect();
    entries.retain(|Entry { estimate, bound, .. }| {
        estimate.value.is_finite() && target.interval.distance(estimate.value) <= *bound
    });
    entries.sort_by(|a, b| a.estimate.value.total_cmp(&b.estimate.value));
    if let Some(mut count) = target.lowest {
        let is_tied = |a: &Entry, b: &Entry| {
            b.estimate.is_converged() && b.estimate.value - a.estimate.value <= a.bound + b.bound
        };
        while count < entries.len() && is_tied(&entries[count - 1], &entries[count]) {
            count += 1;
        }
        entries.truncate(count);
    }
    entries
}

/// Locked pairs that lie outside the `interval` would be in neither the result nor the guards.
fn add_unreturned<T: Scalar>(
    guards: &mut Panel<T>,
    locked: &Locked<T>,
    entries: &[Entry],
    interval: Interval,
) {
    let mut is_returned = vec![false; locked.len()];
    entries.iter().for_each(|entry| is_returned[entry.index] = true);
    let mut others: Vec<usize> = (0..locked.len()).filter(|&index| !is_returned[index]).collect();
    let distance = |&index: &usize| interval.distance(locked.estimates()[index].value);
    others.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    others.truncate(WIDTH / 2);
    if others.is_empty() {
        return;
    }
    let sources: Vec<_> =
        others.iter().map(|index| (locked.panels()[index / WIDTH].rows(), index % WIDTH)).collect();
    guards.set_ncols(WIDTH.min(guards.ncols() + sources.len()));
    guards.update_rows::<0>(|row, to, _| {
        to.rotate_right(sources.len());
        to.iter_mut().zip(&sources).for_each(|(to, &(from, column))| *to = from[row][column]);
    });
}

/// In the user's order. Frees each panel once it is copied, so the vectors are never held twice.
fn gather<T: Scalar>(
    problem: &Problem<'_, T>,
    panels: Vec<Panel<T>>,
    entries: &[Entry],
) -> Result<Array2<T>> {
    let (rows, positions) = (problem.rows(), problem.positions());
    let mut vectors = memory::zeros::<T>(rows.saturating_mul(entries.len()), "the eigenvectors")?;
    let mut places: Vec<Option<&mut [T]>> =
        (0..panels.iter().map(Panel::ncols).sum()).map(|_: usize| None).collect();
    entries
        .iter()
        .zip(vectors.chunks_mut(rows.max(1)))
        .for_each(|(entry, vector)| places[entry.index] = Some(vector));
    for (panel, places) in panels.into_iter().zip(places.chunks_mut(WIDTH)) {
        let from = panel.rows();
        parallel::for_each(places.chunks_mut(WIDTH / 2), |half, places| {
            for row in 0..rows {
                let from = &from[positions.as_ref().map_or(row, |positions| positions[row] as usize)]
                    [half * WIDTH / 2..];
                places
                    .iter_mut()
                    .zip(from)
                    .filter_map(|(to, &from)| Some((to.as_mut()?, from)))
                    .for_each(|(to, from)| to[row] = from);
            }
        });
    }
    Ok(Array2::from_shape_vec((rows, entries.len()).f(), vectors).expect("one column for each entry"))
}

fn strategy<T: Scalar>(shifts: &Shifts<'_, T>, block_size: usize, changes: Vec<String>) -> Strategy {
    let (solves, form) = (shifts.placed(), shifts.policy().options().form);
    let filter = match shifts.policy().layout() {
        PoleLayout::Filter(filter) => {
            format!("{} with {} poles, {form:?} form", filter.name(), filter.poles().len()).to_lowercase()
        }
        PoleLayout::Complex(slope) => format!("repeated shifted Laplace pole, slope {slope}"),
        PoleLayout::Real => "repeated real pole".into(),
    };
    Strategy {
        filter,
        preconditioner: solves.map_or("none needed", |solves| solves.preconditioner_name()).into(),
        preconditioner_bytes: solves.map_or(0, |solves| solves.bytes()),
        krylov: solves.and_then(|solves| solves.krylov_name()),
        block_size,
        changes,
    }
}
