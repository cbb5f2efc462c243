//! Bands inside the spectrum without a complete factor, and filters on bands.

use std::ops::ControlFlow::{Break, Continue};

use ndarray::{ArrayView2, ArrayViewMut2};
use slrf::filter::RationalFilter;
use slrf::models::{Model, ModelKind};
use slrf::precond::{self, BandMultigrid, CompleteLdl, Preconditioner, PreconditionerFactory};
use slrf::{
    Completeness, Complex64, Error, Options, Pencil, Pole, PreconditionerKind, Proof, Result, Solution,
    Solver, SparseMatrix, Status, Verify,
};

use super::pencils::{Known, known, membrane};
use super::planted::bands::Body;

fn multigrid() -> Options {
    Options::default().with_preconditioner(PreconditionerKind::Multigrid).with_keep_preconditioner(true)
}

fn placed(body: &Body) -> Pencil<'static, f64> {
    body.known.pencil().with_coordinates(body.coordinates().view()).unwrap()
}

fn solve(body: &Body, options: Options, modes: std::ops::Range<usize>) -> Solution<f64> {
    let (lower, upper) = (body.known.above(modes.start), body.known.above(modes.end));
    let solution = Solver::new(placed(body)).with_options(options).solve(lower, upper).unwrap();
    body.known.expect(&solution, modes);
    solution
}

#[track_caller]
fn expect_no_factor(solution: &Solution<f64>) {
    let strategy = &solution.statistics.strategy;
    assert!(strategy.preconditioner.contains("for a band"), "{strategy:?}");
    assert_eq!(solution.completeness, Completeness::Proved);
    assert!(matches!(solution.proof, Some(Proof::Check { .. })));
}

#[test]
fn band_of_a_box_is_proved_without_a_factor() {
    expect_no_factor(&solve(&Body::grid(&[29, 25, 22], true), multigrid(), 40..60));
}

#[test]
fn wide_band_is_cut_into_slices() {
    let solution = solve(&Body::grid(&[190, 157], false), multigrid(), 150..290);
    expect_no_factor(&solution);
    assert!(solution.statistics.poles.len() > 1);
}

#[test]
fn count_sees_a_mode_that_the_coarse_space_cannot_hold() {
    let grid = || Body::grid(&[90, 77], false);
    let (lower, upper) = (grid().known.above(40), grid().known.above(50));
    for (value, modes) in [(0.6 * lower, 41..51), (lower.midpoint(upper), 40..51)] {
        let body = grid().beside(Body::hidden_mode(value), 3.3);
        let solution = Solver::new(placed(&body)).with_options(multigrid()).solve(lower, upper).unwrap();
        body.known.expect(&solution, modes);
        expect_no_factor(&solution);
    }
}

#[test]
fn own_preconditioner_that_hides_a_mode_in_the_band_gives_no_wrong_proof() {
    let grid = || Body::grid(&[70, 57], false);
    let (lower, upper) = (grid().known.above(30), grid().known.above(38));
    let body = grid().beside(Body::hidden_mode(lower.midpoint(upper)), 3.3);
    let pencil = Pencil::matrix_free(body.known.stiffness.clone(), body.known.mass.clone()).unwrap();
    let solution = Solver::new(pencil)
        .with_options(Options::default().with_verify(Verify::Always))
        .with_preconditioner_factory(BandMultigrid::new(&placed(&body), lower, upper).unwrap())
        .solve(lower, upper)
        .unwrap();
    match solution.proof {
        Some(_) => body.known.expect(&solution, 30..39),
        None => assert!(!solution.status.is_converged() || !solution.warnings.is_empty()),
    }
}

#[test]
fn coarse_mode_right_at_the_shift_of_a_count_is_counted_once() {
    let grid = Body::grid(&[70, 57], false);
    let (value, upper) = (grid.known.above(30), grid.known.above(36));
    // Two masses at one place move together with this eigenvalue. The coarse space holds that mode exactly.
    let (own, spring) = (5.0 * value, -4.0 * value);
    let stiffness = vec![(0, 0, own), (1, 1, own), (0, 1, spring), (1, 0, spring)];
    let pair = known(2, stiffness, vec![(0, 0, 1.0), (1, 1, 1.0)], vec![value, 9.0 * value]);
    let body = grid.beside(Body { known: pair, places: vec![[0.0; 3]; 2] }, 3.3);
    for step in 0..14 {
        // The count is made 1e-4 below the end.
        let lower = value * (1.0 + 1e-10 * 1.6f64.powi(step)) / (1.0 - 1e-4);
        let solution = Solver::new(placed(&body)).with_options(multigrid()).solve(lower, upper).unwrap();
        body.known.expect(&solution, 31..37);
        assert!(solution.statistics.strategy.preconditioner.contains("for a band"));
    }
}

#[test]
fn bodies_that_overlap_do_not_lock_each_other() {
    let body = Body::grid(&[90, 77], true).beside(Body::grid(&[83, 71], true), 0.5);
    expect_no_factor(&solve(&body, multigrid(), 70..90));
}

