//! OpenBLAS's own matrix product, as the yardstick of the benchmarks.

use std::ffi::c_char;

// Such a build of the library brings none.
#[cfg(feature = "pure-rust")]
#[link(name = "openblas")]
unsafe extern "C" {}

macro_rules! square_product {
    ($name:ident, $routine:ident, $real:ty) => {
        /// `c = a a` for a square matrix.
        pub fn $name(order: usize, a: &[$real], c: &mut [$real]) {
            type Size = *const i32;
            type From = *const $real;
            unsafe extern "C" {
                fn $routine(
                    _: *const c_char,
                    _: *const c_char,
                    m: Size,
                    n: Size,
                    k: Size,
                    alpha: From,
                    a: From,
                    lda: Size,
                    b: From,
                    ldb: Size,
                    beta: From,
                    c: *mut $real,
                    ldc: Size,
                );
            }
            assert!(a.len() == order * order && c.len() == a.len() && order < 1 << 15);
            let (n, plain) = (&(order as i32), &(b'N' as c_char));
            // SAFETY: all three matrices have the order and the leading dimension that are passed.
            unsafe {
                $routine(plain, plain, n, n, n, &1.0, a.as_ptr(), n, a.as_ptr(), n, &0.0, c.as_mut_ptr(), n)
            };
        }
    };
}

square_product!(blas_sgemm, sgemm_, f32);
square_product!(blas_dgemm, dgemm_, f64);
