//! A count from a factor F in single precision, made certain by a check with random vectors.
//!
//! The steps `x ← x − T A x` shrink x only if the symmetric T has the inertia of `A = K − s M`. At first T is
//! `F⁻¹`. Modes that its rounding carries near s, or across, are left over in x. With those as Z, and `C = A Z`,
//!
//! `T = F⁻¹ − F⁻¹ C G⁻¹ Cᴴ F⁻¹ + Z E⁻¹ Zᴴ`, where `G = Cᴴ F⁻¹ C` and `E = Zᴴ C`,
//!
//! is exact on them, and has `neg(F) − neg(G) + neg(E)` negative eigenvalues.

use std::array::from_fn;

use ndarray::{Array2, s};

use super::ShiftedSolves;
use crate::dense::{Panel, WIDTH, adjoint, product, views};
use crate::eigen::problem::{Context, Trial};
use crate::kernels::hermitian_eigen;
use crate::{Result, Scalar};

/// A trial ends once it would take more than so many further steps. Tuned: race, as the cost of starting
/// again with Z.
const STEPS_AHEAD: i32 = 4;
/// Directions of x with less than this share of the largest energy stay out of Z. Derived: the energies are
/// known to about eight digits.
const LEAST_ENERGY: f64 = 1e-6;
/// The eigenvalues of G and E have to be so many times the rounding in G. Derived: a digit.
const CLEARANCE: f64 = 10.0;

/// The negative eigenvalues of `K − s M`, with the `bias` of a [`Count`](super::Count), at the pole of the
/// `factor`. `None` if the check refuses.
pub fn count<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    factor: &ShiftedSolves<'a, T>,
    bias: f64,
) -> Result<Option<usize>> {
    let Some(pivots) = factor.real_preconditioner().and_then(|factor| factor.eigenvalues_below()) else {
        return Ok(None);
    };
    let Some((trial, slow)) = refine(cx, factor, bias, None)? else { return Ok(Some(pivots)) };
    let Some(patch) = Patch::new(cx, factor, &trial, slow)? else { return Ok(None) };
    let left_over = refine(cx, factor, bias, Some(&patch))?.map(|(_, x)| x);
    let count = pivots.checked_add_signed(patch.added_pivots).filter(|_| left_over.is_none());
    cx.pool().give(patch.panels.into_iter().chain(left_over));
    Ok(count)
}

/// One trial. Returns it with what is left of x, unless it is passed.
fn refine<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    factor: &ShiftedSolves<'a, T>,
    bias: f64,
    patch: Option<&Patch<T>>,
) -> Result<Option<(Trial, Panel<T>)>> {
    let (trial, mut x) = Trial::begin(cx, factor.placement().shift, bias)?;
    let mut before = f64::INFINITY;
    loop {
        let (forces, _) = trial.times(cx, &x)?;
        let mut correction = factor.precondition(cx, &forces)?;
        if let Some(patch) = patch {
            patch.add(cx, &forces, &mut correction)?;
        }
        let longest = trial.advance(cx, &mut x, &correction, [1.0; WIDTH])?.into_iter().fold(0.0, f64::max);
        cx.pool().give([forces, correction]);
        if longest < 1.0 {
            cx.pool().give([x]);
            return Ok(None);
        }
        let foreseen =
            longest * (longest / std::mem::replace(&mut before, longest)).min(1.0).powi(STEPS_AHEAD);
        if foreseen.is_nan() || foreseen >= 1.0 {
            return Ok(Some((trial, x)));
        }
    }
}

/// What `T` adds to `F⁻¹`: `W small Wᴴ`, with `W = [Z, F⁻¹ C]`.
struct Patch<T> {
    panels: [Panel<T>; 2],
    small: Array2<T>,
    added_pivots: isize,
}

