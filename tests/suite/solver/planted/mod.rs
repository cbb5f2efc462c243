//! Random pencils whose spectra are known, random requests and options, and the judge of the answers.

pub mod bands;
mod case;
mod draw;
mod ends;
mod exact;
mod families;
pub mod grids;
mod judge;
mod model;
mod reach;
mod recorded;
mod relations;
mod requests;
mod rounded;
mod singular;
pub mod structures;
mod survey;
mod unfactored;

pub(crate) use case::with_scalar;
pub use case::{Case, Method, Request, ScalarKind};
pub use draw::{Draw, seeded};
pub use exact::congruent;
pub use model::Model;
