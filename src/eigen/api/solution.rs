//! What a solve returns.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, CowArray, Ix1, ShapeBuilder};
use num_complex::Complex64;

use crate::error::require;
use crate::system::memory;
use crate::system::scratch::ScratchFile;
use crate::{Result, Scalar};

/// The eigenpairs that were found, by ascending eigenvalue. Look at `status` before using them.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
#[must_use]
pub struct Solution<T> {
    /// Whether all wanted pairs have converged.
    pub status: Status,
    /// Whether it is proved that none is missing.
    pub completeness: Completeness,
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// The eigenvectors, one in each column; column-major. They are M-orthonormal, or for buckling K-orthonormal.
    pub vectors: Array2<T>,
    /// `‖Kx − λMx‖ / (|λ| ‖Mx‖)`. For an eigenvalue that is zero up to rounding, the largest
    /// magnitude among the others, or else the pole's, stands for `|λ|`.
    pub residuals: Vec<f64>,
    /// An estimate from above of each eigenvalue's error, from its residual and from rounding.
    pub error_bounds: Vec<f64>,
    /// Whether each pair has converged. All have if the status says so.
    pub converged: Vec<bool>,
    /// Whether a pair was accepted at the rounding floor of `Kx`, above the tolerance.
    pub at_rounding_floor: Vec<bool>,
    /// Whether an eigenvalue cannot be told from an end of the interval.
    pub at_interval_end: Vec<bool>,
    /// The work done.
    pub statistics: Statistics,
    /// How far the rounding of K's entries, to their printed digits or to their scalar, may have moved
    /// each eigenvalue. `error_bounds` take the entries as exact. Empty if read from a binary serde format.
    #[cfg_attr(feature = "serde", serde(default, with = "super::in_text_only"))]
    pub entry_errors: Vec<f64>,
    /// What the user should know before relying on the result, in plain words. Empty if read from a
    /// binary serde format.
    #[cfg_attr(feature = "serde", serde(default, with = "super::in_text_only"))]
    pub warnings: Vec<String>,
    /// What has shown that none is missing. If nothing has, a converged result has a warning. `None` if read from a
    /// binary serde format.
    #[cfg_attr(feature = "serde", serde(default, with = "super::in_text_only"))]
    pub proof: Option<Proof>,
    /// The constraints that others impose already, ascending. Their multipliers are 0, and the others carry the
    /// reactions. Row i of a separate C is n + i, for a K of order n. Empty if read from a binary serde format.
    #[cfg_attr(feature = "serde", serde(default, with = "super::in_text_only"))]
    pub redundant_rows: Vec<usize>,
    /// One row for each motion without stiffness and mass that was [dropped](crate::PencilBuilder::with_drop_null_space),
    /// ascending. The eigenvectors are 0 there. Empty if read from a binary serde format.
    #[cfg_attr(feature = "serde", serde(default, with = "super::in_text_only"))]
    pub dropped_rows: Vec<usize>,
    /// The number of eigenvalues below these, if the proof shows it.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) position: Option<usize>,
    /// Values up to this size draw no warning.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) rigid_level: f64,
    /// The eigenvectors, if they are on disk.
    #[cfg_attr(feature = "serde", serde(skip_deserializing, skip_serializing_if = "Vec::is_empty"))]
    #[cfg_attr(feature = "serde", serde(serialize_with = "super::in_text_only::refuse_filed"))]
    pub(crate) filed: Vec<FiledVector>,
}

/// A file with numbers in double precision, and the place where one vector starts in it.
pub type FiledVector = (Arc<ScratchFile>, usize);

impl<T> Solution<T> {
    /// Takes back the proof, which other evidence contradicts.
    pub(crate) fn withhold_proof(&mut self) {
        (self.completeness, self.position) = (Completeness::Estimated, None);
        if self.proof.take().is_some() {
            self.warnings.push(super::warnings::unproved());
        }
    }

    /// The same values with other vectors.
    pub(crate) fn with_vectors<U>(self, vectors: Array2<U>) -> Solution<U> {
        Solution {
            status: self.status,
            completeness: self.completeness,
            proof: self.proof,
            position: self.position,
            rigid_level: self.rigid_level,
            filed: self.filed,
            values: self.values,
            vectors,
            residuals: self.residuals,
            error_bounds: self.error_bounds,
            entry_errors: self.entry_errors,
            converged: self.converged,
            at_rounding_floor: self.at_rounding_floor,
            at_interval_end: self.at_interval_end,
            warnings: self.warnings,
            statistics: self.statistics,
            redundant_rows: self.redundant_rows,
            dropped_rows: self.dropped_rows,
        }
    }
}

