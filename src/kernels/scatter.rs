//! Adds a dense block to scattered rows and columns of another: the extend-add of a multifrontal method.

use pulp::{Simd, WithSimd};

use super::{Update, prefetch};
use crate::Scalar;

/// Rows that are done for all columns before the next, few enough to stay in the first-level cache.
const PASS: usize = 24;

/// Ascending places, counted from `first`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Places<'a> {
    pub places: &'a [u32],
    pub first: usize,
}

/// Adds or subtracts entry (i, j) of `from` at row `rows[i]` and column `columns[j]` of `to`. Both are
/// row-major with the given strides.
pub(crate) fn scatter<T: Scalar>(
    to: (&mut [T], usize),
    update: Update,
    from: (&[T], usize),
    rows: Places<'_>,
    columns: Places<'_>,
) {
    if !rows.places.is_empty() && !columns.places.is_empty() {
        T::run_scatter(Addition { to, update, from, rows, columns });
    }
}

#[derive(Debug)]
pub struct Addition<'a, T> {
    to: (&'a mut [T], usize),
    update: Update,
    from: (&'a [T], usize),
    rows: Places<'a>,
    columns: Places<'a>,
}

impl<T: Scalar> WithSimd for Addition<'_, T> {
    type Output = ();

    /// Each run of neighbouring columns is cut where a vector of `to` ends. Only the load from `from` then
    /// needs a mask, which is far cheaper than one on a store.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { to: (to, to_stride), update, from: (from, from_stride), rows, columns } = self;
        let lanes = T::lanes::<S>();
        assert!((rows.places.len() - 1) * from_stride + columns.places.len() <= from.len());
        for (pass, places) in rows.places.chunks(PASS).enumerate() {
            // The loads below go down the columns, which the processor does not foresee.
            let ahead = if pass == 0 { 0 } else { (pass + 1) * PASS };
            for row in ahead..rows.places.len().min((pass + 2) * PASS) {
                prefetch(&from[row * from_stride..][..columns.places.len()]);
            }
            let mut done = 0;
            while let Some(&place) = columns.places.get(done) {
                let column = place as usize - columns.first;
                let (start, lane) = (column / lanes * lanes, column % lanes);
                let run = columns.places[done..].iter().take(lanes - lane).zip(place..);
                let len = run.take_while(|(place, next)| *place == next).count();
                let (mask, width) = (T::mask_between(simd, lane, lane + len), lanes.min(to_stride - start));
                let short = (width < lanes).then(|| T::mask(simd, width));
                let mut source =
                    from.as_ptr().wrapping_add(pass * PASS * from_stride + done).wrapping_sub(lane);
                for &row in places {
                    let target = &mut to[(row as usize - rows.first) * to_stride + start..][..width];
                    // SAFETY: the selected lanes are entries of `from`, by the assertion, and those that are
                    // written are `target`.
                    unsafe {
                        T::update(
                            simd,
                            short,
                            target.as_mut_ptr(),
                            update,
                            T::load_masked(simd, mask, source),
                        )
                    };
                    source = source.wrapping_add(from_stride);
                }
                done += len;
            }
        }
    }
}
