//! Each kind of pencil and request, with default options.

use slrf::{Completeness, Complex32, Complex64, Scalar, SparseMatrix, Verify};

use super::pencils::{Known, beads, known, membrane, product, rod, union};

/// With and without the proof, and by the count alone.
#[track_caller]
fn finds(known: &Known, lower: f64, upper: f64, modes: std::ops::Range<usize>) {
    for verify in [Verify::Always, Verify::Never] {
        let solution = known.solver(|options| options.verify = verify).solve(lower, upper).unwrap();
        known.expect(&solution, modes.clone());
        assert!(verify == Verify::Never || solution.completeness == Completeness::Proved);
    }
    assert_eq!(known.solver(|_| ()).count(lower, upper).unwrap(), modes.len());
}

#[test]
fn every_scalar_finds_the_lowest_modes() {
    fn check<T: Scalar>() {
        let known = membrane().cast::<T>();
        known.expect(&known.solver(|_| ()).solve(0.0, known.above(25)).unwrap(), 0..25);
    }
    check::<f32>();
    check::<f64>();
    check::<Complex32>();
    check::<Complex64>();
}

#[test]
fn hermitian_pencil_has_the_spectrum_of_its_real_twin() {
    let real = membrane();
    let twisted = |matrix: &SparseMatrix<f64>| {
        let phase = |row: usize| Complex64::cis((row * row % 17) as f64);
        let lower = matrix.triplets().filter(|entry| entry.0 >= entry.1);
        let entries = lower.map(|(i, j, value)| {
            (i, j, if i == j { value.into() } else { phase(i) * phase(j).conj() * value })
        });
        SparseMatrix::from_triplets(matrix.nrows(), matrix.nrows(), entries).unwrap().mirrored().unwrap()
    };
    let known = Known { stiffness: twisted(&real.stiffness), mass: twisted(&real.mass), values: real.values };
    known.expect(&known.solver(|_| ()).solve(known.above(100), known.above(130)).unwrap(), 100..130);
    let filter = slrf::filter::RationalFilter::gauss_legendre(4).unwrap();
    known.expect(
        &known.solver(|options| options.filter = Some(filter)).solve(0.0, known.above(10)).unwrap(),
        0..10,
    );
}

#[test]
fn free_body_returns_its_rigid_mode_at_zero() {
    let known = product(&rod(20, true), &rod(20, true));
    finds(&known, 0.0, known.above(11), 0..11);
    let solution = known.solver(|_| ()).solve(0.0, known.above(11)).unwrap();
    assert!(solution.at_interval_end[0] && solution.at_rounding_floor[0] && !solution.at_interval_end[1]);
}

#[test]
fn rigid_modes_survive_entries_rounded_to_seven_digits() {
    let mut parts = vec![rod(40, true); 6];
    for (index, part) in parts.iter_mut().enumerate() {
        let scale = 1.0 + (index as f64 + 1.0).sqrt() / 7.0;
        let rounded = part
            .stiffness
            .triplets()
            .map(|(i, j, value)| (i, j, format!("{:.6e}", scale * value).parse().unwrap()));
        part.stiffness = SparseMatrix::from_triplets(41, 41, rounded).unwrap();
    }
    let solution = union(&parts).solver(|_| ()).solve(0.0, 1e-3).unwrap();
    assert_eq!(solution.values.len(), 6);
    assert!(solution.values[0] < -1e-8, "rounding has moved none below zero: {:?}", solution.values);
}

#[test]
fn multiplicity_beyond_the_block_is_complete() {
    let known = union(&vec![rod(30, false); 37]);
    finds(&known, 0.0, known.above(74), 0..74);
}

#[test]
fn massless_unknowns_are_kept_as_they_are() {
    let known = beads(150, 4);
    finds(&known, 0.0, known.above(30), 0..30);
    finds(&beads(3, 50), 0.0, 1e12, 0..3);
    let few = beads(3, 50);
    few.expect(&few.solver(|_| ()).lowest(10).unwrap(), 0..3);
}

#[test]
fn constraints_as_penalties_or_unit_rows_change_nothing_else() {
    let (free, clamped) = (rod(300, true), rod(300, false));
    let penalties = free.stiffness.triplets().chain([(0, 0, 1e30), (300, 300, 1e30)]).collect();
    let penalised = known(301, penalties, free.mass.triplets().collect(), clamped.values.clone());
    finds(&penalised, 0.0, clamped.above(20), 0..20);

    let unit_row = known(1, vec![(0, 0, 0.01)], vec![(0, 0, 1.0)], vec![0.01]);
    let with_unit_rows = union(&[vec![unit_row; 25], vec![clamped]].concat());
    finds(&with_unit_rows, 0.0, with_unit_rows.above(45), 0..45);
}

