//! The files and the interval that `solve`, `count` and `reduce` share.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use slrf::io::{AnyMatrix, Layout, MatrixFiles, OutputFile, file_of, read_constraints_as, read_pencil};
use slrf::modal::Dof;
use slrf::{Complex64, Error, Pencil, PencilBuilder, Result, Scalar, Selection, SparseMatrix};

use crate::refuse;
use crate::report::Meaning;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("values").multiple(true))]
pub struct Problem {
    /// The stiffness matrix, or a file with both K and M; FILE:NAME picks one of several, and - is standard input
    #[arg(value_name = "K")]
    stiffness: PathBuf,
    /// The mass matrix, or with --buckling the geometric stiffness G [default: the identity]
    #[arg(value_name = "M")]
    mass: Option<PathBuf>,
    /// The closed interval of eigenvalues
    #[arg(long, group = "values", num_args = 2, value_names = ["LO", "HI"], allow_hyphen_values = true, action = clap::ArgAction::Set)]
    interval: Vec<f64>,
    /// Take the interval, the shift or the bound of --above as frequencies f in Hz: λ = (2πf)²
    #[arg(long, requires = "values")]
    pub hz: bool,
    /// Impose C x = 0; the file has one row for each constraint
    #[arg(long, value_name = "C")]
    constraints: Option<PathBuf>,
    /// Find the load factors of K x = λ G x; for (K + λ K_σ) x = 0, G is −K_σ
    #[arg(long, requires = "mass", conflicts_with = "hz")]
    buckling: bool,
    /// Hold motions with neither stiffness nor mass at rest, as Nastran's AUTOSPC does, instead of refusing them
    #[arg(long)]
    drop_null_space: bool,
    /// Whether the lines of a text file without a header are rows of the matrix or its entries
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Dense,
    Entries,
}

pub struct Matrices<T> {
    pub stiffness: SparseMatrix<T>,
    mass: Option<SparseMatrix<T>>,
    constraints: Option<SparseMatrix<T>>,
    pub dofs: Option<Vec<Dof>>,
    /// Those that the files give K and M.
    pub names: Vec<String>,
    /// K's file gives some nodes axes of their own.
    pub has_own_axes: bool,
}

impl<T: Scalar> Matrices<T> {
    pub fn unknowns(&self) -> usize {
        self.stiffness.nrows()
    }
}

/// Complex, if any file is.
pub enum AnyMatrices {
    Real(Matrices<f64>),
    Complex(Matrices<Complex64>),
}

impl Problem {
    /// The ends, as eigenvalues.
    pub fn interval(&self) -> Result<Option<(f64, f64)>> {
        let [low, high] = self.interval[..] else { return Ok(None) };
        // Before any conversion, so that an error shows the numbers that were typed.
        Selection::Interval(low, high).check()?;
        Ok(Some((self.eigenvalue(low)?, self.eigenvalue(high)?)))
    }

    /// That which a number on the command line stands for.
    pub fn eigenvalue(&self, given: f64) -> Result<f64> {
        if self.hz && given < 0.0 {
            return refuse(format!(
                "a frequency cannot be negative: {given}; 0 includes the rigid-body modes"
            ));
        }
        Ok(if self.hz { (TAU * given).powi(2) } else { given })
    }

    pub fn stiffness(&self) -> &Path {
        &self.stiffness
    }

    pub fn meaning(&self) -> Meaning {
        if self.buckling { Meaning::LoadFactor } else { Meaning::Vibration }
    }

    /// Checks that `path` can be written and would not replace K, M or another input.
    pub fn output<'p>(
        &'p self,
        path: &Path,
        other_inputs: impl Iterator<Item = &'p Path>,
    ) -> Result<OutputFile> {
        let inputs = [Some(&*self.stiffness), self.mass.as_deref(), self.constraints.as_deref()];
        if let Ok(target) = path.canonicalize()
            && inputs
                .into_iter()
                .flatten()
                .map(file_of)
                .chain(other_inputs)
                .any(|input| input.canonicalize().is_ok_and(|input| input == target))
        {
            return refuse(format!("{}: this is an input, which is not overwritten", path.display()));
        }
        OutputFile::new(path)
    }

    /// A reader that runs in a pool keeps to its `threads`.
    pub fn read(&self, threads: Option<usize>) -> Result<AnyMatrices> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        match threads.map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads.min(cores)).build()) {
            Some(Ok(pool)) => pool.install(|| self.read_files()),
            _ => self.read_files(),
        }
    }

    fn read_files(&self) -> Result<AnyMatrices> {
        let layout = self.format.map(|format| match format {
            Format::Dense => Layout::Dense,
            Format::Entries => Layout::Entries,
        });
        let files = read_pencil(&self.stiffness, self.mass.as_deref(), layout)?;
        let unknowns = files.stiffness.shape().0;
        let constraints =
            self.constraints.as_ref().map(|path| read_constraints_as(path, unknowns, layout)).transpose()?;
        let is_real = |matrix: &AnyMatrix| matches!(matrix, AnyMatrix::Real(_));
        Ok(if is_real(&files.stiffness) && files.mass.iter().chain(&constraints).all(is_real) {
            AnyMatrices::Real(converted(files, constraints, AnyMatrix::into_real)?)
        } else {
            AnyMatrices::Complex(converted(files, constraints, AnyMatrix::into_complex)?)
        })
    }

    pub fn pencil<T: Scalar>(&self, matrices: Matrices<T>) -> Result<Pencil<'static, T>> {
        let Matrices { stiffness, mass, constraints, .. } = matrices;
        let builder = PencilBuilder::new(stiffness).with_mass(mass).with_constraints(constraints);
        builder
            .with_buckling(self.buckling)
            .with_drop_null_space(self.drop_null_space)
            .build()
            .map_err(|error| self.blame(error))
    }

    /// Names the file or files that a fault of the pencil lies in.
    pub fn blame(&self, error: Error) -> Error {
        let (stiffness, mass) = (Some(&self.stiffness), self.mass.as_ref());
        let files = match error {
            Error::Unsymmetric { matrix: "K", .. } => [stiffness, None, None],
            Error::Unsymmetric { .. } | Error::IndefiniteMass { .. } => [mass.or(stiffness), None, None],
            Error::InvalidMatrix(_) | Error::SingularPencil { .. } => {
                [stiffness, mass, self.constraints.as_ref()]
            }
            _ => return error,
        };
        let names: Vec<String> = files.into_iter().flatten().map(|file| file.display().to_string()).collect();
        Error::InvalidMatrix(format!("{}: {error}", names.join(" and ")))
    }
}

fn converted<T>(
    MatrixFiles { stiffness, mass, dofs, names, has_own_axes, .. }: MatrixFiles,
    constraints: Option<AnyMatrix>,
    convert: fn(AnyMatrix) -> Result<SparseMatrix<T>>,
) -> Result<Matrices<T>> {
    Ok(Matrices {
        stiffness: convert(stiffness)?,
        mass: mass.map(convert).transpose()?,
        constraints: constraints.map(convert).transpose()?,
        dofs,
        names,
        has_own_axes,
    })
}
