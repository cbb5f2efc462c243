//! Work spread over MPI ranks, each of which holds the whole pencil: [`Slices`] of the interval, or a filter's
//! [`Poles`].
//!
//! To spread the rows instead, see [`Pencil::distributed`](crate::Pencil::distributed), which needs no feature.

mod confined;
mod cuts;
mod poles;
mod slices;
mod team;

pub use poles::Poles;
pub use slices::Slices;

/// The version of the `mpi` crate whose communicators are taken here.
pub use ::mpi as bindings;
