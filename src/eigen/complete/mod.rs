//! Whether anything is missing: by counts where there are any, and else by a probe.

mod bisection;
mod census;
mod curvature;
mod probe;
mod tally;

pub use bisection::{bracket_missing, enclose};
pub use census::{Audit, Census, Certificate, Doubt, End, Spurious};
pub use probe::{Finding, probe};
pub use tally::tally;

#[cfg(test)]
mod tests;
