//! The eigensolver. [`search`] is its outline, and [`iteration`] and [`survey`] are its inner loop.

mod basis;
mod definiteness;
mod direct;
mod evidence;
mod finish;
mod iteration;
mod locked;
mod options;
mod parts;
mod poles;
mod prices;
mod problem;
mod projection;
mod proof;
mod region;
mod relay;
mod search;
mod sizes;
mod solution;
mod solver;
mod stall;
mod start;
mod stuck;
mod survey;
mod sweep;
mod tactics;
mod trial;
mod turns;
mod work;

pub use options::{Form, KrylovKind, Options, Pole, PreconditionerKind, Verify};
pub use solution::{
    Completeness, PhaseSeconds, PoleStatistics, Progress, Solution, Statistics, Status, Strategy,
};
pub(crate) use solver::Compiled;
pub use solver::Solver;

#[cfg(test)]
mod tests;
