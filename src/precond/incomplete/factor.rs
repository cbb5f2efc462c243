//! From a pencil to stable incomplete factors, and their use on a block.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use num_complex::Complex64;

use super::crout::{Factors, Rules, eliminate};
use super::scaled::{ScaledMatrix, check_shift};
use super::substitution::Substitution;
use crate::dense::{inverse, row, row_mut};
use crate::error::require;
use crate::kernels::{padded_width, vectorized};
use crate::operator::{check_shapes, with_contiguous_rows};
use crate::precond::{Preconditioner, unit_scaling};
use crate::system::memory::Aligned;
use crate::system::parallel;
use crate::{Error, Ordering, Pencil, Result, Scalar};

/// Factors that stretch a vector more than this do harm.
const LARGEST_STRETCH: f64 = 1e3;
/// The columns solved together fill at most this many cache lines, so that the rows in reach stay cached.
const LINES_PER_STRIP: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Settings {
    pub drop_tolerance: f64,
    pub ordering: Ordering,
}

impl Settings {
    /// Factors in double precision, for vectors of `U`, and stores the result as `S`.
    pub fn factor<T: Scalar, U: Scalar, S: Scalar>(
        self,
        pencil: &Pencil<'_, T>,
        shift: Complex64,
        user: &str,
    ) -> Result<Incomplete<S>> {
        let drop = self.drop_tolerance;
        require!((0.0..1.0).contains(&drop), "the drop tolerance must be at least 0 and below 1, not {drop}");
        check_shift(shift)?;
        let (stiffness, mass) = pencil.matrices_for(user)?;
        let order = self.ordering.of_rows(stiffness, mass)?;
        let (position, scaling) = (inverse(&order), unit_scaling(stiffness, mass, shift.norm()));
        let matrix = ScaledMatrix::<U::Double>::new((stiffness, mass), shift, (&order, &position), &scaling)?;
        let substitution = Substitution::new(&stable_factors(&matrix, shift, drop, S::EPSILON)?)?;
        Ok(Incomplete { substitution, position, scaling, strips: Mutex::default() })
    }
}

/// Adds as little to the diagonal as gives usable factors.
fn stable_factors<D: Scalar>(
    matrix: &ScaledMatrix<D>,
    shift: Complex64,
    drop_tolerance: f64,
    storage_epsilon: f64,
) -> Result<Factors<D>> {
    // The boost has the sign of −σM in its imaginary part, so it moves the spectrum away from zero.
    let direction = D::from_parts(1.0, if shift.im == 0.0 { 0.0 } else { -shift.im.signum() });
    let attempt = |boost: f64, needs_positive_pivots: bool| -> Result<Option<Factors<D>>> {
        let (boost, largest_multiplier) = (direction.scaled(boost), storage_epsilon.sqrt().recip());
        let rules = Rules { drop_tolerance, largest_multiplier, boost, needs_positive_pivots };
        let Some(factors) = eliminate(matrix, rules)? else { return Ok(None) };
        Ok((drop_tolerance == 0.0 || factors.stretch(matrix) <= LARGEST_STRETCH).then_some(factors))
    };
    let boosts = |first: f64, factor: f64| {
        std::iter::once(0.0).chain(std::iter::successors(Some(first), move |boost| Some(boost * factor)))
    };
    // A negative pivot that outlasts these boosts comes from the matrix, not from the dropping.
    let looks_definite = shift.im == 0.0 && shift.re <= 0.0 && matrix.diagonal.iter().all(|d| d.re() > 0.0);
    let definite =
        boosts(drop_tolerance / 4.0, 4.0).take(if looks_definite && drop_tolerance > 0.0 { 6 } else { 0 });
    let any = boosts(drop_tolerance.max(1e-6), 8.0).take_while(|&boost| boost < 1e4);
    for (boost, is_definite) in definite.map(|boost| (boost, true)).chain(any.map(|boost| (boost, false))) {
        if let Some(factors) = attempt(boost, is_definite)? {
            return Ok(factors);
        }
    }
    Err(Error::Breakdown(format!("the incomplete factorisation at the shift {shift} overflows")))
}

