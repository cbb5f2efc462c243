//! Matrix files in, result files out.
//!
//! The readers tell the format from the content, gzipped or not: Matrix Market, Harwell-Boeing and
//! Rutherford-Boeing, triplets with or without a size line, Abaqus's node-dof lines, and FreeFEM's
//! Morse and COO.
//!
//! ```no_run
//! use slrf::io::{ArrayFormat, OutputFile, read_pair};
//! use slrf::{Pencil, Solver};
//!
//! let output = OutputFile::new("modes.npy")?;
//! let (stiffness, mass) = read_pair("job.sti", "job.mas")?;
//! let pencil = Pencil::new(stiffness.into_real()?, mass.into_real()?)?;
//! let modes = Solver::new(pencil).lowest(10)?;
//! output.write_array(modes.vectors.view(), ArrayFormat::Npy)?;
//! # Ok::<(), slrf::Error>(())
//! ```

mod array;
mod batches;
mod decode;
mod entries;
mod fields;
mod fortran;
mod harwell_boeing;
mod lines;
mod matrix_market;
mod node_dof;
mod output;
mod recognize;
mod triplets;
mod write;

use std::io::Read;
use std::path::Path;

use ndarray::Array2;
use num_complex::Complex64;

use crate::{Error, Result, Scalar, SparseMatrix};
use decode::Bytes;
use lines::read_error;
pub use output::{ArrayFormat, OutputFile};
use recognize::MatrixFile;

/// A matrix in the field that its file has.
#[derive(Clone, Debug)]
pub enum AnyMatrix {
    /// From a file of real numbers, integers or a pattern.
    Real(SparseMatrix<f64>),
    /// From a file of complex numbers.
    Complex(SparseMatrix<Complex64>),
}

impl AnyMatrix {
    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Real(matrix) => (matrix.nrows(), matrix.ncols()),
            Self::Complex(matrix) => (matrix.nrows(), matrix.ncols()),
        }
    }

    /// The real matrix, or an error if an entry has an imaginary part.
    pub fn into_real(self) -> Result<SparseMatrix<f64>> {
        match self {
            Self::Real(matrix) => Ok(matrix),
            Self::Complex(matrix) if matrix.triplets().all(|entry| entry.2.im == 0.0) => matrix.cast(),
            Self::Complex(_) => Err(Error::InvalidMatrix("the matrix is complex, not real".into())),
        }
    }

    /// The matrix with complex entries.
    pub fn into_complex(self) -> Result<SparseMatrix<Complex64>> {
        match self {
            Self::Real(matrix) => matrix.cast(),
            Self::Complex(matrix) => Ok(matrix),
        }
    }
}

/// Reads a matrix, with both triangles if the file holds one. For K and M use [`read_pair`].
pub fn read_matrix(path: impl AsRef<Path>) -> Result<AnyMatrix> {
    open_matrix(path.as_ref(), 0)?.into_matrix()
}

/// As [`read_matrix`], from a stream. Errors call it `name`.
pub fn read_matrix_from(reader: impl Read, name: impl AsRef<Path>) -> Result<AnyMatrix> {
    let name = name.as_ref();
    let bytes = Bytes::new(Box::new(reader), None).map_err(|cause| read_error(name, cause))?;
    MatrixFile::read(bytes, name, 0)?.into_matrix()
}

/// Reads K and M. Where a file states no size or numbering, the two get the same, also if M has no
/// entries for some unknowns.
pub fn read_pair(stiffness: impl AsRef<Path>, mass: impl AsRef<Path>) -> Result<(AnyMatrix, AnyMatrix)> {
    open_matrix(stiffness.as_ref(), 0)?.into_pair(|order| open_matrix(mass.as_ref(), order))
}

/// Reads the C of `C x = 0` for a pencil with so many `unknowns`. Unlike a square matrix, it is not mirrored
/// unless its header says so.
pub fn read_constraints(path: impl AsRef<Path>, unknowns: usize) -> Result<AnyMatrix> {
    open_matrix(path.as_ref(), unknowns)?.into_constraints(unknowns)
}

/// Reads a dense array, such as start vectors or coordinates: npy, Matrix Market, or a table of
/// text with one row on each line. A vector becomes one column.
pub fn read_array<T: Scalar>(path: impl AsRef<Path>) -> Result<Array2<T>> {
    array::read(open(path.as_ref())?, path.as_ref())
}

fn open(path: &Path) -> Result<Bytes<'static>> {
    Bytes::open(path).map_err(|cause| read_error(path, cause))
}

fn open_matrix(path: &Path, known_order: usize) -> Result<MatrixFile> {
    MatrixFile::read(open(path)?, path, known_order)
}
