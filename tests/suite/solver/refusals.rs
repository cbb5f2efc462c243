//! Bad input is refused with its cause.

use slrf::{Error, Options, Pencil, Result, Solution, Solver, SparseMatrix, Verify};

use super::pencils::{Entries, known, membrane, rod, union};

fn solve_changed(stiffness_changes: Entries, mass_changes: Entries, verify: Verify) -> Result<Solution<f64>> {
    let base = membrane();
    let changed = |matrix: &SparseMatrix<f64>, changes| {
        SparseMatrix::from_triplets(690, 690, matrix.triplets().chain(changes))
    };
    let mut options = Options::default();
    options.verify = verify;
    let pencil =
        Pencil::new(changed(&base.stiffness, stiffness_changes)?, changed(&base.mass, mass_changes)?)?;
    Solver::new(pencil).options(options).solve(0.0, base.above(5))
}

#[test]
fn asymmetry_is_refused_unless_it_is_rounding() {
    assert!(matches!(
        solve_changed(vec![(40, 41, 1e-3)], vec![], Verify::Auto),
        Err(Error::Unsymmetric { matrix: "K", row: 40, .. })
    ));
    assert!(matches!(
        solve_changed(vec![], vec![(7, 300, 1e-3)], Verify::Auto),
        Err(Error::Unsymmetric { matrix: "M", row: 7, .. })
    ));
    let beside_penalty = vec![(40, 40, 1e30), (40, 41, 0.1)];
    assert!(matches!(
        solve_changed(beside_penalty, vec![], Verify::Auto),
        Err(Error::Unsymmetric { row: 40, .. })
    ));
    assert_eq!(solve_changed(vec![(40, 41, 1e-14)], vec![], Verify::Auto).unwrap().values.len(), 5);
    let printed = SparseMatrix::from_triplets(
        2,
        2,
        [(0, 0, 2.468024), (1, 1, 3.0), (0, 1, 1.234567), (1, 0, 1.234568)],
    )
    .unwrap();
    assert_eq!(
        Pencil::standard(printed).unwrap().matrices().unwrap().0.get(1, 0),
        0.5 * 1.234567 + 0.5 * 1.234568
    );
}

#[test]
fn indefinite_mass_is_refused_with_a_row() {
    assert!(matches!(
        solve_changed(vec![], vec![(9, 9, -1.0)], Verify::Never),
        Err(Error::IndefiniteMass { row: 9, .. })
    ));
    // Every diagonal entry and 2 x 2 minor stays positive.
    let hidden: Entries = [(100, 101), (101, 102), (100, 102)]
        .into_iter()
        .flat_map(|(i, j)| [(i, j, -0.38), (j, i, -0.38)])
        .collect();
    for verify in [Verify::Never, Verify::Always] {
        assert!(matches!(
            solve_changed(vec![], hidden.clone(), verify),
            Err(Error::IndefiniteMass { row: 100..=102, .. })
        ));
    }
}

#[test]
fn singular_pencil_is_refused_with_a_row() {
    let untouched = union(&[rod(50, false), known(1, vec![], vec![], vec![])]);
    assert!(matches!(
        Pencil::new(untouched.stiffness, untouched.mass),
        Err(Error::SingularPencil { row: 49, .. })
    ));
    let massless_mechanism = known(11, rod(10, true).stiffness.triplets().collect(), vec![], vec![]);
    let loose = union(&[rod(200, false), massless_mechanism]);
    for verify in [Verify::Never, Verify::Always] {
        let outcome = loose.solver(|options| options.verify = verify).solve(0.0, 0.01);
        assert!(matches!(outcome, Err(Error::SingularPencil { row: 199..=209, .. })), "{outcome:?}");
    }
}

#[test]
fn unsymmetric_operator_is_refused() {
    let shear =
        SparseMatrix::from_triplets(50, 50, (0..50).flat_map(|i| [(i, i, 2.0), (i, (i + 1) % 50, -1.0)]))
            .unwrap();
    let refusal = Solver::new(Pencil::matrix_free(shear, SparseMatrix::identity(50)).unwrap())
        .solve(0.0, 1.0)
        .unwrap_err();
    assert!(refusal.to_string().contains("K is not symmetric"));
}

#[test]
fn bad_requests_name_their_cause() {
    let known = membrane();
    let cause = |outcome: Result<Solution<f64>>| outcome.unwrap_err().to_string();
    assert!(cause(known.solver(|_| ()).solve(2.0, 1.0)).contains("reversed"));
    assert!(cause(known.solver(|_| ()).solve(0.0, f64::NAN)).contains("finite"));
    assert!(cause(known.solver(|_| ()).lowest(0)).contains("at least 1"));
    assert!(
        cause(known.solver(|options| options.tolerance = Some(0.0)).solve(0.0, 1.0)).contains("tolerance")
    );
    let mut matrix_free =
        Solver::new(Pencil::matrix_free(known.stiffness.clone(), known.mass.clone()).unwrap());
    assert!(matrix_free.count(0.0, 1.0).unwrap_err().to_string().contains("matrix-free"));
    let absurd = Pencil::standard(SparseMatrix::from_diagonal(&[1e170, 2e170]).unwrap()).unwrap();
    assert!(cause(Solver::new(absurd).solve(0.0, 1e171)).contains("units"));
    assert!(
        Pencil::new(known.stiffness, SparseMatrix::identity(3))
            .unwrap_err()
            .to_string()
            .contains("differ in size")
    );
    assert!(
        SparseMatrix::from_triplets(2, 2, [(0, 0, f64::NAN)])
            .unwrap_err()
            .to_string()
            .contains("not a finite")
    );
    assert!(SparseMatrix::from_triplets(2, 2, [(2, 0, 1.0)]).unwrap_err().to_string().contains("outside"));
}
