//! The C interface of slrf. `include/slrf.h` is generated from this crate.
//!
//! # Safety
//!
//! Every function has the same contract. A pointer is null, or valid for what the function's
//! description says it points to; a handle comes from this library and has not been freed; and a
//! callback returns to its caller.
#![allow(non_camel_case_types, clippy::missing_safety_doc, clippy::too_many_arguments)]

mod arguments;
mod callback;
mod entries;
mod matrix;
mod scalar;
mod status;

pub use callback::*;
pub use entries::*;
pub use matrix::*;
pub use scalar::*;
pub use status::*;
