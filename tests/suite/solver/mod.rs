//! The eigensolver, against spectra known by other means.

mod check;
mod planted;
