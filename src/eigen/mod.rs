//! The eigensolver.

mod options;
mod solution;
mod solver;

pub use options::{Form, KrylovKind, Options, Pole, PreconditionerKind, Verify};
pub use solution::{
    Completeness, PhaseSeconds, PoleStatistics, Progress, Solution, Statistics, Status, Strategy,
};
pub use solver::Solver;
