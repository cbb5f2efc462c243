//! Random pencils with a planted spectrum: `K = Sᴴ Λ S` and `M = Sᴴ D S` for a sparse S.

use std::collections::BTreeMap;

use proptest::prelude::{RngExt, *};
use proptest::test_runner::{RngAlgorithm, TestRng};
use slrf::filter::RationalFilter;
use slrf::{
    Complex64, Options, Pencil, Pole, PreconditionerKind, Result, Scalar, Solution, Solver, SparseMatrix,
    Verify,
};

use super::check::fault;

struct Planted<T> {
    stiffness: SparseMatrix<T>,
    mass: SparseMatrix<T>,
    /// The finite eigenvalues, ascending.
    values: Vec<f64>,
    /// How far the rounding of the entries may have moved them.
    slack: f64,
    /// The stiffness before a few modes were made far softer.
    earlier_stiffness: SparseMatrix<T>,
}

fn spectrum(rng: &mut TestRng, order: usize) -> Vec<f64> {
    let (power, decades) = ([0.67, 1.0, 2.0, 3.0][rng.random_range(0..4)], rng.random_range(1.0..8.0));
    let shape = rng.random_range(0..6);
    let mut values: Vec<f64> = (1..=order)
        .map(|index| (index as f64 + rng.random_range(-0.4..0.4)) / order as f64)
        .map(|place| match shape {
            0 => 10f64.powf(decades * (place - 1.0)),
            1 => 1.0 + 0.01 * place,
            2 => place * if place < 0.2 { 10f64.powf(-0.5 * decades) } else { 1.0 },
            _ => place.powf(power),
        })
        .collect();
    for _ in 0..rng.random_range(0..4) {
        let (first, spread) =
            (rng.random_range(0..order.div_ceil(3)), [0.0, 0.0, 1e-11, 1e-8, 1e-5][rng.random_range(0..5)]);
        let last = order.min(first + [2, 3, 6, 17, 40][rng.random_range(0..5)]);
        (first..last)
            .for_each(|index| values[index] = values[first] * (1.0 + spread * (index - first) as f64));
    }
    match rng.random_range(0..6) {
        0 | 1 => {
            values.iter_mut().take([1, 3, 6, 6, 20][rng.random_range(0..5)]).for_each(|value| *value = 0.0)
        }
        2 => {
            let shift = 1.003 * values[rng.random_range(0..order.div_ceil(2))];
            values.iter_mut().for_each(|value| *value -= shift);
        }
        _ => {}
    }
    values
}

/// Layers of rotations and shears between near rows, so that S stays sparse and well-conditioned.
fn mixing(
    rng: &mut TestRng,
    order: usize,
    is_complex: bool,
    is_mixed: impl Fn(usize) -> bool,
) -> Vec<BTreeMap<usize, Complex64>> {
    let mut rows: Vec<BTreeMap<usize, Complex64>> =
        (0..order).map(|row| [(row, Complex64::ONE)].into()).collect();
    for _ in 0..rng.random_range(0..5) {
        let (stride, offset) = ([1, 1, 2, 7][rng.random_range(0..4)], rng.random_range(0..2));
        for i in (0..order.saturating_sub(stride))
            .filter(|&i| (i / stride) % 2 == offset && is_mixed(i) && is_mixed(i + stride))
        {
            let (sine, cosine) = rng.random_range(0.0..6.3f64).sin_cos();
            let sine = Complex64::from_polar(sine, if is_complex { rng.random_range(0.0..6.3) } else { 0.0 });
            let shear = rng.random_range(-0.3..0.3);
            let blend = |a: Complex64, b: Complex64| {
                let mut row = BTreeMap::new();
                for (weight, source) in [(a, &rows[i]), (b, &rows[i + stride])] {
                    source
                        .iter()
                        .for_each(|(&column, value)| *row.entry(column).or_default() += weight * value);
                }
                row
            };
            (rows[i], rows[i + stride]) =
                (blend(cosine.into(), sine + shear), blend(-sine.conj(), cosine.into()));
        }
    }
    rows
}

