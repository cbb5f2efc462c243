//! Row-major views with one check. Those of ndarray take longer than the products of a small supernode.

use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder, StrideShape};

/// The matrix of this `shape` whose rows start `stride` apart in `values`.
#[inline(always)]
pub(crate) fn leading_columns<T>(values: &[T], shape: (usize, usize), stride: usize) -> ArrayView2<'_, T> {
    // SAFETY: the shape was checked to stay inside the borrowed slice.
    unsafe { ArrayView2::from_shape_ptr(checked(values.len(), shape, stride), values.as_ptr()) }
}

/// As [`leading_columns`].
#[inline(always)]
pub(crate) fn leading_columns_mut<T>(
    values: &mut [T],
    shape: (usize, usize),
    stride: usize,
) -> ArrayViewMut2<'_, T> {
    // SAFETY: the shape was checked to stay inside the borrowed slice, with rows that do not overlap.
    unsafe { ArrayViewMut2::from_shape_ptr(checked(values.len(), shape, stride), values.as_mut_ptr()) }
}

#[inline(always)]
fn checked(len: usize, (rows, columns): (usize, usize), stride: usize) -> StrideShape<ndarray::Ix2> {
    let end = rows.saturating_sub(1).saturating_mul(stride).saturating_add(columns);
    assert!(columns <= stride && rows.max(stride) <= isize::MAX as usize);
    if rows == 0 || columns == 0 {
        return (rows, columns).into();
    }
    assert!(end <= len, "the rows lie beyond the slice");
    (rows, columns).strides((stride, 1))
}