#[test]
fn filter_and_complex_pole_take_the_same_multigrid() {
    let body = Body::grid(&[90, 77], false);
    for options in
        [multigrid().with_filter(RationalFilter::paper()), multigrid().with_pole(Pole::Complex(0.3))]
    {
        expect_no_factor(&solve(&body, options, 40..50));
    }
}

#[test]
fn one_request_to_stop_ends_a_band_wherever_it_comes() {
    let grid = Body::grid(&[70, 57], false);
    let (lower, upper) = (grid.known.above(30), grid.known.above(36));
    // A mode that the coarse space lacks lengthens the counts, whose steps are reported too.
    let body = grid.beside(Body::hidden_mode(0.6 * lower), 3.3);
    for last in 1..4 {
        let solution = Solver::new(placed(&body))
            .with_options(multigrid())
            .with_observer(move |progress| if progress.iteration == last { Break(()) } else { Continue(()) })
            .solve(lower, upper)
            .unwrap();
        assert_eq!((solution.status, solution.statistics.outer_iterations), (Status::Cancelled, last));
    }
}

#[test]
fn inertia_is_still_to_be_had() {
    let solution = solve(&Body::grid(&[90, 77], false), multigrid().with_verify(Verify::Always), 40..50);
    assert_eq!(solution.proof, Some(Proof::Inertia));
}

/// The truth is that of a complete factor, whose counts share nothing with those of multigrid.
fn expect_as_with_factor(pencil: Pencil<f64>, first: usize, last: usize) -> Solution<f64> {
    let factor =
        Options::default().with_preconditioner(PreconditionerKind::Complete).with_verify(Verify::Always);
    let truth = Solver::new(pencil.clone()).with_options(factor).lowest(last + 1).unwrap().values;
    let above = |count: usize| truth[count - 1].midpoint(truth[count]);
    let solution = Solver::new(pencil).with_options(multigrid()).solve(above(first), above(last)).unwrap();
    assert_eq!((solution.status, solution.values.len()), (Status::Converged, last - first));
    assert!(
        solution.values.iter().zip(&truth[first..]).all(|(value, exact)| (value / exact - 1.0).abs() < 1e-8)
    );
    solution
}

#[test]
fn band_of_a_solid_is_that_of_a_complete_factor() {
    let model = Model::with_unknowns(ModelKind::MountedFish, 20_000).unwrap();
    let pencil = Pencil::new(model.stiffness, model.mass).unwrap();
    expect_no_factor(&expect_as_with_factor(
        pencil.clone().with_coordinates(model.coordinates.view()).unwrap(),
        30,
        42,
    ));
    let changes = expect_as_with_factor(pencil, 30, 42).statistics.strategy.changes;
    assert!(changes.iter().any(|change| change.contains("coordinates")), "{changes:?}");
}

/// The air in a box of so many cubes, each cut into six quadratic tetrahedra.
fn quadratic_box(cubes: [usize; 3]) -> Pencil<'static, f64> {
    // A node's function is a quadratic form in the barycentric coordinates λ.
    let nodes: Vec<[usize; 2]> = (0..4).flat_map(|i| (0..=i).map(move |j| [i, j])).collect();
    let terms = |[i, j]: [usize; 2]| match i == j {
        true => (0..4).map(|k| (if k == i { 1.0 } else { -1.0 }, i, k)).collect(),
        false => vec![(4.0, i, j)],
    };
    let factorial = |number: usize| (1..=number).product::<usize>() as f64;
    let integral = |of: &[usize]| {
        (0..4).map(|k| factorial(of.iter().filter(|&&own| own == k).count())).product::<f64>()
            / factorial(3 + of.len())
    };
    let gradients =
        [[1.0, -1.0, 0.0, 0.0], [-1.0, 2.0, -1.0, 0.0], [0.0, -1.0, 2.0, -1.0], [0.0, 0.0, -1.0, 1.0]];
    let mut element = [[[0.0; 2]; 10]; 10];
    for (a, b) in (0..10).flat_map(|a| (0..10).map(move |b| (a, b))) {
        for ((c, i, j), (d, k, l)) in terms(nodes[a])
            .into_iter()
            .flat_map(|own| terms(nodes[b]).into_iter().map(move |other| (own, other)))
        {
            let pairs = [(i, j, k, l), (j, i, k, l), (i, j, l, k), (j, i, l, k)];
            element[a][b][0] +=
                c * d * pairs.map(|(i, j, k, l)| gradients[i][k] * integral(&[j, l])).iter().sum::<f64>();
            element[a][b][1] += c * d * integral(&[i, j, k, l]);
        }
    }
    // The nodes form a grid of half the spacing. Each tetrahedron is a path along three edges of its cube.
    let strides = [1, 2 * cubes[0] + 1, (2 * cubes[0] + 1) * (2 * cubes[1] + 1)];
    let (order, mut entries) = (strides[2] * (2 * cubes[2] + 1), Vec::new());
    for cube in 0..cubes.iter().product() {
        let first = cube % cubes[0]
            + cube / cubes[0] % cubes[1] * strides[1]
            + cube / (cubes[0] * cubes[1]) * strides[2];
        for [x, y] in [[0, 1], [0, 2], [1, 0], [1, 2], [2, 0], [2, 1]] {
            let corners =
                [0, strides[x], strides[x] + strides[y], strides.iter().sum()].map(|step| first + step);
            let row = |node: usize| corners[nodes[node][0]] + corners[nodes[node][1]];
            entries.extend((0..100).map(|at| (row(at / 10), row(at % 10), element[at / 10][at % 10])));
        }
    }
    let matrix = |which: usize| {
        SparseMatrix::from_triplets(order, order, entries.iter().map(|&(i, j, both)| (i, j, both[which])))
            .unwrap()
    };
    Pencil::new(matrix(0), matrix(1)).unwrap()
}

