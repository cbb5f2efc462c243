//! What can go wrong, with its cause.

use std::path::PathBuf;

/// The result of a fallible call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused or abandoned. Not converging is no error: see [`Status`](crate::Status).
///
/// Fields count rows from 0; messages count them from 1.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option, an interval or a shape makes no sense.
    #[error("{0}")]
    InvalidArgument(String),
    /// A matrix is malformed: its size, an index, or a value that is not finite.
    #[error("{0}")]
    InvalidMatrix(String),
    /// K or M is not symmetric (Hermitian).
    #[error("{matrix} is not symmetric in row {} (counting from 1): {detail}", row + 1)]
    #[non_exhaustive]
    Unsymmetric {
        /// `"K"`, `"M"` or `"G"`, or `"A"` for that of a [`Factor`](crate::Factor).
        matrix: &'static str,
        /// A row that shows it.
        row: usize,
        /// The two entries that differ.
        detail: String,
    },
    /// M has a negative eigenvalue.
    #[error(
        "the mass matrix is not positive semidefinite in row {} (counting from 1): {detail}; \
         for a geometric stiffness use --buckling, Pencil::buckling or slrf_solver_new_buckling; \
         slrf takes no pencil in which both matrices are indefinite, such as that of a damped model",
        row + 1
    )]
    #[non_exhaustive]
    IndefiniteMass {
        /// A row that shows it.
        row: usize,
        /// How it shows.
        detail: String,
    },
    /// Some motion has no mass and no positive stiffness, or constraints are all but dependent.
    #[error("the pencil is singular or not definite in row {} (counting from 1): {detail}", row + 1)]
    #[non_exhaustive]
    SingularPencil {
        /// A row that shows it.
        row: usize,
        /// How it shows.
        detail: String,
    },
    /// The matrix of a linear system is singular up to rounding.
    #[error("the matrix is singular up to rounding in row {} (counting from 1): {detail}", row + 1)]
    #[non_exhaustive]
    SingularMatrix {
        /// A row in which a null vector is largest.
        row: usize,
        /// What follows from it.
        detail: String,
    },
    /// A file's content is not a matrix.
    #[error("{}{}: {cause}", path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Parse {
        /// The file.
        path: PathBuf,
        /// The line, from 1, where one is to blame.
        line: Option<u64>,
        /// What is wrong.
        cause: String,
    },
    /// A file cannot be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// Something does not fit in memory, or under the memory limit.
    #[error("not enough memory for {what}: it needs {} MB", bytes.div_ceil(1 << 20))]
    #[non_exhaustive]
    OutOfMemory {
        /// What was to be stored.
        what: &'static str,
        /// Its size.
        bytes: usize,
    },
    /// A user's operator, preconditioner or sum failed. Made by [`Error::callback`].
    #[error("{message} (code {code})")]
    #[non_exhaustive]
    Callback {
        /// The user's code.
        code: i32,
        /// The user's message.
        message: String,
    },
    /// The solve failed on another rank, which holds the cause.
    #[error("the solve failed on another rank")]
    OtherRank,
    /// A computation cannot go on: a zero pivot, an overflow, a LAPACK failure.
    #[error("{0}")]
    Breakdown(String),
}

pub(crate) const DROP_NULL_SPACE: &str =
    "--drop-null-space (drop_null_space in a program) holds such motions at rest";

impl Error {
    /// The error for a user's callback to return. The solver hands it back unchanged.
    pub fn callback(code: i32, message: impl Into<String>) -> Self {
        Self::Callback { code, message: message.into() }
    }

    /// For a motion with neither stiffness nor mass, which the `sign` describes.
    pub(crate) fn null_motion(row: usize, sign: &str) -> Self {
        Self::SingularPencil {
            row,
            detail: format!("{sign}, so every number is an eigenvalue; {DROP_NULL_SPACE}"),
        }
    }
}

/// `None` if a factorisation has broken down.
pub(crate) fn unless_broken<R>(outcome: Result<R>) -> Result<Option<R>> {
    if let Err(Error::Breakdown(_)) = outcome { Ok(None) } else { outcome.map(Some) }
}

/// Returns [`Error::InvalidArgument`] from the enclosing function unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::InvalidArgument(format!($($message)+)));
        }
    }};
}
pub(crate) use require;
