//! Storage for a block, and threaded loops over its rows.

use std::ops::Range;

use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, s};

use crate::system::memory::{self, Aligned};
use crate::system::parallel;
use crate::{Result, Scalar, random};

/// A row-major block that changes shape without allocating, up to the largest it has had.
#[derive(Debug)]
pub(crate) struct Block<T> {
    storage: Aligned<T>,
    shape: (usize, usize),
}

impl<T> Default for Block<T> {
    fn default() -> Self {
        Self { storage: Aligned::default(), shape: (0, 0) }
    }
}

impl<T: Scalar> Block<T> {
    pub fn zeros(rows: usize, columns: usize) -> Result<Self> {
        let mut block = Self::default();
        block.reshape(rows, columns)?;
        Ok(block)
    }

    /// The content is unspecified afterwards, unless the shape is the same.
    pub fn reshape(&mut self, rows: usize, columns: usize) -> Result<ArrayViewMut2<'_, T>> {
        self.shape = (0, 0);
        self.storage.scratch(rows.saturating_mul(columns), "a block of vectors")?;
        self.shape = (rows, columns);
        Ok(self.view_mut())
    }

    pub fn ncols(&self) -> usize {
        self.shape.1
    }

    pub fn as_slice(&self) -> &[T] {
        &self.storage[..self.shape.0 * self.shape.1]
    }

    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.storage[..self.shape.0 * self.shape.1]
    }

    pub fn view(&self) -> ArrayView2<'_, T> {
        ArrayView2::from_shape(self.shape, self.as_slice()).expect("the storage holds the shape")
    }

    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, T> {
        ArrayViewMut2::from_shape(self.shape, self.as_mut_slice()).expect("the storage holds the shape")
    }

    pub fn columns(&self, range: Range<usize>) -> ArrayView2<'_, T> {
        self.view().slice_move(s![.., range])
    }

    pub fn columns_mut(&mut self, range: Range<usize>) -> ArrayViewMut2<'_, T> {
        self.view_mut().slice_move(s![.., range])
    }
}

/// A column-major result, or an error if it does not fit.
pub(crate) fn zeros_by_columns<T: Scalar>(shape: (usize, usize), what: &'static str) -> Result<Array2<T>> {
    let values = memory::zeros(shape.0.saturating_mul(shape.1), what)?;
    Ok(Array2::from_shape_vec(shape.f(), values).expect("a value for each entry"))
}

/// The entries that are not zero, as triplets.
pub(crate) fn nonzeros<T: Scalar>(matrix: &ArrayRef2<T>) -> impl Iterator<Item = (usize, usize, T)> {
    matrix.indexed_iter().filter(|own| !own.1.is_zero()).map(|((i, j), &value)| (i, j, value))
}

/// Row `index` of a block whose rows are contiguous.
#[inline(always)]
pub(crate) fn row<'a, T>(block: &'a ArrayView2<'_, T>, index: usize) -> &'a [T] {
    block.row(index).to_slice().expect("rows are contiguous")
}

/// Row `index` of a block whose rows are contiguous.
#[inline(always)]
pub(crate) fn row_mut<'a, T>(block: &'a mut ArrayViewMut2<'_, T>, index: usize) -> &'a mut [T] {
    block.row_mut(index).into_slice().expect("rows are contiguous")
}

/// Calls `work(rows, chunk)` on runs of rows of `block`, in parallel.
pub(crate) fn for_each_chunk<T: Scalar>(
    mut block: ArrayViewMut2<'_, T>,
    work_per_row: usize,
    work: impl Fn(Range<usize>, ArrayViewMut2<'_, T>) + Sync + Send,
) {
    let step = parallel::rows_per_task(block.nrows(), work_per_row);
    parallel::for_each(block.axis_chunks_iter_mut(Axis(0), step), |index, chunk| {
        work(index * step..index * step + chunk.nrows(), chunk);
    });
}

/// Lets `work(rows, sums)` add up `len` numbers over each run of rows, in parallel, and adds the
/// runs in a fixed order.
pub(crate) fn sum_chunks<T: Scalar>(
    rows: usize,
    work_per_row: usize,
    len: usize,
    work: impl Fn(Range<usize>, &mut [T]) + Sync + Send,
) -> Vec<T> {
    let step = parallel::rows_per_task(rows, work_per_row).max(len / 4);
    let mut sums = vec![T::zero(); rows.div_ceil(step).max(1) * len];
    parallel::for_each(sums.chunks_mut(len.max(1)), |index, sums| {
        work(index * step..rows.min((index + 1) * step), sums);
    });
    let (total, others) = sums.split_at_mut(len);
    for other in others.chunks(len.max(1)) {
        total.iter_mut().zip(other).for_each(|(total, &other)| *total += other);
    }
    sums.truncate(len);
    sums
}

pub(crate) fn copy<T: Scalar>(to: ArrayViewMut2<'_, T>, from: ArrayView2<'_, T>) {
    let are_contiguous = [to.strides(), from.strides()].iter().all(|strides| strides[1] == 1);
    for_each_chunk(to, 4 * from.ncols(), |rows, mut chunk| match are_contiguous {
        true => rows
            .enumerate()
            .for_each(|(to, index)| row_mut(&mut chunk, to).copy_from_slice(row(&from, index))),
        false => chunk.assign(&from.slice(s![rows, ..])),
    });
}

/// `first_row` is the global number of the block's first row.
pub(crate) fn fill_random<T: Scalar>(block: ArrayViewMut2<'_, T>, seed: u64, first_row: usize) {
    let columns = block.ncols();
    for_each_chunk(block, 8 * columns, |rows, mut chunk| {
        for (index, mut row) in rows.zip(chunk.rows_mut()) {
            row.iter_mut()
                .enumerate()
                .for_each(|(column, x)| *x = random::entry(seed, first_row + index, column));
        }
    });
}
