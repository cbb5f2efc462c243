//! Makes a regular pencil of a singular one, and keeps the record of what that took.
//!
//! `K − λ M` is singular for every λ if constraints are redundant, or if a motion has neither stiffness nor mass.
//! Either way a vector is annihilated by both matrices, and any multiple of it can be added to an eigenvector.
//! Holding one of its rows at zero changes no eigenvalue. The row stays, uncoupled, so that all rows keep their numbers.

mod gram;
mod null_motions;
mod redundancy;
pub(super) mod unused_rows;

use std::sync::Arc;

use ndarray::{Array2, CowArray, Ix1};

use super::Pencil;
use crate::factor::scaling::exact_scaling;
use crate::sparse::{Changes, Constraints, quantile};
use crate::{Result, Scalar, SparseMatrix};

/// What is left of a null vector's product, in roundings of the entries, at most.
const NULL_ROUNDINGS: f64 = 30.0;

/// Its number, its value and its vector.
type Mode<'m, T> = (usize, f64, CowArray<'m, T, Ix1>);

/// How a pencil differs from what the user gave. Rows have the user's numbers.
#[derive(Clone, Default)]
pub(crate) struct Repairs {
    /// The user allows motions without stiffness and mass to be held.
    pub drops_null_space: bool,
    /// M was negative semidefinite, so both matrices have changed their signs.
    pub is_negated: bool,
    /// The multipliers that are held at zero, ascending.
    pub redundant: Vec<usize>,
    /// The unknowns that are held at zero, ascending.
    pub dropped: Vec<usize>,
    /// The constraints that were added behind all of the user's.
    pub(super) added_rows: usize,
    pub warnings: Vec<String>,
    /// What averaging has changed in K and in M.
    pub(super) asymmetry: Arc<[Changes; 2]>,
}

impl Repairs {
    /// Whether a preconditioner that was made from the user's matrices still fits.
    pub fn keep_the_matrices(&self) -> bool {
        !(self.drops_null_space || self.is_negated) && self.redundant.is_empty()
    }

    /// The multipliers and the unknowns that are held at zero.
    pub fn held_rows(&self) -> impl Iterator<Item = usize> {
        self.redundant.iter().chain(&self.dropped).copied()
    }

    /// The solver leaves as much in a held row as its tolerance allows. The user's matrices would take that for a motion.
    pub fn bring_to_rest<T: Scalar>(&self, vector: &mut [T]) {
        let rows = vector.len();
        self.held_rows().filter(|&row| row < rows).for_each(|row| vector[row] = T::zero());
    }
}

impl<T: Scalar> Pencil<'_, T> {
    pub(crate) fn has_mass_in_all_rows(&self) -> bool {
        let is_positive = |mass: &SparseMatrix<T>| mass.real_diagonal().iter().all(|&mass| mass > 0.0);
        !self.is_buckling && self.matrices().is_some_and(|(_, mass)| is_positive(mass))
    }

    /// Without redundant constraints and, if it `seeks_null_motions`, without those. The rows are in the user's order.
    pub(crate) fn repaired(self, seeks_null_motions: bool) -> Result<Self> {
        redundancy::remove(if seeks_null_motions { null_motions::remove(self)? } else { self })
    }

    /// With the marked unknowns held at zero. Each keeps its row, with a spring of its own and no mass.
    pub(crate) fn held_at(&self, is_held: &[bool]) -> Result<Self> {
        let (stiffness, mass) = self.matrices_for("a reduction")?;
        let diagonal = stiffness.real_diagonal();
        let spring = T::from_real(quantile(&mut diagonal.into_iter(), 0.5).unwrap_or(1.0));
        let held = SparseMatrix::from_rows(self.dim(), self.dim(), &mut |row, entries| {
            let is_free = |column: usize| !is_held[row] && !is_held[column];
            entries
                .extend(stiffness.row(row).map(|(j, value)| (j, if is_free(j) { value } else { T::zero() })));
            match is_held[row].then(|| entries.binary_search_by_key(&row, |entry| entry.0)) {
                Some(Ok(place)) => entries[place].1 = spring,
                Some(Err(place)) => entries.insert(place, (row, spring)),
                None => {}
            }
        })?;
        // The repairs are made, and a reduction needs the rows of the multipliers too.
        let pencil = self.recast((held, cleared(mass, is_held)?), |vectors| vectors.to_owned());
        Ok(Self { repairs: Arc::default(), border: 0, ..pencil })
    }

    /// Whether averaging matters to one of the `elastic` modes.
    pub(crate) fn warning_of_asymmetry(
        &self,
        elastic: &mut dyn Iterator<Item = Result<Mode<'_, T>>>,
        tolerance: f64,
    ) -> Result<Option<String>> {
        if self.repairs.asymmetry.iter().all(|changes| changes.is_empty()) {
            return Ok(None);
        }
        let share = |(mode, value, x): Mode<'_, T>| {
            let term = |&(row, column, change): &(u32, u32, f64)| {
                x[row as usize].modulus() * change * x[column as usize].modulus()
            };
            let [of_stiffness, of_mass] =
                self.repairs.asymmetry.each_ref().map(|changes| changes.iter().map(term).sum::<f64>());
            let energy = if self.is_buckling { 1.0 } else { value.abs() };
            (mode + 1, (of_stiffness + value.abs() * of_mass) / energy)
        };
        let shares = elastic.map(|mode| mode.map(share)).collect::<Result<Vec<_>>>()?;
        let worst = shares.into_iter().filter(|worst| worst.1 > tolerance).max_by(|a, b| a.1.total_cmp(&b.1));
        Ok(worst.map(|(mode, share)| {
            format!(
                "The matrices were not quite symmetric, and were averaged. Changes as large as their asymmetry can \
                 move the eigenvalue of mode {mode} by {share:.1e} of its size."
            )
        }))
    }

    /// With other `matrices`, which may have more constraints at their end, and a `change` of the record.
    fn amended(&self, matrices: Matrices<T>, change: &dyn Fn(&mut Repairs)) -> Self {
        let (order, mut repairs) = (matrices.0.nrows(), Repairs::clone(&self.repairs));
        change(&mut repairs);
        repairs.added_rows += order - self.dim();
        let pencil = self.recast(matrices, |vectors| {
            Array2::from_shape_fn((order, vectors.ncols()), |at| {
                vectors.get(at).copied().unwrap_or(T::zero())
            })
        });
        Self { border: order - self.unknowns(), repairs: Arc::new(repairs), ..pencil }
    }
}

