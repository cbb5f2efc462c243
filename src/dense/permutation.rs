//! Takes a user's columns, in any layout and precision, to a block whose rows are in another order, and back.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::{for_each_chunk, row, row_mut};
use crate::Scalar;
use crate::kernels::prefetch;

/// The rows that are transposed at a time, few enough to stay in the first-level cache.
const PASS: usize = 64;
/// Rows are fetched this far ahead, since their order is scattered.
const AHEAD: usize = 8;

/// The new number of each old one.
pub(crate) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut position = vec![0; order.len()];
    order.iter().enumerate().for_each(|(new, &old)| position[old as usize] = new as u32);
    position
}

pub(crate) struct Permutation {
    /// The user's row for each of the block's. One beyond the user's rows stands for zeros.
    sources: Vec<u32>,
    /// The block's row for each of the user's.
    places: Vec<u32>,
}

impl Permutation {
    /// The user has the first `rows` of those in the `order`.
    pub fn new(order: Vec<u32>, rows: usize) -> Self {
        let mut places = inverse(&order);
        places.truncate(rows);
        Self { sources: order, places }
    }

    /// What the user has in these `rows` does not reach the block.
    pub fn without(mut self, rows: impl Iterator<Item = usize>) -> Self {
        let places = rows.filter_map(|row| self.places.get(row));
        places.for_each(|&place| self.sources[place as usize] = u32::MAX);
        self
    }

    pub fn user_rows(&self) -> usize {
        self.places.len()
    }

    pub fn sources(&self) -> &[u32] {
        &self.sources
    }

    /// It overwrites `work`, which has the shape of `to`.
    pub fn gather<T: Scalar, U: Scalar>(
        &self,
        from: ArrayView2<T>,
        work: ArrayViewMut2<U>,
        to: ArrayViewMut2<U>,
    ) {
        let (mut work, width) = (work.split_at(Axis(0), from.nrows()).0, from.ncols());
        for_each_chunk(work.view_mut(), 4 * width, |rows, mut work| {
            let given = from.slice(s![rows, ..]);
            for (to, from) in
                work.axis_chunks_iter_mut(Axis(0), PASS).zip(given.axis_chunks_iter(Axis(0), PASS))
            {
                convert(to, from);
            }
        });
        for_each_chunk(to, 4 * width, |rows, to| select(to, work.view(), &self.sources[rows]));
    }

    pub fn scatter<U: Scalar, T: Scalar>(&self, from: ArrayView2<U>, to: ArrayViewMut2<T>) {
        for_each_chunk(to, 4 * from.ncols(), |rows, mut to| {
            let mut buffer = Array2::zeros((PASS, from.ncols()));
            for (to, places) in to.axis_chunks_iter_mut(Axis(0), PASS).zip(self.places[rows].chunks(PASS)) {
                let mut buffer = buffer.slice_mut(s![..places.len(), ..]);
                select(buffer.view_mut(), from, places);
                convert(to, buffer.view());
            }
        });
    }
}

/// Column by column, so that a user's column-major array is read or written in order.
fn convert<A: Scalar, B: Scalar>(mut to: ArrayViewMut2<B>, from: ArrayView2<A>) {
    for (to, from) in to.columns_mut().into_iter().zip(from.columns()) {
        ndarray::Zip::from(to).and(from).for_each(|to, from| *to = from.cast());
    }
}

fn select<U: Scalar>(mut to: ArrayViewMut2<U>, from: ArrayView2<U>, rows: &[u32]) {
    let source = |index: usize| rows.get(index).map(|&own| own as usize).filter(|&own| own < from.nrows());
    for index in 0..rows.len() {
        source(index + AHEAD).into_iter().for_each(|later| prefetch(row(&from, later)));
        match source(index) {
            Some(source) => row_mut(&mut to, index).copy_from_slice(row(&from, source)),
            None => row_mut(&mut to, index).fill(U::zero()),
        }
    }
}
