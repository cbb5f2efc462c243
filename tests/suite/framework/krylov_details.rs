//! What sets the Krylov methods apart, and large blocks.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use slrf::krylov::{BiCgStab, Cocg, Gmres, KrylovMethod, Outcome, System};
use slrf::ndarray::{Array2, ArrayView2, ArrayViewMut2};
use slrf::precond::{Ilut, PreconditionerFactory};
use slrf::{Complex64, Shifted, SparseMatrix};

use super::fixtures::*;
use super::krylov::{identity, solve};

#[test]
fn bicgstab_and_gmres_need_no_symmetry() {
    let (pencil, b) = (membrane::<Complex64>(12), random(1, 144, 3));
    let operator = Shifted::complex(&pencil, COMPLEX_SHIFT);
    let methods: [&mut dyn KrylovMethod<Complex64>; 2] = [&mut BiCgStab::new(), &mut Gmres::new()];
    for method in methods {
        let (x, _) = solve(method, &System::new(&operator, &identity, 1e-12, 1000), &b);
        assert_close(&shifted_product(&pencil, COMPLEX_SHIFT, &x), &b, 1.01e-12, &method.name());
    }
}

#[test]
fn no_steps_are_spent_below_the_residual_that_can_be_reached() {
    let (pencil, b) = (membrane::<f64>(40), random::<Complex64>(4, 1600, 6));
    let (operator, ilut) =
        (Shifted::complex(&pencil, COMPLEX_SHIFT), Ilut::new(1e-3).complex(&pencil, COMPLEX_SHIFT).unwrap());
    let reports =
        |tolerance| solve(&mut BiCgStab::new(), &System::new(&operator, &*ilut, tolerance, 1000), &b).1;
    let hopeless = reports(0.0);
    let reached = hopeless.iter().map(|report| report.residual).fold(0.0, f64::max);
    for (hopeless, modest) in hopeless.iter().zip(reports(2.0 * reached)) {
        assert_eq!((hopeless.outcome, modest.outcome), (Outcome::Stagnated, Outcome::Converged));
        assert!(reached < 1e-13 && hopeless.products <= modest.products + 6, "{hopeless:?} {modest:?}");
    }
}

#[test]
fn gmres_takes_a_changing_preconditioner() {
    let (pencil, calls) = (membrane::<f64>(6), AtomicUsize::new(0));
    let changing = |r: ArrayView2<'_, f64>, z: ArrayViewMut2<'_, f64>| {
        let factors = random::<f64>(calls.fetch_add(1, Relaxed) as u64, 36, 1) + 2.0;
        identity((&r * &factors).view(), z)
    };
    let system = System::new(pencil.stiffness(), &changing, 1e-11, 36);
    let b = random(2, 36, 2);
    let (x, _) = solve(&mut Gmres::new().restart(36), &system, &b);
    assert_close(&shifted_product(&pencil, 0.0.into(), &x), &widened(b.view()), 1.01e-11, "flexible GMRES");
}

/// On a cyclic shift, GMRES gains nothing until its last iteration.
#[test]
fn gmres_stagnates_when_its_cycle_is_too_short() {
    let shift = SparseMatrix::from_triplets(6, 6, (0..6).map(|i| ((i + 1) % 6, i, 1.0))).unwrap();
    let b = Array2::from_shape_fn((6, 1), |(i, _)| f64::from(u8::from(i == 0)));
    let system = System::new(&shift, &identity, 1e-12, 1000);
    let end = |restart| solve(&mut Gmres::new().restart(restart), &system, &b).1[0];
    assert_eq!((end(5).outcome, end(5).iterations, end(5).residual), (Outcome::Stagnated, 5.0, 1.0));
    assert_eq!((end(6).outcome, end(6).iterations), (Outcome::Converged, 6.0));
    assert_refused(Gmres::new().restart(0).solve(&system, b.view(), b.clone().view_mut()), "restart");
}

#[test]
fn blocks_that_span_many_tasks_give_the_same_bits_each_time() {
    let (pencil, b) = (membrane::<f64>(61), random::<Complex64>(3, 61 * 61, 13));
    let (operator, ilut) =
        (Shifted::complex(&pencil, COMPLEX_SHIFT), Ilut::new(1e-2).complex(&pencil, COMPLEX_SHIFT).unwrap());
    let system = System::new(&operator, &*ilut, 1e-10, 100);
    let methods: [&mut dyn KrylovMethod<Complex64>; 3] =
        [&mut BiCgStab::new(), &mut Cocg::new(), &mut Gmres::new()];
    for method in methods {
        let first = solve(method, &system, &b);
        assert_close(&shifted_product(&pencil, COMPLEX_SHIFT, &first.0), &b, 1.01e-10, &method.name());
        assert!(first == solve(method, &system, &b));
    }
}
