//! The dense Hermitian eigenproblem, by LAPACK's divide and conquer.

use std::ffi::c_char;
use std::sync::{Mutex, PoisonError};

use ndarray::{Array2, ArrayView2};
use num_complex::{Complex32, Complex64};

use crate::{Error, Result, Scalar};

/// The serial OpenBLAS hands out its buffers without a lock of its own.
static ONE_CALLER: Mutex<()> = Mutex::new(());

#[doc(hidden)]
pub trait Lapack: Sized {
    /// Overwrites the column-major `matrix` with its eigenvectors. Returns LAPACK's `info`.
    fn eigen_in_place(matrix: &mut [Self], values: &mut [f64]) -> i32;
}

/// Ascending eigenvalues and orthonormal eigenvectors (columns, row-major) of a Hermitian matrix,
/// of which the upper triangle is read.
pub(crate) fn hermitian_eigen<T: Scalar>(matrix: ArrayView2<'_, T>) -> Result<(Vec<f64>, Array2<T>)> {
    let order = matrix.nrows();
    if order == 0 {
        return Ok((Vec::new(), Array2::zeros((0, 0))));
    }
    if order > 32_000 {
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
    let info = {
        let _alone = ONE_CALLER.lock().unwrap_or_else(PoisonError::into_inner);
        T::eigen_in_place(&mut columns[..order * order], &mut values)
    };
    if info != 0 {
        return Err(Error::Breakdown(format!("LAPACK's eigensolver failed with info = {info}")));
    }
    Ok((values, Array2::from_shape_fn((order, order), |(row, column)| columns[column * order + row])))
}

macro_rules! lapack {
    ($scalar:ty, $real:ty, $routine:ident $(, $real_work:ident)?) => {
        impl Lapack for $scalar {
            fn eigen_in_place(matrix: &mut [Self], values: &mut [f64]) -> i32 {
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
                    lapack_sys::$routine(
                        &(b'V' as c_char), &(b'U' as c_char), &n, matrix.as_mut_ptr().cast(), &n,
                        found.as_mut_ptr(), work.as_mut_ptr().cast(), &room, $($real_work.as_mut_ptr(), &room,)?
                        integer_work.as_mut_ptr(), &integer_room, &mut info,
                    );
                }
                values.iter_mut().zip(found).for_each(|(value, found)| *value = found.re());
                info
            }
        }
    };
}

lapack!(f32, f32, ssyevd_);
lapack!(f64, f64, dsyevd_);
lapack!(Complex32, f32, cheevd_, real_work);
lapack!(Complex64, f64, zheevd_, real_work);
