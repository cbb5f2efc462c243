//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use ndarray::ArrayView2;
use tempfile::NamedTempFile;

use super::write;
use crate::{Error, Result, Scalar, SparseMatrix};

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
        file.stage().map_err(|source| file.error(source))?;
        Ok(file)
    }

    /// Writes a dense array, such as the eigenvectors. Text holds every digit.
    pub fn write_array<T: Scalar>(&self, array: ArrayView2<'_, T>, format: ArrayFormat) -> Result<()> {
        self.write_with(|out| match format {
            ArrayFormat::Npy => write::npy(out, array),
            ArrayFormat::MatrixMarket => write::matrix_market_array(out, array),
            ArrayFormat::Csv => write::csv(out, array),
        })
    }

    /// Writes a matrix as Matrix Market: its lower triangle, if it is symmetric (Hermitian).
    pub fn write_matrix<T: Scalar>(&self, matrix: &SparseMatrix<T>) -> Result<()> {
        self.write_with(|out| write::matrix_market(out, matrix))
    }

    /// Writes what `content` writes. The writer is buffered.
    pub fn write_with(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let fill = |file: &File| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            content(&mut out).and_then(|()| out.flush())
        };
        let written = self.stage().and_then(|staged| match staged {
            Some((temporary, target)) => {
                fill(temporary.as_file())?;
                temporary.as_file().sync_data()?;
                temporary.persist(target).map(drop).map_err(|failure| failure.error)
            }
            None => fill(&File::options().write(true).open(&self.path)?),
        });
        written.map_err(|source| self.error(source))
    }

    /// A temporary file and the name that it is to take; nothing for a device or a pipe.
    fn stage(&self) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
        let names_folder = self.path.to_string_lossy().ends_with(std::path::is_separator);
        let (target, permissions) = match fs::metadata(&self.path) {
            _ if names_folder || self.path.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(existing) if !existing.is_file() => return Ok(None),
            Ok(existing) => {
                File::options().append(true).open(&self.path)?;
                // A link stays, and its target is replaced.
                (fs::canonicalize(&self.path)?, Some(existing.permissions()))
            }
            Err(cause) if cause.kind() == ErrorKind::NotFound => (std::path::absolute(&self.path)?, None),
            Err(cause) => return Err(cause),
        };
        // Unlike a private temporary file, this one gets the permissions of any new file.
        let temporary = tempfile::Builder::new()
            .prefix(".slrf-")
            .make_in(target.parent().unwrap_or(&target), |path| File::create_new(path))?;
        if let Some(permissions) = permissions {
            temporary.as_file().set_permissions(permissions)?;
        }
        Ok(Some((temporary, target)))
    }

    fn error(&self, source: io::Error) -> Error {
        let source = io::Error::new(source.kind(), format!("cannot write: {source}"));
        Error::Io { path: self.path.clone(), source }
    }
}
