//! Iterative refinement, `x ← x + F⁻¹ (b − A x)`, with the backward error of Arioli, Demmel and Duff (1989):
//! `max |rᵢ| / (‖Aᵢ‖₁ ‖x‖∞)`, in the units that give A entries of about 1.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use crate::dense::{Block, Permutation, for_each_chunk, row, row_mut};
use crate::error::require;
use crate::kernels::{Update, vectorized};
use crate::system::parallel;
use crate::{Error, Result, Scalar, SparseMatrix};

/// Beyond this share of the right-hand side, a residual does not show that a singular system has a solution.
/// Derived: the root of eps, and less than a load on one row in 50 million leaves.
const CONSISTENT: f64 = 1.5e-8;

/// Overwrites its second block with an approximate solution for the first.
pub(crate) type Inverse<'i, U> = &'i dyn Fn(ArrayView2<U>, ArrayViewMut2<U>) -> Result<()>;

/// What refinement may count on.
#[derive(Clone, Copy)]
pub(crate) struct Trust {
    /// The most of an error that a step leaves, or 1 if that is not known.
    pub contraction: f64,
    /// A step that leaves more than this share is the last.
    pub slowest: f64,
    /// If refinement stops above the rounding of a double, any larger error is a failure.
    pub largest_error: f64,
    /// If the matrix may be singular, the row to blame for a system without a solution.
    pub singular_row: Option<usize>,
}

/// `A = matrix − shift mass`, with the sizes of its rows.
pub(crate) struct System<U> {
    pub matrix: SparseMatrix<U>,
    mass: Option<(SparseMatrix<U>, f64)>,
    /// The reciprocal unit of each unknown, and of each equation.
    pub(super) weights: [Vec<f64>; 2],
}

/// The right-hand sides, the solutions, the residuals and the corrections.
pub(crate) type Blocks<U> = [Block<U>; 4];

impl<U: Scalar> System<U> {
    /// The `scaling` gives A entries of about 1.
    pub fn new(matrix: &SparseMatrix<U>, mass: Option<(&SparseMatrix<U>, f64)>, scaling: &[f64]) -> Self {
        let mass = mass.filter(|own| own.1 != 0.0).map(|(mass, shift)| (mass.clone(), shift));
        let sum = |matrix: &SparseMatrix<U>, row: usize| -> f64 {
            matrix.row(row).map(|(column, value)| size(value) * scaling[column]).sum()
        };
        let of_equations = matrix.map_rows(|row| {
            let norm =
                sum(matrix, row) + mass.as_ref().map_or(0.0, |(mass, shift)| shift.abs() * sum(mass, row));
            if norm.is_normal() { norm.recip() } else { scaling[row] }
        });
        Self {
            matrix: matrix.clone(),
            mass,
            weights: [scaling.iter().map(|own| own.recip()).collect(), of_equations],
        }
    }

    /// Solves for a user's columns, `width` at a time.
    pub fn solve<T: Scalar>(
        &self,
        (inverse, trust): (Inverse<U>, Trust),
        (rows, width): (&Permutation, usize),
        b: ArrayView2<T>,
        mut x: ArrayViewMut2<T>,
    ) -> Result<()> {
        require!(
            b.nrows() == rows.user_rows(),
            "the right-hand sides have {} rows, the matrix has {}",
            b.nrows(),
            rows.user_rows()
        );
        require!(
            x.dim() == b.dim(),
            "the solutions have the shape {:?}, the right-hand sides {:?}",
            x.dim(),
            b.dim()
        );
        let (order, mut blocks) = (self.matrix.nrows(), Blocks::default());
        for (b, x) in b.axis_chunks_iter(Axis(1), width).zip(x.axis_chunks_iter_mut(Axis(1), width)) {
            let [given, _, work, _] = &mut blocks;
            rows.gather(b, work.reshape(order, b.ncols())?, given.reshape(order, b.ncols())?);
            self.refine(inverse, trust, &mut blocks)?;
            rows.scatter(blocks[1].view(), x);
        }
        let is_in_range = T::EPSILON <= U::EPSILON || x.iter().all(|entry| entry.is_finite());
        is_in_range.then_some(()).ok_or_else(out_of_range)
    }

