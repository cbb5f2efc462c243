//! Sparse matrices of small whole numbers. Every scalar holds them exactly, so a singular one stays singular.

use ndarray_linalg::SVD;
use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use slrf::Complex64;

use crate::draw::Draw;
use crate::{Dense, adjoint, embedded};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symmetry {
    Real,
    Hermitian,
    ComplexSymmetric,
}

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Definite,
    Indefinite,
    /// With a block of zeros, as constraints give.
    Saddle,
    /// With no diagonal at all.
    Hollow,
    Semidefinite,
    LowRank,
}

pub const KINDS: [Kind; 6] =
    [Kind::Definite, Kind::Indefinite, Kind::Saddle, Kind::Hollow, Kind::Semidefinite, Kind::LowRank];

impl Symmetry {
    /// With about `per_row` entries in each row, beside those of the diagonal.
    pub fn block(self, rng: &mut TestRng, shape: (usize, usize), per_row: usize) -> Dense {
        Dense::from_shape_fn(shape, |(i, j)| {
            let is_kept = i == j || rng.random_range(0..shape.1) < per_row;
            let mut part = |is_kept| if is_kept { rng.pick(&[-3.0, -2.0, -1.0, 1.0, 2.0, 3.0]) } else { 0.0 };
            Complex64::new(part(is_kept), part(is_kept && self != Self::Real))
        })
    }

    fn mirrored(self, matrix: &Dense) -> Dense {
        if self == Self::ComplexSymmetric { matrix.t().to_owned() } else { adjoint(matrix) }
    }

    pub fn matrix(self, rng: &mut TestRng, kind: Kind, order: usize) -> Dense {
        let per_row = rng.pick(&[1, 2, 5]);
        let square = self.block(rng, (order, order), per_row);
        let symmetric = self.mirrored(&square) + &square;
        let without = |is_zero: &dyn Fn(usize, usize) -> bool| {
            Dense::from_shape_fn((order, order), |(i, j)| symmetric[[i, j]] * f64::from(!is_zero(i, j)))
        };
        let mut gram = |rank: usize, signs: &[f64]| {
            let rows = self.block(rng, (rank, order), per_row);
            let signs = Dense::from_shape_simple_fn((rank, 1), || rng.pick(signs).into());
            self.mirrored(&rows).dot(&(&rows * &signs))
        };
        match kind {
            Kind::Definite => gram(order, &[1.0]) + Dense::eye(order),
            Kind::Indefinite => without(&|_, _| false),
            Kind::Saddle => without(&|i, j| i % 4 == 3 && j % 4 == 3),
            Kind::Hollow => without(&|i, j| i == j),
            Kind::Semidefinite => gram(order - order.div_ceil(8), &[1.0]),
            Kind::LowRank => gram(order / 2, &[-1.0, 1.0]),
        }
    }
}

/// The dimension of the null space, and the condition on the rest. `None` where LAPACK cannot tell the two apart.
pub fn nullity_and_condition(matrix: &Dense) -> Option<(usize, f64)> {
    let values = embedded(matrix).svd(false, false).unwrap().1;
    let (regular, null): (Vec<f64>, Vec<f64>) = values.iter().partition(|&&value| value > 1e-7 * values[0]);
    let is_clear = null.iter().all(|&value| value <= 1e-14 * values[0]);
    is_clear.then(|| (null.len() / 2, regular.last().map_or(1.0, |least| values[0] / least)))
}
