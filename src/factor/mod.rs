//! The direct solver: a supernodal multifrontal `L D Lᴴ` of `K − σ M` (Duff and Reid, 1983), real symmetric,
//! Hermitian or complex symmetric. A Hermitian pencil at a complex shift has no symmetry, and gets an LDU.
//!
//! An [`Analysis`] of the pattern serves any number of shifts. It makes a [`Factor`], or only the [`Inertia`].

mod allotment;
mod analysis;
mod bounded;
mod destination;
mod dissection;
mod footprint;
mod front;
mod gauge;
mod inertia;
mod numeric;
mod ordering;
mod pivoted;
mod pivots;
mod precision;
mod refined;
mod refinement;
pub(crate) mod scaling;
mod schedule;
mod solve;
mod store;
#[cfg(test)]
mod tests;
mod tiles;
mod tree;
mod unpivoted;
mod weighted_sum;

use std::sync::Arc;

pub(crate) use allotment::Limits;
pub(crate) use analysis::{Analysis, Plan};
pub(crate) use bounded::GrowingParts;
pub(crate) use footprint::Footprint;
pub(crate) use gauge::Gauge;
pub use inertia::Inertia;
use ndarray::{ArrayView2, ArrayViewMut2};
use numeric::{Combination, Task};
pub use ordering::Ordering;
use pivoted::{ComplexDoubleDouble, DoubleDouble, PivotedFactor};
use pivots::Pivots;
pub(crate) use precision::Precision;
pub(crate) use refined::Refined;
pub(crate) use refinement::{Blocks, System, Trust};
use scaling::exact_scaling;
pub(crate) use store::Spill;
pub(crate) use tree::Cost;
pub(crate) use unpivoted::Unpivoted;
pub(crate) use weighted_sum::{Term, sum_of_solves};

use crate::{Complex64, Error, Result, Scalar, SparseMatrix};

/// `stiffness − shift mass`
#[derive(Clone, Copy)]
pub(crate) struct ShiftedMatrix<'m, T> {
    pub stiffness: &'m SparseMatrix<T>,
    pub mass: &'m SparseMatrix<T>,
    pub shift: Complex64,
}

/// A factorisation that solves for blocks of `T`, whatever its own precision.
pub(crate) trait Factor<T>: Send + Sync {
    /// Overwrites `z` with the solutions for the right-hand sides `r`.
    fn solve(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()>;

    /// The same, but it may leave out the rows of the supernodes that are not `wanted`.
    fn solve_for(
        &self,
        _wanted: Option<&[bool]>,
        r: ArrayView2<'_, T>,
        z: ArrayViewMut2<'_, T>,
    ) -> Result<()> {
        self.solve(r, z)
    }

    fn bytes(&self) -> usize;

    /// `None` unless the matrix is Hermitian.
    fn negative_pivots(&self) -> Option<usize>;
}

impl Analysis {
    /// It first tries the pivots in order. If one vanishes or the entries grow, it starts again with threshold
    /// pivoting, or ends with [`Error::Breakdown`] where there is none: in single precision, and for an LDU.
    /// A complex shift gets at most double precision.
    pub fn factor<T: Scalar, U: Scalar>(
        self: &Arc<Self>,
        matrix: ShiftedMatrix<'_, T>,
        precision: Precision,
        spill: Option<&Spill>,
    ) -> Result<Arc<dyn Factor<U>>> {
        let ShiftedMatrix { stiffness, mass, shift } = matrix;
        if precision == Precision::Single {
            return Ok(Arc::new(Unpivoted::<U::Single>::new(self, matrix, spill)?.if_stable(shift)?));
        } else if const { T::IS_COMPLEX == U::IS_COMPLEX }
            && precision == Precision::Extended
            && shift.im == 0.0
        {
            let matrix =
                Combination { stiffness, mass, shift, scaling: &exact_scaling(stiffness, mass, shift.re) };
            return Ok(if const { T::IS_COMPLEX } {
                Arc::new(PivotedFactor::<ComplexDoubleDouble>::new(self, matrix, spill)?)
            } else {
                Arc::new(PivotedFactor::<DoubleDouble>::new(self, matrix, spill)?)
            });
        }
        let factor =
            Unpivoted::<U::Double>::with_task(self, matrix, Task { bias: &[], is_tentative: true, spill })?;
        if !factor.numeric.pivots.need_pivoting() {
            return Ok(Arc::new(factor));
        } else if T::IS_COMPLEX && shift.im != 0.0 {
            return Err(Error::Breakdown(format!("the factorisation at the shift {shift:e} needs pivoting")));
        }
        let scaling = factor.scaling.clone();
        drop(factor);
        Ok(Arc::new(PivotedFactor::<U::Double>::new(
            self,
            Combination { stiffness, mass, shift, scaling: &scaling },
            spill,
        )?))
    }
}
