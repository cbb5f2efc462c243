//! Watching, stopping and repeating a solve.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use slrf::ndarray::{ArrayView2, ArrayViewMut2};
use slrf::{Error, FnOperator, LinearOperator, Pencil, Solver, Status};

use super::pencils::{membrane, product, rod};

#[test]
fn same_seed_and_threads_give_the_same_bits() {
    let known = product(&rod(130, false), &rod(97, false));
    let solve = |seed: u64, threads: usize| {
        let mut solver = known.solver(|options| (options.seed, options.threads) = (seed, Some(threads)));
        solver.solve(0.0, known.above(10)).unwrap()
    };
    for threads in [1, 3] {
        let (first, second) = (solve(7, threads), solve(7, threads));
        known.expect(&first, 0..10);
        assert!(first.values == second.values && first.vectors == second.vectors);
        assert_ne!(first.vectors, solve(8, threads).vectors);
    }
}

#[test]
fn observer_sees_every_iteration_on_the_calling_thread_and_can_cancel() {
    let (known, caller, mut seen) = (membrane(), std::thread::current().id(), Vec::new());
    let solution = (known.solver(|_| ()))
        .observer(|progress| {
            seen.push((progress.iteration, std::thread::current().id()));
            if progress.iteration < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })
        .solve(0.0, known.above(30))
        .unwrap();
    assert_eq!(solution.status, Status::Cancelled);
    assert_eq!(seen, [1, 2, 3].map(|iteration| (iteration, caller)));
}

#[test]
fn unfinished_solve_returns_what_it_has_and_marks_it() {
    let known = membrane();
    let solve =
        |most| known.solver(|options| options.max_iterations = most).solve(0.0, known.above(30)).unwrap();
    let most = solve(None).statistics.outer_iterations - 3;
    let solution = solve(Some(most));
    assert_eq!((solution.status, solution.statistics.outer_iterations), (Status::OutOfIterations, most));
    assert!(solution.converged.contains(&true) && solution.converged.contains(&false));
    for (index, value) in solution.values.iter().enumerate() {
        let error = known.values.iter().map(|exact| (exact - value).abs()).fold(f64::INFINITY, f64::min);
        assert!(error <= solution.error_bounds[index]);
        assert_eq!(solution.converged[index], solution.residuals[index] <= 1e-8);
    }
}

#[test]
fn failing_callback_returns_its_own_error() {
    let (known, calls) = (membrane(), AtomicUsize::new(0));
    let stiffness =
        FnOperator::new(known.values.len(), |x: ArrayView2<'_, f64>, y: ArrayViewMut2<'_, f64>| {
            if calls.fetch_add(1, Ordering::Relaxed) == 5 {
                Err(Error::callback(42, "disk full"))
            } else {
                known.stiffness.apply(x, y)
            }
        });
    let mut solver = Solver::new(Pencil::matrix_free(stiffness, &known.mass).unwrap());
    assert!(matches!(solver.solve(0.0, known.above(5)), Err(Error::Callback { code: 42, .. })));
    known.expect(&solver.solve(0.0, known.above(5)).unwrap(), 0..5);
}
