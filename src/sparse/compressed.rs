//! Building a matrix from compressed rows or columns.

use std::fmt::Display;

use super::SparseMatrix;
use super::assemble::{assemble, check_order};
use crate::{Error, Result, Scalar};

impl<T: Scalar> SparseMatrix<T> {
    /// A matrix from compressed sparse rows, counted from 0, in any integer types.
    ///
    /// Row `i` has the `columns` and `values` at `pointers[i]..pointers[i + 1]`, in any order. Repeated
    /// entries are summed. If the arrays hold one triangle, go on with [`Self::mirrored`].
    ///
    /// ```
    /// let matrix = slrf::SparseMatrix::from_csr(2, 3, &[0, 2, 3], &[0, 2, 1], &[1.0, 2.0, 3.0])?;
    /// assert!(matrix.triplets().eq([(0, 0, 1.0), (0, 2, 2.0), (1, 1, 3.0)]));
    /// # Ok::<(), slrf::Error>(())
    /// ```
    pub fn from_csr<P, I>(
        nrows: usize,
        ncols: usize,
        pointers: &[P],
        columns: &[I],
        values: &[T],
    ) -> Result<Self>
    where
        P: Copy + Display + TryInto<usize>,
        I: Copy + Display + TryInto<usize>,
    {
        check_order(nrows, ncols)?;
        let rows = Compressed { pointers, indices: columns, values };
        rows.check(Axis { name: "row", len: nrows }, Axis { name: "column", len: ncols })?;
        assemble(nrows, ncols, || rows.entries())
    }

    /// As [`Self::from_csr`], from compressed sparse columns: column `j` has the `rows` and `values`
    /// at `pointers[j]..pointers[j + 1]`.
    pub fn from_csc<P, I>(
        nrows: usize,
        ncols: usize,
        pointers: &[P],
        rows: &[I],
        values: &[T],
    ) -> Result<Self>
    where
        P: Copy + Display + TryInto<usize>,
        I: Copy + Display + TryInto<usize>,
    {
        check_order(nrows, ncols)?;
        let columns = Compressed { pointers, indices: rows, values };
        columns.check(Axis { name: "column", len: ncols }, Axis { name: "row", len: nrows })?;
        assemble(nrows, ncols, || columns.entries().map(|(column, row, value)| (row, column, value)))
    }
}

/// The rows or the columns of a matrix.
struct Axis {
    name: &'static str,
    len: usize,
}

/// The pointers run along the outer axis, and the indices along the inner one.
struct Compressed<'a, P, I, T> {
    pointers: &'a [P],
    indices: &'a [I],
    values: &'a [T],
}

/// A negative or oversized integer becomes a position beyond every array.
fn position(integer: impl TryInto<usize>) -> usize {
    integer.try_into().unwrap_or(usize::MAX)
}

fn malformed(cause: String) -> Result<()> {
    Err(Error::InvalidMatrix(cause))
}

impl<P, I, T: Copy> Compressed<'_, P, I, T>
where
    P: Copy + Display + TryInto<usize>,
    I: Copy + Display + TryInto<usize>,
{
    fn check(&self, outer: Axis, inner: Axis) -> Result<()> {
        let (indices, values) = (self.indices.len(), self.values.len());
        if indices != values {
            return malformed(format!("there are {indices} {} indices, but {values} values", inner.name));
        }
        self.check_pointers(&outer)?;
        let Axis { name, len } = inner;
        let Some(entry) = self.indices.iter().position(|&index| position(index) >= len) else {
            return Ok(());
        };
        let line = self.pointers.partition_point(|&pointer| position(pointer) <= entry) - 1;
        malformed(format!(
            "{name}s[{entry}] is {}, in {} {line}, but the matrix has {len} {name}s, counted from 0",
            self.indices[entry], outer.name
        ))
    }

    fn check_pointers(&self, &Axis { name, len }: &Axis) -> Result<()> {
        let (pointers, entries) = (self.pointers, self.values.len());
        if pointers.len() != len + 1 {
            return malformed(format!(
                "{len} {name}s need {} pointers, but there are {}",
                len + 1,
                pointers.len()
            ));
        }
        if position(pointers[0]) != 0 {
            return malformed(format!(
                "pointers[0] is {}, but must be 0: everything counts from 0",
                pointers[0]
            ));
        }
        for (line, (&start, &end)) in pointers.iter().zip(&pointers[1..]).enumerate() {
            let next = line + 1;
            if position(end) > entries {
                return malformed(format!("pointers[{next}] is {end}, outside the {entries} entries given"));
            }
            if position(end) < position(start) {
                return malformed(format!(
                    "the pointers decrease in {name} {line}: pointers[{next}] is {end}, after {start}"
                ));
            }
        }
        if position(pointers[len]) != entries {
            return malformed(format!(
                "the last pointer is {}, but {entries} entries are given",
                pointers[len]
            ));
        }
        Ok(())
    }

    /// `(outer index, inner index, value)`, of arrays that have been checked.
    fn entries(&self) -> impl Iterator<Item = (u32, u32, T)> {
        self.pointers.windows(2).enumerate().flat_map(move |(line, ends)| {
            (position(ends[0])..position(ends[1]))
                .map(move |entry| (line as u32, position(self.indices[entry]) as u32, self.values[entry]))
        })
    }
}