#[test]
fn quadratic_tetrahedra_need_no_coordinates() {
    expect_no_factor(&expect_as_with_factor(quadratic_box([19, 16, 13]), 8, 13));
}

#[test]
fn what_multigrid_cannot_serve_is_refused_by_name() {
    let body = Body::grid(&[40, 33], false);
    let cause = |pencil: &Pencil<f64>, lower: f64, upper: f64| match BandMultigrid::new(pencil, lower, upper)
    {
        Err(Error::InvalidArgument(cause)) => cause,
        other => panic!("{other:?}"),
    };
    let (low, high) = (body.known.values[20], body.known.values[900]);
    assert!(cause(&body.known.pencil(), low, 2.0 * low).contains("coordinates"));
    assert!(cause(&placed(&body), 0.9 * high, high).contains("too coarse"));
    assert!(cause(&placed(&body), high, low).contains("no band"));
    // Coordinates in another order than the nodes give a coarse space that holds no smooth mode.
    let mut body = Body::grid(&[120, 101], false);
    let (places, low) = (body.places.clone(), body.known.values[20]);
    body.places = (0..places.len()).map(|node| places[node * 7919 % places.len()]).collect();
    let solution = solve(&body, multigrid(), 20..24);
    assert!(BandMultigrid::new(&placed(&body), low, 1.2 * low).is_err());
    assert!(!solution.statistics.strategy.preconditioner.contains("for a band"));
}

/// Exact solves at complex poles alone, which tell no inertia.
struct ComplexSolves(Pencil<'static, f64>);

impl PreconditionerFactory<'static, f64> for ComplexSolves {
    fn real(&self, _: &Pencil<f64>, _: f64) -> Result<Box<dyn Preconditioner<f64>>> {
        panic!("a band needs no real pole")
    }

    fn complex(&self, _: &Pencil<f64>, shift: Complex64) -> Result<Box<dyn Preconditioner<Complex64>>> {
        let factor = CompleteLdl::new().complex(&self.0, shift)?;
        Ok(precond::from_fn(move |r: ArrayView2<Complex64>, z: ArrayViewMut2<Complex64>| factor.apply(r, z)))
    }

    fn serves_bands(&self) -> bool {
        true
    }
}

#[test]
fn own_complex_preconditioner_serves_a_matrix_free_band_also_on_a_rank() {
    let known = membrane();
    let pencil = || Pencil::matrix_free(known.stiffness.clone(), known.mass.clone()).unwrap();
    for pencil in [pencil(), pencil().distributed(0, |_| Ok(())).unwrap()] {
        let solution = Solver::new(pencil)
            .with_options(Options::default().with_verify(Verify::Always))
            .with_preconditioner_factory(ComplexSolves(known.pencil()))
            .solve(known.above(200), known.above(212))
            .unwrap();
        known.expect(&solution, 200..212);
        assert_eq!(solution.completeness, Completeness::Proved);
        assert!(solution.statistics.history.iter().all(|step| step.subspace < 200));
    }
}

#[test]
fn one_sided_filter_does_not_compute_the_modes_below_a_band() {
    let values: Vec<f64> = (1..=3000).map(f64::from).collect();
    let diagonal = |of: &dyn Fn(usize) -> f64| (0..values.len()).map(|row| (row, row, of(row))).collect();
    let ladder: Known = known(values.len(), diagonal(&|row| values[row]), diagonal(&|_| 1.0), values.clone());
    for options in [Options::default().with_filter(RationalFilter::paper()), Options::paper()] {
        let mut solver = Solver::new(ladder.pencil()).with_options(options);
        let solution = solver.solve(1500.5, 1513.5).unwrap();
        ladder.expect(&solution, 1500..1513);
        assert!(solution.statistics.history.iter().all(|step| step.subspace < 100));
        ladder.expect(&solver.solve(0.0, 9.5).unwrap(), 0..9);
    }
}

#[test]
fn multigrid_for_a_band_is_refused_for_another_pencil() {
    let body = Body::grid(&[90, 77], false);
    let multigrid = BandMultigrid::new(&placed(&body), body.known.above(40), body.known.above(50)).unwrap();
    let other = Pencil::standard(SparseMatrix::<f64>::identity(5)).unwrap();
    assert!(matches!(multigrid.complex(&other, Complex64::I), Err(Error::InvalidArgument(_))));
}
