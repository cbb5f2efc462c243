//! The copy of a matrix that the solver works on: rows in a local order, in groups.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::SparseMatrix;
use super::blocks::fill;
use super::matrix::Storage;
use crate::dense::inverse;
use crate::system::{memory, parallel};
use crate::{Result, Scalar};

const WHAT: &str = "a reordered matrix";
const GROUPS_PER_TASK: usize = 1024;

impl<T: Scalar> SparseMatrix<T> {
    /// The Hermitian matrix whose row and column i are the old `order[i]`. The order keeps the
    /// rows of each node together.
    pub(crate) fn reordered(&self, order: &[u32], node_size: usize) -> Result<Self> {
        let suits =
            |&height: &usize| node_size.is_multiple_of(height) && fill(self, self.nrows(), height, 1) <= 1.3;
        let height = [3, 2].into_iter().find(suits).unwrap_or(1);
        self.rearranged(order, &inverse(order), height, true)
    }

    /// `given` in this matrix's pattern and `order`, which saves the sorting; a clone of this matrix if
    /// no value differs. `None` if an entry has no place.
    pub(crate) fn refilled(&self, given: &Self, order: &[u32]) -> Result<Option<Self>> {
        let Storage { ncols, height, ref starts, ref columns, values: ref old, hermitian } = *self.storage();
        let mut values = memory::zeros::<T>(old.len(), WHAT)?;
        let groups = starts.len() - 1;
        let step = groups.div_ceil(parallel::threads()).max(GROUPS_PER_TASK);
        let (mut left, has_no_place, differs) =
            (&mut values[..], AtomicBool::new(false), AtomicBool::new(false));
        let parts = (0..groups).step_by(step).map(|first| {
            let groups = first..groups.min(first + step);
            (parallel::take(&mut left, (starts[groups.end] - starts[first]) * height), groups)
        });
        parallel::for_each(parts, |_, (values, groups)| {
            // For each of the given columns, one past its latest place in `columns`.
            let (mut ends, offset) = (vec![0; ncols], starts[groups.start]);
            for group in groups {
                for place in starts[group]..starts[group + 1] {
                    ends[order[columns[place] as usize] as usize] = place + 1;
                }
                for (within, &row) in order[group * height..][..height].iter().enumerate() {
                    for (column, value) in given.row(row as usize) {
                        if ends[column] > starts[group] {
                            values[(ends[column] - 1 - offset) * height + within] = value;
                        } else if !value.is_zero() {
                            return has_no_place.store(true, Relaxed);
                        }
                    }
                }
            }
            differs.fetch_or(*values != old[offset * height..][..values.len()], Relaxed);
        });
        Ok(match (has_no_place.into_inner(), differs.into_inner()) {
            (true, _) => None,
            (false, false) => Some(self.clone()),
            (false, true) => {
                let (starts, columns) = (starts.clone(), columns.clone());
                Some(Self::from_storage(Storage { ncols, height, starts, columns, values, hermitian }))
            }
        })
    }

    /// The same matrix in groups of `height` rows.
    pub(crate) fn regrouped(&self, height: usize) -> Result<Self> {
        let natural = |len: usize| (0..len as u32).collect::<Vec<_>>();
        self.rearranged(&natural(self.nrows()), &natural(self.ncols()), height, false)
    }

    /// Row i is the old `order[i]`; the old column j is `position[j]`.
    fn rearranged(&self, order: &[u32], position: &[u32], height: usize, hermitian: bool) -> Result<Self> {
        // The new columns of a group of rows, unsorted. A column is marked with the first row of the last group that had it.
        let new_columns = |rows: &[u32], marks: &mut [u32], columns: &mut Vec<u32>| {
            let first = self.row_columns(rows[0] as usize);
            let others = rows[1..].iter().map(|&row| self.row_columns(row as usize));
            columns.clear();
            if others.clone().all(|other| other == first) {
                return columns.extend(first.iter().map(|&column| position[column as usize]));
            }
            for &column in first.iter().chain(others.flatten()) {
                if std::mem::replace(&mut marks[column as usize], rows[0] + 1) != rows[0] + 1 {
                    columns.push(position[column as usize]);
                }
            }
        };
        let step = (order.len() / height).div_ceil(parallel::threads()).max(GROUPS_PER_TASK);

        let mut starts = memory::zeros::<usize>(order.len() / height + 1, WHAT)?;
        let tasks = order.chunks(step * height);
        parallel::for_each(starts[1..].chunks_mut(step).zip(tasks.clone()), |_, (lengths, rows)| {
            let (mut columns, mut marks) = (Vec::new(), vec![0; position.len()]);
            for (length, rows) in lengths.iter_mut().zip(rows.chunks(height)) {
                new_columns(rows, &mut marks, &mut columns);
                *length = columns.len();
            }
        });
        (1..starts.len()).for_each(|group| starts[group] += starts[group - 1]);

        let len = starts[starts.len() - 1];
        let (mut columns, mut values) =
            (memory::zeros::<u32>(len, WHAT)?, memory::zeros::<T>(len * height, WHAT)?);
        let (mut columns_left, mut values_left) = (&mut columns[..], &mut values[..]);
        let parts = tasks.enumerate().map(|(task, rows)| {
            let len = starts[task * step + rows.len() / height] - starts[task * step];
            (rows, parallel::take(&mut columns_left, len), parallel::take(&mut values_left, len * height))
        });
        parallel::for_each(parts, |_, (rows, mut columns, mut values)| {
            let (mut sorted, [mut marks, mut slots]) =
                (Vec::new(), [(); 2].map(|()| vec![0; position.len()]));
            for rows in rows.chunks(height) {
                new_columns(rows, &mut marks, &mut sorted);
                sorted.sort_unstable();
                sorted.iter().zip(0..).for_each(|(&column, slot)| slots[column as usize] = slot);
                parallel::take(&mut columns, sorted.len()).copy_from_slice(&sorted);
                let values = parallel::take(&mut values, sorted.len() * height);
                for (within, &row) in rows.iter().enumerate() {
                    for (column, value) in self.row(row as usize) {
                        values[slots[position[column] as usize] as usize * height + within] = value;
                    }
                }
            }
        });
        Ok(Self::from_storage(Storage { ncols: position.len(), height, starts, columns, values, hermitian }))
    }
}
