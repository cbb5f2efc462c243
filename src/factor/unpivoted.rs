//! The supernodal factor with its pivots in the order of the analysis, which is the fastest.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::numeric::{self, Combination, Numeric, Task};
use super::pivots::check_growth;
use super::scaling::{scale_in, scale_out, unit_scaling};
use super::{Analysis, Factor, ShiftedMatrix, Spill, solve};
use crate::dense::Block;
use crate::kernels::padded_width;
use crate::operator::{check_shapes, with_contiguous_rows};
use crate::system::memory::Aligned;
use crate::{Complex64, Result, Scalar};

/// It is stored in `F`, and solves for blocks of any scalar of the same field.
pub(crate) struct Unpivoted<F> {
    pub(super) analysis: Arc<Analysis>,
    pub(super) scaling: Vec<f64>,
    pub(super) numeric: Numeric<F>,
    work: Mutex<Work<F>>,
}

/// What one solve leaves allocated for the next.
#[derive(Default)]
pub(super) struct Work<F> {
    /// The right-hand sides and then the solutions, scaled and in the order of the pivots.
    pub block: Block<F>,
    pub scratch: Aligned<F>,
}

impl<F: Scalar> Unpivoted<F> {
    /// It raises a pivot that vanishes, so it exists for any matrix.
    pub fn new<T: Scalar>(
        analysis: &Arc<Analysis>,
        matrix: ShiftedMatrix<'_, T>,
        spill: Option<&Spill>,
    ) -> Result<Self> {
        Self::with_task(analysis, matrix, Task { spill, ..Task::default() })
    }

    pub(super) fn with_task<T: Scalar>(
        analysis: &Arc<Analysis>,
        ShiftedMatrix { stiffness, mass, shift }: ShiftedMatrix<'_, T>,
        task: Task<'_>,
    ) -> Result<Self> {
        let scaling = unit_scaling(stiffness, mass, shift.norm());
        let matrix = Combination { stiffness, mass, shift, scaling: &scaling };
        // A Hermitian pencil has no symmetry at a complex shift. A definite M makes pivoting needless there,
        // since it is the skew part of the matrix.
        let numeric = if const { T::IS_COMPLEX } && shift.im != 0.0 {
            numeric::unsymmetric_factor(analysis, matrix, task.spill)?
        } else {
            numeric::factor::<T, F>(analysis, matrix, task)?
        };
        Ok(Self::of_numeric(analysis, scaling, numeric))
    }

    pub(super) fn of_numeric(analysis: &Arc<Analysis>, scaling: Vec<f64>, numeric: Numeric<F>) -> Self {
        Self { analysis: analysis.clone(), scaling, numeric, work: Mutex::default() }
    }

    /// Refuses a factor whose entries have grown too much for its precision.
    pub fn if_stable(self, shift: Complex64) -> Result<Self> {
        check_growth(self.numeric.pivots.largest_pivot, F::EPSILON, shift).map(|()| self)
    }

    pub(super) fn work(&self) -> MutexGuard<'_, Work<F>> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T: Scalar, F: Scalar> Factor<T> for Unpivoted<F> {
    fn solve(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        self.solve_for(None, r, z)
    }

    fn solve_for(
        &self,
        wanted: Option<&[bool]>,
        r: ArrayView2<'_, T>,
        z: ArrayViewMut2<'_, T>,
    ) -> Result<()> {
        let Analysis { order, position, .. } = &*self.analysis;
        check_shapes((order.len(), order.len()), &r, &z)?;
        with_contiguous_rows(r, z, |r, z| {
            // A solve that waited for another's work space could be holding up that very solve.
            let (mut kept, mut own) = (self.work.try_lock().ok(), Work::default());
            let Work { block: x, scratch } = kept.as_deref_mut().unwrap_or(&mut own);
            // Rows of whole cache lines are solved faster than slightly shorter ones.
            let columns = r.ncols();
            let width = if columns > 1 { padded_width::<F>(columns) } else { columns };
            let (used, mut padding) = x.reshape(r.nrows(), width)?.split_at(Axis(1), columns);
            padding.fill(F::zero());
            let sizes = scale_in(r, &self.scaling, order, used);
            solve::solve(&self.analysis, &self.numeric, x.as_mut_slice(), (columns, width), wanted, scratch)?;
            let used = x.view().split_at(Axis(1), columns).0;
            scale_out(used, &self.scaling, position, &sizes, z);
            Ok(())
        })
    }

    fn bytes(&self) -> usize {
        let triangles = 1 + usize::from(self.numeric.lower.is_some());
        triangles * self.numeric.values.bytes() + size_of_val(&self.analysis.rows[..])
    }

    fn negative_pivots(&self) -> Option<usize> {
        self.numeric.is_hermitian.then_some(self.numeric.pivots.negative)
    }
}
