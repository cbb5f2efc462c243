//! Matrix files in, result files out.
//!
//! The readers tell the format from the content, gzipped or not: Matrix Market, Harwell-Boeing, triplets,
//! dense tables, and the files of Abaqus, ANSYS, CalculiX, FreeFEM, Nastran, MATLAB, Octave, NumPy, SciPy and PETSc.
//! The path `FILE:NAME` picks one matrix of several, and `-` is standard input.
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

mod any_matrix;
mod array;
mod bytes;
mod catalog;
mod content;
mod entries;
mod formats;
mod frame;
mod node_dof;
mod plain;
mod recognize;
mod source;
mod table;
mod text;
mod write;

use std::io::Read;
use std::path::Path;

use ndarray::Array2;

use crate::pencil::{Dof, Geometry};
use crate::{Error, Result, Scalar};
pub use any_matrix::AnyMatrix;
use bytes::decode::Bytes;
use bytes::errors::{blame, parse_error, read_error};
use bytes::input::{open, shown};
use catalog::Catalog;
pub use recognize::Layout;
pub use source::MatrixFiles;
use source::Source;
pub use write::{ArrayFormat, OutputFile, ReducedFiles};

/// Reads a matrix, with both triangles if the file holds one. For K and M use [`read_pair`].
pub fn read_matrix(path: impl AsRef<Path>) -> Result<AnyMatrix> {
    Ok(Source::new(path.as_ref()).read(None, 0)?.into_pencil(|_| Ok(None))?.0)
}

/// As [`read_matrix`], from a stream. Errors call it `name`.
pub fn read_matrix_from(reader: impl Read, name: impl AsRef<Path>) -> Result<AnyMatrix> {
    let (name, mut catalog) = (name.as_ref(), Catalog::new(&[None], 0));
    let bytes = Bytes::new(Box::new(reader), None).map_err(|cause| read_error(name, cause))?;
    recognize::read_matrices(bytes, name, None, &mut catalog)?;
    Ok(source::take(&mut catalog, name, None)?.into_pencil(|_| Ok(None))?.0)
}

/// Reads K and M. Where a file states no size or numbering, the two get the same, also if M has no
/// entries for some unknowns.
pub fn read_pair(stiffness: impl AsRef<Path>, mass: impl AsRef<Path>) -> Result<(AnyMatrix, AnyMatrix)> {
    let files = read_pencil(stiffness, Some(mass.as_ref()), None)?;
    Ok((files.stiffness, files.mass.expect("it was asked for")))
}

/// As [`read_pair`], with the labels of the rows. Without `mass`, M comes from the same file as K if the two
/// have the usual names, such as K and M or KAAX and MAAX. A `layout` settles text that could be either.
pub fn read_pencil(
    stiffness: impl AsRef<Path>,
    mass: Option<&Path>,
    layout: Option<Layout>,
) -> Result<MatrixFiles> {
    source::read_pencil(Source::new(stiffness.as_ref()), mass.map(Source::new), layout)
}

/// Reads the C of `C x = 0` for a pencil with so many `unknowns`. Unlike a square matrix, it is not mirrored
/// unless its header says so.
pub fn read_constraints(path: impl AsRef<Path>, unknowns: usize) -> Result<AnyMatrix> {
    read_constraints_as(path, unknowns, None)
}

/// As [`read_constraints`], with the `layout` of [`read_pencil`].
pub fn read_constraints_as(
    path: impl AsRef<Path>,
    unknowns: usize,
    layout: Option<Layout>,
) -> Result<AnyMatrix> {
    Source::new(path.as_ref()).read_constraints(layout, unknowns)?.into_constraints(unknowns)
}

/// Reads a dense array, such as start vectors or coordinates: npy, Matrix Market, or a table of
/// text with one row on each line. A vector becomes one column.
pub fn read_array<T: Scalar>(path: impl AsRef<Path>) -> Result<Array2<T>> {
    recognize::read_array(open(path.as_ref())?, shown(path.as_ref()))
}

/// As [`read_array`], for influence vectors with a row for each of the `unknowns`. If a table has the columns
/// `node` and `dof`, its rows are put in the order of `dofs`.
pub fn read_influence(path: impl AsRef<Path>, unknowns: usize, dofs: Option<&[Dof]>) -> Result<Array2<f64>> {
    let name = shown(path.as_ref());
    let vectors = recognize::read_vectors(open(path.as_ref())?, name, unknowns, dofs)?;
    match vectors.nrows() {
        rows if rows == unknowns => Ok(vectors),
        rows => Err(parse_error(name, None, format!("the file has {rows} rows, but K has {unknowns}"))),
    }
}

/// Reads the node and degree of freedom of each unknown, one pair on each line, such as CalculiX's `.dof`
/// or ANSYS's `.mapping`.
pub fn read_dofs(path: impl AsRef<Path>) -> Result<Vec<Dof>> {
    recognize::read_dofs(open(path.as_ref())?, shown(path.as_ref()))
}

/// Reads where the nodes of a model with so many `unknowns` lie: from an array of coordinates, a deck for
/// Abaqus or CalculiX, or Nastran's GRID cards. Without `dofs`, the unknowns are those of
/// [`Geometry::of_coordinates`], with the nodes in the order of their numbers.
pub fn read_geometry(path: impl AsRef<Path>, unknowns: usize, dofs: Option<&[Dof]>) -> Result<Geometry> {
    let name = shown(path.as_ref());
    let geometry = recognize::read_mesh(open(path.as_ref())?, name, unknowns, dofs)
        .and_then(|mesh| Geometry::of_mesh(mesh, unknowns, dofs));
    geometry.map_err(|error| match error {
        Error::InvalidArgument(cause) => parse_error(name, None, cause),
        other => blame(name)(other),
    })
}

/// The file that a path of the readers leads to: without its `:NAME`, if it has one.
pub fn file_of(path: &Path) -> &Path {
    Source::new(path).file()
}
