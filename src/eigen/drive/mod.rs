//! One solve from start to end: plan, sweep the range, make sure of the count, and collect.

mod collect;
mod dense;
mod driver;
mod placement;
mod recovery;
mod selection;
mod sizing;
mod slicer;

pub use collect::collect;
pub use dense::SMALL_ORDER;
pub use driver::Driver;

#[cfg(test)]
mod tests;
