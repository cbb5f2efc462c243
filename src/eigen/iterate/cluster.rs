//! The copies of an eigenvalue that is repeated more often than the block is wide.
//!
//! A Krylov space holds no more copies than its block has vectors. With a pole right beside the
//! eigenvalue no such space is needed: a few steps of inverse iteration turn any random block into the
//! next copies, and what remains of the cost is to keep them orthogonal.

use super::verification::judge_by_corrections;
use crate::dense::{Panel, WIDTH};
use crate::eigen::problem::Context;
use crate::eigen::shift::ShiftedSolves;
use crate::eigen::subspace::{Locked, PairEstimate, RitzBlock, deflate};
use crate::{Result, Scalar};

/// Steps of inverse iteration between two deflations, for as long as a block is given. Tuned: planted.
const STEPS: [usize; 4] = [1, 2, 1, 2];

/// Whether two pairs may be copies of one eigenvalue.
pub fn are_copies(a: &PairEstimate, b: &PairEstimate) -> bool {
    (a.is_zero && b.is_zero) || (a.value - b.value).abs() <= a.accuracy + a.rounding
}

/// Locks a block of further copies of the `original`. If they were not all copies, it locks none and
/// returns the block, which then holds the last ones.
pub fn lock_copies<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    solves: &mut ShiftedSolves<'a, T>,
    locked: &mut Locked<T>,
    original: &PairEstimate,
) -> Result<Option<Panel<T>>> {
    let mut x = cx.random(WIDTH)?;
    for (round, steps) in STEPS.into_iter().enumerate() {
        for _ in 0..steps {
            let residuals = cx.shifted_times(&x, &[original.value; WIDTH])?;
            solves.correct(cx, &mut x, residuals)?;
        }
        cx.problem().restrict(&mut x)?;
        let deflated = locked.panels_from(f64::NEG_INFINITY);
        x = deflate(cx, x, &deflated)?;
        if x.ncols() < WIDTH {
            break;
        } else if round == 0 {
            continue;
        }
        let mut block = RitzBlock::new(cx, x)?;
        if !block.estimates().iter().all(|pair| are_copies(original, pair)) {
            return Ok(Some(block.into_vectors(cx).0));
        }
        if !block.estimates().iter().all(PairEstimate::is_lockable) {
            block.project_residuals(cx, &deflated)?;
        }
        if cx.is_exacting() {
            judge_by_corrections(cx, solves, &deflated, &mut block)?;
        }
        if block.estimates().iter().all(PairEstimate::is_lockable) {
            locked.lock(cx, &block, &Vec::from_iter(0..WIDTH))?;
            cx.pool().give(block.into_panels());
            return Ok(None);
        }
        x = block.into_vectors(cx).0;
    }
    Ok(Some(x))
}
