//! Whether anything is missing: what the counts and the checks have shown.

mod bounds;
mod census;
mod certificate;
mod tally;

pub use bounds::LOW_SHARE;
pub use census::{Audit, Census, End};
pub use certificate::Certificate;
pub use tally::tally;

#[cfg(test)]
mod tests;
