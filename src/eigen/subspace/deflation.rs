//! Keeps new vectors M-orthogonal to those that have left the iteration.

use ndarray::{ArrayView2, Axis};

use super::projection::{inverse_root, stack};
use crate::dense::{Panel, adjoint, product};
use crate::eigen::problem::Context;
use crate::{Result, Scalar};

/// The first pass drops a direction whose squared length shrinks below this many eps. Tuned: planted.
const FIRST_PASS_ROUNDINGS: f64 = 100.0;
/// The second pass drops one that shrinks below eps to this power. Tuned: planted.
const SECOND_PASS_POWER: f64 = 0.4;
/// A second pass is needed where more than this was removed for each unit that is left. Tuned: planted.
const TOLERATED_CANCELLATION: f64 = 30.0;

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
