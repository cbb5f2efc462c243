//! Spectra of stored matrices, known without the solver.

mod banded;
mod double_double;
mod spectrum;

pub use double_double::DoubleDouble;
pub use spectrum::{Side, Spectrum};
