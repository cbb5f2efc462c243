//! The eigensolver. Each folder imports only those listed before it; docs/architecture.md has the map.

// The blank lines keep rustfmt from sorting them.
mod api;

mod problem;

mod subspace;

mod shift;

mod method;

mod proof;

mod drive;

mod solver;

#[cfg(feature = "mpi")]
pub(crate) use api::warnings;
pub use api::{
    Activity, Completeness, Forecast, Form, KrylovKind, Options, PhaseSeconds, Pole, PoleStatistics,
    PreconditionerKind, Progress, Proof, Selection, Solution, Statistics, Status, Strategy, Verify,
};
#[cfg(feature = "mpi")]
pub(crate) use shift::PoleGroup;
pub use solver::Solver;
pub(crate) use solver::Statics;
