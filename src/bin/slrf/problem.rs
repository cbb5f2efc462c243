//! The files and the interval that `solve` and `count` share.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use slrf::io::{AnyMatrix, OutputFile, read_matrix, read_pair};
use slrf::{Complex64, Error, Pencil, Result, Scalar, SparseMatrix};

use crate::refuse;

#[derive(clap::Args)]
pub struct Problem {
    /// The stiffness matrix: Matrix Market, Harwell-Boeing, triplets, Abaqus or FreeFEM, gzipped or not
    #[arg(value_name = "K")]
    stiffness: PathBuf,
    /// The mass matrix [default: the identity]
    #[arg(value_name = "M")]
    mass: Option<PathBuf>,
    /// The closed interval of eigenvalues
    #[arg(long, num_args = 2, value_names = ["LO", "HI"], allow_hyphen_values = true, action = clap::ArgAction::Set)]
    interval: Vec<f64>,
    /// Take the interval as frequencies f in Hz: λ = (2πf)²
    #[arg(long, requires = "interval")]
    pub hz: bool,
}

/// K, and M if there is one.
pub type Matrices<T> = (SparseMatrix<T>, Option<SparseMatrix<T>>);

/// Complex, if either file is.
pub enum AnyMatrices {
    Real(Matrices<f64>),
    Complex(Matrices<Complex64>),
}

impl Problem {
    /// The ends, as eigenvalues.
    pub fn interval(&self) -> Result<Option<(f64, f64)>> {
        let [low, high] = self.interval[..] else { return Ok(None) };
        if low.is_nan() || high.is_nan() {
            return refuse("an end of the interval is not a number");
        } else if low > high {
            return refuse(format!("the interval runs backwards: {low} is above {high}"));
        } else if self.hz && low < 0.0 {
            return refuse(format!("a frequency cannot be negative: {low}; 0 includes the rigid-body modes"));
        }
        Ok(Some(if self.hz { ((TAU * low).powi(2), (TAU * high).powi(2)) } else { (low, high) }))
    }

    /// Checks that `path` can be written and would not replace K, M or another input.
    pub fn output(&self, path: &Path, other_input: Option<&Path>) -> Result<OutputFile> {
        let inputs = [Some(&*self.stiffness), self.mass.as_deref(), other_input];
        if let Ok(target) = path.canonicalize()
            && inputs
                .into_iter()
                .flatten()
                .any(|input| input.canonicalize().is_ok_and(|input| input == target))
        {
            return refuse(format!("{}: this is an input, which is not overwritten", path.display()));
        }
        OutputFile::new(path)
    }

    pub fn read(&self) -> Result<AnyMatrices> {
        let matrices = match &self.mass {
            Some(mass) => read_pair(&self.stiffness, mass).map(|(k, m)| (k, Some(m)))?,
            None => (read_matrix(&self.stiffness)?, None),
        };
        Ok(match matrices {
            (AnyMatrix::Real(k), None) => AnyMatrices::Real((k, None)),
            (AnyMatrix::Real(k), Some(AnyMatrix::Real(m))) => AnyMatrices::Real((k, Some(m))),
            (k, m) => AnyMatrices::Complex((k.into_complex()?, m.map(AnyMatrix::into_complex).transpose()?)),
        })
    }

    pub fn pencil<T: Scalar>(&self, matrices: Matrices<T>) -> Result<Pencil<'static, T>> {
        match matrices {
            (stiffness, Some(mass)) => Pencil::new(stiffness, mass),
            (stiffness, None) => Pencil::standard(stiffness),
        }
        .map_err(|error| self.blame(error))
    }

    /// Names the file or files that a fault of the pencil lies in.
    pub fn blame(&self, error: Error) -> Error {
        let (stiffness, mass) = (Some(&self.stiffness), self.mass.as_ref());
        let files = match error {
            Error::Unsymmetric { matrix: "K", .. } => [stiffness, None],
            Error::Unsymmetric { .. } | Error::IndefiniteMass { .. } => [mass.or(stiffness), None],
            Error::InvalidMatrix(_) | Error::SingularPencil { .. } => [stiffness, mass],
            _ => return error,
        };
        let names: Vec<String> = files.into_iter().flatten().map(|file| file.display().to_string()).collect();
        Error::InvalidMatrix(format!("{}: {error}", names.join(" and ")))
    }
}
