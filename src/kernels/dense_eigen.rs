//! The dense Hermitian eigenproblem and the definite pencil. LAPACK solves them, or faer with the feature `pure-rust`.

use ndarray::{Array2, ArrayView2};

use crate::system::memory;
use crate::{Error, Result, Scalar};

/// The largest order whose workspace LAPACK's 32-bit sizes can count.
pub(crate) const LARGEST_ORDER: usize = 32_000;

/// The largest order that goes to [`Routine::Qr`]. Tuned: see "Dense algebra" in docs/architecture.md, which also
/// says why a larger one is unsafe for complex matrices.
const LARGEST_QR_ORDER: usize = 32;

/// How the tridiagonal matrix is diagonalised.
#[derive(Clone, Copy, Debug)]
pub enum Routine {
    /// `syev` or `heev`.
    Qr,
    /// `syevd` or `heevd`.
    DivideAndConquer,
}

/// The matrices are column-major, with one column for each of the ascending `values`.
#[doc(hidden)]
pub trait DenseEigen: Sized {
    /// Reads the upper triangle, and overwrites the matrix with its eigenvectors.
    fn eigen_in_place(routine: Routine, matrix: &mut [Self], values: &mut [f64]) -> Result<()>;
    /// As [`definite_eigen`]. Tells whether B is definite.
    fn pencil_in_place(a: &mut [Self], b: &mut [Self], values: &mut [f64]) -> Result<bool>;
}

/// Ascending eigenvalues and orthonormal eigenvectors (columns, row-major) of a Hermitian matrix,
/// of which the upper triangle is read.
pub(crate) fn hermitian_eigen<T: Scalar>(matrix: ArrayView2<'_, T>) -> Result<(Vec<f64>, Array2<T>)> {
    let routine = if matrix.nrows() <= LARGEST_QR_ORDER { Routine::Qr } else { Routine::DivideAndConquer };
    hermitian_eigen_by(routine, matrix)
}

pub(crate) fn hermitian_eigen_by<T: Scalar>(
    routine: Routine,
    matrix: ArrayView2<'_, T>,
) -> Result<(Vec<f64>, Array2<T>)> {
    let order = matrix.nrows();
    if order == 0 {
        return Ok((Vec::new(), Array2::zeros((0, 0))));
    }
    if order > LARGEST_ORDER {
        let bytes = order.saturating_mul(order).saturating_mul(3 * size_of::<T>());
        return Err(Error::OutOfMemory { what: "a projected problem beyond LAPACK's 32-bit sizes", bytes });
    }
    let mut columns: Vec<T> = matrix.t().iter().copied().collect();
    if !columns.iter().all(|entry| entry.is_finite()) {
        return Err(Error::Breakdown("the projected problem holds a value that is not finite".into()));
    }
    // OpenBLAS 0.3.21's complex gemv reads one column past the end.
    columns.resize(order * (order + 1), T::zero());
    let mut values = vec![0.0; order];
    T::eigen_in_place(routine, &mut columns[..order * order], &mut values)?;
    Ok((values, Array2::from_shape_fn((order, order), |(row, column)| columns[column * order + row])))
}

/// A square matrix, column by column.
pub(crate) struct Square<T> {
    order: usize,
    entries: Vec<T>,
}

impl<T: Scalar> Square<T> {
    pub fn zeros(order: usize) -> Result<Self> {
        assert!(order <= LARGEST_ORDER);
        // OpenBLAS 0.3.21's complex gemv reads one column past the end.
        Ok(Self { order, entries: memory::zeros(order * (order + 1), "a dense matrix")? })
    }

    pub fn column(&self, column: usize) -> &[T] {
        &self.entries[column * self.order..][..self.order]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [T] {
        &mut self.entries[column * self.order..][..self.order]
    }
}

/// The ascending eigenvalues of `A y = μ B y`; `a` becomes the B-orthonormal eigenvectors. The lower
/// triangles are read. `None` if B is not definite.
pub(crate) fn definite_eigen<T: Scalar>(a: &mut Square<T>, mut b: Square<T>) -> Result<Option<Vec<f64>>> {
    let (mut values, len) = (vec![0.0; a.order], a.order * a.order);
    Ok(T::pencil_in_place(&mut a.entries[..len], &mut b.entries[..len], &mut values)?.then_some(values))
}
