//! Mode shapes in the legacy format of VTK.

use std::io::{self, Write};

use ndarray::{ArrayView1, ArrayView2};

use super::element::Element;
use super::mesh::Mesh;
use crate::Result;
use crate::error::require;
use crate::io::OutputFile;

impl Mesh {
    /// Writes the mesh for ParaView, with the columns of `modes` as the point vectors `mode_1`,
    /// `mode_2`, ... and their `eigenvalues` as field data.
    pub fn write_vtk(
        &self,
        file: &OutputFile,
        eigenvalues: &[f64],
        modes: ArrayView2<'_, f64>,
    ) -> Result<()> {
        let count = eigenvalues.len();
        require!(count == modes.ncols(), "there are {count} eigenvalues for {} modes", modes.ncols());
        self.check_length(modes.nrows())?;
        file.write_with(|out| {
            writeln!(out, "# vtk DataFile Version 3.0\nslrf mode shapes\nASCII\nDATASET UNSTRUCTURED_GRID")?;
            if count > 0 {
                writeln!(out, "FIELD FieldData 1\neigenvalues 1 {count} double")?;
                eigenvalues.iter().try_for_each(|value| writeln!(out, "{value:e}"))?;
            }
            self.write_grid(out)?;
            writeln!(out, "POINT_DATA {}", self.points.len())?;
            modes
                .columns()
                .into_iter()
                .zip(1..)
                .try_for_each(|(mode, number)| self.write_mode(out, number, mode))
        })
    }

    fn write_grid(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "POINTS {} double", self.points.len())?;
        self.points.iter().try_for_each(|[x, y, z]| writeln!(out, "{x:e} {y:e} {z:e}"))?;
        let cells = self.cells().nrows();
        writeln!(out, "CELLS {cells} {}", cells + self.cells.len())?;
        for cell in self.each_cell() {
            write!(out, "{}", cell.len())?;
            cell.iter().try_for_each(|node| write!(out, " {node}"))?;
            writeln!(out)?;
        }
        let cell_type = match self.element {
            Element::Triangle => 5,
            Element::Tetrahedron => 10,
            Element::QuadraticTetrahedron => 24,
        };
        writeln!(out, "CELL_TYPES {cells}")?;
        (0..cells).try_for_each(|_| writeln!(out, "{cell_type}"))
    }

    fn write_mode(&self, out: &mut dyn Write, number: usize, mode: ArrayView1<'_, f64>) -> io::Result<()> {
        writeln!(out, "VECTORS mode_{number} float")?;
        let moved = self.displacements(mode).map_err(io::Error::other)?.mapv(|x| x as f32);
        moved.rows().into_iter().try_for_each(|u| writeln!(out, "{:e} {:e} {:e}", u[0], u[1], u[2]))
    }
}