type Matrices<T> = (SparseMatrix<T>, SparseMatrix<T>);

/// The blocks of `K = [A Cᴴ; C −D]`, and the sizes of its rows.
struct Saddle {
    /// The rows of A, and those of C.
    unknowns: Vec<usize>,
    multipliers: Vec<usize>,
    /// A shift at which stiffness and mass weigh about the same. It is 0 for buckling.
    shift: f64,
    /// For each of the `unknowns`, the power of two that gives `A + shift M` a diagonal of about 1.
    scaling: Vec<f64>,
}

impl Saddle {
    /// The shift is a `multiple` of the eigenvalue of a typical row.
    fn new<T: Scalar>(
        pencil: &Pencil<'_, T>,
        (stiffness, mass): (&SparseMatrix<T>, &SparseMatrix<T>),
        multiple: f64,
    ) -> Self {
        let (rows, constraints) = (0..stiffness.nrows(), Constraints::find(stiffness, mass));
        let roots: Vec<f64> = mass.map_rows(|row| mass.get(row, row).modulus().sqrt());
        let ratio = |row: usize| {
            let ratios =
                stiffness.row(row).map(|(column, value)| value.modulus() / roots[row] / roots[column]);
            ratios.filter(|ratio| ratio.is_finite()).fold(0.0, f64::max)
        };
        let ratios = &mut rows.clone().map(ratio);
        let shift = if pencil.is_buckling { 0.0 } else { multiple * quantile(ratios, 0.5).unwrap_or(1.0) };
        let (multipliers, unknowns): (Vec<usize>, Vec<usize>) =
            rows.partition(|&row| constraints.as_ref().is_some_and(|own| own.is_multiplier(row)));
        let scaling = exact_scaling(stiffness, mass, shift);
        let scaling = unknowns.iter().map(|&row| scaling[row]).collect();
        Self { unknowns, multipliers, shift, scaling }
    }
}

/// The reciprocal of each size, and 1 for a zero.
fn reciprocals(sizes: Vec<f64>) -> Vec<f64> {
    sizes.into_iter().map(|size| if size.is_normal() { size.recip() } else { 1.0 }).collect()
}

/// For each of so many rows, whether it is `listed`.
fn marks(order: usize, listed: &[usize]) -> Vec<bool> {
    let mut is_listed = vec![false; order];
    listed.iter().for_each(|&row| is_listed[row] = true);
    is_listed
}

/// With zeros in the marked rows and columns. They stay stored, so that the blocks of the nodes stay whole.
fn cleared<T: Scalar>(matrix: &SparseMatrix<T>, is_marked: &[bool]) -> Result<SparseMatrix<T>> {
    matrix.edited(&|row, column, value| {
        Some(if is_marked[row] || is_marked[column] { T::zero() } else { value })
    })
}