#[test]
fn units_do_not_matter() {
    let base = membrane();
    for (force, weight) in [(1e40, 1e-30), (1e-35, 1e20), (1e-18, 1e-18)] {
        let scaled = |matrix: &SparseMatrix<f64>, unit: f64| {
            matrix.triplets().map(|(i, j, value)| (i, j, unit * value)).collect()
        };
        let values = base.values.iter().map(|value| value * force / weight).collect();
        let known =
            known(base.values.len(), scaled(&base.stiffness, force), scaled(&base.mass, weight), values);
        finds(&known, 0.0, known.above(12), 0..12);
    }
}

#[test]
fn indefinite_stiffness_has_negative_eigenvalues() {
    let base = membrane();
    for below in [3, 200] {
        let shift = base.above(below);
        let stiffness =
            base.stiffness.triplets().chain(base.mass.triplets().map(|(i, j, value)| (i, j, -shift * value)));
        let known = known(
            base.values.len(),
            stiffness.collect(),
            base.mass.triplets().collect(),
            base.values.iter().map(|value| value - shift).collect(),
        );
        finds(&known, 0.0, known.above(below + 10), below..below + 10);
        finds(&known, -1e9, known.above(12), 0..12);
        known.expect(&known.solver(|_| ()).lowest(12).unwrap(), 0..12);
    }
}

#[test]
fn ends_on_eigenvalues_are_returned_and_marked() {
    let known = membrane();
    finds(&known, known.values[4], known.values[17], 4..18);
    finds(&known, known.values[9], known.values[9], 9..10);
    let marks = known.solver(|_| ()).solve(known.values[4], known.values[7]).unwrap().at_interval_end;
    assert_eq!(marks, [true, false, false, true]);
}

#[test]
fn empty_intervals_converge() {
    let known = membrane();
    let gap = known.values[7] - known.values[6];
    finds(&known, known.values[6] + 0.2 * gap, known.values[6] + 0.8 * gap, 0..0);
    finds(&known, -5.0, 0.5 * known.values[0], 0..0);
    finds(&known, 100.0, 1e9, 0..0);
}

#[test]
fn small_orders_give_their_whole_spectrum() {
    for elements in [2, 3, 5, 17, 18, 34, 120] {
        finds(&rod(elements, false), 0.0, 13.0, 0..elements - 1);
    }
}

#[test]
fn interior_band_does_not_compute_what_lies_below() {
    let known = product(&rod(61, false), &rod(47, false));
    let solution = known.solver(|_| ()).solve(known.above(1500), known.above(1520)).unwrap();
    known.expect(&solution, 1500..1520);
    assert!(solution.statistics.preconditioner_applications < 1000);
}

#[test]
fn hundreds_of_modes_take_several_poles() {
    let known = membrane();
    let mut solver = known.solver(|options| options.preconditioner = slrf::PreconditionerKind::Complete);
    let solution = solver.solve(0.0, known.above(400)).unwrap();
    known.expect(&solution, 0..400);
    assert!(solution.statistics.poles.len() > 2);
}

#[test]
fn small_pencil_or_most_of_a_spectrum_needs_no_iteration() {
    for (known, modes) in [(rod(100, false), 7), (rod(60, true), 1), (membrane(), 400)] {
        let mut solver = known.solver(|options| options.verify = slrf::Verify::Never);
        for solution in
            [solver.lowest(modes).unwrap(), known.solver(|_| ()).solve(0.0, known.above(modes)).unwrap()]
        {
            known.expect(&solution, 0..modes);
            assert!(
                solution.statistics.preconditioner_applications == 0
                    && solution.statistics.poles.len() == 1
                    && solution.statistics.strategy.filter.contains("LAPACK")
            );
            assert_eq!(solution.completeness, slrf::Completeness::Proved);
        }
    }
}

#[test]
fn lowest_modes_do_not_cut_a_cluster() {
    let known = union(&vec![rod(60, false); 5]);
    known.expect(&known.solver(|_| ()).lowest(7).unwrap(), 0..10);
    let simple = membrane();
    simple.expect(&simple.solver(|_| ()).lowest(130).unwrap(), 0..130);
}
