//! What every Krylov method must do.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use slrf::krylov::{BiCgStab, Cocg, Gmres, KrylovMethod, Outcome, Report, System};
use slrf::ndarray::{Array2, ArrayView2, ArrayViewMut2};
use slrf::precond::Preconditioner;
use slrf::{Complex64, Error, FnOperator, LinearOperator, Result, Scalar, SparseMatrix};

use super::fixtures::*;
use super::preconditioners::factories;

for_every_scalar!(
    methods_conform,
    methods_work_with_every_preconditioner,
    columns_stop_on_their_own,
    running_out_reports_the_true_residual,
    an_unreachable_tolerance_stagnates,
    a_breakdown_spoils_only_its_column,
    the_size_of_the_right_side_does_not_matter,
    a_failing_callback_ends_the_solve,
    a_reused_workspace_allocates_no_block,
);

const SIDE: usize = 7;
const ROWS: usize = SIDE * SIDE;

/// Each method, with the number of blocks that its documentation gives.
fn methods<T: Scalar>() -> [(Box<dyn KrylovMethod<T>>, usize); 4] {
    fn fresh<M: Default + Clone + Sync>() -> Box<M> {
        Box::new(M::default().clone())
    }
    [
        (fresh::<BiCgStab<T>>(), 9),
        (fresh::<Cocg<T>>(), 6),
        (fresh::<Gmres<T>>(), 65),
        (Box::new(Gmres::new().restart(4).clone()), 13),
    ]
}

pub fn identity<T: Scalar>(r: ArrayView2<'_, T>, mut z: ArrayViewMut2<'_, T>) -> Result<()> {
    z.assign(&r);
    Ok(())
}

/// Symmetric, so that it suits every method; complex symmetric if `T` is complex.
fn matrix<T: Scalar>() -> SparseMatrix<T> {
    let pencil = membrane::<f64>(SIDE);
    let entries = pencil.matrices().unwrap().0.triplets();
    let damped = entries.map(|(i, j, value)| (i, j, T::from_parts(value, if i == j { -0.4 } else { 0.0 })));
    SparseMatrix::from_triplets(ROWS, ROWS, damped).unwrap()
}

fn tolerance<T: Scalar>() -> f64 {
    200.0 * T::EPSILON
}

pub fn solve<T: Scalar>(
    method: &mut dyn KrylovMethod<T>,
    system: &System<'_, T>,
    b: &Array2<T>,
) -> (Array2<Complex64>, Vec<Report>) {
    let mut reports = Vec::new();
    let x = image(&mut |b, x| method.solve(system, b, x).map(|found| reports = found.to_vec()), b);
    assert_eq!(reports.len(), b.ncols());
    (x, reports)
}

/// Holds each report against the residual that a plain product gives.
#[track_caller]
fn assert_truthful<T: Scalar>(
    b: &Array2<T>,
    (x, reports): &(Array2<Complex64>, Vec<Report>),
    outcome: Outcome,
) {
    let mut product = Array2::zeros(x.dim());
    matrix::<T>().triplets().for_each(|(i, j, value)| product.row_mut(i).scaled_add(value.cast(), &x.row(j)));
    for (residual, report) in distances(&product, &widened(b.view())).into_iter().zip(reports) {
        assert_eq!(report.outcome, outcome, "{report:?}");
        assert!((residual - report.residual).abs() <= 10.0 * T::EPSILON, "{residual:e} against {report:?}");
        assert!(outcome != Outcome::Converged || report.residual <= tolerance::<T>());
    }
}

fn methods_conform<T: Scalar>() {
    let (matrix, b) = (matrix::<T>(), random(8, ROWS, 5));
    let system = System::new(&matrix, &identity, tolerance::<T>(), 500);
    for (mut method, _) in methods::<T>() {
        let name = method.name();
        assert_truthful(&b, &solve(&mut *method, &system, &b), Outcome::Converged);
        // The condition number is below 25.
        assert_maps_blocks(
            &mut |b, x| method.solve(&system, b, x).map(drop),
            ROWS,
            50.0 * tolerance::<T>(),
            &name,
        );
        let senseless = System::new(&matrix, &identity, f64::NAN, 500);
        assert_refused(method.solve(&senseless, b.view(), b.clone().view_mut()), "tolerance");
    }
}

