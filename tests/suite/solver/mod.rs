//! The eigensolver, against spectra known by other means.

mod check;
mod closed_forms;
mod control;
mod fingerprints;
mod methods;
mod pencils;
mod planted;
mod refusals;
mod reuse;
