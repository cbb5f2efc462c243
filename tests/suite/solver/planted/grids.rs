//! Regular grids with whole numbers as entries and spectra in closed form.

use std::f64::consts::PI;

use slrf::SparseMatrix;

use super::model::{Focus, Model};
use crate::solver::pencils::{Known, product, rod};
use crate::solver::truth::Spectrum;

/// What a few sines and quotients lose.
const FORMULA_SLACK: f64 = 16.0 * f64::EPSILON;

/// A rod whose elements have the mass 6, so that no entry is rounded.
pub fn whole_rod(elements: usize, is_free: bool) -> Known {
    let Known { stiffness, mass, values } = rod(elements, is_free);
    let entries = mass.triplets().map(|(i, j, value)| (i, j, (6.0 * value).round()));
    let mass = SparseMatrix::from_triplets(mass.nrows(), mass.ncols(), entries).unwrap();
    Known { stiffness, mass, values: values.iter().map(|value| value / 6.0).collect() }
}

/// For unions and products of whole rods.
pub fn from_rods(rods: Known) -> Model {
    Model::new(&rods.stiffness, &rods.mass, Spectrum::listed(rods.values, 4.0).with_slack(0.0, FORMULA_SLACK))
}

/// Bilinear elements; each pair of sides is free or clamped.
pub fn membrane(elements: [usize; 2], is_free: [bool; 2]) -> Model {
    from_rods(product(&whole_rod(elements[0], is_free[0]), &whole_rod(elements[1], is_free[1])))
}

fn bonds(width: usize, length: usize) -> impl Iterator<Item = (usize, usize)> {
    let across = (0..width * length).filter(move |site| site % width > 0).map(|site| (site - 1, site));
    across.chain((width..width * length).map(move |site| (site - width, site)))
}

fn hopping(order: usize, bonds: impl Iterator<Item = (usize, usize)>, values: Vec<f64>) -> Model {
    let entries = bonds.flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]);
    let stiffness = SparseMatrix::from_triplets(order, order, entries).unwrap();
    let spectrum = Spectrum::listed(values, 4.0).with_slack(0.0, FORMULA_SLACK);
    Model { focus: Focus::End(0.0), ..Model::new(&stiffness, &SparseMatrix::identity(order), spectrum) }
}

/// Hopping between neighbours: a zero diagonal, and a spectrum symmetric about 0.
pub fn square_lattice(width: usize, length: usize) -> Model {
    // 2 cos a − 2 cos b as a product, which keeps its digits near 0.
    let (p, q) = ((width + 1) as f64, (length + 1) as f64);
    let sine = |steps: f64| (0.5 * PI * steps.min(2.0 * p * q - steps) / (p * q)).sin();
    let value = |i: f64, j: f64| 4.0 * sine(i * q + j * p) * sine(j * p - i * q);
    let values = (1..=width).flat_map(|i| (1..=length).map(move |j| value(i as f64, j as f64)));
    hopping(width * length, bonds(width, length), values.collect())
}

/// A square lattice with a further site on each bond, which gives a flat band at 0. The other
/// eigenvalues are the square roots of those of the grid's Laplacian.
pub fn lieb_lattice(width: usize, length: usize) -> Model {
    let corners = width * length;
    let order = corners + bonds(width, length).count();
    let chord = |mode: usize, sites: usize| 2.0 * (0.5 * PI * mode as f64 / sites as f64).sin();
    let roots = (1..corners).map(|mode| chord(mode % width, width).hypot(chord(mode / width, length)));
    let mut values: Vec<f64> = roots.flat_map(|root| [-root, root]).collect();
    values.resize(order, 0.0);
    let halves = bonds(width, length).zip(corners..).flat_map(|((i, j), middle)| [(i, middle), (j, middle)]);
    hopping(order, halves, values)
}