    /// Fills the second block with the solutions for the first.
    pub fn refine(&self, inverse: Inverse<U>, trust: Trust, [b, x, r, z]: &mut Blocks<U>) -> Result<()> {
        let ([of_unknowns, of_equations], (rows, columns)) = (&self.weights, b.view().dim());
        let given = largest(b.view(), of_equations);
        if !given.iter().all(|size| size.is_finite()) {
            require!(
                b.as_slice().iter().all(|b| b.is_finite()),
                "a right-hand side holds a value that is not finite"
            );
            return Err(out_of_range());
        }
        inverse(b.view(), x.reshape(rows, columns)?)?;
        let mut before = f64::INFINITY;
        loop {
            self.residuals(b.view(), x.view(), r.reshape(rows, columns)?);
            let (residuals, found) = (largest(r.view(), of_equations), largest(x.view(), of_unknowns));
            let worst_over = |sizes: &[f64]| {
                let shares =
                    residuals.iter().zip(sizes).map(|(&own, size)| if own == 0.0 { 0.0 } else { own / size });
                shares.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
            };
            let (error, left) = (worst_over(&found), worst_over(&given));
            if error <= f64::EPSILON || error.is_nan() || error >= trust.slowest * before {
                // A solution can be so large that the right-hand side is lost in the rounding of its residual.
                let is_lost =
                    found.iter().zip(&given).any(|(found, given)| f64::EPSILON * found > CONSISTENT * given);
                return match trust.singular_row.filter(|_| left > CONSISTENT || left.is_nan() || is_lost) {
                    Some(row) => {
                        Err(Error::SingularMatrix { row, detail: "the system has no solution".into() })
                    }
                    None if error.is_nan() => Err(out_of_range()),
                    None if error <= trust.largest_error.max(f64::EPSILON) => Ok(()),
                    None => {
                        Err(Error::Breakdown(format!("refinement stops at a backward error of {error:.0e}")))
                    }
                };
            }
            inverse(r.view(), z.reshape(rows, columns)?)?;
            combine(x.view_mut(), z.view(), |x, z| x + z);
            if trust.contraction * error <= f64::EPSILON && trust.singular_row.is_none() {
                return Ok(());
            }
            before = error;
        }
    }

    fn residuals(&self, b: ArrayView2<U>, x: ArrayView2<U>, mut r: ArrayViewMut2<U>) {
        match &self.mass {
            Some((mass, shift)) => {
                mass.multiply(r.view_mut(), Update::Set, x);
                combine(r.view_mut(), b, |inertial, b| b + inertial.scaled(*shift));
            }
            None => crate::dense::copy(r.view_mut(), b),
        }
        self.matrix.multiply(r, Update::Subtract, x);
    }
}

fn out_of_range() -> Error {
    Error::Breakdown("the solution is beyond the range of the numbers; choose other units".into())
}

#[inline(always)]
pub(super) fn size<U: Scalar>(value: U) -> f64 {
    if U::IS_COMPLEX { value.re().abs() + value.im().abs() } else { value.re().abs() }
}

fn combine<U: Scalar>(to: ArrayViewMut2<U>, from: ArrayView2<U>, of_both: impl Fn(U, U) -> U + Sync) {
    for_each_chunk(to, 2 * from.ncols(), |rows, mut to| {
        for (local, index) in rows.enumerate() {
            row_mut(&mut to, local)
                .iter_mut()
                .zip(row(&from, index))
                .for_each(|(to, &from)| *to = of_both(*to, from));
        }
    });
}

/// The largest weighted entry of each column. Compared by their bits, sizes vectorise and a NaN wins.
pub(super) fn largest<U: Scalar>(block: ArrayView2<U>, weights: &[f64]) -> Vec<f64> {
    let (columns, step) = (block.ncols(), parallel::rows_per_task(block.nrows(), 2 * block.ncols()));
    let mut parts = vec![vec![0u64; columns]; block.nrows().div_ceil(step)];
    parallel::for_each(parts.iter_mut().zip(weights.chunks(step)), |task, (tops, weights)| {
        vectorized(
            #[inline(always)]
            || {
                for (index, weight) in (task * step..).zip(weights) {
                    let entries = tops.iter_mut().zip(row(&block, index));
                    entries.for_each(|(top, &entry)| *top = (size(entry) * weight).to_bits().max(*top));
                }
            },
        );
    });
    (0..columns).map(|j| f64::from_bits(parts.iter().map(|tops| tops[j]).max().unwrap_or(0))).collect()
}
