//! Smoothed-aggregation algebraic multigrid.

mod aggregate;
mod band;
mod coarsen;
mod hierarchy;
mod smoother;

use std::array::from_fn;

pub use band::BandMultigrid;
pub(crate) use band::CoarseFactor;
use coarsen::Motions;
use hierarchy::Hierarchy;
use smoother::ROWS_PER_TASK;

use super::{OnParts, Preconditioner, PreconditionerFactory, unit_scaling};
use crate::sparse::Nodes;
use crate::{Complex64, Pencil, Result, Scalar, SparseMatrix};

/// Smoothed-aggregation multigrid for `K − σ M`, in single precision, with a complete factor on the
/// coarsest level. It suits a σ below the spectrum or well off the real axis.
///
/// It finds the nodes itself. Its coarse levels keep the pencil's near-null vectors (see
/// [`Pencil::with_coordinates`]) or, without them, a uniform value of each of a node's unknowns.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Multigrid;

impl Multigrid {
    /// It has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for Multigrid {
    fn real(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        Ok(Box::new(build::<T, T::Single>(pencil, shift.into())?))
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>> {
        if T::IS_COMPLEX {
            // The shifted matrix would be neither symmetric nor Hermitian.
            return Ok(Box::new(OnParts::new(self.real(pencil, -shift.norm())?)));
        }
        Ok(Box::new(build::<T, <T::Complex as Scalar>::Single>(pencil, shift)?))
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn accepts_any_order(&self) -> bool {
        true
    }

    fn uses_near_null(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        "smoothed-aggregation multigrid, single precision".into()
    }
}

fn build<T: Scalar, F: Scalar>(pencil: &Pencil<'_, T>, shift: Complex64) -> Result<Hierarchy<F>> {
    let (stiffness, mass) = pencil.matrices_for("multigrid")?;
    let (scaling, nodes) = (unit_scaling(stiffness, mass, shift.norm()), Nodes::detect(stiffness));
    let (near_null, motions) = near_null(pencil, &nodes, &scaling);
    let matrix = scaled_combination(stiffness, mass, shift, &scaling)?;
    Hierarchy::new(matrix, shift, scaling, nodes, near_null, motions)
}

/// In the scaled unknowns, each of them near 1 on average.
fn near_null<T: Scalar, F: Scalar>(
    pencil: &Pencil<'_, T>,
    nodes: &Nodes,
    scaling: &[f64],
) -> (Vec<Motions<F>>, usize) {
    let places: Vec<usize> = (0..nodes.len()).flat_map(|node| 0..nodes.rows(node).len()).collect();
    let motions =
        pencil.near_null().map_or(places.iter().max().map_or(1, |last| last + 1), |given| given.ncols());
    let entry = |row: usize, motion: usize| match pencil.near_null() {
        _ if motion >= motions => T::Double::default(),
        Some(given) => given[[row, motion]].cast::<T::Double>().scaled(scaling[row].recip()),
        None => T::Double::from_real(f64::from(u8::from(places[row] == motion)) / scaling[row]),
    };
    // The geometric mean is not swayed by penalties.
    let mean = |motion: usize| {
        let sizes =
            (0..places.len()).step_by((places.len() / 6000) * 6 + 1).map(|row| entry(row, motion).modulus());
        let (sum, count) = sizes
            .filter(|&size| size > 0.0)
            .fold((0.0, 0.0), |(sum, count), size| (sum + size.ln(), count + 1.0));
        (sum / f64::max(count, 1.0)).exp()
    };
    let means: Motions<f64> = from_fn(mean);
    (
        (0..places.len())
            .map(|row| from_fn(|motion| entry(row, motion).scaled(means[motion].recip()).cast()))
            .collect(),
        motions,
    )
}

/// `S (K − shift M) S`, in K's row groups.
fn scaled_combination<T: Scalar, F: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    shift: Complex64,
    scaling: &[f64],
) -> Result<SparseMatrix<F>> {
    let (rows, height) = (stiffness.nrows(), stiffness.height());
    let tasks = (0..rows).step_by(ROWS_PER_TASK).map(|first| first..rows.min(first + ROWS_PER_TASK));
    SparseMatrix::from_tasks(rows, height, tasks, |task, groups| {
        let (mut columns, mut slots, mut values) = (Vec::new(), vec![u32::MAX; rows], Vec::<[F; 3]>::new());
        for first in task.step_by(height) {
            columns.clear();
            columns.extend(stiffness.row_columns(first));
            columns.iter().for_each(|&column| slots[column as usize] = 0);
            for row in first..first + height {
                let own = row as u32;
                columns.extend(
                    mass.row_columns(row)
                        .iter()
                        .chain([&own])
                        .filter(|&&column| std::mem::take(&mut slots[column as usize]) != 0),
                );
            }
            columns.sort_unstable();
            columns.iter().zip(0..).for_each(|(&column, slot)| slots[column as usize] = slot);
            values.clear();
            values.resize(columns.len(), [F::zero(); 3]);
            for (within, row) in (first..first + height).enumerate() {
                for (matrix, weight) in [(stiffness, Complex64::ONE), (mass, -shift)] {
                    let weight: F::Double = (weight * scaling[row]).cast();
                    for (column, value) in matrix.row(row) {
                        values[slots[column] as usize][within] +=
                            (value.cast::<F::Double>().scaled(scaling[column]) * weight).cast();
                    }
                }
            }
            columns.iter().for_each(|&column| slots[column as usize] = u32::MAX);
            groups.push(columns.iter().zip(&values).map(|(&column, values)| (column, &values[..height])));
        }
    })
}
