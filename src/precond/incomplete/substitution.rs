//! A triangular factor as the kernel solves with it. The rows of a node fill in alike, so they form a group
//! that loads each solved row once.

use super::scaled::WHAT;
use super::triangle::Triangle;
use crate::kernels::{RowGroups, Sweep, sweep};
use crate::{Result, Scalar, memory};

/// The heights that the kernel has.
const HEIGHTS: [usize; 3] = [1, 2, 3];
/// Loading a solved row takes as long as using it for so many rows of a group.
const PRICE_OF_LOAD: usize = 2;

/// The map `x ← (I − N)⁻¹ D x`, for a strictly triangular N and a diagonal D.
pub(super) struct Substitution<S> {
    sweep: Sweep,
    height: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<S>,
}

impl<S: Scalar> Substitution<S> {
    /// N is lower triangular for a forward `sweep`, and upper for a backward one.
    pub fn new<D: Scalar>(
        triangle: &Triangle<D>,
        diagonal: impl Fn(usize) -> D,
        sweep: Sweep,
    ) -> Result<Self> {
        let rows = triangle.rows();
        let heights = HEIGHTS.into_iter().filter(|&height| rows.is_multiple_of(height));
        let (height, len) = (heights.map(|height| (height, grouped_columns(triangle, height))))
            .min_by_key(|&(height, len)| len * (height + PRICE_OF_LOAD))
            .expect("1 divides the rows");
        let mut built = Self { sweep, height, starts: vec![0], columns: Vec::new(), values: Vec::new() };
        memory::reserve(&mut built.columns, len, WHAT)?;
        memory::reserve(&mut built.values, len * height, WHAT)?;

        let in_order =
            |index: usize, count: usize| if sweep == Sweep::Forward { index } else { count - 1 - index };
        let (mut sums, mut owners) = (vec![[D::zero(); 3]; rows], vec![usize::MAX; rows]);
        let mut columns = Vec::new();
        for first in (0..rows / height).map(|step| in_order(step, rows / height) * height) {
            let own = first..first + height;
            columns.clear();
            let stored = &triangle.columns[triangle.starts[own.start]..triangle.starts[own.end]];
            let all = own.clone().chain(stored.iter().map(|&column| column as usize));
            columns.extend(all.filter(|&column| std::mem::replace(&mut owners[column], first) != first));
            columns.sort();
            for within in (0..height).map(|step| in_order(step, height)) {
                sums[first + within][within] = diagonal(first + within);
                for (column, value) in triangle.row(first + within) {
                    if own.contains(&column) {
                        // The kernel reads the group's own rows before it has solved for any.
                        for &other in &columns {
                            let solved = sums[other][column - first];
                            sums[other][within] += value * solved;
                        }
                    } else {
                        sums[column][within] += value;
                    }
                }
            }
            for &column in &columns {
                let sums = std::mem::replace(&mut sums[column], [D::zero(); 3]);
                built.columns.push(column as u32);
                built.values.extend(sums[..height].iter().map(|sum| sum.cast::<S>()));
            }
            built.starts.push(built.columns.len());
        }
        Ok(built)
    }

    /// In place, for a row-major block of a [`padded_width`](crate::kernels::padded_width).
    pub fn solve(&self, block: &mut [S], width: usize) {
        let Self { height, starts, columns, values, .. } = self;
        sweep(RowGroups { height: *height, starts, columns, values }, self.sweep, block, width);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.columns[..]) + size_of_val(&self.values[..])
    }
}

/// The columns of all groups of this `height`, their own included.
fn grouped_columns<D: Scalar>(triangle: &Triangle<D>, height: usize) -> usize {
    let mut owners = vec![usize::MAX; triangle.rows()];
    let of_group = |first: usize| {
        let stored = &triangle.columns[triangle.starts[first]..triangle.starts[first + height]];
        let all = (first..first + height).chain(stored.iter().map(|&column| column as usize));
        all.filter(|&column| std::mem::replace(&mut owners[column], first) != first).count()
    };
    (0..triangle.rows()).step_by(height).map(of_group).sum()
}
