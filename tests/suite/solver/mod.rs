//! The eigensolver, against spectra known by other means.

mod check;
mod closed_forms;
mod control;
mod fingerprints;
mod methods;
mod own_parts;
mod pencils;
mod planted;
mod refusals;
mod reuse;
mod trust;
mod truth;
