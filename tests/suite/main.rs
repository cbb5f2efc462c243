//! The integration tests, in one binary so that the solver is compiled once.

mod files;
mod framework;
mod matrices;
mod solver;
