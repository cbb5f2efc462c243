//! A prepared solver: new intervals, changed pencils and start vectors.

use slrf::ndarray::{Axis, concatenate};
use slrf::precond::Jacobi;
use slrf::{Completeness, Error, Pencil, Pole, PreconditionerKind, Solution, Solver, SparseMatrix, Verify};

use super::pencils::{Known, known, membrane, product, rod, union};

fn stiffened(old: &Known, factor: f64) -> Known {
    let stiffness = old.stiffness.triplets().map(|(i, j, value)| (i, j, factor * value)).collect();
    let values = old.values.iter().map(|value| factor * value).collect();
    known(old.values.len(), stiffness, old.mass.triplets().collect(), values)
}

fn oscillator(value: f64) -> Known {
    known(1, vec![(0, 0, value)], vec![(0, 0, 1.0)], vec![value])
}

/// A membrane whose first quarter is stiffer along one direction. Its modes are still products of
/// those of two rods; the uneven rod's eigenvalues come from bisection on its Sturm sequence.
fn uneven_membrane(factor: f64) -> Known {
    const ELEMENTS: usize = 72;
    let even = rod(ELEMENTS, false);
    let spring = |element: usize| if element < ELEMENTS / 4 { factor } else { 1.0 };
    let entry = |i: usize, j: usize| if i == j { spring(i) + spring(i + 1) } else { -spring(i.max(j)) };
    let count_below = |shift: f64| {
        let shifted = |i: usize, j: usize| entry(i, j) - shift * even.mass.get(i, j);
        let pivots = (0..ELEMENTS - 1).scan(1.0, |pivot: &mut f64, row| {
            let coupling = if row == 0 { 0.0 } else { shifted(row, row - 1) };
            *pivot = shifted(row, row) - coupling * coupling / *pivot;
            Some(*pivot)
        });
        pivots.filter(|&pivot| pivot < 0.0).count()
    };
    let value = |mode: usize| {
        let halve = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
            middle if count_below(middle) > mode => (low, middle),
            middle => (middle, high),
        };
        (0..70).fold((0.0, 12.1 * factor.max(1.0)), halve).0
    };
    let stiffness = even.stiffness.triplets().map(|(i, j, _)| (i, j, entry(i, j))).collect();
    let values = (0..ELEMENTS - 1).map(value).collect();
    product(&known(ELEMENTS - 1, stiffness, even.mass.triplets().collect(), values), &rod(41, false))
}

fn follow(solver: &mut Solver<'_, f64>, last: &Solution<f64>, new: &Known, modes: usize) -> Solution<f64> {
    solver.update(new.pencil()).unwrap().start_from(last.vectors.view()).unwrap();
    let solution = solver.solve(0.0, new.above(modes)).unwrap();
    new.expect(&solution, 0..modes);
    solution
}

/// In blocks of 16, as a warm start makes them. Those of block Lanczos are narrower, and each vector is dearer.
fn solves_from_nothing(pencil: &Known, modes: usize) -> usize {
    let mut solver = pencil.solver(|options| options.subspace = Some(16));
    solver.solve(0.0, pencil.above(modes)).unwrap().statistics.preconditioner_applications
}

#[test]
fn new_interval_and_unchanged_modes_need_no_new_factor() {
    let old = membrane();
    let mut solver = old.solver(|_| ());
    let cold = solver.solve(0.0, old.above(20)).unwrap();
    let wider = solver.solve(0.0, old.above(22)).unwrap();
    old.expect(&wider, 0..22);
    assert_eq!((cold.statistics.factorizations, wider.statistics.factorizations), (1, 0));

    let warm = follow(&mut solver, &cold, &stiffened(&old, 1.01), 20).statistics;
    assert_eq!((warm.factorizations, warm.preconditioner_applications), (0, 0));
}

#[test]
fn small_local_change_takes_little_more_than_half_the_solves() {
    let (old, new) = (uneven_membrane(1.0), uneven_membrane(1.01));
    for modes in [20, 27] {
        let mut solver = old.solver(|options| options.verify = Verify::Always);
        let cold = solver.solve(0.0, old.above(modes)).unwrap();
        let warm = follow(&mut solver, &cold, &new, modes);
        assert_eq!((warm.completeness, warm.statistics.factorizations), (Completeness::Proved, 0));
        let (cold, warm) = (solves_from_nothing(&old, modes), warm.statistics.preconditioner_applications);
        assert!(warm > 0 && 100 * warm <= 55 * cold, "{modes} modes: {warm} solves against {cold}");
    }
}