fn shuffled(rng: &mut TestRng, order: usize) -> Vec<usize> {
    let mut places: Vec<usize> = (0..order).collect();
    (1..order).for_each(|last| places.swap(last, rng.random_range(0..=last)));
    places
}

fn plant<T: Scalar>(rng: &mut TestRng, order: usize) -> Planted<T> {
    let finite = if rng.random_bool(0.3) { rng.random_range(order.div_ceil(8)..=order) } else { order };
    let unit = 10f64.powi([0, 0, -12, 15, 4][rng.random_range(0..5)]);
    let mut values: Vec<f64> = spectrum(rng, finite).into_iter().map(|value| value * unit).collect();
    let mode_at = shuffled(rng, order);
    // Half the time the massless motions are single unknowns, as with lumped masses.
    let is_lumped = rng.random_bool(0.5);
    let mut rows = mixing(rng, order, T::IS_COMPLEX, |row| !is_lumped || mode_at[row] < finite);
    for row in (1..order).filter(|&row| is_lumped && mode_at[row] >= finite) {
        rows[row].insert(row - 1, rng.random_range(-0.5..0.5).into());
    }
    let (place, decades, density) = (
        shuffled(rng, order),
        [0.0, 0.0, 2.0, 6.0][rng.random_range(0..4)],
        10f64.powi(rng.random_range(-9..9)),
    );
    let scales: Vec<f64> = (0..order).map(|_| 10f64.powf(decades * rng.random_range(-0.5..0.5))).collect();
    let assemble = |weight: &dyn Fn(usize) -> f64| {
        let mut entries = Vec::new();
        for (row, &mode) in rows.iter().zip(&mode_at) {
            for ((&i, a), (&j, b)) in row.iter().flat_map(|a| row.iter().map(move |b| (a, b))) {
                entries.push((
                    place[i],
                    place[j],
                    (a.conj() * b * (density * weight(mode) * (scales[i] * scales[j]))).cast(),
                ));
            }
        }
        SparseMatrix::from_triplets(order, order, entries).unwrap()
    };
    let stiffness = assemble(&|mode| values.get(mode).copied().unwrap_or(unit));
    let mass = assemble(&|mode| f64::from(u8::from(mode < finite)));
    let was_stiff = |mode: usize| order.is_multiple_of(2) && mode % 23 == order % 23;
    let earlier_stiffness = assemble(&|mode| match values.get(mode) {
        Some(&value) if was_stiff(mode) => value + unit * 10f64.powi((order % 5) as i32 - 1),
        value => value.copied().unwrap_or(unit),
    });
    values.sort_by(f64::total_cmp);
    Planted { stiffness, mass, values, slack: 100.0 * T::EPSILON * unit, earlier_stiffness }
}

/// `D A D`, where D differs from 1 by up to `change` on a third of the rows.
fn distorted<T: Scalar>(matrix: &SparseMatrix<T>, change: f64) -> SparseMatrix<T> {
    let order = matrix.nrows();
    let factor = |row: usize| if 3 * row < order { 1.0 + change * (row as f64).sin() } else { 1.0 };
    let entries = matrix.triplets().map(|(i, j, value)| (i, j, value.scaled(factor(i) * factor(j))));
    SparseMatrix::from_triplets(order, order, entries).unwrap()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Default,
    Approximate(PreconditionerKind),
    ComplexPole,
    Filter,
    MatrixFree,
    /// After a solve of a different pencil, mostly with its modes as the start.
    Warm,
}

pub const OTHER_METHODS: [Method; 5] = [
    Method::Approximate(PreconditionerKind::Multigrid),
    Method::Approximate(PreconditionerKind::IncompleteLdl(1e-2)),
    Method::ComplexPole,
    Method::Filter,
    Method::MatrixFree,
];

#[derive(Debug)]
pub enum Verdict {
    Right,
    NotConverged(String),
    Wrong(String),
}

/// A solve, and the truth to hold it against.
pub struct Attempt<T> {
    request: String,
    pub outcome: Result<Solution<T>>,
    stiffness: SparseMatrix<T>,
    mass: SparseMatrix<T>,
    truth: Vec<f64>,
    slack: f64,
}

