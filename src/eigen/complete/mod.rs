//! Whether anything is missing: by counts where there are any, and else by a probe.

mod bisection;
mod census;
mod probe;

pub use bisection::{bracket_missing, count_clear_of_ends};
pub use census::{Audit, Census, Certificate, Doubt, Spurious};
pub use probe::{Finding, probe};

#[cfg(test)]
mod tests;
