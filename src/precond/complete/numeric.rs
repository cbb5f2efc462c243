//! The multifrontal factorisation of `S (K − σ M) S`, with S diagonal, in the order of the analysis.

use super::front::{Elimination, Front, Pivots, TILE};
use super::symbolic::{Part, Supernode, Symbolic};
use crate::memory::Aligned;
use crate::{Complex64, Result, Scalar, SparseMatrix, memory, parallel};

/// The matrix to factor: `S (stiffness − shift mass) S`.
#[derive(Clone, Copy)]
pub(crate) struct Combination<'m, T> {
    pub stiffness: &'m SparseMatrix<T>,
    pub mass: &'m SparseMatrix<T>,
    /// Real, unless the matrices are.
    pub shift: Complex64,
    pub scaling: &'m [f64],
}

/// L and D in the scalar `F`.
pub(super) struct Numeric<F> {
    pub how: Elimination,
    pub panels: Aligned<F>,
    pub inverse_pivots: Vec<F>,
    pub pivots: Pivots,
}

/// `bias`, unless it is empty, is added to the scaled diagonal. When `counting`, L is thrown away as it
/// is made and only the fronts take memory. A `tentative` factor that needs pivoting is left unfinished.
pub(super) fn factor<T: Scalar, F: Scalar>(
    symbolic: &Symbolic,
    matrix: Combination<'_, T>,
    bias: &[f64],
    counting: bool,
    tentative: bool,
) -> Result<Numeric<F>> {
    let how = Elimination { hermitian: matrix.shift.im == 0.0, counting, tentative };
    let room = |part: &Part| if counting { part.front * TILE } else { part.values.len() };
    let total = symbolic.branches.iter().chain([&symbolic.top]).map(room).sum();
    let mut panels = Aligned::zeros(total, "the complete factor")?;
    let mut inverse_pivots = memory::zeros(symbolic.order.len(), "the complete factor")?;
    let mut fronts: Vec<Option<Front<F>>> = symbolic.supernodes.iter().map(|_| None).collect();
    let walk = Walk { symbolic, matrix, bias, how };

    let mut outcomes: Vec<Result<Pivots>> = symbolic.branches.iter().map(|_| Ok(Pivots::default())).collect();
    let (mut panels_left, mut inverses_left, mut fronts_left) =
        (&mut panels[..], &mut inverse_pivots[..], &mut fronts[..]);
    let tasks = symbolic.branches.iter().zip(&mut outcomes).map(|(part, outcome)| {
        let panels = parallel::take(&mut panels_left, room(part));
        let inverses = parallel::take(&mut inverses_left, part.pivots.len());
        (part, panels, inverses, parallel::take(&mut fronts_left, part.supernodes.len()), outcome)
    });
    parallel::for_each(tasks, |_, (part, panels, inverses, fronts, outcome)| {
        *outcome = walk.part(part, panels, inverses, fronts, part.supernodes.start);
    });
    let mut pivots = Pivots::default();
    for outcome in outcomes {
        pivots.merge(outcome?);
    }
    if !(tentative && pivots.need_pivoting()) {
        pivots.merge(parallel::install(|| {
            walk.part(&symbolic.top, panels_left, inverses_left, &mut fronts, 0)
        })?);
    }
    pivots.first_negative = pivots.first_negative.map(|pivot| symbolic.order[pivot] as usize);
    Ok(Numeric { how, panels, inverse_pivots, pivots })
}

struct Walk<'w, T> {
    symbolic: &'w Symbolic,
    matrix: Combination<'w, T>,
    bias: &'w [f64],
    how: Elimination,
}

impl<T: Scalar> Walk<'_, T> {
    /// `fronts[0]` belongs to supernode `first`; a front waits there until its parent takes it.
    fn part<F: Scalar>(
        &self,
        part: &Part,
        mut panels: &mut [F],
        mut inverses: &mut [F],
        fronts: &mut [Option<Front<F>>],
        first: usize,
    ) -> Result<Pivots> {
        let symbolic = self.symbolic;
        let (mut seen, mut places) = (Pivots::default(), Vec::new());
        let mut local = vec![0; symbolic.order.len()];
        for index in part.supernodes.clone() {
            let supernode = &symbolic.supernodes[index];
            let rest = symbolic.rest(supernode);
            let rows = supernode.pivots.clone().chain(rest.iter().map(|&row| row as usize));
            rows.zip(0..).for_each(|(row, place)| local[row] = place);

            let mut front = Front::zeros(supernode.pivots.len(), rest.len())?;
            self.assemble(supernode, &local, &mut front);
            for &child in &supernode.children {
                places.clear();
                places.extend(
                    symbolic
                        .rest(&symbolic.supernodes[child as usize])
                        .iter()
                        .map(|&row| local[row as usize]),
                );
                let child = fronts[child as usize - first].take().expect("children come first");
                front.absorb(&child, &places);
            }
            let stored = if self.how.counting {
                &mut *panels
            } else {
                parallel::take(&mut panels, supernode.values.len())
            };
            let inverses = parallel::take(&mut inverses, supernode.pivots.len());
            front.eliminate(self.how, supernode.pivots.start, stored, inverses, &mut seen);
            if self.how.tentative && seen.need_pivoting() {
                break;
            }
            fronts[index - first] = Some(front).filter(|_| !rest.is_empty());
        }
        Ok(seen)
    }

    fn assemble<F: Scalar>(&self, supernode: &Supernode, local: &[u32], front: &mut Front<F>) {
        let Combination { stiffness, mass, shift, scaling } = self.matrix;
        for (place, pivot) in supernode.pivots.clone().enumerate() {
            let row = self.symbolic.order[pivot] as usize;
            for (matrix, weight) in [(stiffness, Complex64::ONE), (mass, -shift)] {
                let weight: F::Double = (weight * scaling[row]).cast();
                for (column, value) in matrix.row(row) {
                    let other = self.symbolic.position[column] as usize;
                    // A stored zero need not be part of the analysed pattern.
                    if other >= pivot && !value.is_zero() {
                        let value = value.cast::<F::Double>().scaled(scaling[column]) * weight;
                        front.add(place, local[other] as usize, value.cast());
                    }
                }
            }
            // Last, so that it is rounded at the size of the difference and not of its terms.
            if let Some(&bias) = self.bias.get(row) {
                front.add(place, place, F::from_real(bias));
            }
        }
    }
}
