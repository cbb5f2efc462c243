//! Threaded products of tall blocks.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};

use super::{for_each_chunk, sum_chunks};
use crate::Scalar;
use crate::kernels::{Update, gemm, gemm_conjugated};

/// Rows taken at a time, few enough for both factors to stay in the first-level cache.
const PASS: usize = 48;

/// Updates the tall `c` with `tall small`.
pub(crate) fn multiply<T: Scalar>(
    c: ArrayViewMut2<'_, T>,
    update: Update,
    tall: ArrayView2<'_, T>,
    small: ArrayView2<'_, T>,
) {
    let small = small.as_standard_layout();
    for_each_chunk(c, small.len() / 4, |rows, mut chunk| {
        for start in (0..rows.len()).step_by(PASS) {
            let end = rows.len().min(start + PASS);
            let tall = tall.slice(s![rows.start + start..rows.start + end, ..]);
            gemm(chunk.slice_mut(s![start..end, ..]), update, tall, small.view());
        }
    });
}

/// The product of two small matrices.
pub(crate) fn product<T: Scalar>(a: ArrayView2<'_, T>, b: ArrayView2<'_, T>) -> Array2<T> {
    let mut c = Array2::zeros((a.nrows(), b.ncols()));
    multiply(c.view_mut(), Update::Set, a, b);
    c
}

pub(crate) fn adjoint<T: Scalar>(a: ArrayView2<'_, T>) -> Array2<T> {
    Array2::from_shape_fn((a.ncols(), a.nrows()), |(row, column)| a[[column, row]].conj())
}

/// `[left…]ᴴ [right…]` over this rank's rows, reading each block once.
pub(crate) fn gram<T: Scalar>(left: &[ArrayView2<'_, T>], right: &[ArrayView2<'_, T>]) -> Array2<T> {
    let width = |blocks: &[ArrayView2<'_, T>]| blocks.iter().map(|block| block.ncols()).sum::<usize>();
    let shape = (width(left), width(right));
    let rows = right.first().map_or(0, |block| block.nrows());
    let sums = sum_chunks(rows, shape.0 * shape.1 / 4, shape.0 * shape.1, |rows, sums| {
        let mut sums = ArrayViewMut2::from_shape(shape, sums).expect("one sum for each entry");
        for start in rows.clone().step_by(PASS) {
            let pass = s![start..rows.end.min(start + PASS), ..];
            let mut top = 0;
            for left in left {
                let mut side = 0;
                for right in right {
                    let part = sums.slice_mut(s![top..top + left.ncols(), side..side + right.ncols()]);
                    gemm_conjugated(part, Update::Add, left.slice(pass).t(), true, right.slice(pass));
                    side += right.ncols();
                }
                top += left.ncols();
            }
        }
    });
    Array2::from_shape_vec(shape, sums).expect("one sum for each entry")
}
