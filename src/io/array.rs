//! Dense arrays: npy, Matrix Market, or a table of text.

use std::io::Read;
use std::path::Path;

use ndarray::{Array2, ArrayView2, ArrayViewD, Axis, Ix2};
use ndarray_npy::{ViewElement, ViewNpyError, ViewNpyExt};
use num_complex::{Complex32, Complex64};

use super::decode::Bytes;
use super::fields::{self, Fields};
use super::lines::{Lines, parse_error, read_error};
use super::recognize::{Opening, blame, open};
use super::{AnyMatrix, matrix_market};
use crate::{Error, Result, Scalar, SparseMatrix, memory};

const WHAT: &str = "an array";
const NOT_REAL: &str = "the array is complex, not real";

pub(super) fn read<T: Scalar>(bytes: Bytes<'_>, path: &Path) -> Result<Array2<T>> {
    if bytes.start.starts_with(b"\x93NUMPY") {
        return npy(bytes, path).map_err(blame(path));
    }
    let lines = &mut Lines::new(bytes, path)?;
    let array = match open(lines)? {
        Opening::Numbers => table(lines),
        Opening::Banner => matrix_market::read(lines, 0).and_then(|matrix| match matrix {
            AnyMatrix::Real(matrix) => dense(&matrix),
            AnyMatrix::Complex(matrix) => dense(&matrix),
        }),
    };
    array.map_err(blame(path))
}

fn converted<S: Scalar, T: Scalar>(value: S) -> Result<T, String> {
    match value.cast::<T>() {
        _ if !T::IS_COMPLEX && value.im() != 0.0 => Err(NOT_REAL.into()),
        cast if cast.is_finite() => Ok(cast),
        _ => Err(format!("the value {value:e} is not a finite number")),
    }
}

fn filled<S: Scalar, T: Scalar>(
    (rows, columns): (usize, usize),
    entries: impl Iterator<Item = (usize, usize, S)>,
) -> Result<Array2<T>> {
    let mut values = memory::zeros(rows.saturating_mul(columns), WHAT)?;
    for (row, column, value) in entries {
        values[row * columns + column] = converted(value).map_err(Error::InvalidMatrix)?;
    }
    Array2::from_shape_vec((rows, columns), values).map_err(|cause| Error::InvalidMatrix(cause.to_string()))
}

fn dense<S: Scalar, T: Scalar>(matrix: &SparseMatrix<S>) -> Result<Array2<T>> {
    const MAX_EMPTY: usize = 1 << 24;
    let shape = (matrix.nrows(), matrix.ncols());
    if shape.0.saturating_mul(shape.1) > MAX_EMPTY.max(matrix.nnz().saturating_mul(1000)) {
        return Err(Error::InvalidMatrix("this is a large sparse matrix, not a dense array".into()));
    }
    filled(shape, matrix.triplets())
}

fn npy<T: Scalar>(mut bytes: Bytes<'_>, path: &Path) -> Result<Array2<T>> {
    // A view checks the header against the bytes that are there before anything is allocated.
    fn viewed<S: Scalar + ViewElement, T: Scalar>(content: &[u8]) -> Option<Result<Array2<T>>> {
        let view: Result<ArrayView2<'_, S>, String> = match ArrayViewD::view_npy(content) {
            Err(ViewNpyError::WrongDescriptor(_)) => return None,
            Err(cause) => Err(format!("the npy file cannot be read: {cause}")),
            Ok(view) => {
                let (axes, view) =
                    (view.ndim(), if view.ndim() == 1 { view.insert_axis(Axis(1)) } else { view });
                view.into_dimensionality::<Ix2>()
                    .map_err(|_| format!("the array has {axes} axes, not 1 or 2"))
            }
        };
        Some(view.map_err(Error::InvalidMatrix).and_then(|view| {
            filled(view.dim(), view.indexed_iter().map(|((row, column), &value)| (row, column, value)))
        }))
    }
    let mut content = Vec::new();
    bytes.reader.read_to_end(&mut content).map_err(|cause| read_error(path, cause))?;
    check_npy_header(&content).map_err(|cause| parse_error(path, None, cause))?;
    (viewed::<f64, T>(&content).or_else(|| viewed::<f32, T>(&content)))
        .or_else(|| viewed::<Complex64, T>(&content).or_else(|| viewed::<Complex32, T>(&content)))
        .unwrap_or_else(|| {
            Err(parse_error(path, None, "the array holds no floating-point numbers of 32 or 64 bits"))
        })
}

/// The header's parser allocates the length that is claimed, and takes exponential time on nested
/// brackets. An array of numbers has one dictionary and one tuple.
fn check_npy_header(content: &[u8]) -> Result<(), &'static str> {
    let header = match content[6..] {
        [1, _, a, b, ref rest @ ..] => rest.get(..usize::from(u16::from_le_bytes([a, b]))),
        [_, _, a, b, c, d, ref rest @ ..] => rest.get(..u32::from_le_bytes([a, b, c, d]) as usize),
        _ => None,
    };
    let brackets = header.ok_or("the file is cut short")?.iter().filter(|byte| b"{[(".contains(byte)).count();
    if brackets == 2 { Ok(()) } else { Err("the npy header does not describe a plain array of numbers") }
}

/// One row on each line, from the current one on.
fn table<T: Scalar>(lines: &mut Lines<'_>) -> Result<Array2<T>> {
    let (columns, mut values) = (Fields::new(lines.text()).count(), Vec::new());
    lines.repeat();
    while lines.advance_to_data()? {
        memory::reserve(&mut values, columns, WHAT)?;
        lines.parse(|fields| {
            for _ in 0..columns {
                let field =
                    fields.next().ok_or_else(|| format!("the line has fewer than {columns} fields"))?;
                values.push(converted(complex(field)?)?);
            }
            fields.end()
        })?;
    }
    Ok(Array2::from_shape_vec((values.len() / columns, columns), values).expect("the rows are whole"))
}

/// A real number, or `1e0-2e0j`.
fn complex(field: &[u8]) -> Result<Complex64, String> {
    let [parts @ .., b'j' | b'i'] = field else { return fields::real(field).map(Complex64::from) };
    let sign = parts.windows(2).rposition(|pair| b"+-".contains(&pair[1]) && !pair[0].is_ascii_alphabetic());
    let (re, im) = sign.map_or((&b"0"[..], parts), |before| parts.split_at(before + 1));
    Ok(Complex64::new(fields::real(re)?, fields::real(im)?))
}
