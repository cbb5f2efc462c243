//! The matrix that is factored: `K − σ M`, reordered and scaled to a unit diagonal.

use num_complex::Complex64;

use super::triangle::Triangle;
use crate::error::require;
use crate::{Result, Scalar, SparseMatrix};

pub(super) const WHAT: &str = "an incomplete factor";

pub(super) fn check_shift(shift: Complex64) -> Result<()> {
    require!(shift.is_finite(), "the shift of a preconditioner must be finite, not {shift}");
    Ok(())
}

/// The lower triangle of a matrix or a factorisation, in terms of the upper.
pub(super) enum Lower<D> {
    Transpose,
    Adjoint,
    /// By columns.
    Own(Triangle<D>),
}

/// Its triangles hold the entries as they are, in any order within a row.
pub(super) struct ScaledMatrix<D> {
    pub diagonal: Vec<D>,
    pub upper: Triangle<D>,
    pub lower: Lower<D>,
    /// The 2-norm of each column, which is also that of the row, or close to it.
    pub norms: Vec<f64>,
}

impl<D: Scalar> ScaledMatrix<D> {
    /// `order` lists the old rows; `position` is its inverse; `scaling` goes by old rows.
    pub fn new<T: Scalar>(
        (stiffness, mass): (&SparseMatrix<T>, &SparseMatrix<T>),
        shift: Complex64,
        (order, position): (&[u32], &[u32]),
        scaling: &[f64],
    ) -> Result<Self> {
        let lower = match (T::IS_COMPLEX, shift.im == 0.0) {
            (false, _) => Lower::Transpose,
            (true, true) => Lower::Adjoint,
            (true, false) => Lower::Own(Triangle::new()),
        };
        let mut matrix = Self { diagonal: Vec::new(), upper: Triangle::new(), lower, norms: Vec::new() };
        let shift: D = shift.cast();
        let mut entries = Vec::new();
        for (new, old) in order.iter().map(|&old| old as usize).enumerate() {
            merge_rows(stiffness.row(old), mass.row(old), &mut entries);
            matrix.upper.reserve(entries.len())?;
            if let Lower::Own(lower) = &mut matrix.lower {
                lower.reserve(entries.len())?;
            }
            let (mut diagonal, mut squares) = (D::zero(), 0.0);
            for &(other, k, m) in &entries {
                let scaled = |entry: T| entry.cast::<D>().scaled(scaling[old]).scaled(scaling[other]);
                let (k, m) = (scaled(k), scaled(m));
                let entry = k - shift * m;
                squares += entry.modulus_squared();
                if other == old {
                    diagonal = entry;
                } else if position[other] as usize > new {
                    matrix.upper.push(position[other], entry);
                    if let Lower::Own(lower) = &mut matrix.lower {
                        lower.push(position[other], k.conj() - shift * m.conj());
                    }
                }
            }
            matrix.diagonal.push(diagonal);
            matrix.norms.push(squares.sqrt());
            matrix.upper.end_row();
            if let Lower::Own(lower) = &mut matrix.lower {
                lower.end_row();
            }
        }
        Ok(matrix)
    }

    pub fn times(&self, x: &[D]) -> Vec<D> {
        let mut y: Vec<D> = self.diagonal.iter().zip(x).map(|(&entry, &x)| entry * x).collect();
        let (lower, is_conjugated) = self.lower.given(&self.upper);
        for k in 0..x.len() {
            self.upper.row(k).for_each(|(j, entry)| y[k] += entry * x[j]);
            for (i, entry) in lower.row(k) {
                y[i] += if is_conjugated { entry.conj() } else { entry } * x[k];
            }
        }
        y
    }
}

/// The entries `(column, of K, of M)` of a row.
fn merge_rows<T: Scalar>(
    stiffness: impl Iterator<Item = (usize, T)>,
    mass: impl Iterator<Item = (usize, T)>,
    entries: &mut Vec<(usize, T, T)>,
) {
    entries.clear();
    let mut mass = mass.peekable();
    for (column, k) in stiffness {
        while let Some((column, m)) = mass.next_if(|entry| entry.0 < column) {
            entries.push((column, T::zero(), m));
        }
        entries.push((column, k, mass.next_if(|entry| entry.0 == column).map_or(T::zero(), |entry| entry.1)));
    }
    entries.extend(mass.map(|(column, m)| (column, T::zero(), m)));
}

impl<D> Lower<D> {
    /// The columns, and whether their entries are still to be conjugated.
    pub fn given<'t>(&'t self, upper: &'t Triangle<D>) -> (&'t Triangle<D>, bool) {
        match self {
            Self::Own(lower) => (lower, false),
            mirror => (upper, matches!(mirror, Self::Adjoint)),
        }
    }
}
