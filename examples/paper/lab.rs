//! What the experiments share: models, checked solves, a clock, and files.

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::sync::OnceLock;
use std::time::Instant;

use rayon::prelude::*;
use slrf::filter::RationalFilter;
use slrf::io::OutputFile;
use slrf::models::{Model, ModelKind};
use slrf::{Options, Pencil, Solution, Solver, Verify};

use crate::chart::{self, Chart};

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The folder of finished runs, within that of the results.
pub const ROWS: &str = "rows";

/// The settings of one experiment.
pub struct Lab<'l> {
    pub name: &'static str,
    pub quick: bool,
    pub unknowns: Option<usize>,
    pub filter: Option<&'l str>,
    pub resume: bool,
    pub out: &'l Path,
}

impl Lab<'_> {
    /// The model at the size asked for; else at `usual`; else at the paper's.
    pub fn model(&self, kind: ModelKind, usual: Option<usize>) -> Outcome<Model> {
        Ok(match self.unknowns.or(self.quick.then_some(400)).or(usual) {
            Some(unknowns) => Model::with_unknowns(kind, unknowns)?,
            None => Model::new(kind)?,
        })
    }

    pub fn save(&self, file: &str, text: &str) -> Outcome {
        Ok(OutputFile::new(self.out.join(file))?.write_with(|out| out.write_all(text.as_bytes()))?)
    }

    pub fn plot(&self, file: &str, charts: &[Chart], columns: usize) -> Outcome {
        self.save(file, &chart::svg(charts, columns)?)
    }

    /// The text that `run` gives for each of the `cases`, with one core for each. Every text is saved as soon as it
    /// exists, under all that it depends on: its case and the `setting`.
    pub fn run_all<C: Debug + Sync>(
        &self,
        setting: &str,
        cases: &[C],
        run: impl Fn(&C) -> Outcome<String> + Sync,
    ) -> Outcome<Vec<String>> {
        let run_once = |(index, case): (usize, &C)| {
            let mut hasher = DefaultHasher::new();
            format!("{} {setting} {case:?}", env!("CARGO_PKG_VERSION")).hash(&mut hasher);
            let file = format!("{ROWS}/{}-{:016x}.txt", self.name, hasher.finish());
            if let Some(text) = std::fs::read_to_string(self.out.join(&file)).ok().filter(|_| self.resume) {
                return Ok(text);
            }
            let text = run(case)?;
            self.save(&file, &text)?;
            eprintln!("{}: run {} of {} is done", self.name, index + 1, cases.len());
            Ok(text)
        };
        cases.par_iter().with_max_len(1).enumerate().map(run_once).collect()
    }

    pub fn page(&self) -> Page<'_> {
        Page { lab: self, text: format!("# {}\n", self.name) }
    }
}

/// An experiment's Markdown file. Each line is saved as soon as it exists, and all are printed at the end.
pub struct Page<'l> {
    lab: &'l Lab<'l>,
    text: String,
}

impl Page<'_> {
    pub fn line(&mut self, line: &str) -> Outcome {
        self.text.extend([line, "\n"]);
        self.lab.save(&format!("{}.md", self.lab.name), &self.text)
    }

    /// Starts a table. The heads are separated by bars.
    pub fn table(&mut self, caption: &str, heads: &str) -> Outcome {
        self.line(&format!("\n{caption}\n\n| {heads} |\n{}|", "|---".repeat(heads.split(" | ").count())))
    }

    pub fn row(&mut self, cells: &str) -> Outcome {
        self.line(&format!("| {cells} |"))
    }
}

impl Drop for Page<'_> {
    fn drop(&mut self) {
        print!("\n{}", self.text);
    }
}

