//! The sparse matrix and its block product.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{ArrayView2, ArrayViewMut2};

use crate::dense::for_each_chunk;
use crate::kernels::{RowGroups, Update, prefetch, spmm};
use crate::operator::{check_shapes, with_contiguous_rows};
use crate::system::{memory, parallel};
use crate::{LinearOperator, Result, Scalar};

/// The most rows in a group.
pub(crate) const MAX_HEIGHT: usize = 3;

/// An immutable sparse matrix with finite entries. Clones share the storage.
///
/// With the feature `faer`, `nalgebra-sparse` or `sprs`, `try_from` copies a matrix of that crate.
#[derive(Clone, Debug)]
pub struct SparseMatrix<T>(Arc<Storage<T>>);

/// The owned form of [`RowGroups`]. Columns ascend within a group.
#[derive(Debug)]
pub(crate) struct Storage<T> {
    pub ncols: usize,
    pub height: usize,
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<T>,
    /// Hermitian by construction, so it needs no check.
    pub hermitian: bool,
}

impl<T: Scalar> SparseMatrix<T> {
    pub(super) fn from_storage(storage: Storage<T>) -> Self {
        Self(Arc::new(storage))
    }

    /// Plain CSR whose columns are known to ascend and to be in range.
    pub(crate) fn from_sorted_rows(
        ncols: usize,
        starts: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<T>,
    ) -> Self {
        Self::from_groups(ncols, 1, starts, columns, values)
    }

    /// As [`Self::from_sorted_rows`], in the layout of [`RowGroups`].
    pub(crate) fn from_groups(
        ncols: usize,
        height: usize,
        starts: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<T>,
    ) -> Self {
        Self::from_storage(Storage { ncols, height, starts, columns, values, hermitian: false })
    }

    /// The identity of the given order.
    pub fn identity(order: usize) -> Self {
        let (starts, columns) = ((0..=order).collect(), (0..order as u32).collect());
        let values = vec![T::one(); order];
        Self::from_storage(Storage { ncols: order, height: 1, starts, columns, values, hermitian: true })
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        (self.0.starts.len() - 1) * self.0.height
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.0.ncols
    }

    /// The number of stored entries, some of which may be zero.
    pub fn nnz(&self) -> usize {
        self.0.values.len()
    }

