//! The LDLᵀ with 1 x 1 and 2 x 2 threshold pivots, in double or double-double precision.

mod double_double;
mod entry;
mod front;
mod numeric;
mod solve;
mod store;

use std::sync::{Arc, Mutex};

use ndarray::{ArrayView2, ArrayViewMut2};

pub(super) use double_double::{ComplexDoubleDouble, DoubleDouble};
use entry::{Entry, scratch};
use numeric::{Numeric, Purpose};

use super::pivots::check_growth;
use super::{Analysis, Combination, Factor, Pivots, ShiftedMatrix, Spill};
use crate::operator::check_shapes;
use crate::{Complex64, Result, Scalar};

/// The pivots of a Hermitian matrix with `bias` added to its scaled diagonal, without keeping the
/// factor. The growth is in roundings of a double.
pub(super) fn inertia<T: Scalar, E: Entry>(
    analysis: &Analysis,
    matrix: Combination<'_, T>,
    bias: &[f64],
) -> Result<Pivots> {
    let pivots = numeric::factor::<T, E>(analysis, matrix, bias, Purpose::Inertia)?.pivots;
    Ok(Pivots { largest_term: pivots.largest_term * (E::ROUNDING / f64::EPSILON), ..pivots })
}

impl Analysis {
    /// Ascending rows without which the Hermitian `matrix` is positive definite. Its entries are about 1 at most.
    pub fn dependent_rows<T: Scalar>(&self, matrix: ShiftedMatrix<'_, T>) -> Result<Vec<usize>> {
        let ShiftedMatrix { stiffness, mass, shift } = matrix;
        let matrix = Combination { stiffness, mass, shift, scaling: &vec![1.0; stiffness.nrows()] };
        let mut rows = numeric::factor::<T, T::Double>(self, matrix, &[], Purpose::Rank)?.dependent;
        rows.sort_unstable();
        Ok(rows)
    }
}

/// A factor that is stored and solves in `E`, for blocks of any scalar of the same field.
pub(super) struct PivotedFactor<E> {
    analysis: Arc<Analysis>,
    scaling: Vec<f64>,
    numeric: Numeric<E>,
    work: Mutex<(Vec<E>, Vec<E>)>,
}

impl<E: Entry> PivotedFactor<E> {
    pub fn new<T: Scalar>(
        analysis: &Arc<Analysis>,
        matrix: Combination<'_, T>,
        spill: Option<&Spill>,
    ) -> Result<Self> {
        let numeric = numeric::factor(analysis, matrix, &[], Purpose::Solves(spill))?;
        check_growth(numeric.pivots.growth(), E::ROUNDING, matrix.shift)?;
        Ok(Self {
            analysis: analysis.clone(),
            scaling: matrix.scaling.to_vec(),
            numeric,
            work: Mutex::default(),
        })
    }

    pub fn growth(&self) -> f64 {
        self.numeric.pivots.growth()
    }
}

impl<T: Scalar, E: Entry> Factor<T> for PivotedFactor<E> {
    fn solve(&self, r: ArrayView2<'_, T>, mut z: ArrayViewMut2<'_, T>) -> Result<()> {
        let (position, columns) = (&self.analysis.position, r.ncols());
        check_shapes((position.len(), position.len()), &r, &z)?;
        if r.is_empty() {
            return Ok(());
        }
        // A solve that waited for another's work space could be holding up that very solve.
        let (mut kept, mut own) = (self.work.try_lock().ok(), Default::default());
        let (x, buffer) = kept.as_deref_mut().unwrap_or(&mut own);
        let x = scratch(x, r.len(), "a block of vectors")?;
        let rows = || position.iter().map(|&pivot| pivot as usize * columns).zip(&self.scaling);
        for ((start, &scale), from) in rows().zip(r.outer_iter()) {
            for (to, from) in x[start..].iter_mut().zip(from) {
                *to = E::from_double(from.cast::<Complex64>() * scale);
            }
        }
        solve::solve(&self.analysis, &self.numeric, x, columns, buffer)?;
        for ((start, &scale), to) in rows().zip(z.outer_iter_mut()) {
            for (from, to) in x[start..].iter().zip(to) {
                *to = (from.to_double() * scale).cast();
            }
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.numeric.bytes
    }

    fn negative_pivots(&self) -> Option<usize> {
        self.numeric.hermitian.then_some(self.numeric.pivots.negative)
    }
}
