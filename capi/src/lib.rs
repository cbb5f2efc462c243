//! The C interface of slrf. `include/slrf.h` is generated from this crate.
//!
//! # Safety
//!
//! Every function has the same contract. A pointer is null, or valid for what the function's
//! description says it points to; a handle comes from this library and has not been freed; and a
//! callback returns to its caller.
#![allow(non_camel_case_types, clippy::missing_safety_doc, clippy::too_many_arguments)]

// The header follows the order of the modules; the blank lines keep rustfmt from sorting them.
mod status;

mod scalar;

mod callback;
mod entries;
mod matrix;
mod observer;
mod options;
mod ranks;
mod shifted;
mod solver;

mod forecast;
mod questions;
mod result;
mod statistics;

mod modal;

mod factor;
mod reduction;

mod arguments;
mod engine;
/// cbindgen:ignore
mod environment;
/// cbindgen:ignore
#[cfg(not(feature = "pure-rust"))]
mod runtime;
/// cbindgen:ignore
mod standard_error;
mod table;

pub use callback::*;
pub use entries::*;
pub use factor::*;
pub use forecast::*;
pub use matrix::*;
pub use modal::*;
pub use observer::*;
pub use options::*;
pub use questions::*;
pub use ranks::*;
pub use reduction::*;
pub use result::*;
pub use scalar::*;
pub use shifted::*;
pub use solver::*;
pub use statistics::*;
pub use status::*;
