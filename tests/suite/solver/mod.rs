//! The eigensolver, against spectra known by other means.

mod bands;
mod buckling;
mod check;
mod closed_forms;
mod constraints;
mod control;
mod ends;
mod fingerprints;
mod lanczos;
mod methods;
mod modal;
mod out_of_core;
mod own_parts;
mod pencils;
mod planted;
mod proof;
mod refusals;
mod reuse;
mod selections;
mod singular;
mod slices;
mod statistics;
mod trust;
mod truth;
mod watching;
