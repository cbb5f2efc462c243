//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use ndarray::ArrayView2;

use super::staging::Staged;
use super::{arrays, vtu};
use crate::error::require;
use crate::pencil::{Dof, Geometry};
use crate::{Error, Result, Scalar, Solution, SparseMatrix};

/// A path that is known to be writable. Make it before a long computation and fill it afterwards.
///
/// The content goes to a temporary file beside it, which then takes its name: a failure leaves what
/// was there. A device or a pipe is written directly.
#[derive(Clone, Debug)]
pub struct OutputFile {
    path: PathBuf,
}

/// The file format of a dense array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArrayFormat {
    /// NumPy's binary format, in Fortran order.
    Npy,
    /// A Matrix Market array.
    MatrixMarket,
    /// One line for each row, without a header. A complex number is written `1e0-2e0j`.
    Csv,
}

impl ArrayFormat {
    /// The format that the extension names: `npy`, `mtx` or `csv`.
    pub fn of_path(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("npy") => Ok(Self::Npy),
            Some("mtx") => Ok(Self::MatrixMarket),
            Some("csv") => Ok(Self::Csv),
            _ => Err(Error::InvalidArgument(format!(
                "{}: the name must end in .npy, .mtx or .csv, which chooses the format",
                path.display()
            ))),
        }
    }
}

impl OutputFile {
    /// Checks that `path` can be written, and leaves it as it is.
    pub fn new(path: impl Into<PathBuf>) -> Result<Self> {
        let file = Self { path: path.into() };
        Staged::new(&file.path).map_err(|source| file.error(source))?;
        Ok(file)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Writes a dense array, such as the eigenvectors. Text holds every digit.
    pub fn write_array<T: Scalar>(&self, array: ArrayView2<'_, T>, format: ArrayFormat) -> Result<()> {
        let by_columns: arrays::ByColumns<T> = (array.dim(), &|index| Ok(array.column(index).into()));
        self.write_with(|out| match format {
            ArrayFormat::Npy => arrays::npy(out, by_columns),
            ArrayFormat::MatrixMarket => arrays::matrix_market_array(out, by_columns),
            ArrayFormat::Csv => arrays::csv(out, array, None),
        })
    }

    /// Writes the eigenvectors of a `solution`. If they are [on disk](crate::Options::vectors_on_disk), the format
    /// cannot be CSV.
    pub fn write_vectors<T: Scalar>(&self, solution: &Solution<T>, format: ArrayFormat) -> Result<()> {
        let shape = (solution.vectors.nrows(), solution.values.len());
        let by_columns: arrays::ByColumns<T> =
            (shape, &|mode| solution.vector(mode).map_err(io::Error::other));
        match format {
            ArrayFormat::Npy => self.write_with(|out| arrays::npy(out, by_columns)),
            ArrayFormat::MatrixMarket => self.write_with(|out| arrays::matrix_market_array(out, by_columns)),
            ArrayFormat::Csv => {
                check_in_memory(solution).and_then(|()| self.write_array(solution.vectors.view(), format))
            }
        }
    }

    /// Writes modes as CSV under a header, each row after the node and the degree of freedom that it stands for.
    pub fn write_labelled<T: Scalar>(&self, modes: ArrayView2<'_, T>, dofs: &[Dof]) -> Result<()> {
        require!(modes.nrows() == dofs.len(), "there are {} labels for {} rows", dofs.len(), modes.nrows());
        self.write_with(|out| arrays::csv(out, modes, Some(dofs)))
    }

    /// Writes mode shapes as a `.vtu` file for ParaView. The `geometry` needs coordinates.
    pub fn write_shapes<T: Scalar>(&self, solution: &Solution<T>, geometry: &Geometry) -> Result<()> {
        check_in_memory(solution)?;
        let mesh = geometry.mesh_for(solution.vectors.nrows())?;
        self.write_with(|out| vtu::write(out, (geometry, mesh), solution))
    }

    /// Writes a matrix as Matrix Market: its lower triangle, if it is symmetric (Hermitian).
    pub fn write_matrix<T: Scalar>(&self, matrix: &SparseMatrix<T>) -> Result<()> {
        self.write_with(|out| arrays::matrix_market(out, matrix))
    }

    /// Writes what `content` writes. The writer is buffered.
    pub fn write_with(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let fill = |file: &File| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            content(&mut out).and_then(|()| out.flush())
        };
        let written = Staged::new(&self.path).and_then(|staged| match staged {
            Some(staged) => fill(staged.file()).and_then(|()| staged.publish()),
            None => fill(&File::options().write(true).open(&self.path)?),
        });
        written.map_err(|source| self.error(source))
    }

    fn error(&self, source: io::Error) -> Error {
        let source = io::Error::new(source.kind(), format!("cannot write: {source}"));
        Error::Io { path: self.path.clone(), source }
    }
}

fn check_in_memory<T>(solution: &Solution<T>) -> Result<()> {
    require!(solution.filed.is_empty(), "eigenvectors that are on disk can be written only as .npy or .mtx");
    Ok(())
}
