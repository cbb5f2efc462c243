//! Sparse storage, its checks, and orderings.

mod assemble;
mod check;
mod graph;
mod groups;
mod matrix;
mod ordering;
mod reorder;

pub(crate) use assemble::Triplets;
pub(crate) use check::{check_diagonals, printed_precision, rounding_of_entries, symmetrized};
pub(crate) use graph::{Graph, Nodes};
pub(crate) use groups::Groups;
pub use matrix::SparseMatrix;
pub use ordering::Ordering;
pub(crate) use ordering::inverse;
