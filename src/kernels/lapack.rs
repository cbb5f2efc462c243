//! The dense eigenproblems by LAPACK: through ndarray-linalg, or directly for the routines that it does not offer.

use std::ffi::c_char;
use std::fmt::Display;

use ndarray::{ArrayViewMut2, ShapeBuilder};
use ndarray_linalg::{EighInplace, UPLO};
use num_complex::{Complex32, Complex64};

use super::dense_eigen::{DenseEigen, Routine};
use super::openblas::alone;
use crate::system::memory;
use crate::{Error, Result, Scalar};

fn failure(cause: impl Display) -> Error {
    Error::Breakdown(format!("LAPACK's eigensolver failed: {cause}"))
}

/// The entries of workspace for divide and conquer: the documented minimum, and room for the blocked reduction.
fn room_for(order: usize) -> (usize, usize) {
    (1 + 70 * order + 2 * order * order, 3 + 5 * order)
}

macro_rules! lapack {
    ($scalar:ty, $real:ty, $qr:ident, $divide_and_conquer:ident, $pencil:ident $(, $real_work:ident)?) => {
        impl DenseEigen for $scalar {
            fn eigen_in_place(routine: Routine, matrix: &mut [Self], values: &mut [f64]) -> Result<()> {
                let order = values.len();
                assert_eq!(matrix.len(), order * order);
                if let Routine::Qr = routine {
                    // GNU ld reads OpenBLAS's archive before ndarray-linalg, and takes only what is named by then.
                    std::hint::black_box(lapack_sys::$qr as *const ());
                    let mut matrix = ArrayViewMut2::from_shape((order, order).f(), matrix).expect("it is square");
                    let found = alone(|| matrix.eigh_inplace(UPLO::Upper).map(|both| both.0))?.map_err(failure)?;
                    values.iter_mut().zip(found).for_each(|(value, found)| *value = found.re());
                    return Ok(());
                }
                let (room, integer_room) = room_for(order);
                let mut work = vec![Self::default(); room];
                $(let mut $real_work = vec![0.0 as $real; room];)?
                let (mut integer_work, mut found) = (vec![0; integer_room], vec![0.0 as $real; order]);
                let (n, room, integer_room, mut info) = (order as i32, room as i32, integer_room as i32, 0);
                // SAFETY: every array has at least the length that LAPACK documents for this order,
                // and complex numbers have the same layout on both sides.
                alone(|| unsafe {
                    lapack_sys::$divide_and_conquer(
                        &(b'V' as c_char), &(b'U' as c_char), &n, matrix.as_mut_ptr().cast(), &n,
                        found.as_mut_ptr(), work.as_mut_ptr().cast(), &room, $($real_work.as_mut_ptr(), &room,)?
                        integer_work.as_mut_ptr(), &integer_room, &mut info,
                    )
                })?;
                values.iter_mut().zip(found).for_each(|(value, found)| *value = found.re());
                if info == 0 { Ok(()) } else { Err(failure(format_args!("info = {info}"))) }
            }

            fn pencil_in_place(a: &mut [Self], b: &mut [Self], values: &mut [f64]) -> Result<bool> {
                let order = values.len();
                assert!(order > 0 && a.len() == order * order && b.len() == a.len());
                let (room, integer_room) = room_for(order);
                let mut work = memory::zeros::<Self>(room, "LAPACK's workspace")?;
                $(let mut $real_work = memory::zeros::<$real>(room, "LAPACK's workspace")?;)?
                let (mut integer_work, mut found) = (vec![0; integer_room], vec![0.0 as $real; order]);
                let (n, room, integer_room, mut info) = (order as i32, room as i32, integer_room as i32, 0);
                // SAFETY: as above.
                alone(|| unsafe {
                    lapack_sys::$pencil(
                        &1, &(b'V' as c_char), &(b'L' as c_char), &n, a.as_mut_ptr().cast(), &n,
                        b.as_mut_ptr().cast(), &n, found.as_mut_ptr(), work.as_mut_ptr().cast(), &room,
                        $($real_work.as_mut_ptr(), &room,)? integer_work.as_mut_ptr(), &integer_room, &mut info,
                    )
                })?;
                values.iter_mut().zip(found).for_each(|(value, found)| *value = found.re());
                if info == 0 || info > n { Ok(info == 0) } else { Err(failure(format_args!("info = {info}"))) }
            }
        }
    };
}

lapack!(f32, f32, ssyev_, ssyevd_, ssygvd_);
lapack!(f64, f64, dsyev_, dsyevd_, dsygvd_);
lapack!(Complex32, f32, cheev_, cheevd_, chegvd_, real_work);
lapack!(Complex64, f64, zheev_, zheevd_, zhegvd_, real_work);
