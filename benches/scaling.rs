//! How a solve responds to threads, the number of modes, a warm start and the choice of pole.
//!
//! usage: scaling MODELS_DIR [threads] [modes] [warm] [poles]     (`make compare` writes the models)

use std::path::Path;
use std::time::Instant;

use slrf::bench_internals::parallel_time;
use slrf::filter::RationalFilter;
use slrf::{Options, Pencil, Pole, PreconditionerKind, Result, Solution, Solver, SparseMatrix, Verify, io};

const RUNS: usize = 5;
const TWENTY_MODES: [(&str, f64); 3] = [("beam", 60.0), ("platform", 120.0), ("fish", 1405.0)];
const HUNDRED_MODES: [f64; 3] = [339.5, 705.8, 9450.0];

fn read(folder: &Path, model: &str, tag: &str) -> Result<SparseMatrix<f64>> {
    io::read_matrix(folder.join(format!("{model}.{tag}.mtx")))?.into_real()
}

fn pencil(folder: &Path, model: &str) -> Result<Pencil<'static, f64>> {
    Pencil::new(read(folder, model, "K")?, read(folder, model, "M")?)
}

fn timed(solve: impl FnOnce() -> Result<Solution<f64>>) -> Result<(f64, Solution<f64>)> {
    let start = Instant::now();
    let solution = solve()?;
    assert!(solution.status.is_converged());
    Ok((start.elapsed().as_secs_f64(), solution))
}

fn cold(
    pencil: &Pencil<'static, f64>,
    upper: f64,
    change: impl FnOnce(&mut Options),
) -> Result<(f64, Solution<f64>)> {
    let mut options = Options::default();
    change(&mut options);
    timed(|| Solver::new(pencil.clone()).options(options).solve(0.0, upper))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Prints the medians of two times, taken in turn, and their ratio.
fn compare(what: &str, mut both: impl FnMut() -> Result<[f64; 2]>) -> Result<()> {
    let runs = (0..RUNS).map(|_| both()).collect::<Result<Vec<_>>>()?;
    let [first, second] = [0, 1].map(|side| median(runs.iter().map(|run| run[side]).collect()));
    println!("{what}: {first:.3} s / {second:.3} s = {:.2}", first / second);
    Ok(())
}

/// The serial time is that of a two-thread solve outside its parallel sections.
fn threads(folder: &Path) -> Result<()> {
    for (model, upper) in [("beam", 339.5), ("housing", 4.15e8), ("hull", 6e4)] {
        let (pencil, mut shares) = (pencil(folder, model)?, Vec::new());
        let on = |threads| cold(&pencil, upper, |options| options.threads = Some(threads)).map(|run| run.0);
        compare(&format!("{model}, one thread / two"), || {
            let (one, before) = (on(1)?, parallel_time());
            let two = on(2)?;
            shares.push((two - (parallel_time() - before).as_secs_f64()) / one);
            Ok([one, two])
        })?;
        let share = median(shares);
        let speed_up = (share + (1.0 - share) / 32.0).recip();
        println!("{model}: {:.1}% serial; by Amdahl's law at most {speed_up:.1} on 32 cores", 100.0 * share);
    }
    Ok(())
}

fn modes(folder: &Path) -> Result<()> {
    let beam = pencil(folder, "beam")?;
    let values = Solver::new(beam.clone()).lowest(1001)?.values;
    let up_to =
        |count: usize| cold(&beam, 0.5 * (values[count - 1] + values[count]), |_| ()).map(|run| run.0);
    compare("beam, 1,000 modes / 100", || Ok([up_to(1000)?, up_to(100)?]))
}

fn warm_against_cold(
    folder: &Path,
    model: &str,
    what: &str,
    ask: impl Fn(&mut Solver<'static, f64>) -> Result<Solution<f64>>,
    kind: PreconditionerKind,
) -> Result<()> {
    let old = pencil(folder, model)?;
    let new = Pencil::new(read(folder, model, "stiffer")?, read(folder, model, "M")?)?;
    let solver_of = |pencil: &Pencil<'static, f64>| {
        let (mut solver, mut options) = (Solver::new(pencil.clone()), Options::default());
        options.preconditioner = kind;
        solver.options(options);
        solver
    };
    compare(&format!("{model}, {what}, warm / cold"), || {
        let mut solver = solver_of(&old);
        let before = ask(&mut solver)?;
        let warm = timed(|| ask(solver.update(new.clone())?.start_from(before.vectors.view())?))?;
        drop(solver);
        let cold = timed(|| ask(&mut solver_of(&new)))?;
        assert_eq!(warm.1.values.len(), cold.1.values.len());
        Ok([warm.0, cold.0])
    })
}

fn warm(folder: &Path) -> Result<()> {
    let (default, multigrid) = (PreconditionerKind::Auto, PreconditionerKind::Multigrid);
    for ((model, twenty), hundred) in TWENTY_MODES.into_iter().zip(HUNDRED_MODES) {
        warm_against_cold(folder, model, "20 modes", |solver| solver.solve(0.0, twenty), default)?;
        warm_against_cold(folder, model, "lowest 20", |solver| solver.lowest(20), default)?;
        warm_against_cold(folder, model, "multigrid", |solver| solver.solve(0.0, twenty), multigrid)?;
        warm_against_cold(folder, model, "100 modes", |solver| solver.solve(0.0, hundred), default)?;
    }
    Ok(())
}

/// All with the count proved, so that they do the same work besides the iteration.
fn poles(folder: &Path) -> Result<()> {
    let (complete, incomplete) = (PreconditionerKind::Complete, PreconditionerKind::IncompleteLdl(1e-3));
    let choices = [
        ("real pole", Pole::Real, None, complete),
        ("complex pole, slope 0.25", Pole::Complex(0.25), None, complete),
        ("complex pole, slope 1", Pole::Complex(1.0), None, complete),
        ("the paper's four poles", Pole::Auto, Some(RationalFilter::paper()), complete),
        ("real pole, incomplete factor", Pole::Real, None, incomplete),
        ("real pole, multigrid", Pole::Real, None, PreconditionerKind::Multigrid),
    ];
    for (model, upper) in TWENTY_MODES {
        let pencil = pencil(folder, model)?;
        for (name, pole, filter, kind) in choices.clone() {
            let (seconds, solution) = cold(&pencil, upper, |options| {
                (options.pole, options.filter, options.preconditioner, options.verify) =
                    (pole, filter, kind, Verify::Always);
            })?;
            let statistics = solution.statistics;
            let (seconds, solves) =
                (seconds - statistics.seconds.verification, statistics.preconditioner_applications);
            println!(
                "{model}-20, {name}: {seconds:.2} s without the count, {solves} solves {:?}",
                statistics.strategy.changes
            );
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let Some((folder, chosen)) = arguments.split_first() else {
        println!("usage: scaling MODELS_DIR [threads] [modes] [warm] [poles]");
        return Ok(());
    };
    let experiments =
        [("threads", threads as fn(&Path) -> Result<()>), ("modes", modes), ("warm", warm), ("poles", poles)];
    let is_chosen = |name: &str| chosen.is_empty() || chosen.iter().any(|choice| choice == name);
    experiments
        .into_iter()
        .filter(|experiment| is_chosen(experiment.0))
        .try_for_each(|(_, run)| run(Path::new(folder)))
}