#[test]
fn design_loop_renews_its_factor_and_never_takes_more_solves_than_from_nothing() {
    for verify in [Verify::Auto, Verify::Never] {
        let first = uneven_membrane(1.0);
        let mut solver = first.solver(|options| options.verify = verify);
        let mut last = solver.solve(0.0, first.above(20)).unwrap();
        let (cold, mut factorizations) = (solves_from_nothing(&first, 20), 0);
        for step in 1..=30 {
            last = follow(&mut solver, &last, &uneven_membrane(1.02f64.powi(step)), 20);
            // Without those of the check, which stands in for the count of the cold solve.
            let warm: usize = last.statistics.poles.iter().map(|pole| pole.solves).sum();
            assert!(warm <= cold, "step {step}: {warm} solves against {cold}");
            factorizations += last.statistics.factorizations;
        }
        assert!((1..20).contains(&factorizations), "{factorizations} factorisations");
    }
}

#[test]
fn many_start_vectors_are_used_only_if_they_save_solves() {
    let (old, new) = (uneven_membrane(1.0), uneven_membrane(1.01));
    let mut solver = old.solver(|_| ());
    let cold = solver.solve(0.0, old.above(100)).unwrap();
    let [same, changed] = [&old, &new].map(|pencil| follow(&mut solver, &cold, pencil, 100).statistics);
    let cold = cold.statistics.preconditioner_applications;
    assert!(4 * same.preconditioner_applications < cold, "{same:?}");
    assert!(changed.preconditioner_applications <= cold + 16, "{changed:?} against {cold}");
}

/// The old preconditioner takes the oscillator for very stiff, and no start vector moves it.
#[test]
fn mode_that_drops_into_the_interval_is_found_without_a_count() {
    let frame = uneven_membrane(1.0);
    let with_oscillator = |value: f64| union(&[frame.clone(), oscillator(value)]);
    let methods = [
        (PreconditionerKind::Auto, Pole::Auto),
        (PreconditionerKind::Auto, Pole::Complex(0.5)),
        (PreconditionerKind::Multigrid, Pole::Auto),
        (PreconditionerKind::IncompleteLdl(1e-3), Pole::Auto),
    ];
    for (kind, pole) in methods {
        for (before, share) in [(1e8, 0.01), (1e8, 0.93), (1e2, 0.6), (1.0, 0.3)] {
            let (old, new) = (with_oscillator(before), with_oscillator(share * frame.above(20)));
            let mut solver = old.solver(|options| {
                (options.verify, options.preconditioner, options.pole) = (Verify::Never, kind, pole);
            });
            let cold = solver.solve(0.0, old.above(20)).unwrap();
            let _ = follow(&mut solver, &cold, &new, 21);
        }
    }
}

#[test]
fn start_vectors_may_be_dependent_zero_or_of_any_size() {
    let known = membrane();
    let modes = known.solver(|_| ()).solve(0.0, known.above(10)).unwrap().vectors;
    let blocks = [&modes * 1e40, &modes * 0.0, &modes * 1e-40, modes.mapv(|entry| entry + 1e-9)];
    let start = concatenate(Axis(1), &blocks.each_ref().map(|block| block.view())).unwrap();
    let solution = known.solver(|_| ()).start_from(start.view()).unwrap().solve(0.0, known.above(20));
    known.expect(&solution.unwrap(), 0..20);
}

#[test]
fn update_to_an_unrelated_pencil_is_solved_too() {
    let (first, other_pattern) = (membrane(), rod(691, false));
    let mut solver = first.solver(|_| ());
    for known in [&first, &stiffened(&first, 1e-3), &other_pattern, &first] {
        known.expect(&solver.update(known.pencil()).unwrap().solve(0.0, known.above(10)).unwrap(), 0..10);
    }
    first.expect(&solver.preconditioner_factory(Jacobi).solve(0.0, first.above(10)).unwrap(), 0..10);
}

#[test]
fn update_may_remove_entries_and_bring_them_back() {
    let (joined, cut) = (rod(601, false), union(&[rod(251, false), rod(351, false)]));
    for pencils in [[&joined, &cut, &joined], [&cut, &joined, &cut]] {
        let mut solver = pencils[0].solver(|_| ());
        for known in pencils {
            known.expect(&solver.update(known.pencil()).unwrap().solve(0.0, known.above(9)).unwrap(), 0..9);
        }
    }
}

#[test]
fn changed_mass_is_examined_again() {
    let good = rod(400, false);
    // Every 2 x 2 minor is positive, but the alternating motion has negative kinetic energy.
    let entries = good.mass.triplets().map(|(i, j, _)| (i, j, if i == j { 1.0 } else { 0.7 }));
    let indefinite = SparseMatrix::from_triplets(399, 399, entries).unwrap();
    let mut solver = good.solver(|_| ());
    let cold = solver.solve(0.0, good.above(5)).unwrap();
    let bad = Pencil::new(good.stiffness.clone(), indefinite).unwrap();
    let outcome = solver.update(bad).unwrap().solve(0.0, good.above(5));
    assert!(matches!(outcome, Err(Error::IndefiniteMass { .. })));
    let _ = follow(&mut solver, &cold, &good, 5);
}
