//! Checked views of what the host passes.

use std::ffi::c_void;
use std::fmt::Display;
use std::ptr;

use slrf::ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};
use slrf::{Error, Result, Scalar};

use crate::status::out_of_memory;

pub(crate) fn invalid(cause: impl Into<String>) -> Error {
    Error::InvalidArgument(cause.into())
}

pub(crate) fn unknown(what: &str, code: impl Display) -> Error {
    invalid(format!("{code} is not a known {what}"))
}

/// A handle or callback that must be there.
pub(crate) fn given<P>(pointer: Option<P>, name: &str) -> Result<P> {
    pointer.ok_or_else(|| invalid(format!("`{name}` is a null pointer")))
}

pub(crate) fn size(value: i64, name: &str) -> Result<usize> {
    usize::try_from(value).map_err(|_| invalid(format!("`{name}` must not be negative, but is {value}")))
}

/// Refuses a null or misaligned array, unless it is empty.
pub(crate) fn array<T>(start: *const c_void, len: usize, name: &str) -> Result<*const T> {
    if len == 0 {
        return Ok(ptr::dangling());
    }
    given((!start.is_null()).then_some(()), name)?;
    if !start.cast::<T>().is_aligned() {
        return Err(invalid(format!("`{name}` is not aligned for its type")));
    }
    Ok(start.cast())
}

/// Room for `len` elements, or the library's error for a lack of memory.
pub(crate) fn reserve<T>(values: &mut Vec<T>, len: usize, what: &'static str) -> Result<()> {
    let lack = |_| out_of_memory(what, len.saturating_mul(size_of::<T>()));
    values.try_reserve_exact(len.saturating_sub(values.len())).map_err(lack)
}

/// Where a new handle goes. It holds null until the handle is made.
pub(crate) struct Slot<H>(*mut *mut H);

impl<H> Slot<H> {
    /// `place` is null or can be written for as long as the slot lives.
    pub unsafe fn new(place: *mut *mut H, name: &str) -> Result<Self> {
        given((!place.is_null()).then_some(()), name)?;
        // SAFETY: the caller's contract.
        unsafe { place.write(ptr::null_mut()) };
        Ok(Self(place))
    }

    pub fn fill(self, handle: H) {
        // SAFETY: the contract of `new`.
        unsafe { self.0.write(Box::into_raw(Box::new(handle))) };
    }
}

/// Drops a handle that [`Slot::fill`] made; nothing for null.
pub(crate) unsafe fn free<H>(handle: *mut H) {
    if !handle.is_null() {
        let release = || {
            // SAFETY: the handle came from a box, and the host gives it up.
            drop(unsafe { Box::from_raw(handle) });
            Ok(())
        };
        // SAFETY: there is no report to write.
        unsafe { crate::status::guard(ptr::null_mut(), release) };
    }
}

/// A column-major array of the host's, of a scalar type that is not known yet.
#[derive(Clone, Copy)]
pub(crate) struct Columns {
    pub start: *const c_void,
    pub count: i64,
    pub leading: i64,
    pub name: &'static str,
}

impl Columns {
    /// The first element, the number of columns and the distance between them.
    pub fn checked<T>(self, rows: usize) -> Result<(*const T, usize, usize)> {
        let (count, name) = (size(self.count, "columns")?, self.name);
        let leading = usize::try_from(self.leading).ok().filter(|&leading| leading >= rows);
        let leading = leading.ok_or_else(|| {
            invalid(format!(
                "the leading dimension of `{name}` is {}, less than its {rows} rows",
                self.leading
            ))
        })?;
        let bytes = leading.max(1).saturating_mul(count.max(1)).saturating_mul(size_of::<T>());
        if bytes > isize::MAX as usize {
            return Err(out_of_memory("a block of vectors", bytes));
        }
        Ok((array(self.start, rows * count, name)?, count, if rows == 0 { 0 } else { leading }))
    }

    /// The array must hold these columns of `rows` initialised numbers, and outlive the view.
    pub unsafe fn view<'a, T>(self, rows: usize) -> Result<ArrayView2<'a, T>> {
        let (start, count, leading) = self.checked(rows)?;
        let strides = if rows * count == 0 { (0, 0) } else { (1, leading) };
        // SAFETY: the start is aligned and not null, and the extent fits in an `isize`.
        Ok(unsafe { ArrayView2::from_shape_ptr((rows, count).strides(strides), start) })
    }

    /// The array must have room for these columns of `rows` numbers, and nothing else may view it meanwhile.
    pub unsafe fn view_mut<'a, T>(self, rows: usize) -> Result<ArrayViewMut2<'a, T>> {
        let (start, count, leading) = self.checked::<T>(rows)?;
        let strides = if rows * count == 0 { (0, 0) } else { (1, leading) };
        // SAFETY: as for `view`, and the columns do not overlap.
        Ok(unsafe { ArrayViewMut2::from_shape_ptr((rows, count).strides(strides), start.cast_mut()) })
    }
}

/// The host's `coordinates`, with a row for each node. Without labels, no node is without `unknowns`.
pub(crate) unsafe fn node_rows<'a>(
    unknowns: Option<usize>,
    axes: i32,
    nodes: i64,
    coordinates: *const f64,
) -> Result<ArrayView2<'a, f64>> {
    if !(1..=3).contains(&axes) || size(nodes, "nodes")? > unknowns.unwrap_or(usize::MAX) {
        let whole = unknowns.map_or("a model".into(), |unknowns| format!("{unknowns} unknowns"));
        return Err(invalid(format!("{nodes} nodes with {axes} coordinates do not fit {whole}")));
    }
    let array =
        Columns { start: coordinates.cast(), count: nodes, leading: axes.into(), name: "coordinates" };
    // SAFETY: the crate's contract.
    Ok(unsafe { array.view::<f64>(axes as usize) }?.reversed_axes())
}

pub(crate) fn owned<T: Scalar>(view: ArrayView2<'_, T>, what: &'static str) -> Result<Array2<T>> {
    let mut values = Vec::new();
    reserve(&mut values, view.len(), what)?;
    values.extend(view.iter().copied());
    Ok(Array2::from_shape_vec(view.dim(), values).expect("one value for each entry"))
}
