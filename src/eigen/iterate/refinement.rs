//! Finishes pairs that have come to rest just short of the tolerance.
//!
//! Two things hold a pair there. It cannot get more accurate than the locked pairs that it is kept
//! orthogonal to, so it is judged by its projected residual. And sums of many vectors leave errors too
//! stiff or too light for Rayleigh-Ritz to see, which inverse iteration removes.

use ndarray::ArrayView2;

use super::verification::judge_by_corrections;
use super::{ActiveSet, Goal};
use crate::dense::Panel;
use crate::eigen::problem::{Context, Interval};
use crate::eigen::shift::ShiftedSolves;
use crate::eigen::subspace::{Locked, PairEstimate, RitzBlock, project_out};
use crate::{Result, Scalar};

/// A residual that changes by less than this share in an iteration is at rest. Tuned: race.
const AT_REST: f64 = 0.3;
/// An error bound within this factor of the locked pairs' may be their doing. Tuned: race.
const LOCKING_ERROR_REACH: f64 = 10.0;
/// The most by which rounding in the Rayleigh-Ritz step holds a pair above its tolerance. Tuned: race.
const ROUNDING_EXCESS: f64 = 1e3;
/// A step that changes the norm by more than this many eps may have turned the pair into another.
/// Tuned: planted.
const SAME_NORM_ROUNDINGS: f64 = 1e3;
/// Steps of inverse iteration after a stall. Tuned: planted.
const INVERSE_STEPS: usize = 4;
/// A vector whose cosine with its start is further from 1 may have turned into a locked one. Tuned: planted.
const SAME_DIRECTION: f64 = 1e-4;

#[derive(Default)]
pub struct Refinement {
    /// The values and residuals of the last iteration.
    last_seen: Vec<(f64, f64)>,
}

impl Refinement {
    /// Takes a step of inverse iteration if it is given the `solves` for one. After a stall every
    /// residual is projected.
    pub fn refine<'a, T: Scalar>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        mut solves: Option<&mut ShiftedSolves<'a, T>>,
        (locked, goal): (&Locked<T>, &Goal),
        active: &mut ActiveSet<T>,
        has_stalled: bool,
    ) -> Result<()> {
        let seen = active.pairs().map(|pair| (pair.estimate.value, pair.estimate.residual));
        let (last_seen, wanted) = (std::mem::replace(&mut self.last_seen, seen.collect()), active.wanted());
        let is_stuck = |now: &PairEstimate| {
            let is_same = |&(value, residual): &(f64, f64)| {
                (value - now.value).abs() <= now.bound && (now.residual / residual - 1.0).abs() < AT_REST
            };
            !now.is_lockable() && last_seen.iter().any(is_same)
        };
        let locking_error =
            locked.estimates().iter().map(|estimate| estimate.bound.powi(2)).sum::<f64>().sqrt();
        let is_held = |estimate: &PairEstimate| {
            is_stuck(estimate) && estimate.bound <= LOCKING_ERROR_REACH * locking_error
        };
        let deflated = locked.panels_from(goal.window.deflation_cutoff);
        for block in active.blocks_mut() {
            if has_stalled || block.estimates().iter().any(is_held) {
                block.project_residuals(cx, &deflated)?;
            }
            let is_rough = |&column: &usize| {
                let estimate = &block.estimates()[column];
                is_stuck(estimate) && wanted.contains(estimate.value) && estimate.excess < ROUNDING_EXCESS
            };
            let rough: Vec<usize> = (0..block.estimates().len()).filter(is_rough).collect();
            if let Some(solves) = solves.as_deref_mut().filter(|_| !rough.is_empty()) {
                take_inverse_step(cx, solves, &deflated, block, rough)?;
            }
        }
        Ok(())
    }
}

/// Replaces those of the `columns` that one step finishes.
fn take_inverse_step<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    solves: &mut ShiftedSolves<'a, T>,
    deflated: &[ArrayView2<'_, T>],
    block: &mut RitzBlock<T>,
    mut columns: Vec<usize>,
) -> Result<()> {
    let (mut x, residuals) = (cx.copy(block.vectors())?, cx.copy(block.residuals())?);
    solves.correct(cx, &mut x, residuals)?;
    let mut stepped = RitzBlock::new(cx, x)?;
    if columns.iter().any(|&column| !stepped.estimates()[column].is_lockable()) {
        stepped.project_residuals(cx, deflated)?;
    }
    columns.retain(|&column| {
        let (old, new) = (block.estimates()[column], stepped.estimates()[column]);
        new.is_lockable() && (new.norm / old.norm - 1.0).abs() < SAME_NORM_ROUNDINGS * T::EPSILON
    });
    block.adopt(&stepped, &columns);
    cx.pool().give(stepped.into_panels());
    Ok(())
}

/// Locks those of the nearly converged `vectors` that a few steps of inverse iteration finish.
pub fn finish_by_inverse_iteration<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    solves: &mut ShiftedSolves<'a, T>,
    (locked, goal): (&mut Locked<T>, &Goal),
    vectors: &Panel<T>,
    wanted: Interval,
) -> Result<()> {
    let (mut x, mut starts) = (cx.copy(vectors)?, cx.copy(vectors)?);
    // A stall may come from a vector whose mass is all locked already. It must not pass for new.
    project_out(cx, &mut starts, &locked.panels_from(goal.window.deflation_cutoff))?;
    let (mut candidates, before) = ((0..x.ncols()).collect::<Vec<usize>>(), locked.len());
    for _ in 0..INVERSE_STEPS {
        let mut block = RitzBlock::new(cx, x)?;
        block.project_residuals(cx, &locked.panels_from(goal.window.deflation_cutoff))?;
        if cx.is_exacting() {
            judge_by_corrections(cx, solves, &locked.panels_from(goal.window.deflation_cutoff), &mut block)?;
        }
        let (overlaps, estimates) =
            (cx.inner(&[starts.view()], &[block.mass_times_vectors().view()])?, block.estimates());
        candidates.retain(|&j| (overlaps[[j, j]].modulus() / estimates[j].norm - 1.0).abs() < SAME_DIRECTION);
        let is_done = |j: &mut usize| estimates[*j].is_lockable() && wanted.contains(estimates[*j].value);
        locked.lock(cx, &block, &candidates.extract_if(.., is_done).collect::<Vec<_>>())?;
        let (mx, r);
        [x, mx, r] = block.into_panels();
        solves.correct(cx, &mut x, r)?;
        cx.pool().give([mx]);
    }
    cx.pool().give([x, starts]);
    if locked.len() > before {
        // Deflation needs them orthonormal now; whether they still pass is judged at the end.
        locked.polish(cx)?;
        locked.defer_polish();
    }
    Ok(())
}
