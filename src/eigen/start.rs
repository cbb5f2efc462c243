//! The user's start vectors, from their array to panels in the solver's order.

use ndarray::{Array2, ArrayView2, ShapeBuilder};

use super::search::Search;
use super::trial::Trial;
use crate::dense::{Panel, WIDTH};
use crate::error::require;
use crate::{Result, Scalar, memory};

/// Start vectors that are not in the basis yet.
pub(super) struct Waiting<T> {
    pub vectors: Panel<T>,
    /// The least of their Rayleigh quotients: they join the slice that reaches it.
    pub lowest: f64,
}

pub(super) fn checked_copy<T: Scalar>(vectors: ArrayView2<'_, T>, rows: usize) -> Result<Array2<T>> {
    require!(
        vectors.nrows() == rows,
        "the start vectors have {} rows, the pencil has {rows}",
        vectors.nrows()
    );
    let shape = vectors.dim().set_f(!vectors.is_standard_layout());
    let mut copy = Array2::from_shape_vec(shape, memory::zeros(vectors.len(), "the start vectors")?)
        .expect("as many entries as the shape");
    copy.assign(&vectors);
    require!(
        copy.fold(true, |all, entry| all & entry.is_finite()),
        "a start vector holds a value that is not finite"
    );
    Ok(copy)
}

impl<T: Scalar> Search<'_, '_, T> {
    /// The `guards` were next in line at the end of the last solve. With them in the basis, the
    /// wanted pairs converge as if the spectrum went on further away.
    pub fn take_start(&mut self, vectors: Array2<T>, mut guards: Option<Panel<T>>) -> Result<()> {
        let (problem, count) = (self.work.problem, vectors.ncols());
        for first in (0..count).step_by(WIDTH) {
            let columns = WIDTH.min(count - first);
            // A few vectors are not worth a panel of their own: they displace the last guards.
            let mut x = match guards.take_if(|_| columns <= WIDTH / 4) {
                Some(guards) => guards,
                None => problem.pencil.ranks().agree(self.work.stock.take(0))?,
            };
            let kept = x.ncols().min(WIDTH - columns);
            x.set_ncols(kept + columns);
            x.update_rows::<0>(|row, to, _| {
                let row = problem.user_row(row);
                to[kept..]
                    .iter_mut()
                    .zip(first..first + columns)
                    .for_each(|(to, column)| *to = vectors[[row, column]]);
            });
            let mut lowest = f64::NEG_INFINITY;
            if count > 4 * WIDTH {
                let Trial { x: measured, mx, r, measures } = Trial::new(&mut self.work, x, self.scale)?;
                (x, lowest) =
                    (measured, measures.iter().map(|measure| measure.value).fold(f64::INFINITY, f64::min));
                self.work.stock.give([mx, r]);
            }
            self.start.push(Waiting { vectors: x, lowest });
        }
        let lowest = self.start.last().map_or(f64::NEG_INFINITY, |last| last.lowest);
        self.start.extend(guards.map(|vectors| Waiting { vectors, lowest }));
        Ok(())
    }
}