fn methods_work_with_every_preconditioner<T: Scalar>() {
    let pencil = membrane::<T>(SIDE);
    let (operator, b) = (slrf::Shifted::real(&pencil, -0.1), random::<T>(9, ROWS, 2));
    for (factory, _) in factories::<T>() {
        let preconditioner = factory.real(&pencil, -0.1).unwrap();
        let system = System::new(&operator, &*preconditioner, tolerance::<T>(), 200);
        for (mut method, _) in
            methods::<T>().into_iter().filter(|method| !T::IS_COMPLEX || method.0.name() != "COCG")
        {
            let (x, reports) = solve(&mut *method, &system, &b);
            let what = format!("{} with {}: {reports:?}", method.name(), factory.name());
            assert_close(
                &shifted_product(&pencil, (-0.1).into(), &x),
                &widened(b.view()),
                1.1 * tolerance::<T>(),
                &what,
            );
            assert!(reports.iter().all(|report| report.outcome == Outcome::Converged), "{what}");
            assert!(!factory.is_exact() || reports.iter().all(|report| report.iterations <= 3.0), "{what}");
        }
    }
}

/// A right-hand side in k eigenvectors needs k iterations; BiCGStab ends half a step sooner.
fn columns_stop_on_their_own<T: Scalar>() {
    let values: Vec<T> = (1..=4).map(|k| T::from_parts(f64::from(k), 0.5)).collect();
    let (diagonal, products) = (SparseMatrix::from_diagonal(&values).unwrap(), AtomicUsize::new(0));
    let counted = FnOperator::new(4, |x, y| {
        products.fetch_add(x.ncols(), Relaxed);
        diagonal.apply(x, y)
    });
    let degrees = [3, 0, 1, 4, 2];
    let b = Array2::from_shape_fn((4, 5), |(i, j)| if i < degrees[j] { T::one() } else { T::zero() });
    for (mut method, _) in methods::<T>() {
        let (x, reports) = solve(&mut *method, &System::new(&counted, &identity, tolerance::<T>(), 50), &b);
        let truth = Array2::from_shape_fn((4, 5), |(i, j)| (b[[i, j]] / values[i]).cast());
        assert_close(&x, &truth, 4.0 * tolerance::<T>(), &method.name());
        let sooner = if method.name() == "BiCGStab" { 0.5 } else { 0.0 };
        let iterations: Vec<f64> = reports.iter().map(|report| report.iterations).collect();
        assert_eq!(iterations, degrees.map(|degree| (degree as f64 - sooner).max(0.0)), "{}", method.name());
        assert_eq!(products.swap(0, Relaxed), reports.iter().map(|report| report.products).sum::<usize>());
        assert_eq!((reports[1].products, reports[2].products), (0, 2));
    }
}

fn running_out_reports_the_true_residual<T: Scalar>() {
    let (matrix, b) = (matrix::<T>(), random(10, ROWS, 6));
    for (mut method, _) in methods::<T>() {
        let mut before = [f64::INFINITY; 6];
        for limit in 0..7 {
            let found = solve(&mut *method, &System::new(&matrix, &identity, tolerance::<T>(), limit), &b);
            assert_truthful(&b, &found, Outcome::OutOfIterations);
            for (report, before) in found.1.iter().zip(&mut before) {
                assert!(report.iterations == limit as f64 && report.residual <= *before + 10.0 * T::EPSILON);
                *before = if limit == 0 { f64::INFINITY } else { report.residual };
            }
        }
    }
}

fn an_unreachable_tolerance_stagnates<T: Scalar>() {
    let (matrix, b) = (matrix::<T>(), random(11, ROWS, 3));
    for (mut method, _) in methods::<T>() {
        for unreachable in [0.0, 1e-3 * T::EPSILON] {
            let found = solve(&mut *method, &System::new(&matrix, &identity, unreachable, 100_000), &b);
            assert_truthful(&b, &found, Outcome::Stagnated);
            assert!(
                found.1.iter().all(|report| report.iterations < 500.0 && report.residual < 20.0 * T::EPSILON)
            );
        }
    }
}

