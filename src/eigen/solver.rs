//! The public face of the eigensolver.
#![allow(unused_variables, unused_mut)]

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use super::{Options, Progress, Solution};
use crate::krylov::KrylovMethod;
use crate::precond::{Preconditioner, PreconditionerFactory};
use crate::{Error, Pencil, Result, Scalar};

/// Finds the eigenpairs of a pencil. It keeps its ordering and factor from one call to the next.
pub struct Solver<'a, T: Scalar> {
    pencil: Pencil<'a, T>,
}

impl<'a, T: Scalar> Solver<'a, T> {
    /// A solver with default options. The work starts with the first call that needs it.
    pub fn new(pencil: Pencil<'a, T>) -> Self {
        Self { pencil }
    }

    /// Replaces the options.
    pub fn options(&mut self, options: Options) -> &mut Self {
        self
    }

    /// Uses one approximate inverse of K (or of `K + c M`, c > 0) whatever the pole.
    pub fn preconditioner(&mut self, preconditioner: impl Preconditioner<T> + 'a) -> &mut Self {
        self
    }

    /// Has `factory` make the preconditioner for each pole.
    pub fn preconditioner_factory(&mut self, factory: impl PreconditionerFactory<'a, T> + 'a) -> &mut Self {
        self
    }

    /// Solves the systems at complex poles with a method of your own, cloned for each pole.
    pub fn krylov(&mut self, method: impl KrylovMethod<T::Complex> + Clone + Sync + 'a) -> &mut Self {
        self
    }

    /// Calls `observer` on the calling thread after each outer iteration. It cancels with `Break`.
    pub fn observer(&mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a) -> &mut Self {
        self
    }

    /// Starts the next solve from these vectors (columns), such as the modes of a similar pencil.
    pub fn start_from(&mut self, vectors: ArrayView2<'_, T>) -> Result<&mut Self> {
        Ok(self)
    }

    /// Replaces the pencil by one with changed values. The ordering is kept if the pattern allows,
    /// and the factor for as long as it works well.
    pub fn update(&mut self, pencil: Pencil<'a, T>) -> Result<&mut Self> {
        Ok(self)
    }

    /// All eigenpairs with `lower ≤ λ ≤ upper`, up to each eigenvalue's error bound.
    pub fn solve(&mut self, lower: f64, upper: f64) -> Result<Solution<T>> {
        Err(Error::Breakdown("the iteration is not written yet".into()))
    }

    /// The `count` lowest eigenpairs, and any more that cannot be told from the last of them.
    /// Fewer, if the pencil has fewer finite eigenvalues.
    pub fn lowest(&mut self, count: usize) -> Result<Solution<T>> {
        Err(Error::Breakdown("the iteration is not written yet".into()))
    }

    /// The number of eigenvalues that [`solve`](Self::solve) would return, by inertia.
    pub fn count(&mut self, lower: f64, upper: f64) -> Result<usize> {
        Err(Error::Breakdown("the iteration is not written yet".into()))
    }
}
