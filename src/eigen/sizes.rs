//! The magnitudes of a pencil, row by row. Every threshold of the solver is relative to them.

use crate::dense::{Block, WIDTH, fill_random, gram};
use crate::sparse::rounding_of_entries;
use crate::{Error, Pencil, Result, Scalar, SparseMatrix};

/// The relative error that assembly leaves in the entries of a matrix.
pub(super) fn assembly_noise<T: Scalar>() -> f64 {
    (4.0 * T::EPSILON).max(1e-13)
}

pub(super) struct Sizes {
    /// The 2-norms of the rows of K. `‖norms ∘ x‖ ≤ ‖ |K| |x| ‖`, and it is the size of the rounding in `K x`.
    pub norms: Vec<f64>,
    /// The diagonal of K, or the row's norm where that says nothing.
    pub stiffness: Vec<f64>,
    /// The diagonal of M, or the row's norm.
    pub mass: Vec<f64>,
    /// The eigenvalue of a typical row on its own: near the top of a finite element spectrum.
    pub typical: f64,
    /// The relative rounding of K's entries, from their decimal digits.
    pub precision: f64,
    /// K has a negative diagonal entry or 2 x 2 minor.
    pub indefinite: bool,
}

impl Sizes {
    pub fn new<T: Scalar>(pencil: &Pencil<'_, T>) -> Result<Self> {
        let mut sizes = match pencil.matrices() {
            Some((stiffness, mass)) => Self::of_matrices(stiffness, mass),
            None => Self::by_sampling(pencil)?,
        };
        let rows = sizes.stiffness.iter().zip(&sizes.mass);
        let mut ratios: Vec<f64> =
            rows.map(|(stiffness, mass)| stiffness / mass).filter(|ratio| ratio.is_normal()).collect();
        // Low enough in the ranking that a majority of constrained rows does not set the scale.
        let (rank, mut logarithms) = (ratios.len() / 3, [0.0; 2]);
        if !ratios.is_empty() {
            let ratio = *ratios.select_nth_unstable_by(rank, f64::total_cmp).1;
            logarithms = [ratio.ln() * ratios.len() as f64, ratios.len() as f64];
        }
        pencil.ranks().sum(&mut logarithms)?;
        sizes.typical = (logarithms[0] / logarithms[1].max(1.0)).exp();
        // Squares of residuals have to stay within the range of a double.
        if !(1e-100..=1e100).contains(&sizes.typical) {
            let cause = format!(
                "K is about {:.0e} times M, beyond the limit of 1e-100 to 1e100; choose other units",
                sizes.typical
            );
            return Err(Error::InvalidMatrix(cause));
        }
        Ok(sizes)
    }

    fn of_matrices<T: Scalar>(stiffness: &SparseMatrix<T>, mass: &SparseMatrix<T>) -> Self {
        let diagonal = stiffness.real_diagonal();
        let roots: Vec<f64> = diagonal.iter().map(|entry| entry.abs().sqrt()).collect();
        // Negative where the row shows that K is indefinite.
        let norms = stiffness.map_rows(|row| {
            let (mut squares, mut outweighed) = (0.0, false);
            for (column, value) in stiffness.row(row) {
                squares += value.modulus_squared();
                outweighed |= value.re().abs().max(value.im().abs()) > 1.01 * roots[row] * roots[column];
            }
            let norm = if squares.is_normal() { squares.sqrt() } else { diagonal[row].abs() };
            if outweighed { -norm } else { norm }
        });
        Self {
            indefinite: diagonal.iter().chain(&norms).any(|&entry| entry < 0.0),
            stiffness: diagonal.iter().zip(&norms).map(|(entry, norm)| entry.abs().max(-norm)).collect(),
            norms: norms.iter().map(|norm| norm.abs()).collect(),
            mass: mass.real_diagonal(),
            typical: 1.0,
            precision: rounding_of_entries(stiffness).max(assembly_noise::<T>()),
        }
    }

    /// The product with random vectors shows the norms of the rows, and whether the operator is symmetric.
    fn by_sampling<T: Scalar>(pencil: &Pencil<'_, T>) -> Result<Self> {
        let (rows, ranks) = (pencil.dim(), pencil.ranks());
        let (mut x, mut y) =
            ranks.agree(Block::zeros(rows, WIDTH).and_then(|x| Ok((x, Block::zeros(rows, WIDTH)?))))?;
        fill_random(x.view_mut(), u64::MAX, ranks.first_row);
        x.as_mut_slice().iter_mut().for_each(|entry: &mut T| *entry = entry.scaled(entry.modulus().recip()));
        let mut norms_of = |name: &str, operator: &dyn crate::LinearOperator<T>| {
            ranks.defer(operator.apply(x.view(), y.view_mut()))?;
            let mut projected = gram(&[x.view()], &[y.view()]).mapv(T::cast::<T::Double>);
            ranks.sum(projected.as_slice_mut().unwrap_or_default())?;
            if !projected.iter().all(|entry| entry.is_finite()) {
                return Err(Error::InvalidMatrix(format!(
                    "a product with {name} holds a value that is not finite"
                )));
            }
            let largest = projected.iter().fold(0.0, |top, entry| entry.modulus().max(top));
            let skew = projected
                .indexed_iter()
                .fold(0.0, |top, ((i, j), &entry)| (entry - projected[[j, i]].conj()).modulus().max(top));
            if skew > (1e3 * T::EPSILON).max(1e-6) * largest {
                let cause = format!(
                    "the operator {name} is not symmetric: x'{name}y and y'{name}x differ by {:.0e} of their size",
                    skew / largest
                );
                return Err(Error::InvalidMatrix(cause));
            }
            // Sixteen samples overestimate a norm by half now and then; the rounding floor must not.
            let norm = |row: &[T]| {
                0.6 * (row.iter().map(|entry| entry.modulus_squared()).sum::<f64>() / WIDTH as f64).sqrt()
            };
            Ok(y.as_slice().chunks(WIDTH).map(norm).collect::<Vec<f64>>())
        };
        let (norms, mass) = (norms_of("K", pencil.stiffness())?, norms_of("M", pencil.mass())?);
        Ok(Self {
            stiffness: norms.clone(),
            norms,
            mass,
            typical: 1.0,
            precision: assembly_noise::<T>(),
            indefinite: false,
        })
    }
}

impl Sizes {
    /// The logarithm of the factor by which the diagonals differ from `other`'s. A block's worth of
    /// rows is left out, since one iteration makes up for any change in those.
    pub fn change_from(&self, other: &Self) -> f64 {
        let factor = |a: f64, b: f64| if a == b { 1.0 } else { a.max(b) / a.min(b) };
        let of_row = |row: usize| {
            factor(self.stiffness[row], other.stiffness[row]).max(factor(self.mass[row], other.mass[row]))
        };
        let mut factors: Vec<f64> = (0..self.mass.len()).map(of_row).collect();
        let rank = WIDTH.min(factors.len() / 2);
        factors.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1.ln()
    }

    /// The weight of a row in a norm of forces that does not depend on the units of the unknowns.
    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        1.0 / (self.stiffness[row] + self.typical * self.mass[row] + f64::MIN_POSITIVE)
    }
}
