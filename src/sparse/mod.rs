//! Sparse storage, its checks, and its graph.

mod accumulator;
mod algebra;
mod assemble;
mod blocks;
mod check;
mod compensated;
mod compressed;
mod constraints;
#[cfg(feature = "faer")]
mod from_faer;
#[cfg(feature = "nalgebra-sparse")]
mod from_nalgebra;
#[cfg(feature = "sprs")]
mod from_sprs;
mod graph;
mod groups;
mod matrix;
mod reorder;
mod symmetry;
mod waiting;

pub(crate) use accumulator::Accumulator;
pub(crate) use algebra::quantile;
pub(crate) use assemble::Triplets;
pub(crate) use check::{check_buckling, check_diagonals, printed_precision, rounding_of_entries};
pub(crate) use constraints::Constraints;
pub(crate) use graph::{Graph, Nodes};
pub(crate) use groups::Groups;
pub(crate) use matrix::MAX_HEIGHT;
pub use matrix::SparseMatrix;
pub(crate) use symmetry::{Changes, NOISE_ROW, TYPICAL_ROW, has_symmetry, symmetrized};
