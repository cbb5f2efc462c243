//! Bands inside the spectrum of grids with coordinates, by multigrid with a complex pole.

use ndarray::Array2;
use proptest::prelude::RngExt;
use slrf::{PreconditionerKind, Verify};

use super::case::{Case, Method, Request, ScalarKind};
use super::draw::{Draw, seeded};
use super::grids::{from_rods, whole_rod};
use crate::solver::pencils::{Known, known, product, union};

/// A grid, and the place of each of its nodes.
pub struct Body {
    pub known: Known,
    pub places: Vec<[f64; 3]>,
}

impl Body {
    /// A membrane or a box with so many `elements` along its sides.
    pub fn grid(elements: &[usize], is_free: bool) -> Self {
        let rods: Vec<Known> = elements.iter().map(|&count| whole_rod(count, is_free)).collect();
        let known = rods[1..].iter().fold(rods[0].clone(), |grid, rod| product(&grid, rod));
        let place = |mut node: usize| {
            let mut place = [0.0; 3];
            for (axis, rod) in rods.iter().enumerate().rev() {
                (place[axis], node) = ((node % rod.mass.nrows()) as f64, node / rod.mass.nrows());
            }
            place
        };
        Self { places: (0..known.mass.nrows()).map(place).collect(), known }
    }

    /// With an `other` body that is not joined to it, moved along x by an `offset`.
    pub fn beside(mut self, other: Self, offset: f64) -> Self {
        self.places.extend(other.places.iter().map(|&[x, y, z]| [x + offset, y, z]));
        Self { known: union(&[self.known, other.known]), ..self }
    }

    /// Two masses at one place, which move against each other with about this eigenvalue, and together with nine times that.
    /// No smooth field sees the first mode.
    pub fn hidden_mode(value: f64) -> Self {
        let value = 2f64.powi(-20) * (value * 2f64.powi(20)).round();
        let stiffness =
            vec![(0, 0, 5.0 * value), (1, 1, 5.0 * value), (0, 1, 4.0 * value), (1, 0, 4.0 * value)];
        let known = known(2, stiffness, vec![(0, 0, 1.0), (1, 1, 1.0)], vec![value, 9.0 * value]);
        Self { known, places: vec![[0.0; 3]; 2] }
    }

    pub fn coordinates(&self) -> Array2<f64> {
        Array2::from(self.places.clone())
    }
}

impl Case {
    pub fn draw_band(seed: u64) -> Self {
        let rng = &mut seeded(seed ^ 0xba2d_0000_0000);
        let (dimensions, is_even, is_free) =
            (rng.pick(&[2, 2, 3]), rng.random_bool(0.3), rng.random_bool(0.5));
        let side = if dimensions == 2 { rng.random_range(60..110) } else { rng.random_range(22..28) };
        let elements: Vec<usize> =
            (0..dimensions).map(|_| side - if is_even { 0 } else { rng.random_range(0..side / 4) }).collect();
        let (mut body, first) =
            (Body::grid(&elements, is_free), rng.random_range(20..if dimensions == 2 { 70 } else { 40 }));
        let [lower, upper] =
            [first, first + rng.random_range(1..first / 2)].map(|mode| body.known.values[mode]);
        let multigrid = Method::Approximate(PreconditionerKind::Multigrid);
        let (mut scalar, mut method) = (
            rng.pick(&[ScalarKind::F64, ScalarKind::F64, ScalarKind::F32]),
            rng.pick(&[multigrid, multigrid, multigrid, Method::OwnBand]),
        );
        let family = rng.pick(&["band", "band-twins", "band-hidden"]);
        if family == "band-twins" {
            body = body.beside(Body::grid(&elements, is_free), rng.pick(&[0.0, side as f64 + 1.0]));
        } else if family == "band-hidden" {
            // A user's preconditioner has to serve every mode, and single precision would round this one.
            (scalar, method) = (ScalarKind::F64, multigrid);
            body = body.beside(Body::hidden_mode(upper * rng.decades(-0.3, 0.02)), 3.3);
        }
        let (coordinates, verify) =
            (Some(body.coordinates()), rng.pick(&[Verify::Auto, Verify::Auto, Verify::Auto, Verify::Never]));
        let mut case = Self {
            family,
            coordinates,
            scalar,
            verify,
            method,
            seed,
            ..Self::new(from_rods(body.known), Request::Interval(0.0, 0.0))
        };
        // An end lies on an eigenvalue, just beside one, or anywhere.
        while case.wanted().is_none() {
            let mut beside =
                |end: f64| end * (1.0 + rng.pick(&[0.0, 1e-6, 1e-4, 2e-2]) * rng.random_range(-1.0..1.0));
            case.request = Request::Interval(beside(lower), beside(upper));
        }
        case
    }
}
