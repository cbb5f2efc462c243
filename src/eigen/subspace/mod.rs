//! Vectors, and what is known of them. Nothing here sees a pole or an option.

mod basis;
mod bounds;
mod deflation;
mod estimate;
mod locked;
mod polish;
mod projection;
mod ritz_block;

pub use basis::Basis;
pub use deflation::{deflate, project_forces, project_out};
pub use estimate::{Correction, PairEstimate, null_level};
pub use locked::Locked;
pub use polish::are_zeros_few;
pub use ritz_block::RitzBlock;
