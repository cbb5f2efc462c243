//! Nodes, cells and supports.

use ndarray::{Array2, ArrayView1, ArrayView2};

use super::element::{EDGES, Element, Point, Simplex};
use crate::Result;
use crate::error::require;

/// The triangles or tetrahedra of a [`Model`](super::Model), with its clamped nodes.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(super) element: Element,
    pub(super) points: Vec<Point>,
    pub(super) cells: Vec<u32>,
    pub(super) clamped: Vec<bool>,
}

impl Mesh {
    /// One row `x, y, z` for each node, clamped or free.
    pub fn points(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from(&self.points[..])
    }

    /// One row of nodes for each cell, in the order of VTK: the corners come first.
    pub fn cells(&self) -> ArrayView2<'_, u32> {
        let nodes = self.element.nodes();
        ArrayView2::from_shape((self.cells.len() / nodes, nodes), &self.cells).expect("cells are whole")
    }

    /// The displacement `x, y, z` of each node in a mode.
    pub fn displacements(&self, mode: ArrayView1<'_, f64>) -> Result<Array2<f64>> {
        self.check_length(mode.len())?;
        let (axes, mut moved) = (self.element.axes(), Array2::zeros((self.points.len(), 3)));
        for (free, node) in self.free_nodes().enumerate() {
            (0..axes).for_each(|axis| moved[[node, axis]] = mode[free * axes + axis]);
        }
        Ok(moved)
    }

    pub(super) fn check_length(&self, len: usize) -> Result<()> {
        let unknowns = self.free_nodes().count() * self.element.axes();
        require!(len == unknowns, "a mode has {len} rows, the model has {unknowns} unknowns");
        Ok(())
    }

    pub(super) fn free_nodes(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.points.len()).filter(|&node| !self.clamped[node])
    }

    pub(super) fn free_coordinates(&self) -> Array2<f64> {
        let free: Vec<usize> = self.free_nodes().collect();
        Array2::from_shape_fn((free.len(), self.element.axes()), |(row, axis)| self.points[free[row]][axis])
    }

    pub(super) fn each_cell(&self) -> impl Iterator<Item = &[u32]> {
        self.cells.chunks_exact(self.element.nodes())
    }

    /// Tetrahedra between copies of a triangulated section, which follow each other in `points`.
    pub(super) fn swept(section: &[[u32; 3]], layers: usize, points: Vec<Point>, clamped: Vec<bool>) -> Self {
        let step = (points.len() / (layers + 1)) as u32;
        let mut cells = Vec::with_capacity(12 * section.len() * layers);
        for layer in 0..layers as u32 {
            for &(mut triangle) in section {
                // With sorted corners, neighbouring prisms cut their common face alike.
                triangle.sort_unstable();
                let [a, b, c] = triangle.map(|node| node + layer * step);
                let [d, e, f] = [a + step, b + step, c + step];
                for mut cell in [[a, b, c, f], [a, b, e, f], [a, d, e, f]] {
                    if Simplex::new(&points, &cell).volume < 0.0 {
                        cell.swap(0, 1);
                    }
                    cells.extend(cell);
                }
            }
        }
        Self { element: Element::Tetrahedron, points, cells, clamped }
    }

    /// Adds a node in the middle of each edge. It is clamped if both ends are.
    pub(super) fn into_quadratic(self) -> Self {
        let ends = |cell: &[u32]| EDGES.map(|(a, b)| (cell[a].min(cell[b]), cell[a].max(cell[b])));
        let mut edges: Vec<(u32, u32)> = self.each_cell().flat_map(ends).collect();
        edges.sort_unstable();
        edges.dedup();
        let middle = |edge| (self.points.len() + edges.partition_point(|&other| other < edge)) as u32;
        let cells =
            self.each_cell().flat_map(|cell| cell.iter().copied().chain(ends(cell).map(middle))).collect();
        let Self { mut points, mut clamped, .. } = self;
        for (a, b) in edges.into_iter().map(|(a, b)| (a as usize, b as usize)) {
            points.push([0, 1, 2].map(|axis| 0.5 * (points[a][axis] + points[b][axis])));
            clamped.push(clamped[a] && clamped[b]);
        }
        Self { element: Element::QuadraticTetrahedron, points, cells, clamped }
    }
}
