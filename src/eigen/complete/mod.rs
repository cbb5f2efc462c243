//! Whether anything is missing: by counts, or by a check with random vectors.

mod bisection;
mod census;
mod certificate;
mod check;
mod tally;

pub use bisection::{bracket_missing, enclose};
pub use census::{Audit, Census, Doubt, End, Spurious};
pub use certificate::Certificate;
pub use check::{Check, Metric, Verdict};
pub use tally::tally;

#[cfg(test)]
mod tests;
