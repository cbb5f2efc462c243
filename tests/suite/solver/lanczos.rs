//! Block Lanczos, and the factor that a count leaves to it.

use slrf::{Completeness, Complex64, Scalar, Statistics, Status, Verify};

use super::pencils::{Known, beads, membrane, product, rod, union};

/// 4,620 unknowns: room for the longest basis.
fn wide_membrane() -> Known {
    product(&rod(78, false), &rod(61, false))
}

#[track_caller]
fn proves<T: Scalar>(known: &Known<T>, lower: f64, upper: f64, modes: std::ops::Range<usize>) -> Statistics {
    let solution = known.solver(|_| ()).solve(lower, upper).unwrap();
    known.expect(&solution, modes);
    assert_eq!(solution.completeness, Completeness::Proved);
    solution.statistics
}

#[test]
fn many_modes_take_few_solves_each() {
    let known = wide_membrane();
    for (first, end) in [(0, 100), (0, 390), (300, 380)] {
        let lower = if first == 0 { 0.0 } else { known.above(first) };
        let statistics = proves(&known, lower, known.above(end), first..end);
        assert!(statistics.preconditioner_applications <= 4 * (end - first), "{statistics:?}");
    }
    let statistics = proves(&known.cast::<Complex64>(), 0.0, known.above(100), 0..100);
    assert!(statistics.preconditioner_applications <= 400, "{statistics:?}");
}

#[test]
fn restarts_keep_the_basis_below_two_vectors_for_each_mode() {
    let known = wide_membrane();
    let statistics = proves(&known, 0.0, known.above(100), 0..100);
    let longest = statistics.history.iter().map(|progress| progress.subspace).max().unwrap();
    assert!(longest < 200 && statistics.preconditioner_applications > 250, "{statistics:?}");
}

#[test]
fn factor_of_the_count_serves_few_modes() {
    let known = wide_membrane();
    let upper = known.above(3);
    let statistics = proves(&known, 0.0, upper, 0..3);
    assert_eq!((statistics.factorizations, statistics.inertia_counts, statistics.poles.len()), (1, 1, 1));
    assert!((upper..1.001 * upper).contains(&statistics.poles[0].pole.re), "{statistics:?}");
}

#[test]
fn pole_may_lie_next_to_an_eigenvalue() {
    let known = wide_membrane();
    // The count is made 1e-4 beyond the end.
    for distance in [1e-3, 1e-6, 1e-9, 1e-12, 0.0, -1e-12, -1e-9] {
        proves(&known, 0.0, known.values[3] * (1.0 - distance) / 1.0001, 0..3);
    }
}

#[test]
fn more_copies_than_a_block_are_found() {
    for copies in [4, 5, 8, 9, 13] {
        let known = union(&vec![rod(150, true); copies]);
        for count in [copies, 3 * copies, 14 * copies] {
            proves(&known, 0.0, known.above(count), 0..count);
            known.expect(
                &known.solver(|options| options.verify = Verify::Never).lowest(count).unwrap(),
                0..count,
            );
        }
    }
}

#[test]
fn masses_may_run_out_before_the_basis_is_full() {
    for masses in [3, 9, 20, 70] {
        let known = beads(masses, 30);
        proves(&known, 0.0, known.above(masses - 1), 0..masses - 1);
    }
}

#[test]
fn interrupted_run_returns_what_has_converged() {
    let known = membrane();
    let whole = proves(&known, 0.0, known.above(40), 0..40).outer_iterations;
    let cut =
        known.solver(|options| options.max_iterations = Some(whole - 2)).solve(0.0, known.above(40)).unwrap();
    assert_eq!((cut.status, cut.completeness), (Status::OutOfIterations, Completeness::Estimated));
    let converged: Vec<f64> =
        cut.values.iter().zip(&cut.converged).filter(|pair| *pair.1).map(|pair| *pair.0).collect();
    assert!(converged.len() >= 10, "{converged:?}");
    assert!(
        converged.iter().all(|value| known.values.iter().any(|exact| (value - exact).abs() < 1e-8 * exact))
    );
}
