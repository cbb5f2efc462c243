//! The files of a reduced model.

use std::io::{self, Cursor, Write};
use std::path::{Path, PathBuf};

use ndarray::{Array2, ArrayView2};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::output::{ArrayFormat, OutputFile};
use super::{arrays, dmig};
use crate::dense::nonzeros;
use crate::error::require;
use crate::pencil::Dof;
use crate::{Error, ReducedModel, Result, Scalar, SparseMatrix};

/// The highest number that Nastran gives a point.
const LAST_POINT: i64 = 99_999_999;

/// Where a [`ReducedModel`] goes. The extension of the path chooses the format:
///
/// | path | content |
/// |---|---|
/// | `part.npz` | the dense arrays `K`, `M` and `F`, and the rows of the `interface`, counted from 0 |
/// | `part.mtx` | the Matrix Market files `part.K.mtx`, `part.M.mtx` and, with loads, `part.F.mtx` |
/// | `part.pch`, `.dmig` or `.bdf` | Nastran's DMIG matrices KAAX, MAAX and, with loads, PAX |
#[derive(Clone, Debug)]
pub struct ReducedFiles {
    format: Format,
    files: Vec<OutputFile>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Npz,
    MatrixMarket,
    Dmig,
}

impl ReducedFiles {
    /// Checks that the files can be written, and leaves them as they are.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (format, paths) = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("npz") => (Format::Npz, vec![path.into()]),
            Some("mtx") => {
                (Format::MatrixMarket, ["K.mtx", "M.mtx", "F.mtx"].map(|end| path.with_extension(end)).into())
            }
            Some("pch" | "dmig" | "bdf") => (Format::Dmig, vec![PathBuf::from(path)]),
            _ => {
                let cause = "the name must end in .npz, .mtx, .pch, .dmig or .bdf, which chooses the format";
                return Err(Error::InvalidArgument(format!("{}: {cause}", path.display())));
            }
        };
        Ok(Self { format, files: paths.into_iter().map(OutputFile::new).collect::<Result<_>>()? })
    }

    /// Those that [`write`](Self::write) may replace.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(OutputFile::path)
    }

    /// In DMIG, the amplitudes of the modes are scalar points. They are numbered from `first_point`, or else from the first
    /// round number above the nodes of the whole. Parts that are to be joined need different ones.
    pub fn write<T: Scalar>(&self, model: &ReducedModel<T>, first_point: Option<i64>) -> Result<()> {
        let ReducedModel { stiffness, mass, loads, interface, labels, .. } = model;
        let order = stiffness.nrows();
        let fits = [stiffness.ncols(), mass.nrows(), mass.ncols(), loads.nrows()] == [order; 4]
            && labels.len() <= order;
        require!(fits, "the matrices of the reduced model differ in size");
        match self.format {
            Format::Npz => self.files[0].write_with(|out| npz(out, [stiffness, mass, loads], interface)),
            Format::MatrixMarket => {
                self.files[0].write_matrix(&sparse(stiffness.view())?)?;
                self.files[1].write_matrix(&sparse(mass.view())?)?;
                if loads.ncols() == 0 {
                    return Ok(());
                }
                self.files[2].write_array(loads.view(), ArrayFormat::MatrixMarket)
            }
            Format::Dmig => {
                let labels = points(model, first_point)?;
                self.files[0].write_with(|out| cards(out, model, &labels))
            }
        }
    }
}

fn sparse<T: Scalar>(matrix: ArrayView2<T>) -> Result<SparseMatrix<T>> {
    SparseMatrix::from_triplets(matrix.nrows(), matrix.ncols(), nonzeros(&matrix))
}

fn npz<T: Scalar>(out: &mut dyn Write, matrices: [&Array2<T>; 3], interface: &[usize]) -> io::Result<()> {
    // An archive that is written without seeking cannot be read without it.
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, matrix) in ["K.npy", "M.npy", "F.npy"].into_iter().zip(matrices) {
        archive.start_file(name, stored.large_file(matrix.len() * size_of::<T>() >= 1 << 31))?;
        arrays::npy(&mut archive, (matrix.dim(), &|index| Ok(matrix.column(index).into())))?;
    }
    archive.start_file("interface.npy", stored)?;
    arrays::npy_header(&mut archive, "i8", &format!("({},)", interface.len()))?;
    interface.iter().try_for_each(|&row| archive.write_all(&(row as i64).to_ne_bytes()))?;
    out.write_all(archive.finish()?.get_ref())
}

/// The label of each reduced unknown.
fn points<T>(model: &ReducedModel<T>, first_point: Option<i64>) -> Result<Vec<Dof>> {
    let mut labels = model.labels.clone();
    let misfit = labels.iter().find(|dof| !(1..=LAST_POINT).contains(&dof.node) || dof.component > 6);
    if let Some(Dof { node, component }) = misfit {
        return Err(Error::InvalidArgument(format!("DMIG has no point {node} with a component {component}")));
    }
    let (last, count) =
        (model.last_node.clamp(1, LAST_POINT), (model.stiffness.nrows() - labels.len()) as i64);
    let step = 10i64.pow(last.ilog10());
    let first = first_point.unwrap_or((last / step + 1) * step + 1);
    let points = first..first.saturating_add(count);
    let is_free =
        first >= 1 && points.end <= LAST_POINT + 1 && !labels.iter().any(|dof| points.contains(&dof.node));
    require!(
        is_free || count == 0,
        "the {count} points from {first} on are not free for the modes; choose another first one"
    );
    labels.extend(points.map(|node| Dof { node, component: 0 }));
    Ok(labels)
}

fn cards<T: Scalar>(out: &mut dyn Write, model: &ReducedModel<T>, labels: &[Dof]) -> io::Result<()> {
    let mut scalars: Vec<i64> = labels.iter().filter(|dof| dof.component == 0).map(|dof| dof.node).collect();
    scalars.sort_unstable();
    let (interface, others) = (model.labels.len(), labels.len() - model.labels.len());
    writeln!(
        out,
        "$ Craig-Bampton model: {interface} interface unknowns, {others} modes and residual vectors"
    )?;
    dmig::scalar_points(out, &scalars)?;
    dmig::hermitian(out, "KAAX", model.stiffness.view(), labels)?;
    dmig::hermitian(out, "MAAX", model.mass.view(), labels)?;
    if model.loads.ncols() > 0 { dmig::rectangular(out, "PAX", model.loads.view(), labels) } else { Ok(()) }
}
