//! A user's parts get all that the built-in ones get, and are never dropped unnoticed.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use slrf::krylov::{Cocg, Gmres};
use slrf::ndarray::Array2;
use slrf::precond::{self, CompleteLdl, Identity, Jacobi, Multigrid, Preconditioner, PreconditionerFactory};
use slrf::{
    Completeness, Error, KrylovKind, Options, Pencil, Pole, PreconditionerKind as Kind, Result, Selection,
    Solution, Solver, SparseMatrix, Verify,
};

use super::methods::slender_truss;
use super::pencils::{Known, known, membrane, rod, union};

fn keeping() -> Options {
    Options::default().with_keep_preconditioner(true)
}

fn was_replaced(solution: &Solution<f64>) -> bool {
    solution.statistics.strategy.changes.iter().any(|change| change.contains("replaced"))
}

/// A host's direct solver, with the entries that slrf is not given.
struct Host {
    pencil: Pencil<'static, f64>,
    /// Added to the true counts from a shift on.
    miscount: (f64, usize),
}

impl Host {
    fn solver(known: &Known, miscount: (f64, usize)) -> Solver<'static, f64> {
        let pencil = Pencil::matrix_free(known.stiffness.clone(), known.mass.clone()).unwrap();
        Solver::new(pencil).with_preconditioner_factory(Self { pencil: known.pencil(), miscount })
    }
}

impl PreconditionerFactory<'static, f64> for Host {
    fn real(&self, _: &Pencil<'static, f64>, shift: f64) -> Result<Box<dyn Preconditioner<f64>>> {
        CompleteLdl::new().real(&self.pencil, shift)
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn has_inertia(&self) -> bool {
        true
    }

    fn inertia(&self, _: &Pencil<'static, f64>, shift: f64) -> Result<precond::Inertia> {
        let mut inertia = CompleteLdl::new().inertia(&self.pencil, shift)?;
        inertia.below += if shift > self.miscount.0 { self.miscount.1 } else { 0 };
        Ok(inertia)
    }
}

#[test]
fn own_inertia_proves_and_counts_for_a_matrix_free_pencil() {
    let known = membrane();
    let mut solver = Host::solver(&known, (0.0, 0));
    let solutions = [
        (solver.solve(0.0, known.above(150)).unwrap(), 0..150),
        (solver.solve(known.above(300), known.above(330)).unwrap(), 300..330),
        (solver.lowest(9).unwrap(), 0..9),
        (solver.solve(known.above(685), f64::MAX).unwrap(), 685..690),
    ];
    for (solution, modes) in solutions {
        known.expect(&solution, modes);
        assert_eq!(solution.completeness, Completeness::Proved);
        assert!(solution.statistics.factorizations < 20, "{:?}", solution.statistics);
    }
    assert_eq!(solver.count(known.above(7), known.above(60)).unwrap(), 53);
}

