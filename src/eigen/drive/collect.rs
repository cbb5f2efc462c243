//! From the locked pairs to the result.

use super::driver::Ending;
use super::gather::{Vectors, gather};
use super::selection::{self, Entry};
use crate::dense::{Panel, WIDTH};
use crate::eigen::api::{Completeness, Form, Proof, Solution, Statistics, Strategy, Verify, warnings};
use crate::eigen::method::SearchSpace;
use crate::eigen::problem::Context;
use crate::eigen::shift::{Builder, PoleLayout, Shifts};
use crate::eigen::subspace::{PairEstimate, RitzBlock};
use crate::{Result, Scalar};

/// With the Ritz vectors that were next in line.
pub type Collected<T> = Result<(Solution<T>, Option<Panel<T>>)>;

pub fn collect<T: Scalar>(poles: Builder<T>, mut space: SearchSpace<T>, ending: Ending) -> Collected<T> {
    let Builder { shifts, cx } = poles;
    let (ritz, is_converged) = (space.ritz(cx, &ending.window)?, ending.status.is_converged());
    let (SearchSpace { mut basis, mut locked, .. }, problem) = (space, cx.problem);
    let (unfinished, next) = ritz.ranking.split_at(if is_converged { 0 } else { ritz.count_wanted() });
    for indices in unfinished.chunks(WIDTH) {
        let block = basis.ritz_vectors(cx, indices).and_then(|x| RitzBlock::new(cx, x))?;
        locked.admit(cx, block.pairs(), block.columns(|_| true))?;
    }
    if !is_converged && locked.is_provisional() {
        locked.polish(cx)?;
    }
    let next = &next[..next.len().min(WIDTH)];
    let next_values: Vec<f64> = next.iter().map(|&index| ritz.values[index]).collect();
    let mut entries = selection::select(&cx.target, locked.estimates(), &next_values);
    let buffer = basis.drain(next)?.pop().map(|own| own.into_panel(&mut cx.pool)).transpose()?;
    let (estimates, mut panels) = (locked.estimates().to_vec(), locked.into_panels());
    if problem.scales.entry_epsilon > cx.target.epsilon {
        // The residuals are those of the vectors as they will be returned.
        let mut residuals = Vec::new();
        for panel in std::mem::take(&mut panels) {
            let mut panel = panel.into_panel(&mut cx.pool)?;
            panel.map_rows(|_, row| row.map(|entry| entry.cast::<T::Single>().cast()));
            panels.push(cx.shelf.store(panel)?);
            let block = RitzBlock::of_copy(cx, &panels[panels.len() - 1])?;
            residuals.extend(block.estimates.iter().map(|pair| pair.residual));
        }
        entries.iter_mut().for_each(|entry| entry.estimate.residual = residuals[entry.index]);
    }
    if cx.target.sign() < 0.0 {
        entries.reverse();
    }
    describe(shifts, &mut cx.state.statistics.strategy);
    let vectors = problem.ranks().agree(gather(Builder { shifts, cx }, panels, &entries))?;
    // The direct form is chosen for the sake of the method, not of the result alone.
    if shifts.settings.options.form == Form::Direct && shifts.has_substitute() {
        cx.state.warnings.push(warnings::substitute(&cx.state.statistics.strategy.preconditioner));
    }
    let beyond = if next_values.is_empty() { cx.state.next_eigenvalue.as_slice() } else { &next_values };
    let rigid_level = selection::rigid_level(&estimates, beyond);
    Ok((Solution { rigid_level, ..report(cx, &ending, (&estimates, &entries), vectors) }, buffer))
}

type Pairs<'p> = (&'p [PairEstimate], &'p [Entry]);

/// The solution for the `entries` among the `locked` pairs.
fn report<T: Scalar>(
    cx: &mut Context<T>,
    ending: &Ending,
    pairs: Pairs,
    (vectors, filed): Vectors<T>,
) -> Solution<T> {
    let (Context { problem, target, state, .. }, (locked, entries)) = (cx, pairs);
    let (undecided, values) = (selection::undecided(target, locked), || locked.iter().map(|pair| pair.value));
    let certificate =
        ending.certificate.filter(|certificate| undecided.is_none() && certificate.vouches_for(values()));
    let proof = certificate.map(|certificate| certificate.proof());
    // Programs rely on the word "estimated" where they have neither stored matrices nor asked for a proof.
    let accepts_check =
        target.verify == Verify::Always || (target.verify == Verify::Auto && target.has_entries);
    let is_proved = proof.is_some_and(|proof| accepts_check || proof == Proof::Inertia);
    if ending.status.is_converged() && proof.is_none() {
        let undecided = undecided.map(|pair| warnings::undecided(target.sign() * pair.value, pair.error));
        state.warnings.push(undecided.unwrap_or_else(warnings::unproved));
    }
    state.warnings.dedup();
    let pairs = || entries.iter().map(|entry| entry.estimate);
    let first = pairs().map(|pair| pair.value).fold(target.edges().upper, f64::min);
    let sizes =
        entries.iter().map(|entry| Some(entry.estimate.value.abs()).filter(|&size| size > entry.bound));
    let largest = sizes.flatten().reduce(f64::max).unwrap_or(state.working_scale);
    let is_at_floor =
        |pair: PairEstimate| pair.is_converged() && pair.residual > target.asked_tolerance * pair.value.abs();
    Solution {
        status: ending.status,
        completeness: if is_proved { Completeness::Proved } else { Completeness::Estimated },
        proof,
        rigid_level: 0.0,
        position: certificate.and_then(|certificate| certificate.below(first, values())),
        values: pairs().map(|pair| target.sign() * pair.value).collect(),
        vectors,
        filed,
        residuals: pairs().map(|pair| pair.relative_residual(largest)).collect(),
        error_bounds: entries.iter().map(|entry| entry.bound).collect(),
        entry_errors: pairs().map(|pair| target.entry_rounding * pair.sensitivity).collect(),
        converged: pairs().map(|pair| pair.is_converged()).collect(),
        at_rounding_floor: pairs().map(is_at_floor).collect(),
        at_interval_end: entries.iter().map(|entry| entry.is_at_end).collect(),
        warnings: std::mem::take(&mut state.warnings),
        statistics: Statistics::default(),
        redundant_rows: problem.pencil.repairs().redundant.clone(),
        dropped_rows: problem.pencil.repairs().dropped.clone(),
    }
}

fn describe<T: Scalar>(shifts: &Shifts<T>, strategy: &mut Strategy) {
    let (solves, form) = (shifts.solves.as_ref(), shifts.settings.options.form);
    strategy.filter = match &shifts.settings.layout {
        _ if strategy.method == super::dense::NAME => "one real pole, by dense LAPACK".into(),
        _ if shifts.plan.is_by_products() => "none".into(),
        PoleLayout::Filter(filter) => {
            format!("{} with {} poles, {form:?} form", filter.name(), filter.poles().len()).to_lowercase()
        }
        PoleLayout::Complex(slope) => format!("repeated shifted Laplace pole, slope {slope}"),
        PoleLayout::Real => "repeated real pole".into(),
    };
    if let Some(solves) = solves {
        (strategy.preconditioner, strategy.preconditioner_bytes) = (solves.name.clone(), solves.bytes());
        strategy.krylov = solves.krylov_name();
    } else if strategy.preconditioner.is_empty() {
        strategy.preconditioner = "none needed".into();
    }
}
