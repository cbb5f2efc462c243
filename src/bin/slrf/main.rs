//! The `slrf` command.

mod chart;
mod filter;
mod memory;
mod modal;
mod model;
mod plots;
mod problem;
mod progress;
mod reduce;
mod report;
mod selection;
mod solve;
mod tuning;
mod vectors;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;
use slrf::{Error, Result};

const EXIT_CODES: &str =
    "Exit status: 0 all converged, 1 not converged (what was found is printed), 2 bad input.";

/// All eigenpairs of a sparse symmetric definite pencil K x = λ M x in an interval
#[derive(Parser)]
#[command(name = "slrf", version, after_help = EXIT_CODES)]
enum Command {
    /// Find the eigenpairs in an interval, or the lowest, highest or nearest ones
    #[command(after_help = EXIT_CODES)]
    Solve(Box<solve::Solve>),
    /// Count the eigenvalues in an interval, by inertia
    Count(solve::Count),
    /// Reduce a model to an interface and its fixed-interface modes (Craig-Bampton)
    Reduce(Box<reduce::Reduce>),
    /// Assemble one of the paper's vibration models
    Model(model::Assemble),
    /// Show a rational filter: its poles, weights and separation factor
    Filter(filter::Show),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Solve(command) => command.run(),
        Command::Count(command) => command.run(),
        Command::Reduce(command) => command.run(),
        Command::Model(command) => command.run(),
        Command::Filter(command) => command.run(),
    };
    outcome.unwrap_or_else(|error| {
        // If standard error is closed too, the exit status is all that is left.
        writeln!(std::io::stderr(), "error: {error}").ok();
        ExitCode::from(2)
    })
}

/// Prints a result. A reader that has seen enough, such as `head`, is no error.
fn print(text: impl std::fmt::Display) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            refuse(format!("cannot write the result: {cause}"))
        }
        _ => Ok(()),
    }
}

fn refuse<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::InvalidArgument(cause.into()))
}