fn a_breakdown_spoils_only_its_column<T: Scalar>() {
    let singular = SparseMatrix::from_diagonal(&[T::zero(), T::from_real(2.0), T::from_real(3.0)]).unwrap();
    let entries = [[1.0, 0.0, 0.0], [0.0, 1.0, 1.0], [0.0, f64::NAN, 1.0], [0.0, f64::INFINITY, 0.0]];
    let b = Array2::from_shape_fn((3, 4), |(i, j)| T::from_real(entries[j][i]));
    for (mut method, _) in methods::<T>() {
        let (x, reports) = solve(&mut *method, &System::new(&singular, &identity, tolerance::<T>(), 50), &b);
        let outcomes: Vec<_> = reports.iter().map(|report| report.outcome).collect();
        assert_eq!(
            outcomes,
            [Outcome::BrokeDown, Outcome::Converged, Outcome::BrokeDown, Outcome::BrokeDown]
        );
        assert!(x.iter().all(|x| x.is_finite()) && (x[[1, 1]] - 0.5).norm() < tolerance::<T>());
        assert_eq!(reports[0].residual, 1.0);

        // A preconditioner that starts to give NaN leaves the iterates from before.
        let (matrix, b, calls) = (matrix::<T>(), random(12, ROWS, 2), AtomicUsize::new(0));
        let spoiling = |r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>| {
            let factor = if calls.fetch_add(1, Relaxed) < 5 { 1.0 } else { f64::NAN };
            identity(r.mapv(|r| r.scaled(factor)).view(), z)
        };
        let found = solve(&mut *method, &System::new(&matrix, &spoiling, tolerance::<T>(), 50), &b);
        assert_truthful(&b, &found, Outcome::BrokeDown);
        assert!(found.1.iter().all(|report| report.residual < 0.5), "{:?}", found.1);
    }
}

fn the_size_of_the_right_side_does_not_matter<T: Scalar>() {
    let (matrix, mut b) = (matrix::<T>(), random::<T>(13, ROWS, 3));
    let large = if T::EPSILON < 1e-10 { 1e250 } else { 1e28 };
    b.indexed_iter_mut().for_each(|((_, j), entry)| *entry = entry.scaled([large, 1.0, 1.0 / large][j]));
    for (mut method, _) in methods::<T>() {
        let found = solve(&mut *method, &System::new(&matrix, &identity, tolerance::<T>(), 500), &b);
        assert_truthful(&b, &found, Outcome::Converged);
    }
}

fn a_failing_callback_ends_the_solve<T: Scalar>() {
    let (matrix, b, calls_left) = (matrix::<T>(), random::<T>(14, ROWS, 2), AtomicUsize::new(0));
    let call =
        || if calls_left.fetch_sub(1, Relaxed) == 0 { Err(Error::callback(5, "stop")) } else { Ok(()) };
    let operator = FnOperator::new(ROWS, |x, y| call().and_then(|()| matrix.apply(x, y)));
    let preconditioner = |r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>| call().and_then(|()| identity(r, z));
    for (mut method, _) in methods::<T>() {
        for calls in 0..7 {
            calls_left.store(calls, Relaxed);
            let system = System::new(&operator, &preconditioner, tolerance::<T>(), 3);
            let outcome = method.solve(&system, b.view(), b.clone().view_mut());
            assert!(matches!(outcome, Err(Error::Callback { code: 5, .. })));
        }
        let found = solve(&mut *method, &System::new(&matrix, &identity, tolerance::<T>(), 500), &b);
        assert_truthful(&b, &found, Outcome::Converged);
    }
}

/// The callbacks see where the blocks lie. Decoys take over any memory that a solve gives back, so a
/// method that allocated anew would show more and more addresses.
fn a_reused_workspace_allocates_no_block<T: Scalar>() {
    let (matrix, addresses) = (matrix::<T>(), Mutex::new(HashSet::new()));
    let note = |x: &ArrayView2<'_, T>, y: &ArrayViewMut2<'_, T>| {
        addresses.lock().unwrap().extend([x.as_ptr().addr(), y.as_ptr().addr()]);
    };
    let operator = FnOperator::new(ROWS, |x, y| {
        note(&x, &y);
        matrix.apply(x, y)
    });
    let preconditioner: &dyn Preconditioner<T> = &|r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>| {
        note(&r, &z);
        identity(r, z)
    };
    for (mut method, blocks) in methods::<T>() {
        let mut decoys = Vec::new();
        for (round, columns) in [8, 3, 8, 1, 7, 8].into_iter().enumerate() {
            let system = System::new(&operator, preconditioner, tolerance::<T>(), 500);
            solve(&mut *method, &system, &random(round as u64, ROWS, columns));
            decoys.extend((0..blocks).map(|_| vec![T::one(); ROWS * columns + 64 / size_of::<T>()]));
        }
        let seen = std::mem::take(&mut *addresses.lock().unwrap()).len();
        assert!(seen <= blocks, "{} used {seen} blocks", method.name());
    }
}
