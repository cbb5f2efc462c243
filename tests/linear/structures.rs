//! Grids of unequal springs and masses, as dense matrices.

use std::ops::Range;

use proptest::prelude::RngExt;
use slrf::ndarray::{Axis, s};
use slrf::{Complex64, Pencil, PencilBuilder, Scalar};

use crate::draw::seeded;
use crate::{Dense, adjoint, solved, sparse};

/// The nodes across a strip. Each has one unknown.
pub const WIDTH: usize = 6;

#[derive(Clone)]
pub struct Structure {
    pub stiffness: Dense,
    pub mass: Dense,
}

impl Structure {
    /// These bays of one endless free strip. Its first and last `WIDTH` nodes are those of its neighbours too.
    pub fn strip(bays: Range<usize>) -> Self {
        let order = WIDTH * (bays.len() + 1);
        let mut strip = Self { stiffness: Dense::zeros((order, order)), mass: Dense::zeros((order, order)) };
        for (first, bay) in (0..).step_by(WIDTH).zip(bays) {
            let mut rng = seeded(bay as u64);
            let along = (0..WIDTH).map(|node| (node, node + WIDTH));
            let across = (1..WIDTH).flat_map(|node| [(node - 1, node), (node - 1, node + WIDTH)]);
            for (a, b) in along.chain(across).map(|(a, b)| (first + a, first + b)) {
                let (spring, mass) = (f64::from(rng.random_range(1..9)), f64::from(rng.random_range(1..5)));
                for (i, j) in [(a, a), (b, b), (a, b), (b, a)] {
                    strip.stiffness[[i, j]] += if i == j { spring } else { -spring };
                    strip.mass[[i, j]] += if i == j { 2.0 * mass } else { mass };
                }
            }
        }
        strip
    }

    pub fn order(&self) -> usize {
        self.mass.nrows()
    }

    /// The rows of both ends.
    pub fn ends(&self) -> Vec<usize> {
        (0..WIDTH).chain(self.order() - WIDTH..self.order()).collect()
    }

    pub fn on(&self, basis: &Dense) -> Self {
        let [stiffness, mass] = [&self.stiffness, &self.mass].map(|own| adjoint(basis).dot(&own.dot(basis)));
        Self { stiffness, mass }
    }

    /// With all other rows held.
    pub fn at(&self, rows: &[usize]) -> Self {
        self.on(&Dense::eye(self.order()).select(Axis(1), rows))
    }

    /// The same structure as a complex pencil, whose unknowns are turned by quarters of a circle.
    pub fn turned(&self) -> Self {
        self.on(&Dense::from_diag(
            &(0..self.order()).map(|row| Complex64::I.powi(row as i32)).collect::<slrf::ndarray::Array1<_>>(),
        ))
    }

    pub fn pencil<T: Scalar>(&self, constraints: Option<&Dense>) -> Pencil<'static, T> {
        let builder = PencilBuilder::new(sparse(&self.stiffness)).with_mass(sparse(&self.mass));
        builder.with_constraints(constraints.map(sparse)).build().unwrap()
    }

    /// `(K − shift M)⁻¹ b`
    pub fn response(&self, shift: f64, b: &Dense) -> Dense {
        solved(&(&self.stiffness - &(&self.mass * shift)), b)
    }

    pub fn eigenvalues(&self) -> Vec<f64> {
        crate::eigenvalues(&self.stiffness, &self.mass)
    }

    /// Constraints that make each of the `followers` the mean of two other rows, and a basis of the motions that they allow.
    pub fn ties(&self, followers: &[(usize, [usize; 2])]) -> (Dense, Dense) {
        let (mut constraints, mut basis) =
            (Dense::zeros((followers.len(), self.order())), Dense::eye(self.order()));
        for (index, &(follower, leaders)) in followers.iter().enumerate() {
            constraints[[index, follower]] = (-1.0).into();
            for leader in leaders {
                constraints[[index, leader]] += 0.5;
                basis.slice_mut(s![follower, leader]).mapv_inplace(|entry| entry + 0.5);
            }
        }
        let free: Vec<usize> =
            (0..self.order()).filter(|&row| followers.iter().all(|own| own.0 != row)).collect();
        (constraints, basis.select(Axis(1), &free))
    }
}
