//! What the digits of K leave open is told apart from the solver's own error.

use std::f64::consts::PI;

use slrf::{Pencil, Solution, Solver, SparseMatrix};

const ORDER: usize = 3000;

/// The springs of a chain whose lowest modes hardly notice that they vary.
fn lowest_of_chain(digits: usize) -> Solution<f64> {
    let spring = |joint: usize| PI * (1.0 + 0.1 * (joint as f64).sin());
    let printed = |value: f64| format!("{value:.0$e}", digits - 1).parse::<f64>().unwrap();
    let diagonal = (0..ORDER).map(|i| (i, i, printed(spring(i) + spring(i + 1))));
    let couplings = (1..ORDER).map(|i| (i, i - 1, printed(-spring(i))));
    let stiffness = SparseMatrix::from_triplets(ORDER, ORDER, diagonal.chain(couplings)).unwrap();
    let pencil = Pencil::new(stiffness.mirrored().unwrap(), SparseMatrix::identity(ORDER)).unwrap();
    Solver::new(pencil).lowest(3).unwrap()
}

#[test]
fn few_printed_digits_bring_a_warning_and_an_estimate_that_covers_their_effect() {
    let (full, short) = (lowest_of_chain(17), lowest_of_chain(9));
    assert!(full.status.is_converged() && short.status.is_converged());
    assert_eq!(full.warnings, [""; 0]);
    assert!(matches!(&short.warnings[..], [only] if only.contains("digits of K")), "{:?}", short.warnings);
    for mode in 0..3 {
        let moved = (short.values[mode] - full.values[mode]).abs();
        assert!(
            short.error_bounds[mode] < moved && moved < short.entry_errors[mode],
            "mode {mode}: {moved:e}"
        );
        assert!(full.entry_errors[mode] < 1e-8 * full.values[mode]);
    }
}