impl<T: Scalar> Solution<T> {
    /// The eigenvector of a `mode`, counted from 0, also if it is [on disk](crate::Options::vectors_on_disk).
    pub fn vector(&self, mode: usize) -> Result<CowArray<'_, T, Ix1>> {
        let Some((file, start)) = self.filed.get(mode) else {
            require!(mode < self.vectors.ncols(), "there is no mode {mode} among {}", self.values.len());
            return Ok(self.vectors.column(mode).into());
        };
        let mut entries = memory::zeros::<T::Double>(self.vectors.nrows(), "an eigenvector")?;
        file.read(*start, &mut entries)?;
        Ok(Array1::from_iter(entries.into_iter().map(Scalar::cast)).into())
    }

    /// Only the pairs in this range, which was no interval of the user's.
    pub(crate) fn retaining(mut self, kept: Range<usize>) -> Self {
        self.at_interval_end.fill(false);
        self.position = self.position.map(|position| position + kept.start);
        let chosen = Self::of_pairs(&kept.clone().map(|pair| (&self, pair)).collect::<Vec<_>>(), &self);
        let (rows, mut entries) = self.into_entries();
        entries.truncate(kept.end * rows);
        entries.drain(..entries.len().min(kept.start * rows));
        entries.shrink_to_fit();
        chosen.with_entries(rows, entries)
    }

    /// That of the pencil with −K.
    pub(crate) fn negated(mut self) -> Self {
        self.values.iter_mut().for_each(|value| *value = -*value);
        self.position = None;
        let reversed = Self::of_pairs(&self.pairs().rev().collect::<Vec<_>>(), &self);
        let (rows, mut entries) = self.into_entries();
        entries.reverse();
        entries.chunks_mut(rows.max(1)).for_each(<[T]>::reverse);
        reversed.with_entries(rows, entries)
    }

    /// With the `higher` pairs as well, and the worse of the two endings.
    pub(crate) fn followed_by(self, higher: Self) -> Result<Self> {
        let is_proved = self.completeness == Completeness::Proved;
        let both = Self {
            status: if self.status.is_converged() { higher.status } else { self.status },
            completeness: if is_proved { higher.completeness } else { self.completeness },
            proof: self.proof.zip(higher.proof).map(|(lower, higher)| lower.and(higher)),
            position: None,
            warnings: [&self.warnings[..], &higher.warnings].concat(),
            ..Self::of_pairs(&self.pairs().chain(higher.pairs()).collect::<Vec<_>>(), &self)
        };
        let ((rows, mut entries), (_, more)) = (self.into_entries(), higher.into_entries());
        memory::reserve(&mut entries, more.len(), "the eigenvectors")?;
        entries.extend(more);
        Ok(both.with_entries(rows, entries))
    }

    fn pairs(&self) -> impl DoubleEndedIterator<Item = (&Self, usize)> {
        (0..self.values.len()).map(move |pair| (self, pair))
    }

    /// The rows of the vectors, and their entries column by column. They are moved, since a copy would double the peak.
    fn into_entries(self) -> (usize, Vec<T>) {
        (self.vectors.nrows(), self.vectors.into_raw_vec_and_offset().0)
    }

    fn with_entries(self, rows: usize, entries: Vec<T>) -> Self {
        let shape = (rows, self.values.len() - self.filed.len()).f();
        Self { vectors: Array2::from_shape_vec(shape, entries).expect("whole columns"), ..self }
    }

    /// The listed pairs without their vectors in memory, with all else as in `rest`.
    fn of_pairs(pairs: &[(&Self, usize)], rest: &Self) -> Self {
        let numbers = |of: fn(&Self) -> &[f64]| pairs.iter().map(|&(from, pair)| of(from)[pair]).collect();
        let flags = |of: fn(&Self) -> &[bool]| pairs.iter().map(|&(from, pair)| of(from)[pair]).collect();
        Self {
            values: numbers(|from| &from.values),
            vectors: Array2::default((0, 0)),
            filed: pairs.iter().filter_map(|&(from, pair)| from.filed.get(pair)).cloned().collect(),
            residuals: numbers(|from| &from.residuals),
            error_bounds: numbers(|from| &from.error_bounds),
            entry_errors: numbers(|from| &from.entry_errors),
            converged: flags(|from| &from.converged),
            at_rounding_floor: flags(|from| &from.at_rounding_floor),
            at_interval_end: flags(|from| &from.at_interval_end),
            warnings: rest.warnings.clone(),
            statistics: rest.statistics.clone(),
            redundant_rows: rest.redundant_rows.clone(),
            dropped_rows: rest.dropped_rows.clone(),
            ..*rest
        }
    }
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Status {
    /// Every wanted pair has converged and none is known to be missing.
    Converged,
    /// [`Options::max_iterations`](crate::Options::max_iterations) was reached.
    OutOfIterations,
    /// Progress stopped, and nothing that the solver tried brought it back.
    Stagnated,
    /// The observer asked to stop.
    Cancelled,
}

impl Status {
    /// Whether this is [`Status::Converged`].
    pub fn is_converged(self) -> bool {
        self == Self::Converged
    }

    /// The word that the command line prints.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::OutOfIterations => "out_of_iterations",
            Self::Stagnated => "stagnated",
            Self::Cancelled => "cancelled",
        }
    }
}

/// Whether it is proved that no eigenvalue is missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Completeness {
    /// It is. [`Solution::proof`] says by what.
    Proved,
    /// There is no proof, or only the check where none was asked for: see [`Verify`](crate::Verify).
    Estimated,
}

