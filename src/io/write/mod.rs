//! Result files.

mod arrays;
mod dmig;
mod output;
mod reduced;
mod staging;
mod vtu;

pub use output::{ArrayFormat, OutputFile};
pub use reduced::ReducedFiles;
