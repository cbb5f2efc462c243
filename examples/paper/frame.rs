//! A steel space frame whose mass is singular: it is lumped at the joints, and rotations have none.

use slrf::{Pencil, SparseMatrix};

const YOUNG: f64 = 2.1e11;
const SHEAR: f64 = 8.1e10;
const DENSITY: f64 = 7850.0;
const AREA: f64 = 5e-3;
const INERTIA: f64 = 2e-5;
/// The members' lengths along x, y and z. They differ so that no two modes coincide.
const LENGTHS: [f64; 3] = [5.0, 4.0, 3.0];

/// A lattice of `side`³ joints, with six unknowns each, on columns clamped to the ground.
pub fn pencil(side: usize) -> slrf::Result<Pencil<'static, f64>> {
    let joints = side.pow(3);
    let (mut stiffness, mut masses) = (Vec::new(), vec![0.0; 6 * joints]);
    for (joint, axis) in (0..joints).flat_map(|joint| [0, 1, 2].map(|axis| (joint, axis))) {
        let stride = side.pow(axis as u32);
        let previous = (!(joint / stride).is_multiple_of(side)).then(|| joint - stride);
        if previous.is_none() && axis != 2 {
            continue;
        }
        let ends = [previous, Some(joint)];
        for ((i, first), (j, second), value) in member(axis) {
            if let (Some(i), Some(j)) = (ends[i], ends[j]) {
                stiffness.push((6 * i + first, 6 * j + second, value));
            }
        }
        for end in ends.into_iter().flatten() {
            masses[6 * end..][..3].iter_mut().for_each(|mass| *mass += 0.5 * DENSITY * AREA * LENGTHS[axis]);
        }
    }
    Pencil::new(
        SparseMatrix::from_triplets(6 * joints, 6 * joints, stiffness)?,
        SparseMatrix::from_diagonal(&masses)?,
    )
}

/// An end of a member, and one of its three displacements and three rotations.
type Unknown = (usize, usize);

/// The stiffness of an Euler-Bernoulli member along an axis.
fn member(axis: usize) -> Vec<(Unknown, Unknown, f64)> {
    let (length, mut entries) = (LENGTHS[axis], Vec::new());
    // Each way to deform stores the energy: rigidity × (Σ coefficient × unknown)² / 2.
    let mut deform = |rigidity: f64, terms: &[(Unknown, f64)]| {
        for &(row, left) in terms {
            entries.extend(terms.iter().map(|&(column, right)| (row, column, rigidity * (left * right))));
        }
    };
    let difference = |unknown| [((0, unknown), -1.0), ((1, unknown), 1.0)];
    deform(YOUNG * AREA / length, &difference(axis));
    deform(SHEAR * 2.0 * INERTIA / length, &difference(3 + axis));
    for (turn, sign) in [(1, 1.0), (2, -1.0)] {
        let (across, rotation) = ((axis + turn) % 3, 3 + (axis + 3 - turn) % 3);
        let (bending, chord) = (YOUNG * INERTIA / length, 2.0 * sign / length);
        deform(bending, &difference(rotation));
        deform(
            3.0 * bending,
            &[((0, rotation), 1.0), ((1, rotation), 1.0), ((0, across), chord), ((1, across), -chord)],
        );
    }
    entries
}