/// Draws a pencil, a request and options from `seed`, and solves.
pub fn attempt<T: Scalar>(seed: u64, orders: std::ops::Range<usize>, method: Method) -> Attempt<T> {
    let rng = &mut TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4));
    let order = rng.random_range(orders);
    let Planted { stiffness, mass, values, slack, earlier_stiffness } = plant::<T>(rng, order);
    // A cut between two eigenvalues that no solver could confuse; `None` is beyond the spectrum.
    let is_clear =
        |index: usize| values[index] - values[index - 1] > 1e-6 * values[index].abs() + 100.0 * slack;
    let clear_cut = |from: usize| {
        (from..values.len()).find(|&index| index == 0 || is_clear(index)).unwrap_or(values.len())
    };
    let first = clear_cut(if rng.random_bool(0.6) { 0 } else { rng.random_range(0..values.len()) });
    let last = clear_cut(
        first
            + if rng.random_bool(0.04) {
                order / 2
            } else {
                [0, 1, 5, 12, 20, 30, 50][rng.random_range(0..7)]
            },
    );
    let width = values[values.len() - 1].abs().max(values[0].abs()).max(1e6 * slack);
    let mut end = |cut: usize, share: f64, on: Option<usize>| match (
        cut,
        on.filter(|_| first < last && rng.random_bool(0.2)),
    ) {
        (_, Some(index)) if values[index].abs() > 1e10 * slack => values[index],
        (0, _) if values[0] >= 0.0 && on == Some(0) && first < last => 0.0,
        (0, _) => values[0] - width * 10f64.powf(4.0 - 12.0 * share),
        (cut, _) if cut == values.len() => values[cut - 1] + width * 10f64.powf(12.0 * share - 4.0),
        (cut, _) => values[cut - 1] + share * (values[cut] - values[cut - 1]),
    };
    let (lower, upper) = (end(first, 0.3, Some(first)), end(last, 0.7, last.checked_sub(1)));

    let mut options = Options::default();
    (options.seed, options.threads) = (seed, Some(1 + usize::from(seed.is_multiple_of(16))));
    options.verify = [Verify::Auto, Verify::Always, Verify::Never][rng.random_range(0..3)];
    match method {
        Method::Default | Method::Warm => {}
        Method::Approximate(kind) => options.preconditioner = kind,
        Method::ComplexPole => options.pole = Pole::Complex(0.5),
        Method::Filter => options.filter = RationalFilter::gauss_legendre(3).ok(),
        Method::MatrixFree => (options.verify, options.max_iterations) = (Verify::Auto, Some(100)),
    }
    let by_count = first == 0 && last > 0 && rng.random_bool(0.3);
    let request = format!(
        "seed {seed}, order {order}, modes {first}..{last} in [{lower:e}, {upper:e}], by count {by_count}, {:?}",
        options.verify
    );
    let ask =
        |solver: &mut Solver<'_, T>| if by_count { solver.lowest(last) } else { solver.solve(lower, upper) };
    let mut solve = || {
        let pencil = if method == Method::MatrixFree { Pencil::matrix_free } else { Pencil::new };
        let mut solver = Solver::new(pencil(stiffness.clone(), mass.clone())?);
        solver.options(options.clone());
        if method == Method::Warm {
            let [of_stiffness, of_mass] =
                [(); 2].map(|()| [0.0, 1e-6, 1e-3, 1e-2, 0.3][rng.random_range(0..5)]);
            solver.update(pencil(distorted(&earlier_stiffness, of_stiffness), distorted(&mass, of_mass))?)?;
            if let Ok(earlier) = ask(&mut solver)
                && rng.random_bool(0.8)
            {
                solver.start_from(earlier.vectors.view())?;
            }
            solver.update(pencil(stiffness.clone(), mass.clone())?)?;
        }
        ask(&mut solver)
    };
    Attempt { outcome: solve(), request, stiffness, mass, truth: values[first..last].to_vec(), slack }
}