/// A direct solver whose factors show their inertia. It notes the shift of each.
struct Pivots(Pencil<'static, f64>, Mutex<Vec<f64>>);

impl PreconditionerFactory<'static, f64> for Pivots {
    fn real(&self, _: &Pencil<'static, f64>, shift: f64) -> Result<Box<dyn Preconditioner<f64>>> {
        self.1.lock().unwrap().push(shift);
        CompleteLdl::new().real(&self.0, shift)
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn has_inertia(&self) -> bool {
        true
    }

    fn counts_with_factor(&self) -> bool {
        true
    }
}

#[test]
fn own_factor_is_made_once_for_the_lowest_modes() {
    let known = membrane();
    let shifts_for = |verify, selection, modes| {
        let host = Arc::new(Pivots(known.pencil(), Mutex::default()));
        let pencil = Pencil::matrix_free(known.stiffness.clone(), known.mass.clone()).unwrap();
        let solver = Solver::new(pencil).with_options(Options::default().with_verify(verify));
        let solution = solver.with_preconditioner_factory(host.clone()).find(selection).unwrap();
        known.expect(&solution, 0..modes);
        assert!(solution.proof.is_some());
        host.1.lock().unwrap().clone()
    };
    assert_eq!(shifts_for(Verify::Auto, Selection::Interval(0.0, known.above(10)), 10).len(), 1);
    assert_eq!(shifts_for(Verify::Never, Selection::Lowest(70), 70).len(), 1);
}

#[test]
fn own_count_that_is_not_met_is_no_success() {
    let known = membrane();
    let solution = Host::solver(&known, (known.above(5), 1)).solve(0.0, known.above(10)).unwrap();
    assert!(!solution.status.is_converged() && solution.completeness == Completeness::Estimated);
}

#[test]
fn built_in_factories_work_alike_by_name_and_by_hand() {
    let known = membrane();
    let options = keeping().with_verify(Verify::Always).with_inner_iterations(3);
    let factories: [(Kind, Box<dyn PreconditionerFactory<'_, f64>>); 4] = [
        (Kind::None, Box::new(Identity)),
        (Kind::Jacobi, Box::new(Jacobi)),
        (Kind::Multigrid, Box::new(Multigrid::new())),
        (Kind::Complete, Box::new(CompleteLdl::new().single_precision(true))),
    ];
    for (kind, factory) in factories {
        let solver = || Solver::new(known.pencil()).with_options(options.clone());
        let by_name =
            solver().options(options.clone().with_preconditioner(kind)).solve(0.0, known.above(8)).unwrap();
        let by_hand = solver().with_preconditioner_factory(factory).solve(0.0, known.above(8)).unwrap();
        known.expect(&by_hand, 0..8);
        assert_eq!(by_hand.statistics.strategy.krylov.as_deref(), Some("COCG"));
        known.expect(&by_name, 0..8);
        // Counts that are given by hand do not end the search.
        assert!(kind == Kind::Complete || by_name.vectors == by_hand.vectors, "{kind:?}");
    }
}

#[test]
fn reusable_factor_of_the_users_outlives_an_update() {
    let old = membrane();
    let mut solver = Solver::new(old.pencil()).with_preconditioner_factory(Arc::new(CompleteLdl::new()));
    let cold = solver.solve(0.0, old.above(20)).unwrap();
    let stiffness = old.stiffness.triplets().map(|(i, j, value)| (i, j, 1.001 * value)).collect();
    let new = known(
        690,
        stiffness,
        old.mass.triplets().collect(),
        old.values.iter().map(|value| 1.001 * value).collect(),
    );
    let warm = solver.update(new.pencil()).unwrap().solve(0.0, new.above(20)).unwrap();
    new.expect(&warm, 0..20);
    assert_eq!((cold.statistics.factorizations, warm.statistics.factorizations), (1, 0));
}

/// Notes the most near-null vectors that it has been shown.
struct Spy<'s>(&'s AtomicUsize);

impl<'s> PreconditionerFactory<'s, f64> for Spy<'s> {
    fn real(&self, pencil: &Pencil<'s, f64>, shift: f64) -> Result<Box<dyn Preconditioner<f64> + 's>> {
        self.0.fetch_max(pencil.near_null().map_or(0, |vectors| vectors.ncols()), Relaxed);
        Multigrid::new().real(pencil, shift)
    }

    fn uses_near_null(&self) -> bool {
        true
    }
}

#[test]
fn own_factory_is_shown_the_near_null_vectors_and_can_do_without() {
    let (seen, known) = (AtomicUsize::new(0), membrane());
    let informed = known.pencil().with_near_null(Array2::ones((690, 1))).unwrap();
    known.expect(&Solver::new(informed).with_preconditioner_factory(Spy(&seen)).lowest(3).unwrap(), 0..3);
    assert_eq!(seen.swap(0, Relaxed), 1);

    let truss = Pencil::new(slender_truss(1500), SparseMatrix::identity(9000)).unwrap();
    let solution =
        Solver::new(truss).with_options(keeping()).with_preconditioner_factory(Spy(&seen)).lowest(4).unwrap();
    assert!(solution.status.is_converged() && solution.values.len() == 4);
}

#[test]
fn own_krylov_method_serves_a_real_pole() {
    let known = membrane();
    let mut solver = Solver::new(known.pencil())
        .with_options(keeping().with_preconditioner(Kind::Jacobi))
        .with_real_krylov(Gmres::new());
    let solution = solver.solve(0.0, known.above(8)).unwrap();
    known.expect(&solution, 0..8);
    assert!(solution.statistics.poles.iter().all(|pole| pole.pole.im == 0.0 && pole.inner_iterations > 0.0));
    assert!(solution.statistics.strategy.krylov.unwrap().starts_with("GMRES"));

    let complex = keeping().with_pole(Pole::Complex(0.5)).with_krylov(KrylovKind::Gmres);
    assert!(solver.options(complex).lowest(3).unwrap_err().to_string().contains("only real"));
    assert_eq!(solver.krylov(Cocg::new()).lowest(3).unwrap().statistics.strategy.krylov.unwrap(), "COCG");
}

#[test]
fn every_solve_starts_with_the_users_preconditioner_and_reports_going_round_it() {
    let (known, calls) = (rod(3000, false), AtomicUsize::new(0));
    let weak = precond::from_fn(|r, z| {
        calls.fetch_add(1, Relaxed);
        Identity.apply(r, z)
    });
    let mut given = Solver::new(known.pencil()).with_preconditioner(weak);
    let mut named = known.solver(|options| options.preconditioner = Kind::Jacobi);
    for _ in 0..2 {
        for solver in [&mut given, &mut named] {
            let solution = solver.solve(0.0, known.above(5)).unwrap();
            known.expect(&solution, 0..5);
            assert!(
                was_replaced(&solution) && solution.statistics.strategy.preconditioner.contains("complete")
            );
        }
        assert!(calls.swap(0, Relaxed) > 0);
    }
}

#[test]
fn kept_preconditioner_gets_krylov_steps_and_no_substitute() {
    let known = rod(1000, false);
    let mut solver = Solver::new(known.pencil()).with_options(keeping()).with_preconditioner(Identity);
    let solution = solver.solve(0.0, known.above(5)).unwrap();
    known.expect(&solution, 0..5);
    let strategy = &solution.statistics.strategy;
    assert!(
        !was_replaced(&solution) && strategy.preconditioner == "custom" && strategy.krylov.is_some(),
        "{strategy:?}"
    );
}

#[test]
fn preconditioner_that_returns_nan_is_named_as_the_cause() {
    let known = rod(3000, false);
    let mut solver = Solver::new(known.pencil()).with_preconditioner(precond::from_fn(|_, mut z| {
        z.fill(f64::NAN);
        Ok(())
    }));
    let solution = solver.solve(0.0, known.above(5)).unwrap();
    known.expect(&solution, 0..5);
    assert!(
        was_replaced(&solution)
            && solution.statistics.strategy.changes[0].contains("preconditioner returned")
    );
    for options in [keeping(), keeping().with_krylov(KrylovKind::Gmres)] {
        let outcome = solver.options(options).solve(0.0, known.above(5));
        assert!(
            matches!(&outcome, Err(Error::Breakdown(cause)) if cause.contains("preconditioner returned")),
            "{outcome:?}"
        );
    }
}

#[test]
fn singular_pencil_is_refused_whoever_makes_the_exact_solve() {
    let mechanism = known(11, rod(10, true).stiffness.triplets().collect(), vec![], vec![]);
    let loose = union(&[rod(200, false), mechanism]);
    let stored = Solver::new(loose.pencil()).with_preconditioner_factory(CompleteLdl::new());
    for solver in [stored, Host::solver(&loose, (0.0, 0))] {
        let outcome = solver.with_options(Options::default().with_verify(Verify::Never)).solve(0.0, 0.01);
        assert!(matches!(outcome, Err(Error::SingularPencil { row: 199..=209, .. })), "{outcome:?}");
    }
}

#[test]
fn boxed_borrowed_and_shared_preconditioners_are_accepted() {
    let known = membrane();
    let inverse = || CompleteLdl::new().real(&known.pencil(), 0.0).unwrap();
    let (held, shared): (_, Arc<dyn Preconditioner<f64>>) = (inverse(), inverse().into());
    let solver = || Solver::new(known.pencil()).with_options(keeping());
    for mut solver in [
        solver().with_preconditioner(inverse()),
        solver().with_preconditioner(&*held),
        solver().with_preconditioner(shared),
    ] {
        assert!(format!("{solver:?}").contains("custom"));
        let solution = solver.lowest(4).unwrap();
        known.expect(&solution, 0..4);
        assert_eq!(solution.statistics.strategy.preconditioner_bytes, held.bytes());
    }
}

#[cfg(feature = "serde")]
#[test]
fn solution_survives_serialisation() {
    let solution = membrane().cast::<slrf::Complex64>().solver(|_| ()).lowest(3).unwrap();
    let text = serde_json::to_string(&solution).unwrap();
    let read: Solution<slrf::Complex64> = serde_json::from_str(&text).unwrap();
    assert!(text.contains(r#""status":"converged""#));
    assert!(read.values == solution.values && read.vectors == solution.vectors);
    assert_eq!(read.statistics.history, solution.statistics.history);
    assert!(read.entry_errors.len() == read.values.len() && read.entry_errors == solution.entry_errors);

    let mut fields: serde_json::Map<String, serde_json::Value> = serde_json::from_str(&text).unwrap();
    assert!(fields.remove("entry_errors").is_some() && fields.remove("warnings").is_some());
    let released: Solution<slrf::Complex64> = serde_json::from_value(fields.into()).unwrap();
    assert!(released.values == solution.values && released.warnings.is_empty());
}
