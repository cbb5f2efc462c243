//! One solve from start to end: plan, sweep the range, make sure of the count, and collect.

mod collect;
mod driver;
mod placement;
mod recovery;
mod slicer;

pub use collect::collect;
pub use driver::Driver;

#[cfg(test)]
mod tests;