impl<T: Scalar> Patch<T> {
    /// With Z from the `slow` vectors. `None` if rounding leaves the signs in doubt.
    fn new<'a>(
        cx: &mut Context<'_, 'a, T>,
        factor: &ShiftedSolves<'a, T>,
        trial: &Trial,
        slow: Panel<T>,
    ) -> Result<Option<Self>> {
        let (forces, _) = trial.times(cx, &slow)?;
        let energies = cx.inner(&[slow.view()], &[forces.view()])?;
        if !energies.iter().all(|energy| energy.is_finite()) {
            cx.pool().give([slow, forces]);
            return Ok(None);
        }
        let (energies, turn) = hermitian_eigen(energies.view())?;
        let least = LEAST_ENERGY * energies.iter().fold(0.0, |top, energy| energy.abs().max(top));
        let kept: Vec<usize> = (0..energies.len()).filter(|&j| energies[j].abs() > least).collect();
        // This makes E a diagonal of signs.
        let scaled = Array2::from_shape_fn((turn.nrows(), kept.len()), |(i, j)| {
            turn[[i, kept[j]]].scaled(energies[kept[j]].abs().sqrt().recip())
        });
        let (modes, loads) =
            (cx.combine(&[slow.view()], scaled.view())?, cx.combine(&[forces.view()], scaled.view())?);
        let solved = factor.precondition(cx, &loads)?;
        let coupling = cx.inner(&[loads.view()], &[solved.view()])?;
        cx.pool().give([slow, forces, loads]);

        let skew =
            (&coupling - &adjoint(coupling.view())).fold(0.0, |sum, entry| sum + entry.modulus_squared());
        let (sizes, turn) = hermitian_eigen(coupling.view())?;
        if sizes.iter().fold(1.0, |least, size| size.abs().min(least)) <= CLEARANCE * skew.sqrt() {
            cx.pool().give([modes, solved]);
            return Ok(None);
        }
        let signs: Vec<f64> = kept.iter().map(|&j| energies[j].signum()).collect();
        let divided = Array2::from_shape_fn(turn.dim(), |(i, j)| turn[[i, j]].scaled(-sizes[j].recip()));
        let mut small = Array2::zeros((2 * kept.len(), 2 * kept.len()));
        small.diag_mut().iter_mut().zip(&signs).for_each(|(entry, &sign)| *entry = T::from_real(sign));
        small
            .slice_mut(s![kept.len().., kept.len()..])
            .assign(&product(divided.view(), adjoint(turn.view()).view()));
        let negative = |values: &[f64]| values.iter().filter(|&&value| value < 0.0).count() as isize;
        Ok(Some(Self { panels: [modes, solved], small, added_pivots: negative(&signs) - negative(&sizes) }))
    }

    fn add(&self, cx: &mut Context<'_, '_, T>, forces: &Panel<T>, to: &mut Panel<T>) -> Result<()> {
        let panels = views(&self.panels);
        let weights = product(self.small.view(), cx.inner(&panels, &[forces.view()])?.view());
        let added = cx.combine(&panels, weights.view())?;
        let rows = added.rows();
        to.map_rows(|row, to| from_fn(|j| to[j] + rows[row][j]));
        cx.pool().give([added]);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::eigen::problem::{Problem, Request};
    use crate::precond::{CompleteLdl, PreconditionerFactory};
    use crate::{Options, Pencil, SparseMatrix};

    /// Single precision moves the low modes of this chain by about 1e-4 of their size.
    #[test]
    fn pivots_that_rounding_has_turned_are_corrected() -> Result<()> {
        let order = 1500;
        let couplings = (1..order).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
        let stiffness =
            SparseMatrix::from_triplets(order, order, (0..order).map(|i| (i, i, 2.0)).chain(couplings))?;
        let problem = Problem::new(Pencil::standard(stiffness)?, false, 0, None)?;
        let cx = &mut Context::new(&problem, Request::lowest(1), &Options::default(), None);
        let (mut wrong_pivots, mut counted) = (0, 0);
        for (mode, offset) in (8..28).flat_map(|mode| [-1e-3, -1e-7, 1e-7, 1e-3].map(|offset| (mode, offset)))
        {
            let shift = (2.0 * (0.5 * PI * mode as f64 / (order + 1) as f64).sin()).powi(2) * (1.0 + offset);
            let Ok(factor) = CompleteLdl::new().single_precision(true).real(problem.pencil(), shift) else {
                continue;
            };
            let truth = mode - usize::from(offset < 0.0);
            wrong_pivots += usize::from(factor.eigenvalues_below() != Some(truth));
            let factor = ShiftedSolves::of_factor(&problem, (factor, String::new()), shift);
            if let Some(below) = count(cx, &factor, -8.0 * f64::EPSILON)? {
                assert_eq!(below, truth, "mode {mode}, offset {offset}");
                counted += 1;
            }
        }
        assert!(wrong_pivots >= 10 && counted >= 60, "{wrong_pivots} wrong pivots, {counted} of 80 counted");
        Ok(())
    }
}
