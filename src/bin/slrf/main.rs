//! The `slrf` command.

#[allow(dead_code)]
mod chart;
mod report;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use slrf::io::{AnyMatrix, ArrayFormat, OutputFile, read_matrix};
use slrf::{Options, Pencil, Result, Scalar, Solver, SparseMatrix, Verify};

#[derive(Parser)]
enum Command {
    Solve(Solve),
}

#[derive(clap::Args)]
struct Solve {
    stiffness: PathBuf,
    mass: Option<PathBuf>,
    #[arg(long, num_args = 2, allow_hyphen_values = true, required = true)]
    interval: Vec<f64>,
    #[arg(long)]
    json: bool,
    #[arg(long)]
    verify: bool,
    #[arg(long)]
    threads: Option<usize>,
    #[arg(long)]
    vectors: Option<PathBuf>,
}

impl Solve {
    fn run(&self) -> Result<bool> {
        match (read_matrix(&self.stiffness)?, self.mass.as_ref().map(read_matrix).transpose()?) {
            (AnyMatrix::Real(k), m @ (None | Some(AnyMatrix::Real(_)))) => {
                self.solve(k, m.map(AnyMatrix::into_real).transpose()?)
            }
            (k, m) => self.solve(k.into_complex()?, m.map(AnyMatrix::into_complex).transpose()?),
        }
    }

    fn solve<T: Scalar>(&self, k: SparseMatrix<T>, m: Option<SparseMatrix<T>>) -> Result<bool> {
        let vectors = self.vectors.as_ref().map(OutputFile::new).transpose()?;
        let mut options = Options::default();
        options.threads = self.threads;
        options.verify = if self.verify { Verify::Always } else { Verify::Auto };
        let start = Instant::now();
        let m = m.unwrap_or_else(|| SparseMatrix::identity(k.nrows()));
        let solution =
            Solver::new(Pencil::new(k, m)?).options(options).solve(self.interval[0], self.interval[1])?;
        let seconds = start.elapsed().as_secs_f64();
        if let Some(file) = vectors {
            file.write_array(solution.vectors.view(), ArrayFormat::Npy)?;
        }
        println!(
            "{}",
            if self.json {
                report::json(&solution, seconds).to_string()
            } else {
                report::table(&solution, seconds)
            }
        );
        Ok(solution.status.is_converged())
    }
}

fn main() -> ExitCode {
    let Command::Solve(solve) = Command::parse();
    match solve.run() {
        Ok(converged) => ExitCode::from(u8::from(!converged)),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
