//! Threaded products of tall blocks.

use std::ops::Range;

use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, s};

use super::{Row, WIDTH, for_each_chunk, sum_chunks};
use crate::kernels::{Update, gemm, gemm_conjugated, hermitian_eigen, leading_columns_mut};
use crate::system::parallel;
use crate::{Result, Scalar};

/// Rows taken at a time, few enough for both factors to stay in the first-level cache.
const PASS: usize = 48;

/// Overwrites the tall `c` with `[tall…] small`.
pub(crate) fn multiply<T: Scalar>(
    c: ArrayViewMut2<'_, T>,
    tall: &[ArrayView2<'_, T>],
    small: ArrayView2<'_, T>,
) {
    let small = small.as_standard_layout();
    for_each_chunk(c, small.len() / 4, |rows, mut chunk| {
        for (pass, c) in chunk.axis_chunks_iter_mut(Axis(0), PASS).enumerate() {
            let start = rows.start + pass * PASS;
            let pass = start..start + c.nrows();
            multiply_pass(c, tall.iter().map(|tall| rows_of(*tall, pass.clone())), small.view());
        }
    });
}

#[inline]
fn rows_of<T>(block: ArrayView2<'_, T>, rows: Range<usize>) -> ArrayView2<'_, T> {
    block.split_at(Axis(0), rows.end).0.split_at(Axis(0), rows.start).1
}

fn multiply_pass<'t, T: Scalar>(
    mut c: ArrayViewMut2<'_, T>,
    tall: impl Iterator<Item = ArrayView2<'t, T>>,
    mut small: ArrayView2<'_, T>,
) {
    let mut update = Update::Set;
    for tall in tall {
        let (part, left) = small.split_at(Axis(0), tall.ncols());
        gemm(c.view_mut(), update, tall, part);
        (small, update) = (left, Update::Add);
    }
}

/// [`rotate`](super::rotate) for the same rows of each of the `panels`, which use so many columns.
pub(super) fn rotate_rows<T: Scalar>(panels: Vec<&mut [Row<T>]>, widths: &[usize], small: ArrayView2<'_, T>) {
    let (rows, columns) = (panels.first().map_or(0, |panel| panel.len()), small.ncols());
    let step = parallel::rows_per_task(rows, small.len() / 4);
    let mut tasks: Vec<Vec<&mut [T]>> = (0..rows.div_ceil(step)).map(|_| Vec::new()).collect();
    for panel in panels {
        tasks
            .iter_mut()
            .zip(panel.chunks_mut(step))
            .for_each(|(task, chunk)| task.push(chunk.as_flattened_mut()));
    }
    parallel::for_each(tasks.into_iter(), |_, mut chunks| {
        let mut result = Array2::zeros((PASS, columns.next_multiple_of(WIDTH)));
        let rows = chunks[0].len() / WIDTH;
        for pass in (0..rows).step_by(PASS).map(|start| start..rows.min(start + PASS)) {
            let span = pass.start * WIDTH..pass.end * WIDTH;
            let tall = chunks.iter().zip(widths).map(|(chunk, &width)| {
                let shape = (pass.len(), width).strides((WIDTH, 1));
                ArrayView2::from_shape(shape, &chunk[span.clone()]).expect("a panel's rows")
            });
            multiply_pass(result.slice_mut(s![..pass.len(), ..columns]), tall, small.view());
            let (pieces, per_row) =
                (result.as_slice().unwrap_or_default().as_chunks::<WIDTH>().0, result.ncols() / WIDTH);
            for (panel, chunk) in chunks.iter_mut().enumerate().take(per_row) {
                let rows = chunk[span.clone()].as_chunks_mut::<WIDTH>().0;
                rows.iter_mut().enumerate().for_each(|(row, to)| *to = pieces[row * per_row + panel]);
            }
        }
    });
}

/// `aᴴ b` for two small matrices.
pub(crate) fn adjoint_product<T: Scalar>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Array2<T> {
    product(&adjoint(a), b)
}

/// The product of two small matrices.
pub(crate) fn product<T: Scalar>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Array2<T> {
    let mut c = Array2::zeros((a.nrows(), b.ncols()));
    multiply(c.view_mut(), &[a.view()], b.view());
    c
}

pub(crate) fn adjoint<T: Scalar>(a: &ArrayRef2<T>) -> Array2<T> {
    Array2::from_shape_fn((a.ncols(), a.nrows()), |(row, column)| a[[column, row]].conj())
}

/// `[left…]ᴴ [right…]` over this rank's rows, reading each block once.
pub(crate) fn gram<T: Scalar>(left: &[ArrayView2<'_, T>], right: &[ArrayView2<'_, T>]) -> Array2<T> {
    let width = |blocks: &[ArrayView2<'_, T>]| blocks.iter().map(|block| block.ncols()).sum::<usize>();
    let shape = (width(left), width(right));
    let rows = right.first().map_or(0, |block| block.nrows());
    let sums = sum_chunks(rows, shape.0 * shape.1 / 4, shape.0 * shape.1, |rows, sums| {
        for start in rows.clone().step_by(PASS) {
            let pass = start..rows.end.min(start + PASS);
            let mut top = 0;
            for left in left.iter().filter(|block| block.ncols() > 0) {
                let mut side = 0;
                for right in right {
                    let part = leading_columns_mut(
                        &mut sums[top * shape.1 + side..],
                        (left.ncols(), right.ncols()),
                        shape.1,
                    );
                    gemm_conjugated(
                        part,
                        Update::Add,
                        rows_of(*left, pass.clone()).t(),
                        true,
                        rows_of(*right, pass.clone()),
                    );
                    side += right.ncols();
                }
                top += left.ncols();
            }
        }
    });
    Array2::from_shape_vec(shape, sums).expect("one sum for each entry")
}

/// The ascending eigenvalues of a small Hermitian matrix, and its inverse on those that are `kept`. That is told
/// each eigenvalue and the largest modulus of any.
pub(crate) fn inverse_where<T: Scalar>(
    matrix: &ArrayRef2<T>,
    kept: impl Fn(f64, f64) -> bool,
) -> Result<(Vec<f64>, Array2<T>)> {
    let (values, axes) = hermitian_eigen(matrix.view())?;
    let largest = values.iter().fold(0.0, |top, value| value.abs().max(top));
    let inverse = |j: usize| if kept(values[j], largest) { values[j].recip() } else { 0.0 };
    let divided = Array2::from_shape_fn(axes.dim(), |(i, j)| axes[[i, j]].scaled(inverse(j)));
    Ok((values, product(&divided, &adjoint(&axes))))
}
