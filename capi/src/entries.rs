//! Reading a matrix out of the host's arrays.

use std::ffi::c_void;
use std::ops::Range;

use slrf::{Error, Result, Scalar, SparseMatrix};

use crate::arguments::{array, invalid, size};

/// How a matrix is stored: a sum of the flags below. Zero means both triangles, counted from 0,
/// with `int32_t` pointers and indices.
pub type slrf_storage = i32;
/// Both triangles are stored.
pub const SLRF_BOTH: slrf_storage = 0;
/// Only entries with row <= column are stored.
pub const SLRF_UPPER: slrf_storage = 1;
/// Only entries with row >= column are stored.
pub const SLRF_LOWER: slrf_storage = 2;
/// Pointers and indices count from 1.
pub const SLRF_BASE_1: slrf_storage = 4;
/// Row and column indices are `int64_t`.
pub const SLRF_INDEX_64: slrf_storage = 8;
/// The pointers of CSR or CSC are `int64_t`.
pub const SLRF_POINTER_64: slrf_storage = 16;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    Csr,
    Csc,
    Triplets,
}

/// The arguments of a constructor, unchecked.
#[derive(Clone, Copy)]
pub(crate) struct Arrays {
    pub layout: Layout,
    pub storage: slrf_storage,
    pub order: i64,
    /// The number of rows of triplets that are constraints, whose matrix need not be square.
    pub constraints: Option<i64>,
    /// The length of `inner` and `values`; without one, the last pointer is trusted.
    pub entries: Option<i64>,
    /// The pointers, or the rows of triplets.
    pub outer: *const c_void,
    pub inner: *const c_void,
    pub values: *const c_void,
    /// What messages call the three arrays.
    pub names: [&'static str; 3],
}

/// An array of 32- or 64-bit integers.
#[derive(Clone, Copy)]
struct Integers {
    start: *const c_void,
    is_wide: bool,
    name: &'static str,
}

impl Integers {
    fn new(start: *const c_void, len: usize, is_wide: bool, name: &'static str) -> Result<Self> {
        if is_wide {
            array::<i64>(start, len, name).map(drop)
        } else {
            array::<i32>(start, len, name).map(drop)
        }?;
        Ok(Self { start, is_wide, name })
    }

    #[inline]
    unsafe fn get(self, index: usize) -> i64 {
        // SAFETY: the caller keeps `index` within the array.
        unsafe {
            if self.is_wide {
                *self.start.cast::<i64>().add(index)
            } else {
                i64::from(*self.start.cast::<i32>().add(index))
            }
        }
    }
}

fn malformed<R>(cause: String) -> Result<R> {
    Err(Error::InvalidMatrix(cause))
}

/// The order of a stored matrix, refused before any array of that length is read.
pub(crate) fn checked_order(order: i64) -> Result<usize> {
    if order > i64::from(i32::MAX) {
        return malformed(format!("the order {order} is beyond the limit of {} rows", i32::MAX));
    }
    size(order, "n")
}

impl Arrays {
    fn has(&self, flag: slrf_storage) -> bool {
        self.storage & flag != 0
    }

    fn base(&self) -> i64 {
        i64::from(self.has(SLRF_BASE_1))
    }

    /// An element as the host would write it.
    fn element(&self, name: &str, index: usize) -> String {
        if self.has(SLRF_BASE_1) {
            format!("element {} of `{name}` (counting from 1)", index + 1)
        } else {
            format!("{name}[{index}]")
        }
    }

    /// Checks the `order + 1` pointers and returns the number of entries that they span.
    unsafe fn span(&self, pointers: Integers, order: usize) -> Result<usize> {
        let (base, name) = (self.base(), pointers.name);
        // SAFETY: no index is above `order`.
        let pointer = |index| unsafe { pointers.get(index) };
        if pointer(0) != base {
            return malformed(format!(
                "{} is {}, but must be {base}, the base of the indices",
                self.element(name, 0),
                pointer(0)
            ));
        }
        if let Some(line) = (0..order).find(|&line| pointer(line + 1) < pointer(line)) {
            return malformed(format!(
                "the pointers decrease in {} {}: {} is {}, after {}",
                if self.layout == Layout::Csr { "row" } else { "column" },
                line as i64 + base,
                self.element(name, line + 1),
                pointer(line + 1),
                pointer(line)
            ));
        }
        let span = pointer(order) - base;
        if let Some(entries) = self.entries.filter(|&entries| entries < span) {
            let last = self.element(name, order);
            return malformed(format!("{last} is {}, beyond the {entries} entries given", pointer(order)));
        }
        size(span, name)
    }

