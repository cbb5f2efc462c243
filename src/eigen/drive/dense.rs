//! All eigenvectors at once by LAPACK, for a small pencil or much of a spectrum.
//!
//! They are only candidates. The usual tests lock them, the usual counts prove them, and the iteration
//! takes over those that fall short.

use std::array::from_fn;

use crate::dense::{Panel, WIDTH};
use crate::eigen::api::PoleStatistics;
use crate::eigen::problem::{Context, Problem, Window};
use crate::eigen::shift::BOUND_STEP;
use crate::eigen::shift::products::SMALL_ORDER;
use crate::eigen::subspace::MASSLESS_ROUNDINGS;
use crate::kernels::{LARGEST_ORDER, Square, definite_eigen};
use crate::{Result, Scalar};

/// Derived: what the statistics call it.
pub const NAME: &str = "dense LAPACK";
/// Above a small order, LAPACK wins if the modes are more than the order over the first number, and more than its
/// square over the second. Tuned: scaling.
const BREAK_EVEN: (usize, usize) = (5, 10_000);
/// Derived: the two matrices, LAPACK's workspace, and the eigenvectors.
const MATRICES: usize = 6;
/// The definite shift lies this share of the highest wanted eigenvalue below zero. The errors grow with
/// the distance from it either way, so it lies amid their logarithms. Tuned: planted.
const SHARE_OF_HIGHEST: f64 = 1e-3;
/// Its least distance, in spectral scales. Derived: clear of the rounding of ten printed digits.
const LEAST_DISTANCE: f64 = 1e-9;
/// Derived: `BOUND_STEP` to this power leaves no digit of K.
const MAX_TRIES: usize = 30;

/// Its bytes, if LAPACK should find so many `modes`, if they are known, sooner than the iteration.
pub fn bytes_if_it_pays<T: Scalar>(problem: &Problem<T>, modes: Option<usize>) -> Option<usize> {
    let order = problem.rows();
    let is_most = |modes: usize| modes > (order / BREAK_EVEN.0).max(order * order / BREAK_EVEN.1);
    let is_plain = problem.pencil.matrices().is_some() && problem.restriction.is_none();
    let pays = is_plain && order <= LARGEST_ORDER && (order <= SMALL_ORDER || modes.is_some_and(is_most));
    pays.then(|| MATRICES * order * order * size_of::<T>())
}

/// The eigenvectors that the `window` wants, of M-norm 1. `None` if no shift makes the pencil definite.
pub fn eigenvectors<T: Scalar>(cx: &mut Context<T>, window: &Window) -> Result<Option<Vec<Panel<T>>>> {
    let (problem, target) = (cx.problem, cx.target);
    let highest = window.interval.upper.abs().min(target.spectral_scale);
    let least = if target.is_indefinite { 2.0 } else { LEAST_DISTANCE };
    let (mut shift, tries) = match target.buckling {
        None => (-(SHARE_OF_HIGHEST * highest).max(least * target.spectral_scale), MAX_TRIES),
        Some(_) => (0.0, 1),
    };
    for _ in 0..tries {
        let scaling: Vec<f64> =
            problem.scales.diagonal(-shift).iter().map(|entry| entry.sqrt().recip()).collect();
        let (mut vectors, definite) = scaled_pencil(cx, shift, &scaling)?;
        // Errors are relative to the largest μ, so the shift must not lie just below the lowest eigenvalue.
        let is_clear = |weights: &Vec<f64>| -shift * weights[weights.len() - 1] <= BOUND_STEP;
        let Some(weights) = definite_eigen(&mut vectors, definite)?.filter(is_clear) else {
            shift *= BOUND_STEP;
            continue;
        };
        // LAPACK has factored `K − shift M` and solved with every column of M.
        let (statistics, pole, solves) = (&mut cx.state.statistics, shift.into(), weights.len());
        statistics.factorizations += 1;
        statistics.poles.push(PoleStatistics { pole, solves, ..Default::default() });
        let massless = MASSLESS_ROUNDINGS * cx.target.epsilon * weights[weights.len() - 1].max(-weights[0]);
        let finite = (0..weights.len()).rev().take_while(|&column| weights[column] > massless);
        let values: Vec<f64> = finite.clone().map(|column| shift + weights[column].recip()).collect();
        let wanted = window.wanted(&target, std::iter::empty(), &values);
        cx.state.next_eigenvalue = values.iter().copied().find(|&value| value > wanted.upper);
        let columns: Vec<usize> =
            finite.zip(values).filter(|both| wanted.contains(both.1)).map(|both| both.0).collect();
        let panel = |columns: &[usize]| {
            let sources: [_; WIDTH] =
                from_fn(|j| columns.get(j).map(|&column| (vectors.column(column), weights[column].sqrt())));
            let mut x = cx.pool.take(columns.len())?;
            x.map_rows(|row, _| {
                sources.map(|source| source.map_or(T::zero(), |(y, norm)| y[row].scaled(scaling[row] / norm)))
            });
            Ok(x)
        };
        return columns.chunks(WIDTH).map(panel).collect::<Result<_>>().map(Some);
    }
    Ok(None)
}

/// `sign S M S` and `S (K − shift M) S`.
fn scaled_pencil<T: Scalar>(cx: &Context<T>, shift: f64, scaling: &[f64]) -> Result<(Square<T>, Square<T>)> {
    let (stiffness, mass) = cx.problem.pencil.matrices_for("the dense solver")?;
    let (mut a, mut b) = (Square::zeros(scaling.len())?, Square::zeros(scaling.len())?);
    for column in 0..scaling.len() {
        let scaled =
            |(row, entry): (usize, T)| (row, entry.conj().scaled(scaling[row]).scaled(scaling[column]));
        let (a, b) = (a.column_mut(column), b.column_mut(column));
        mass.row(column).map(scaled).for_each(|(row, entry)| {
            (a[row], b[row]) = (entry.scaled(cx.target.sign()), entry.scaled(-shift))
        });
        stiffness.row(column).map(scaled).for_each(|(row, entry)| b[row] += entry);
    }
    Ok((a, b))
}
