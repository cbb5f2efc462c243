//! A solver's own solves with `K − σ M`.

use std::ops::ControlFlow::{Break, Continue};

use slrf::{Complex32, Complex64, Error, Pencil, Scalar, Solver};

use crate::draw::seeded;
use crate::random_matrices::Symmetry;
use crate::structures::Structure;
use crate::*;

fn loads(structure: &Structure, columns: usize) -> Dense {
    Symmetry::Real.block(&mut seeded(0), (structure.order(), columns), columns)
}

/// The shifts lie below the spectrum, in it and above it, before a search for modes and after one.
fn check<T: Scalar>(structure: &Structure) {
    let (values, mut solver) = (structure.eigenvalues(), Solver::new(structure.pencil::<T>(None)));
    let between = |mode: usize| 0.5 * (values[mode] + values[mode + 1]);
    for (shift, columns) in [(-0.5, 1), (between(3), 2), (between(3), 90), (between(100), 3), (1e3, 1)] {
        let b = loads(structure, columns);
        for _ in 0..2 {
            let x = solver.solve_shifted(shift, narrowed(&b).view()).unwrap();
            assert_close(&widened(&x), &structure.response(shift, &b), T::EPSILON + 1e-11);
            let modes = solver.solve(-1.0, between(5)).unwrap();
            assert!(modes.status.is_converged() && modes.values.len() == 6);
        }
    }
}

#[test]
fn it_meets_lapack_in_every_scalar() {
    let (_turn, strip) = (turn(), Structure::strip(0..50));
    check::<f64>(&strip);
    check::<f32>(&strip);
    check::<Complex64>(&strip.turned());
    check::<Complex32>(&strip.turned());
}

#[test]
fn the_factor_of_the_modes_serves_a_shift_near_its_pole() {
    let (_turn, strip) = (turn(), Structure::strip(0..60));
    let (mut solver, b) = (Solver::new(strip.pencil::<f64>(None)), loads(&strip, 2));
    let pole = solver.lowest(8).unwrap().statistics.poles[0].pole.re;
    solver.watcher(|activity| if activity.phase == "factoring" { Break(()) } else { Continue(()) });
    for shift in [pole, pole * (1.0 + 1e-4)] {
        let x = solver.solve_shifted(shift, narrowed(&b).view()).unwrap();
        assert_close(&widened(&x), &strip.response(shift, &b), 1e-9);
    }
    assert!(matches!(solver.solve_shifted(0.5, narrowed(&b).view()), Err(Error::Callback { .. })));
}

#[test]
fn constraints_hold_and_dependent_ones_do_no_harm() {
    let (_turn, strip) = (turn(), Structure::strip(0..40));
    let (constraints, basis) = strip.ties(&[(7, [20, 200]), (100, [3, 3]), (245, [0, 20])]);
    let (repeated, b) = (constraints.select(slrf::ndarray::Axis(0), &[0, 1, 2, 1]), loads(&strip, 3));
    for constraints in [&constraints, &repeated] {
        let mut solver = Solver::new(strip.pencil::<f64>(Some(constraints)));
        for shift in [-0.25, 0.3] {
            let expected = basis.dot(&strip.on(&basis).response(shift, &adjoint(&basis).dot(&b)));
            assert_close(
                &widened(&solver.solve_shifted(shift, narrowed(&b).view()).unwrap()),
                &expected,
                1e-11,
            );
        }
    }
}

#[test]
fn negated_and_buckling_pencils_keep_their_signs() {
    let (_turn, strip) = (turn(), Structure::strip(0..20).at(&Vec::from_iter(1..126)));
    let b = loads(&strip, 1);
    let negated = Structure { stiffness: -&strip.stiffness, mass: -&strip.mass };
    let geometric = Structure { mass: &strip.mass - &(Dense::eye(125) * 20.0), ..strip.clone() };
    let buckling = Pencil::buckling(sparse(&geometric.stiffness), sparse(&geometric.mass)).unwrap();
    for (structure, pencil) in [(&negated, negated.pencil::<f64>(None)), (&geometric, buckling)] {
        let x = Solver::new(pencil).solve_shifted(0.07, narrowed(&b).view()).unwrap();
        assert_close(&widened(&x), &structure.response(0.07, &b), 1e-10);
    }
}

#[test]
fn a_free_structure_takes_only_balanced_loads() {
    let (_turn, strip) = (turn(), Structure::strip(0..40));
    let (mut solver, b) = (Solver::new(strip.pencil::<f64>(None)), loads(&strip, 1));
    let balanced = strip.stiffness.dot(&b);
    let x = solver.solve_shifted(0.0, narrowed(&balanced).view()).unwrap();
    assert_close(&strip.stiffness.dot(&widened(&x)), &balanced, 1e-12);
    let pushed = solver.solve_shifted(0.0, Array2::ones((strip.order(), 1)).view());
    assert!(matches!(pushed, Err(Error::SingularMatrix { .. })), "{pushed:?}");
    assert_refused(solver.solve_shifted(f64::NAN, narrowed(&b).view()), "shift");
    assert_refused(solver.solve_shifted(1.0, Array2::ones((3, 1)).view()), "have 3 rows");
    assert_eq!(solver.lowest(3).unwrap().values.len(), 3);
}
