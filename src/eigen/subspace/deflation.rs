//! Keeps new vectors M-orthogonal to those that have left the iteration.

use std::array::from_fn;

use ndarray::{Array2, ArrayView2, Axis};

use super::projection::{inverse_root, stack};
use crate::dense::{Panel, Row, adjoint, product};
use crate::eigen::problem::Context;
use crate::{Result, Scalar};

/// The first pass drops a direction whose squared length shrinks below this many eps. Tuned: planted.
const FIRST_PASS_ROUNDINGS: f64 = 100.0;
/// The second pass drops one that shrinks below eps to this power. Tuned: planted.
const SECOND_PASS_POWER: f64 = 0.4;
/// A second pass is needed where more than this was removed for each unit that is left. Tuned: planted.
const TOLERATED_CANCELLATION: f64 = 30.0;
/// A column of which a projection leaves less than this many eps was nothing else. Tuned: planted.
const LEFT_ROUNDINGS: f64 = 1e3;

/// Takes the part along the `deflated` vectors out of each column, once.
pub fn project_out<T: Scalar>(
    cx: &mut Context<'_, '_, T>,
    w: &mut Panel<T>,
    deflated: &[ArrayView2<'_, T>],
) -> Result<()> {
    if !deflated.is_empty() {
        let mw = cx.mass_times(w)?;
        let overlap = cx.inner(deflated, &[mw.view()])?;
        cx.pool().give([mw]);
        let along = cx.combine(deflated, overlap.view())?;
        let rows = along.rows();
        w.map_rows(|row, w| from_fn(|j| w[j] - rows[row][j]));
        cx.pool().give([along]);
    }
    Ok(())
}

/// Takes out of the forces `r` what drives the `deflated` vectors, and returns its coefficients.
pub fn project_forces<T: Scalar>(
    cx: &mut Context<'_, '_, T>,
    r: &mut Panel<T>,
    deflated: &[ArrayView2<'_, T>],
) -> Result<Array2<T>> {
    if deflated.is_empty() {
        return Ok(Array2::zeros((0, r.ncols())));
    }
    let overlap = cx.inner(deflated, &[r.view()])?;
    let along = cx.combine(deflated, overlap.view())?;
    let forces = cx.mass_times(&along)?;
    let rows = forces.rows();
    r.map_rows(|row, r| from_fn(|j| r[j] - rows[row][j]));
    cx.pool().give([along, forces]);
    Ok(overlap)
}

/// Makes each column M-orthogonal to `deflated` on its own, and zero if nothing is left of it.
///
/// It takes more passes than [`deflate`], which mixes the columns. But one that is nearly all stiff or
/// massless would then drown the others.
pub fn deflate_singly<T: Scalar>(
    cx: &mut Context<'_, '_, T>,
    mut w: Panel<T>,
    deflated: &[ArrayView2<'_, T>],
) -> Result<Panel<T>> {
    if deflated.is_empty() || w.ncols() == 0 {
        return Ok(w);
    }
    let before = squared_lengths(cx, &mut w)?;
    project_out(cx, &mut w, deflated)?;
    project_out(cx, &mut w, deflated)?;
    let (after, least) = (squared_lengths(cx, &mut w)?, (LEFT_ROUNDINGS * T::EPSILON).powi(2));
    w.map_rows(|_, w| from_fn(|j| if after[j] <= least * before[j] { T::zero() } else { w[j] }));
    Ok(w)
}

/// With the pencil scaled to a unit diagonal.
fn squared_lengths<T: Scalar>(cx: &Context<'_, '_, T>, w: &mut Panel<T>) -> Result<Row<f64>> {
    let scales = cx.problem().scales();
    let [mut squares] = w.update_rows::<1>(|row, w, [squares]| {
        let size = scales.weight(row).recip();
        *squares = from_fn(|j| squares[j] + size * w[j].modulus_squared());
    });
    cx.problem().ranks().sum(&mut squares[..w.ncols()]).map(|()| squares)
}

/// Makes the columns of `w` M-orthonormal to `deflated` and, roughly, to each other.
pub fn deflate<T: Scalar>(
    cx: &mut Context<'_, '_, T>,
    mut w: Panel<T>,
    deflated: &[ArrayView2<'_, T>],
) -> Result<Panel<T>> {
    // The first pass leaves unit lengths. A column that turns out far shorter was rounding, blown up.
    for (least, expected) in
        [(FIRST_PASS_ROUNDINGS * T::EPSILON, 0.0), (T::EPSILON.powf(SECOND_PASS_POWER), 1.0)]
    {
        if w.ncols() == 0 {
            break;
        }
        let mw = cx.mass_times(&w)?;
        let all: Vec<_> = deflated.iter().map(|block| block.view()).chain([w.view()]).collect();
        let products = cx.inner(&all, &[mw.view()])?;
        cx.pool().give([mw]);
        let (overlap, own) = products.view().split_at(Axis(0), products.nrows() - w.ncols());
        let lengths: Vec<f64> = (0..w.ncols()).map(|j| own[[j, j]].modulus().sqrt().max(expected)).collect();
        let remainder = &own - &product(adjoint(overlap).view(), overlap);
        let (_, mixing) = inverse_root(remainder.view(), &lengths, least)?;
        let removed = product(overlap, mixing.view()).mapv(|entry| -entry);
        let combination = stack(removed.view(), mixing.view());
        let cleaned = cx.combine(&all, combination.view())?;
        cx.pool().give([std::mem::replace(&mut w, cleaned)]);
        // What was removed leaves the deflated vectors' own loss of orthogonality behind, in proportion.
        if removed.iter().all(|entry| entry.modulus() <= TOLERATED_CANCELLATION) {
            break;
        }
    }
    Ok(w)
}