impl Completeness {
    /// The word that the command line prints.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Estimated => "estimated",
        }
    }
}

/// What has shown that no eigenvalue is missing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Proof {
    /// The number found equals the count by inertia.
    Inertia,
    /// A check with random vectors has passed.
    Check {
        /// That it passes although a mode is missing, at most.
        failure_probability: f64,
    },
}

impl Proof {
    /// The word that the command line prints.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Inertia => "inertia",
            Self::Check { .. } => "check",
        }
    }

    /// The probability that it passes a wrong count, at most. It is 0 for inertia.
    pub fn failure_probability(self) -> f64 {
        match self {
            Self::Inertia => 0.0,
            Self::Check { failure_probability } => failure_probability,
        }
    }

    pub(crate) fn with_failure_probability(failure_probability: f64) -> Self {
        if failure_probability > 0.0 { Self::Check { failure_probability } } else { Self::Inertia }
    }

    /// That of two results together.
    pub(crate) fn and(self, other: Self) -> Self {
        Self::with_failure_probability(self.failure_probability() + other.failure_probability())
    }
}

/// The state after one outer iteration, as the observer sees it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Progress {
    /// Counted from 1.
    pub iteration: usize,
    /// Wanted pairs that have converged.
    pub converged: usize,
    /// How many are wanted, once that is known.
    pub expected: Option<usize>,
    /// The dimension of the search space.
    pub subspace: usize,
    /// The largest relative residual among the wanted pairs being iterated; of all being iterated
    /// if none is wanted.
    pub residual: f64,
}

/// Counts and times of one solve. Products and applications are counted per vector.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Statistics {
    /// Rayleigh-Ritz steps. Eight steps of a check by random vectors count as one too.
    pub outer_iterations: usize,
    /// Products with K, or with `K − σ M` inside the linear solves.
    pub spmv: usize,
    /// Applications of a preconditioner.
    pub preconditioner_applications: usize,
    /// Preconditioners built.
    pub factorizations: usize,
    /// Factorisations made to count eigenvalues.
    pub inertia_counts: usize,
    /// Sums over rows. With spread rows each is one message.
    pub global_sums: usize,
    /// The size of those sums.
    pub global_sum_bytes: usize,
    /// The linear solves at each pole.
    pub poles: Vec<PoleStatistics>,
    /// Where the time went.
    pub seconds: PhaseSeconds,
    /// What the solver chose.
    pub strategy: Strategy,
    /// What the observer saw.
    pub history: Vec<Progress>,
    /// The threads that worked. Zero if read from a binary serde format.
    #[cfg_attr(feature = "serde", serde(default, with = "super::in_text_only"))]
    pub threads: usize,
    /// The lowest memory limit that would have held.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) least_limit: usize,
    /// The most bytes that were in use, by the account. They may be fewer, since a limit has to allow for any course.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) used_bytes: usize,
}

impl Statistics {
    /// Records that the solve has to have so many `bytes` in memory at one time.
    pub(crate) fn need(&mut self, bytes: usize) {
        self.book(bytes, bytes);
    }

    /// The same where the limit has to be at `least` another number.
    pub(crate) fn book(&mut self, bytes: usize, least: usize) {
        (self.used_bytes, self.least_limit) = (self.used_bytes.max(bytes), self.least_limit.max(least));
    }
}

/// The linear solves at one pole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PoleStatistics {
    /// The shift σ.
    pub pole: Complex64,
    /// Right-hand sides.
    pub solves: usize,
    /// Krylov iterations, summed over the right-hand sides.
    pub inner_iterations: f64,
    /// Products with `K − σ M`.
    pub spmv: usize,
    /// Krylov solves that ended short of their tolerance.
    pub unconverged: usize,
    /// Wall-clock seconds of the solves.
    #[cfg_attr(feature = "serde", serde(default))]
    pub seconds: f64,
}

/// Wall-clock seconds in each phase.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PhaseSeconds {
    /// Checks, orderings and symbolic analysis.
    pub analysis: f64,
    /// Building preconditioners.
    pub factorization: f64,
    /// Linear solves.
    pub solves: f64,
    /// Products with K and M outside the solves.
    pub products: f64,
    /// Orthogonalisation, projection and Ritz vectors.
    pub dense: f64,
    /// Counts by inertia, and checks by random vectors.
    pub verification: f64,
    /// The whole call.
    pub total: f64,
}

/// The choices in force at the end of a solve, in words for people.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Strategy {
    /// The methods that ran, in their order. Empty if read from a binary serde format.
    #[cfg_attr(feature = "serde", serde(default, with = "super::in_text_only"))]
    pub method: String,
    /// The filter, or the kind of repeated pole.
    pub filter: String,
    /// The preconditioner, with its precision and ordering.
    pub preconditioner: String,
    /// The memory that it holds.
    pub preconditioner_bytes: usize,
    /// The Krylov method, if inner steps were taken.
    pub krylov: Option<String>,
    /// Vectors that the last of those methods iterated together.
    pub block_size: usize,
    /// Each time the solver changed course, and why.
    pub changes: Vec<String>,
}