/// This thread's CPU time, which other work on the machine disturbs less than the wall clock.
fn cpu_seconds() -> Option<f64> {
    const TICKS_PER_SECOND: f64 = 100.0;
    let status = std::fs::read_to_string("/proc/thread-self/stat").ok()?;
    let user_and_system = status.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    user_and_system.map(|ticks| Some(ticks.parse::<f64>().ok()? / TICKS_PER_SECOND)).sum()
}

fn seconds() -> f64 {
    static START: OnceLock<Instant> = OnceLock::new();
    cpu_seconds().unwrap_or_else(|| START.get_or_init(Instant::now).elapsed().as_secs_f64())
}

/// What the times of [`Task::solve`] are.
pub fn clock() -> &'static str {
    if cpu_seconds().is_some() { "CPU s" } else { "wall s" }
}

/// A solver takes the pool that it is called in. The plain thread in between keeps the caller from starting
/// other runs while it waits.
fn on_one_thread<R: Send>(work: impl FnOnce() -> Outcome<R> + Send) -> Outcome<R> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join())
        .map_err(|_| "the run has panicked")?
}

/// By the default method, which proves their number.
pub fn lowest(pencil: &Pencil<'static, f64>, count: usize) -> Outcome<Solution<f64>> {
    let options = Options::default().with_verify(Verify::Always);
    let modes = on_one_thread(|| Ok(Solver::new(pencil.clone()).with_options(options).lowest(count)?))?;
    if !modes.status.is_converged() || modes.values.len() < count {
        return Err(format!("the reference solve did not find {count} modes").into());
    }
    Ok(modes)
}

/// The lowest modes of a pencil. As in the paper, the interval ends on the last of them.
pub struct Task {
    pub pencil: Pencil<'static, f64>,
    /// From the default solver, with the count proved by inertia.
    pub values: Vec<f64>,
}

impl Task {
    pub fn new(pencil: Pencil<'static, f64>, count: usize) -> Outcome<Self> {
        Ok(Self { values: lowest(&pencil, count)?.values, pencil })
    }

    pub fn end(&self) -> f64 {
        self.values[self.values.len() - 1] * (1.0 + 1e-7)
    }

    /// The paper's 1.2 NEV.
    pub fn subspace(&self) -> usize {
        (6 * self.values.len()).div_ceil(5)
    }

    pub fn describe(&self, name: &str) -> String {
        let (unknowns, count) = (self.pencil.dim(), self.values.len());
        format!("The {name} with {unknowns} unknowns: {count} modes in (0, {:.4}]", self.end())
    }

    /// Algorithm 1 with the paper's settings and this filter.
    pub fn algorithm_1(&self, filter: RationalFilter) -> Options {
        Options::paper().with_filter(filter).with_subspace(self.subspace()).with_keep_preconditioner(true)
    }

    /// The solution and the seconds it took. One that claims convergence must match the reference.
    pub fn solve(&self, options: Options) -> Outcome<(Solution<f64>, f64)> {
        let (solution, spent) = on_one_thread(|| {
            let start = seconds();
            let solution = Solver::new(self.pencil.clone()).with_options(options).solve(0.0, self.end())?;
            Ok((solution, seconds() - start))
        })?;
        let agrees = solution.values.len() == self.values.len()
            && solution
                .values
                .iter()
                .zip(&self.values)
                .all(|(found, known)| (found / known - 1.0).abs() < 1e-7);
        if solution.status.is_converged() && !agrees {
            return Err(format!("the eigenvalues {:?} are not {:?}", solution.values, self.values).into());
        }
        Ok((solution, spent))
    }
}

/// The outer iterations, and anything that makes them other than those of a plain, converged run.
pub fn iterations(solution: &Solution<f64>) -> String {
    let status = (!solution.status.is_converged()).then(|| solution.status.as_str().replace('_', " "));
    let notes: Vec<String> = status.into_iter().chain(solution.statistics.strategy.changes.clone()).collect();
    let count = solution.statistics.outer_iterations;
    if notes.is_empty() { count.to_string() } else { format!("{count} ({})", notes.join("; ")) }
}
