//! The dense eigenproblems by faer, for a build without OpenBLAS.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{
    ComputeEigenvectors, SelfAdjointEvdParams, self_adjoint_evd, self_adjoint_evd_scratch,
};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::traits::ComplexField;
use faer::{Auto, MatMut, MatRef, Par, Spec};
use num_complex::{Complex32, Complex64};

use super::dense_eigen::{DenseEigen, Routine};
use crate::system::memory;
use crate::{Error, Result, Scalar};

/// faer maps no buffer beforehand.
pub(crate) fn claim_buffer() -> Result<()> {
    Ok(())
}

fn workspace(request: StackReq) -> Result<MemBuffer> {
    let (what, bytes) = ("the dense eigensolver's workspace", request.size_bytes());
    memory::check_fits(bytes, what)?;
    MemBuffer::try_new(request).map_err(|_| Error::OutOfMemory { what, bytes })
}

/// Fills the upper triangle from the lower.
fn mirror<T: Scalar>(mut matrix: MatMut<'_, T>) {
    for column in 0..matrix.ncols() {
        matrix[(column, column)] = T::from_real(matrix[(column, column)].re());
        for row in column + 1..matrix.nrows() {
            matrix[(column, row)] = Scalar::conj(matrix[(row, column)]);
        }
    }
}

/// Overwrites a Hermitian matrix, given in full, with its eigenvectors.
fn diagonalise<T: Scalar + ComplexField>(
    routine: Routine,
    matrix: &mut [T],
    values: &mut [f64],
) -> Result<()> {
    let order = values.len();
    // Unlike LAPACK, faer squares entries without scaling them. A power of two scales without rounding.
    let largest = matrix.iter().fold(0.0, |largest, entry| entry.modulus().max(largest));
    let scale = largest.max(f64::MIN_POSITIVE).log2().floor().exp2();
    let mut scaled = memory::zeros::<T>(matrix.len(), "a dense matrix")?;
    scaled.iter_mut().zip(&*matrix).for_each(|(scaled, entry)| *scaled = entry.scaled(scale.recip()));

    let mut settings = <SelfAdjointEvdParams as Auto<T>>::auto();
    if let Routine::Qr = routine {
        settings.recursion_threshold = usize::MAX;
    }
    let request =
        self_adjoint_evd_scratch::<T>(order, ComputeEigenvectors::Yes, Par::Seq, Spec::new(settings));
    let mut found = Diag::<T>::zeros(order);
    self_adjoint_evd(
        MatRef::from_column_major_slice(&scaled, order, order),
        found.as_mut(),
        Some(MatMut::from_column_major_slice_mut(matrix, order, order)),
        Par::Seq,
        MemStack::new(&mut workspace(request)?),
        Spec::new(settings),
    )
    .map_err(|cause| Error::Breakdown(format!("faer's eigensolver failed: {cause:?}")))?;
    values.iter_mut().enumerate().for_each(|(index, value)| *value = found[index].re() * scale);
    Ok(())
}

/// With `B = L Lᴴ`, the eigenvectors are `L⁻ᴴ` times those of `L⁻¹ A L⁻ᴴ`.
fn reduce_and_diagonalise<T: Scalar + ComplexField>(
    a: &mut [T],
    b: &mut [T],
    values: &mut [f64],
) -> Result<bool> {
    let order = values.len();
    let mut factor = MatMut::from_column_major_slice_mut(b, order, order);
    let mut work = workspace(cholesky_in_place_scratch::<T>(order, Par::Seq, Spec::default()))?;
    if cholesky_in_place(
        factor.as_mut(),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut work),
        Spec::default(),
    )
    .is_err()
    {
        return Ok(false);
    }
    let mut reduced = MatMut::from_column_major_slice_mut(a, order, order);
    mirror(reduced.as_mut());
    solve_lower_triangular_in_place(factor.as_ref(), reduced.as_mut(), Par::Seq);
    solve_lower_triangular_in_place(factor.as_ref().conjugate(), reduced.as_mut().transpose_mut(), Par::Seq);
    mirror(reduced);
    diagonalise(Routine::DivideAndConquer, a, values)?;
    let vectors = MatMut::from_column_major_slice_mut(a, order, order);
    solve_upper_triangular_in_place(factor.as_ref().adjoint(), vectors, Par::Seq);
    Ok(true)
}

macro_rules! by_faer {
    ($($scalar:ty),*) => {$(
        impl DenseEigen for $scalar {
            fn eigen_in_place(routine: Routine, matrix: &mut [Self], values: &mut [f64]) -> Result<()> {
                mirror(MatMut::from_row_major_slice_mut(matrix, values.len(), values.len()));
                diagonalise(routine, matrix, values)
            }

            fn pencil_in_place(a: &mut [Self], b: &mut [Self], values: &mut [f64]) -> Result<bool> {
                reduce_and_diagonalise(a, b, values)
            }
        }
    )*};
}
by_faer!(f32, f64, Complex32, Complex64);
