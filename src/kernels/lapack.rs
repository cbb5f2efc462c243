//! The dense Hermitian eigenproblem, by LAPACK: through ndarray-linalg, or directly at large orders.

use std::ffi::c_char;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};
use ndarray_linalg::{EighInplace, UPLO};
use num_complex::{Complex32, Complex64};

use super::openblas::alone;
use crate::{Error, Result, Scalar};

/// The largest order that goes to [`Routine::Qr`]. Tuned: see "Dense algebra" in docs/architecture.md, which also
/// says why a larger one is unsafe for complex matrices.
const LARGEST_QR_ORDER: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Routine {
    /// `syev` or `heev`, through ndarray-linalg.
    Qr,
    /// `syevd` or `heevd`, which ndarray-linalg does not offer.
    DivideAndConquer,
}

/// Each routine overwrites the column-major `matrix` with its eigenvectors, or says why it failed.
#[doc(hidden)]
pub trait Lapack: Sized {
    fn eigen_by_qr(matrix: &mut [Self], values: &mut [f64]) -> Result<(), String>;
    fn eigen_by_divide_and_conquer(matrix: &mut [Self], values: &mut [f64]) -> Result<(), String>;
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
    if order > super::LARGEST_ORDER {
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
    let eigen = match routine {
        Routine::Qr => T::eigen_by_qr,
        Routine::DivideAndConquer => T::eigen_by_divide_and_conquer,
    };
    let outcome = alone(|| eigen(&mut columns[..order * order], &mut values))?;
    outcome.map_err(|cause| Error::Breakdown(format!("LAPACK's eigensolver failed: {cause}")))?;
    Ok((values, Array2::from_shape_fn((order, order), |(row, column)| columns[column * order + row])))
}

macro_rules! lapack {
    ($scalar:ty, $real:ty, $qr:ident, $divide_and_conquer:ident $(, $real_work:ident)?) => {
        impl Lapack for $scalar {
            fn eigen_by_qr(matrix: &mut [Self], values: &mut [f64]) -> Result<(), String> {
                // GNU ld reads OpenBLAS's archive before ndarray-linalg, and takes only what is named by then.
                std::hint::black_box(lapack_sys::$qr as *const ());
                let shape = (values.len(), values.len()).f();
                let mut matrix = ArrayViewMut2::from_shape(shape, matrix).expect("one column for each value");
                let (found, _) = matrix.eigh_inplace(UPLO::Upper).map_err(|error| error.to_string())?;
                values.iter_mut().zip(found).for_each(|(value, found)| *value = found.re());
                Ok(())
            }

            fn eigen_by_divide_and_conquer(matrix: &mut [Self], values: &mut [f64]) -> Result<(), String> {
                let order = values.len();
                assert_eq!(matrix.len(), order * order);
                // The documented minimum, and room for the blocked reduction.
                let room = 1 + 70 * order + 2 * order * order;
                let mut work = vec![Self::default(); room];
                $(let mut $real_work = vec![0.0 as $real; room];)?
                let mut integer_work = vec![0; 3 + 5 * order];
                let mut found = vec![0.0 as $real; order];
                let (n, room, integer_room, mut info) = (order as i32, room as i32, integer_work.len() as i32, 0);
                // SAFETY: every array has at least the length that LAPACK documents for this order,
                // and complex numbers have the same layout on both sides.
                unsafe {
                    lapack_sys::$divide_and_conquer(
                        &(b'V' as c_char), &(b'U' as c_char), &n, matrix.as_mut_ptr().cast(), &n,
                        found.as_mut_ptr(), work.as_mut_ptr().cast(), &room, $($real_work.as_mut_ptr(), &room,)?
                        integer_work.as_mut_ptr(), &integer_room, &mut info,
                    );
                }
                values.iter_mut().zip(found).for_each(|(value, found)| *value = found.re());
                if info == 0 { Ok(()) } else { Err(format!("info = {info}")) }
            }
        }
    };
}

lapack!(f32, f32, ssyev_, ssyevd_);
lapack!(f64, f64, dsyev_, dsyevd_);
lapack!(Complex32, f32, cheev_, cheevd_, real_work);
lapack!(Complex64, f64, zheev_, zheevd_, real_work);