pub fn run<T: Scalar>(seed: u64, orders: std::ops::Range<usize>, method: Method) -> Verdict {
    let Attempt { request, outcome, stiffness, mass, truth, slack } = attempt::<T>(seed, orders, method);
    match outcome {
        Err(error) => Verdict::NotConverged(format!("{request}: {error}")),
        Ok(solution) if !solution.status.is_converged() => {
            Verdict::NotConverged(format!("{request}: {:?}", solution.statistics.strategy.changes))
        }
        Ok(solution) => match fault(&stiffness, &mass, &solution, &truth, slack) {
            Some(fault) => Verdict::Wrong(format!("{request}: {fault}")),
            None => Verdict::Right,
        },
    }
}

/// One pencil in five is complex.
pub fn run_either(seed: u64, orders: std::ops::Range<usize>, method: Method) -> Verdict {
    if seed % 5 == 4 { run::<Complex64>(seed, orders, method) } else { run::<f64>(seed, orders, method) }
}

/// Larger than any search space, so that the iteration has to do the work.
pub const ITERATIVE: std::ops::Range<usize> = 200..600;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        max_shrink_iters: 0,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn planted_spectra_are_found(seed: u64) {
        let verdict = run_either(seed, ITERATIVE, Method::Default);
        prop_assert!(matches!(verdict, Verdict::Right), "{verdict:?}");
    }

    #[test]
    fn planted_spectra_are_found_after_an_update(seed: u64) {
        let verdict = run_either(seed, ITERATIVE, Method::Warm);
        prop_assert!(matches!(verdict, Verdict::Right), "{verdict:?}");
    }

    #[test]
    fn tiny_pencils_are_solved(seed: u64) {
        let verdict = run_either(seed, 1..60, Method::Default);
        prop_assert!(matches!(verdict, Verdict::Right), "{verdict:?}");
    }
}

#[test]
fn other_methods_report_no_wrong_answer_as_success() {
    for method in OTHER_METHODS {
        let verdicts: Vec<Verdict> = (0..12).map(|seed| run_either(seed, 210..300, method)).collect();
        assert!(
            !verdicts.iter().any(|verdict| matches!(verdict, Verdict::Wrong(_))),
            "{method:?}: {verdicts:?}"
        );
        assert!(verdicts.iter().any(|verdict| matches!(verdict, Verdict::Right)), "{method:?}: {verdicts:?}");
    }
}

fn expect_right_after_an_update(seeds: &[u64]) {
    for &seed in seeds {
        let verdict = run_either(seed, ITERATIVE, Method::Warm);
        assert!(matches!(verdict, Verdict::Right), "{verdict:?}");
    }
}

/// In these cases one of the Ritz vectors beyond the interval is a wanted mode with some stiff error.
#[test]
fn rough_ritz_vectors_hide_no_mode_from_the_probe() {
    expect_right_after_an_update(&[591, 862, 1606, 1779, 2100]);
}

/// Here the start vectors converge with a pole that is too far away for a probe to tell modes apart.
#[test]
fn distant_pole_calls_for_a_count() {
    expect_right_after_an_update(&[3951, 4936]);
}

#[test]
fn spurious_ritz_values_of_a_probe_are_counted_out() {
    expect_right_after_an_update(&[15774]);
}

/// The last open pair is ten thousand times smaller than the nearest other one that is not locked.
#[test]
fn pole_comes_close_to_a_pair_far_below_the_rest() {
    let verdict = run_either(1_019_396, ITERATIVE, Method::Default);
    assert!(matches!(verdict, Verdict::Right), "{verdict:?}");
    expect_right_after_an_update(&[8655]);
}

fn survey(seeds: std::ops::Range<u64>, method: Method) {
    let (mut wrong, mut unfinished) = (Vec::new(), Vec::new());
    for seed in seeds.clone() {
        match run_either(seed, ITERATIVE, method) {
            Verdict::Right => {}
            Verdict::NotConverged(case) => unfinished.push(case),
            Verdict::Wrong(case) => wrong.push(case),
        }
    }
    println!(
        "{method:?}: {} wrong, {} not converged: {wrong:#?} {unfinished:#?}",
        wrong.len(),
        unfinished.len()
    );
    assert!(wrong.is_empty() && unfinished.len() <= seeds.count() / 1000);
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn twenty_thousand_planted_spectra() {
    survey(1_000_000..1_020_000, Method::Default);
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn ten_thousand_planted_spectra_after_an_update() {
    survey(0..10_000, Method::Warm);
}