    #[cold]
    fn describe(
        &self,
        index: usize,
        (row, column): (i64, i64),
        [rows, columns]: [&Range<i64>; 2],
        value: String,
    ) -> Error {
        let [outer, inner, values] = self.names;
        let place = format!("row {row}, column {column}");
        Error::InvalidMatrix(if !rows.contains(&row) || !columns.contains(&column) {
            let name = if self.layout == Layout::Triplets && !rows.contains(&row) { outer } else { inner };
            let range = if rows.contains(&row) { columns } else { rows };
            let (base, last) = (range.start, range.end - 1);
            format!(
                "{} is out of range: it gives {place}, outside {base} to {last}",
                self.element(name, index)
            )
        } else if value.is_empty() {
            let (flag, side) = if row > column { ("SLRF_UPPER", "below") } else { ("SLRF_LOWER", "above") };
            format!(
                "the triangle is {flag}, but {} lies {side} the diagonal, in {place}",
                self.element(values, index)
            )
        } else {
            format!("{} is {value}, not a finite number, in {place}", self.element(values, index))
        })
    }

    /// The matrix with both triangles. The arrays must be as long as the other fields say.
    pub unsafe fn read<T: Scalar>(&self) -> Result<SparseMatrix<T>> {
        let known = SLRF_UPPER | SLRF_LOWER | SLRF_BASE_1 | SLRF_INDEX_64 | SLRF_POINTER_64;
        if self.has(!known) {
            return Err(invalid(format!("`storage` is {}, which holds an unknown flag", self.storage)));
        }
        let (upper, lower) = (self.has(SLRF_UPPER), self.has(SLRF_LOWER));
        if upper && lower {
            return Err(invalid(
                "`storage` holds both SLRF_UPPER and SLRF_LOWER; for both triangles give SLRF_BOTH",
            ));
        }
        if self.constraints.is_some() && (upper || lower) {
            return Err(invalid("constraints have no triangle; leave out SLRF_UPPER and SLRF_LOWER"));
        }
        let (order, base) = (checked_order(self.order)?, self.base());
        let height = match self.constraints {
            Some(count) => size(count, "count").and_then(|_| checked_order(count))?,
            None => order,
        };
        let length = size(self.entries.unwrap_or(0), "entries")?;
        let (outer, count) = if self.layout == Layout::Triplets {
            (Integers::new(self.outer, length, self.has(SLRF_INDEX_64), self.names[0])?, length)
        } else {
            let pointers = Integers::new(self.outer, order + 1, self.has(SLRF_POINTER_64), self.names[0])?;
            // SAFETY: the host gives `order + 1` pointers.
            (pointers, unsafe { self.span(pointers, order) }?)
        };
        let inner = Integers::new(self.inner, count, self.has(SLRF_INDEX_64), self.names[1])?;
        let values = array::<T>(self.values, count, self.names[2])?;

        let (mut line, mut fault) = (0, None);
        let [rows, columns] = [height, order].map(|len| base..len as i64 + base);
        let entries = (0..count).map(|index| {
            // SAFETY: `index` is below the length of the arrays, and so below the last pointer,
            // which keeps `line` below `order`.
            let (major, minor, value) = unsafe {
                let major = if self.layout == Layout::Triplets {
                    outer.get(index)
                } else {
                    while outer.get(line + 1) - base <= index as i64 {
                        line += 1;
                    }
                    line as i64 + base
                };
                (major, inner.get(index), *values.add(index))
            };
            let (row, column) = if self.layout == Layout::Csc { (minor, major) } else { (major, minor) };
            // Block storage pads the other triangle with zeros.
            let is_astray = ((upper && row > column) || (lower && row < column)) && !value.is_zero();
            if rows.contains(&row) && columns.contains(&column) && value.is_finite() && !is_astray {
                return ((row - base) as usize, (column - base) as usize, value);
            }
            let shown = if value.is_finite() { String::new() } else { value.to_string() };
            fault = Some(self.describe(index, (row, column), [&rows, &columns], shown));
            // An index out of range ends the assembly.
            (height, order, value)
        });
        let matrix = SparseMatrix::from_triplets(height, order, entries);
        let matrix = fault.map_or(matrix, Err)?;
        if upper || lower { matrix.mirrored() } else { Ok(matrix) }
    }
}

/// The diagonal matrix of `order` values.
pub(crate) unsafe fn read_diagonal<T: Scalar>(
    order: i64,
    values: *const c_void,
    name: &str,
) -> Result<SparseMatrix<T>> {
    let order = checked_order(order)?;
    let values = array::<T>(values, order, name)?;
    // SAFETY: the host gives `order` values.
    let entries = (0..order).map(|row| (row, row, unsafe { *values.add(row) }));
    SparseMatrix::from_triplets(order, order, entries).map_err(|error| match error {
        Error::InvalidMatrix(cause) => Error::InvalidMatrix(format!("in `{name}`, {cause}")),
        error => error,
    })
}
