//! Filtered subspace iteration: Algorithm 1 of Wang, Meerbergen, Vandebril, An and Mo (2025).
//!
//! It applies `Φ = Σ wⱼ (K − σⱼ M)⁻¹ M` to a block that holds all wanted pairs. The direct form solves with `M X`, and
//! `Φ X` replaces the basis. The residual form solves with the residuals, and the corrections join the Ritz vectors
//! and their last step.

use std::ops::ControlFlow::{Break, Continue};

use super::active::{ActiveSet, Remainder};
use super::{Run, Stop};
use crate::dense::{Panel, WIDTH};
use crate::eigen::api::Form;
use crate::eigen::shift::MethodKind;
use crate::eigen::subspace::{PairEstimate, RitzBlock};
use crate::{Result, Scalar};

/// The numbers in the margin are the lines of Algorithm 1.
pub fn run<T: Scalar>(run: &mut Run<T>) -> Result<Stop> {
    hold_wanted(run, 0);
    loop {
        run.fill()?;
        let ritz = run.rayleigh_ritz()?; // 6, 7
        let Some(pairs) = ActiveSet::measure(run, ritz)? else { return Ok(Stop::Unfinished) }; // 8
        // Converged pairs stay in the block until the last has converged, as the paper has it. In a band they make
        // way for the spurious Ritz values there.
        let locks =
            pairs.are_last(run) || run.goal.range.lower.is_finite() || run.space.stagnation.stalls() > 0;
        let (blocks, rest) = match pairs.conclude(run, locks)? {
            Break(stop) => return Ok(stop), // 1
            Continue(unconverged) => unconverged,
        };
        let filtered = filter(run, blocks, &rest)?; // 2 to 5
        hold_wanted(run, rest.open);
        match run.goal.plan.form {
            Form::Direct => run.space.basis.clear(),
            Form::Residual => run.restart(&rest, run.space.block, true)?,
        }
        run.extend(filtered)?; // 9
    }
}

fn filter<T: Scalar>(run: &mut Run<T>, blocks: Vec<RitzBlock<T>>, rest: &Remainder) -> Result<Vec<Panel<T>>> {
    if run.goal.plan.form == Form::Direct {
        let mut filter = |values: Vec<_>, panels| run.solves.filter_ritz_vectors(run.cx, panels, &values);
        return blocks
            .into_iter()
            .map(|block| filter(block.values(), [block.x, block.mx, block.r]))
            .collect();
    }
    // Converged pairs need no solves. Nor do the buffer vectors, once there is a Ritz value for each mode counted.
    let (is_early, mut residuals, mut values) = (run.missing() != Some(rest.open), Vec::new(), Vec::new());
    let is_open = |pair: &PairEstimate| !pair.is_lockable() && (is_early || rest.wanted.contains(pair.value));
    let is_any_open = blocks.iter().flat_map(|block| &block.estimates).any(is_open);
    for block in blocks {
        let columns = block.columns(|pair| !is_any_open || is_open(pair));
        values.extend(columns.iter().map(|&j| block.estimates[j].value));
        drop((block.x, block.mx));
        run.cx.pool.pack(&mut residuals, &block.r, columns.into_iter().map(|j| (j, 1.0)))?;
    }
    run.solves.corrections(run.cx, values.chunks(WIDTH).map(<[f64]>::to_vec).zip(residuals).collect())
}

/// Gives the block 1.2 times the count, as in the paper, or of the `open` pairs if spurious ones make those more. Without a
/// count, it doubles when they fill it.
/// A block that the user has set is left alone unless it is too small.
fn hold_wanted<T: Scalar>(Run { cx, space, goal, .. }: &mut Run<T>, open: usize) {
    let (block, counted) = (space.block, goal.outstanding(space.locked.estimates()));
    let (needed, is_given) = (counted.unwrap_or(0).max(open), space.given_block == Some(block));
    let roomy = needed + needed.div_ceil(5).max(2);
    if needed >= block || (roomy > block && !is_given) {
        space.block = if needed >= block && counted.is_none() { 2 * block } else { roomy };
        if is_given {
            cx.note(&format!("subspace of {block} too small; grown to {}", space.block));
        }
    }
    cx.name_method(MethodKind::SubspaceIteration.name(), space.block);
}