    /// The stored entries `(column, value)` of a row, by ascending column.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, T)> + Clone + '_ {
        self.rows_of_group(row..row + 1).map(|(column, values)| (column, values[0]))
    }

    /// For `rows` that lie in one group: each column, with a value for each of them.
    #[inline]
    pub(crate) fn rows_of_group(
        &self,
        rows: Range<usize>,
    ) -> impl ExactSizeIterator<Item = (usize, &[T])> + Clone {
        let Storage { height, columns, values, .. } = &*self.0;
        let (range, first) = (self.range(rows.start), rows.start % height);
        let values = values[range.start * height..range.end * height].chunks_exact(*height);
        let entries = columns[range].iter().zip(values);
        entries.map(move |(&column, values)| (column as usize, &values[first..][..rows.len()]))
    }

    /// Asks the cache for a row that is about to be read.
    #[inline]
    pub(crate) fn prefetch_row(&self, row: usize) {
        let (Storage { height, columns, values, .. }, range) = (&*self.0, self.range(row));
        prefetch(&values[range.start * height..range.end * height]);
        prefetch(&columns[range]);
    }

    /// The entries of a row that are not zero.
    #[inline]
    pub(crate) fn nonzeros(&self, row: usize) -> impl Iterator<Item = (usize, T)> + Clone + '_ {
        self.row(row).filter(|entry| !entry.1.is_zero())
    }

    /// The stored entries `(row, column, value)`, row by row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, T)> + '_ {
        (0..self.nrows()).flat_map(|row| self.row(row).map(move |(column, value)| (row, column, value)))
    }

    /// The entry at a position; zero where none is stored.
    pub fn get(&self, row: usize, column: usize) -> T {
        if row >= self.nrows() || column >= self.ncols() {
            return T::zero();
        }
        let Storage { height, values, .. } = &*self.0;
        let found = self.row_columns(row).binary_search(&(column as u32));
        found.map_or(T::zero(), |index| values[(self.range(row).start + index) * height + row % height])
    }

    /// The same matrix in another scalar type. A real type drops the imaginary parts.
    pub fn cast<U: Scalar>(&self) -> Result<SparseMatrix<U>> {
        self.mapped(T::cast)?.checked_finite()
    }

    /// As [`cast`](Self::cast), without a copy if the scalar is the same.
    pub(crate) fn in_scalar<U: Scalar>(&self) -> Result<SparseMatrix<U>> {
        (self as &dyn Any).downcast_ref().cloned().map_or_else(|| self.cast(), Ok)
    }

    pub(crate) fn negated(&self) -> Result<Self> {
        self.mapped(|value| -value)
    }

    pub(crate) fn mapped<U: Scalar>(&self, map: impl Fn(T) -> U) -> Result<SparseMatrix<U>> {
        let Storage { ncols, height, hermitian, .. } = *self.0;
        memory::check_fits(self.bytes() + self.nnz() * size_of::<U>(), "a sparse matrix")?;
        let (starts, columns) = (self.0.starts.clone(), self.0.columns.clone());
        let mut values = memory::zeros(self.nnz(), "a sparse matrix")?;
        values.iter_mut().zip(&self.0.values).for_each(|(new, &old)| *new = map(old));
        Ok(SparseMatrix::from_storage(Storage { ncols, height, starts, columns, values, hermitian }))
    }

    #[inline]
    fn range(&self, row: usize) -> Range<usize> {
        let group = row / self.0.height;
        self.0.starts[group]..self.0.starts[group + 1]
    }

    #[inline]
    pub(crate) fn row_columns(&self, row: usize) -> &[u32] {
        &self.0.columns[self.range(row)]
    }

    /// The real parts of the diagonal.
    pub(crate) fn real_diagonal(&self) -> Vec<f64> {
        self.map_rows(|row| self.get(row, row).re())
    }

    /// A number for each row, computed in parallel.
    pub(crate) fn map_rows(&self, of_row: impl Fn(usize) -> f64 + Sync + Send) -> Vec<f64> {
        let mut numbers = vec![0.0; self.nrows()];
        let step = parallel::rows_per_task(self.nrows(), 16 + self.nnz() / self.nrows().max(1));
        parallel::for_each(numbers.chunks_mut(step), |task, numbers| {
            numbers.iter_mut().zip(task * step..).for_each(|(number, row)| *number = of_row(row));
        });
        numbers
    }

    /// Tells later whether the matrix and all its clones are gone.
    pub(crate) fn watch(&self) -> impl Fn() -> bool + use<T> {
        let storage = Arc::downgrade(&self.0);
        move || storage.strong_count() == 0
    }

    pub(crate) fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The rows in a group.
    pub(crate) fn height(&self) -> usize {
        self.0.height
    }

    pub(super) fn storage(&self) -> &Storage<T> {
        &self.0
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.0.starts[..]) + size_of_val(&self.0.columns[..]) + size_of_val(&self.0.values[..])
    }

    /// The groups that make up `rows`, whose ends are multiples of the height (6 always is one).
    pub(crate) fn groups(&self, rows: Range<usize>) -> RowGroups<'_, T> {
        let Storage { height, starts, columns, values, .. } = &*self.0;
        RowGroups {
            height: *height,
            starts: &starts[rows.start / height..=rows.end / height],
            columns,
            values,
        }
    }

    /// Updates `y` with `self x`, in parallel. Rows of `x` and `y` are contiguous.
    pub(crate) fn multiply(&self, y: ArrayViewMut2<'_, T>, update: Update, x: ArrayView2<'_, T>) {
        let work_per_row = (1 + self.nnz() / self.nrows().max(1)) * x.ncols().max(4);
        for_each_chunk(y, work_per_row, |rows, chunk| spmm(chunk, update, self.groups(rows), x));
    }
}

impl<T: Scalar> LinearOperator<T> for SparseMatrix<T> {
    fn dim(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) -> Result<()> {
        check_shapes((self.nrows(), self.ncols()), &x, &y)?;
        with_contiguous_rows(x, y, |x, y| {
            self.multiply(y, Update::Set, x);
            Ok(())
        })
    }
}
