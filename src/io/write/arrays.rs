//! Arrays and matrices as npy, CSV and Matrix Market. `{:e}` prints the shortest digits that read back to the same bits.

use std::io::{Result, Write};

use ndarray::{ArrayView2, CowArray, Ix1};

use crate::pencil::Dof;
use crate::{Scalar, SparseMatrix};

/// The shape of an array, and the way to each column. No copy of the whole is made, wherever it is.
pub type ByColumns<'b, T> = ((usize, usize), &'b dyn Fn(usize) -> Result<CowArray<'b, T, Ix1>>);

/// For numbers of a `kind` such as `f8`, in this machine's byte order. The `shape` is a tuple of Python's.
pub fn npy_header(out: &mut dyn Write, kind: &str, shape: &str) -> Result<()> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let order = if cfg!(target_endian = "little") { '<' } else { '>' };
    let header = format!("{{'descr': '{order}{kind}', 'fortran_order': True, 'shape': {shape}}}");
    let padded = (MAGIC.len() + 2 + header.len() + 1).next_multiple_of(64) - MAGIC.len() - 2;
    out.write_all(MAGIC)?;
    out.write_all(&(padded as u16).to_le_bytes())?;
    writeln!(out, "{header:0$}", padded - 1)
}

pub fn npy<T: Scalar>(out: &mut dyn Write, (shape, column): ByColumns<'_, T>) -> Result<()> {
    let kind = format!("{}{}", if T::IS_COMPLEX { 'c' } else { 'f' }, size_of::<T>());
    npy_header(out, &kind, &format!("{shape:?}"))?;
    (0..shape.1).map(column).try_for_each(|column| {
        let column = column?;
        match column.as_slice() {
            Some(values) => out.write_all(bytemuck::cast_slice(values)),
            None => column.iter().try_for_each(|value| out.write_all(bytemuck::bytes_of(value))),
        }
    })
}

/// The names of the columns that label a row.
const LABELS: &str = "node,dof";

pub fn csv<T: Scalar>(out: &mut dyn Write, array: ArrayView2<'_, T>, dofs: Option<&[Dof]>) -> Result<()> {
    if dofs.is_some() {
        write!(out, "{LABELS}")?;
        (1..=array.ncols()).try_for_each(|mode| write!(out, ",mode_{mode}"))?;
        writeln!(out)?;
    }
    for ((row, column), value) in array.indexed_iter() {
        if let Some(Dof { node, component }) = dofs.filter(|_| column == 0).map(|dofs| dofs[row]) {
            write!(out, "{node},{component},")?;
        }
        write!(out, "{:e}", value.re())?;
        if T::IS_COMPLEX {
            write!(out, "{:+e}j", value.im())?;
        }
        out.write_all(if column + 1 < array.ncols() { b"," } else { b"\n" })?;
    }
    Ok(())
}

pub fn matrix_market_array<T: Scalar>(
    out: &mut dyn Write,
    ((rows, columns), column): ByColumns<'_, T>,
) -> Result<()> {
    writeln!(out, "%%MatrixMarket matrix array {} general", field::<T>())?;
    writeln!(out, "{rows} {columns}")?;
    (0..columns).map(column).try_for_each(|column| column?.iter().try_for_each(|&value| end_line(out, value)))
}

pub fn matrix_market<T: Scalar>(out: &mut dyn Write, matrix: &SparseMatrix<T>) -> Result<()> {
    let hermitian = matrix.nrows() == matrix.ncols()
        && matrix.triplets().all(|(row, column, value)| matrix.get(column, row) == value.conj());
    let symmetry = match hermitian {
        true if T::IS_COMPLEX => "hermitian",
        true => "symmetric",
        false => "general",
    };
    let entries = || matrix.triplets().filter(|entry| entry.0 >= entry.1 || !hermitian);
    writeln!(out, "%%MatrixMarket matrix coordinate {} {symmetry}", field::<T>())?;
    writeln!(out, "{} {} {}", matrix.nrows(), matrix.ncols(), entries().count())?;
    entries().try_for_each(|(row, column, value)| {
        write!(out, "{} {} ", row + 1, column + 1)?;
        end_line(out, value)
    })
}

fn field<T: Scalar>() -> &'static str {
    if T::IS_COMPLEX { "complex" } else { "real" }
}

fn end_line<T: Scalar>(out: &mut dyn Write, value: T) -> Result<()> {
    if T::IS_COMPLEX {
        writeln!(out, "{:e} {:e}", value.re(), value.im())
    } else {
        writeln!(out, "{:e}", value.re())
    }
}