pub(super) struct Incomplete<S> {
    substitution: Substitution<S>,
    /// The place in the factors, and the scale, of each of the caller's rows.
    position: Vec<u32>,
    scaling: Vec<f64>,
    /// Idle workspace, one for each thread that has been here.
    strips: Mutex<Vec<Aligned<S>>>,
}

impl<S: Scalar> Incomplete<S> {
    fn strips(&self) -> MutexGuard<'_, Vec<Aligned<S>>> {
        self.strips.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What to divide each scaled column by, so that it fits the range of single precision.
    fn sizes<U: Scalar>(&self, r: &ArrayView2<'_, U>) -> Vec<f64> {
        let mut sizes = vec![0.0; r.ncols()];
        if S::EPSILON > f64::EPSILON {
            vectorized(
                #[inline(always)]
                || {
                    for (index, &scale) in self.scaling.iter().enumerate() {
                        for (size, entry) in sizes.iter_mut().zip(row(r, index)) {
                            *size += scale * (entry.re().abs() + entry.im().abs());
                        }
                    }
                },
            );
        }
        sizes.into_iter().map(|size: f64| if size.is_normal() { size } else { 1.0 }).collect()
    }

    fn solve_strip<U: Scalar>(&self, r: ArrayView2<'_, U>, mut z: ArrayViewMut2<'_, U>) -> Result<()> {
        let (columns, width) = (r.ncols(), padded_width::<S>(r.ncols()));
        let mut storage = self.strips().pop().unwrap_or_default();
        let strip = storage.scratch(r.nrows() * width, "a block of vectors")?;
        let sizes = self.sizes(&r);
        let inverses: Vec<f64> = sizes.iter().map(|size| size.recip()).collect();
        let rows =
            || self.position.iter().map(|&place| place as usize * width).zip(&self.scaling).enumerate();
        vectorized(
            #[inline(always)]
            || {
                for (index, (start, &scale)) in rows() {
                    let (used, padding) = strip[start..start + width].split_at_mut(columns);
                    rescale(used, row(&r, index), scale, &inverses);
                    padding.fill(S::zero());
                }
            },
        );
        self.substitution.solve(strip, width);
        vectorized(
            #[inline(always)]
            || {
                for (index, (start, &scale)) in rows() {
                    rescale(row_mut(&mut z, index), &strip[start..start + columns], scale, &sizes);
                }
            },
        );
        self.strips().push(storage);
        Ok(())
    }
}

#[inline(always)]
fn rescale<A: Scalar, B: Scalar>(to: &mut [A], from: &[B], row_scale: f64, column_scales: &[f64]) {
    for (to, (from, column_scale)) in to.iter_mut().zip(from.iter().zip(column_scales)) {
        let scale = row_scale * column_scale;
        *to = A::from_parts(from.re() * scale, from.im() * scale);
    }
}

impl<U: Scalar, S: Scalar> Preconditioner<U> for Incomplete<S> {
    fn apply(&self, r: ArrayView2<'_, U>, z: ArrayViewMut2<'_, U>) -> Result<()> {
        check_shapes((self.position.len(), self.position.len()), &r, &z)?;
        with_contiguous_rows(r, z, |r, mut z| {
            // Substitution is sequential, so the threads share the columns.
            let per_line = padded_width::<S>(1);
            let lines = r.ncols().div_ceil(per_line);
            let threads = if r.len() < 1 << 14 { 1 } else { parallel::threads() };
            let step = lines.div_ceil(lines.div_ceil(LINES_PER_STRIP).next_multiple_of(threads)) * per_line;
            let strips = r.axis_chunks_iter(Axis(1), step).zip(z.axis_chunks_iter_mut(Axis(1), step));
            parallel::try_map(strips, |(r, z)| self.solve_strip(r, z)).map(drop)
        })
    }

    fn bytes(&self) -> usize {
        self.substitution.bytes() + size_of_val(&self.position[..]) + size_of_val(&self.scaling[..])
    }
}
