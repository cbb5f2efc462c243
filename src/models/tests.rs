//! The meshes without their supports, against closed forms.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::element::{EDGES, LAMBDA, MU, Point, Simplex, difference, dot};
use super::shapes::{NOSE, TAIL, fish_radius};
use super::{Mesh, ModelKind, assemble};
use crate::SparseMatrix;

const KINDS: [ModelKind; 3] = [ModelKind::Beam, ModelKind::Platform, ModelKind::Fish];

fn unsupported(kind: ModelKind) -> (Mesh, SparseMatrix<f64>, SparseMatrix<f64>) {
    let mut mesh = kind.mesh(20_000);
    mesh.clamped.fill(false);
    let (stiffness, mass) = assemble::matrices(&mesh).unwrap();
    (mesh, stiffness, mass)
}

fn sample(mesh: &Mesh, field: impl Fn(Point) -> Point) -> Vec<f64> {
    mesh.points.iter().flat_map(|&point| field(point).into_iter().take(mesh.element.axes())).collect()
}

fn energy(matrix: &SparseMatrix<f64>, u: &[f64]) -> f64 {
    matrix.triplets().map(|(row, column, value)| u[row] * value * u[column]).sum()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found} is not {expected}");
}

#[test]
fn mass_and_strain_energy_are_those_of_the_body() {
    let slices = (0..1000).map(|slice| fish_radius(NOSE + (TAIL - NOSE) * (f64::from(slice) + 0.5) / 1000.0));
    let fish: f64 = slices.map(|radius| PI * radius * radius * (TAIL - NOSE) / 1000.0).sum();
    // Polygons stand for the circles.
    let volumes = [(20.0, 1e-10), (2.0 - PI / 8.0, 2e-3), (fish, 1e-2)];
    for (kind, (exact, tolerance)) in KINDS.into_iter().zip(volumes) {
        let (mesh, stiffness, mass) = unsupported(kind);
        let volume = energy(&mass, &sample(&mesh, |_| [0.0, 1.0, 0.0]));
        assert_near(volume, exact, tolerance);
        let stretch = sample(&mesh, |[x, ..]| [x, 0.0, 0.0]);
        assert_near(energy(&stiffness, &stretch), (LAMBDA + 2.0 * MU) * volume, 1e-8);
        assert_near(energy(&stiffness, &sample(&mesh, |[_, y, _]| [y, 0.0, 0.0])), MU * volume, 1e-8);
    }
}

#[test]
fn quadratic_cells_integrate_a_quadratic_field_exactly() {
    let (mesh, stiffness, mass) = unsupported(ModelKind::Platform);
    let volume = energy(&mass, &sample(&mesh, |_| [1.0, 0.0, 0.0]));
    let field = sample(&mesh, |[.., z]| [0.0, 0.0, z * z]);
    assert_near(energy(&mass, &field), volume * 0.5f64.powi(4) / 5.0, 1e-9);
    assert_near(energy(&stiffness, &field), (LAMBDA + 2.0 * MU) * volume / 3.0, 1e-9);
}

#[test]
fn rigid_motions_meet_no_force_and_the_matrices_are_symmetric() {
    for kind in KINDS {
        let (mesh, stiffness, mass) = unsupported(kind);
        let motion =
            sample(&mesh, |[x, y, z]| [1.0 - y + 2.0 * z, 2.0 + x - 3.0 * z, 3.0 - 2.0 * x + 3.0 * y]);
        for row in 0..stiffness.nrows() {
            let force: f64 = stiffness.row(row).map(|(column, value)| value * motion[column]).sum();
            assert!(force.abs() < 1e-12 * stiffness.get(row, row), "{kind:?}, row {row}: {force}");
        }
        for matrix in [stiffness, mass] {
            assert!(matrix.triplets().all(|(row, column, value)| matrix.get(column, row) == value));
        }
    }
}

#[test]
fn tetrahedra_are_well_shaped_and_meet_face_to_face() {
    for (kind, holes) in [(ModelKind::Platform, 1), (ModelKind::Fish, 0), (ModelKind::MountedFish, 0)] {
        for unknowns in [1, 700, 5000, 60_000] {
            let (mesh, mut faces) = (kind.mesh(unknowns), HashMap::new());
            for cell in mesh.each_cell() {
                let edges = EDGES
                    .map(|(a, b)| difference(mesh.points[cell[a] as usize], mesh.points[cell[b] as usize]));
                // The mean ratio is 1 for a regular tetrahedron and 0.76 for a sixth of a cube.
                let size = (3.0 * Simplex::new(&mesh.points, cell).volume).powf(2.0 / 3.0);
                let ratio = 12.0 * size / edges.iter().map(|&edge| dot(edge, edge)).sum::<f64>();
                assert!(ratio > 0.35, "{kind:?} with {unknowns} unknowns has a cell of mean ratio {ratio}");
                for left_out in 0..4 {
                    let mut face = [1, 2, 3].map(|step| cell[(left_out + step) % 4]);
                    face.sort_unstable();
                    *faces.entry(face).or_insert(0) += 1;
                }
            }
            // Euler's formula on the surface: a crack would add faces and no nodes.
            let mut corners: Vec<u32> =
                faces.iter().filter(|face| *face.1 == 1).flat_map(|face| *face.0).collect();
            let surface = corners.len() / 3;
            corners.sort_unstable();
            corners.dedup();
            assert_eq!(corners.len() + 2 * holes, 2 + surface / 2, "{kind:?} with {unknowns} unknowns");
        }
    }
}
