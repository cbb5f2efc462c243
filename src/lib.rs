//! All eigenpairs of a large sparse symmetric definite pencil `K x = λ M x` in an interval.
//!
//! ```
//! use slrf::{Pencil, Solver, SparseMatrix};
//!
//! // A chain of 100 unit masses and unit springs between two walls.
//! let lower = (0..100).map(|i| (i, i, 2.0)).chain((1..100).map(|i| (i, i - 1, -1.0)));
//! let stiffness = SparseMatrix::<f64>::from_triplets(100, 100, lower)?.mirrored()?;
//!
//! let pencil = Pencil::new(stiffness, SparseMatrix::identity(100))?;
//! let modes = Solver::new(pencil).solve(0.0, 0.1)?;
//! assert!(modes.status.is_converged() && modes.values.len() == 10);
//! # Ok::<(), slrf::Error>(())
//! ```
//!
//! [`Solver`] needs nothing but a [`Pencil`] and an interval. Each part behind it can be replaced:
//! the matrices by a [`LinearOperator`], the [`precond`]itioner, the [`krylov`] method, the [`filter`].
//!
//! [`Factor`] solves linear systems with the same direct solver, and [`Reduction`] makes a Craig-Bampton model.

#[cfg(feature = "bench-internals")]
#[doc(hidden)]
pub mod bench_internals;
mod dense;
mod direct;
mod eigen;
mod error;
mod factor;
pub mod filter;
pub mod io;
mod kernels;
pub mod krylov;
pub mod modal;
pub mod models;
#[cfg(feature = "mpi")]
pub mod mpi;
mod operator;
mod pencil;
pub mod precond;
#[cfg(feature = "python-internals")]
#[doc(hidden)]
pub mod python_internals;
mod random;
mod reduce;
mod sparse;
mod system;

#[cfg(doctest)]
#[doc = include_str!("../docs/extending.md")]
struct SnippetsOfTheManual;

pub use direct::{Factor, Signature};
pub use eigen::{
    Activity, Completeness, Forecast, Form, KrylovKind, Options, PhaseSeconds, Pole, PoleStatistics,
    PreconditionerKind, Progress, Proof, Selection, Solution, Solver, Statistics, Status, Strategy, Verify,
};
pub use error::{Error, Result};
pub use factor::Ordering;
pub use kernels::Scalar;
pub use ndarray;
pub use num_complex::{Complex32, Complex64};
pub use operator::{FnOperator, LinearOperator};
pub use pencil::{Pencil, PencilBuilder, Shifted};
pub use reduce::{ReducedModel, Reduction};
pub use sparse::SparseMatrix;
