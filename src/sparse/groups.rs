//! Building a matrix in row groups, in parallel.

use super::SparseMatrix;
use super::matrix::Storage;
use crate::system::{memory, parallel};
use crate::{Result, Scalar};

const WHAT: &str = "a sparse matrix";

/// Consecutive row groups of a matrix under construction.
#[derive(Default)]
pub(crate) struct Groups<T> {
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Scalar> Groups<T> {
    /// Appends a group: by ascending column, a value for each of its rows.
    #[inline]
    pub fn push<'v>(&mut self, entries: impl Iterator<Item = (u32, &'v [T])>) {
        for (column, values) in entries {
            self.columns.push(column);
            values.iter().for_each(|&value| self.values.push(value));
        }
        self.ends.push(self.columns.len());
    }
}

impl<T: Scalar> SparseMatrix<T> {
    /// Each task gives the groups that follow those of the task before it.
    pub(crate) fn from_tasks<I>(
        ncols: usize,
        height: usize,
        tasks: I,
        fill: impl Fn(I::Item, &mut Groups<T>) + Sync + Send,
    ) -> Result<Self>
    where
        I: ExactSizeIterator + Send,
        I::Item: Send,
    {
        let mut parts: Vec<Groups<T>> = (0..tasks.len()).map(|_| Groups::default()).collect();
        parallel::for_each(tasks.zip(&mut parts), |_, (task, part)| fill(task, part));
        Self::from_parts(ncols, height, parts)
    }

    pub(crate) fn from_parts(ncols: usize, height: usize, parts: Vec<Groups<T>>) -> Result<Self> {
        let len = parts.iter().map(|part| part.columns.len()).sum();
        let (mut starts, mut columns, mut values) =
            (vec![0], memory::zeros(len, WHAT)?, memory::zeros(len * height, WHAT)?);
        for part in &parts {
            let offset = starts[starts.len() - 1];
            starts.extend(part.ends.iter().map(|end| end + offset));
        }
        let (mut columns_left, mut values_left) = (&mut columns[..], &mut values[..]);
        let copies = parts.into_iter().map(|part| {
            (
                parallel::take(&mut columns_left, part.columns.len()),
                parallel::take(&mut values_left, part.values.len()),
                part,
            )
        });
        parallel::for_each(copies, |_, (columns, values, part)| {
            columns.copy_from_slice(&part.columns);
            values.copy_from_slice(&part.values);
        });
        Ok(Self::from_storage(Storage { ncols, height, starts, columns, values, hermitian: false }))
    }
}
