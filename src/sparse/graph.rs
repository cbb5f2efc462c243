//! The nodes of a finite element matrix, and the graph between them.

use std::ops::Range;

use super::SparseMatrix;
use crate::{Scalar, parallel};

/// Runs of consecutive rows that are coupled alike, as the unknowns of a node are.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Nodes {
    starts: Vec<u32>,
    /// The size of every node, or 1 where they differ.
    pub uniform_size: usize,
}

impl Nodes {
    pub fn uniform(rows: usize, size: usize) -> Self {
        Self { starts: (0..=rows as u32).step_by(size).collect(), uniform_size: size }
    }

    /// Equal blocks where filling them up costs little (entries that cancel are often not stored);
    /// else runs of rows with the same columns.
    pub fn detect<T: Scalar>(matrix: &SparseMatrix<T>) -> Self {
        let rows = matrix.nrows();
        if let Some(size) =
            [6, 3, 2].into_iter().find(|&size| rows.is_multiple_of(size) && fill(matrix, size, size) <= 1.3)
        {
            return Self::uniform(rows, size);
        }
        let mut starts: Vec<u32> = vec![0];
        for row in 1..=rows {
            let size = row - starts[starts.len() - 1] as usize;
            if row == rows || size == 6 || matrix.row_columns(row) != matrix.row_columns(row - 1) {
                starts.push(row as u32);
            }
        }
        Self { starts, uniform_size: 1 }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn rows(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    pub fn node_of_each_row(&self) -> Vec<u32> {
        (0..self.len()).flat_map(|node| self.rows(node).map(move |_| node as u32)).collect()
    }

    /// The rows of the nodes in `order`.
    pub fn expand(&self, order: &[u32]) -> Vec<u32> {
        order.iter().flat_map(|&node| self.rows(node as usize)).map(|row| row as u32).collect()
    }

    pub fn reordered(&self, order: &[u32]) -> Self {
        let mut starts = vec![0];
        order
            .iter()
            .for_each(|&node| starts.push(starts[starts.len() - 1] + self.rows(node as usize).len() as u32));
        Self { starts, uniform_size: self.uniform_size }
    }
}

/// Entries stored if the matrix were kept in full blocks, per entry stored now; from a sample of rows.
pub(super) fn fill<T: Scalar>(matrix: &SparseMatrix<T>, height: usize, width: usize) -> f64 {
    let groups = matrix.nrows() / height;
    let (mut stored, mut filled, mut blocks) = (0, 0, Vec::new());
    for group in (0..groups).step_by((groups / 1000) | 1) {
        blocks.clear();
        let rows = group * height..(group + 1) * height;
        blocks.extend(rows.flat_map(|row| matrix.row_columns(row)).map(|column| column / width as u32));
        stored += blocks.len();
        blocks.sort_unstable();
        blocks.dedup();
        filled += blocks.len() * height * width;
    }
    filled as f64 / stored as f64
}

/// An undirected graph without loops; each list of neighbours ascends.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Graph {
    pub starts: Vec<usize>,
    pub neighbours: Vec<u32>,
}

impl Graph {
    /// Nodes are neighbours where any of the symmetric `matrices` couples them.
    pub fn of_nodes<T: Scalar>(matrices: &[&SparseMatrix<T>], nodes: &Nodes) -> Self {
        let node_of = nodes.node_of_each_row();
        Self::from_lists(nodes.len(), |node, seen: &mut [u32], list| {
            seen[node] = node as u32 + 1;
            for matrix in matrices {
                let mut previous = None;
                for columns in nodes.rows(node).map(|row| matrix.row_columns(row)) {
                    if previous.replace(columns) == Some(columns) {
                        continue;
                    }
                    for other in columns.iter().map(|&column| node_of[column as usize]) {
                        if std::mem::replace(&mut seen[other as usize], node as u32 + 1) != node as u32 + 1 {
                            list.push(other);
                        }
                    }
                }
            }
        })
    }

    /// The graph in which vertex i is the old `order[i]`.
    pub fn reordered(&self, order: &[u32]) -> Self {
        let position = super::inverse(order);
        Self::from_lists(self.len(), |vertex, _: &mut [()], list| {
            list.extend(self.around(order[vertex] as usize).iter().map(|&other| position[other as usize]));
        })
    }

    /// `append(vertex, scratch, list)` adds the neighbours of a vertex, in any order. The scratch
    /// has a number for each vertex and starts as zeros.
    pub fn from_lists<N: Clone + Default>(
        len: usize,
        append: impl Fn(usize, &mut [N], &mut Vec<u32>) + Sync + Send,
    ) -> Self {
        let step = len.div_ceil(parallel::threads()).max(4096);
        let mut parts = vec![(Vec::new(), Vec::new()); len.div_ceil(step)];
        parallel::for_each(parts.iter_mut(), |part, (ends, list)| {
            let mut scratch = vec![N::default(); len];
            for vertex in part * step..len.min((part + 1) * step) {
                let start = list.len();
                append(vertex, &mut scratch, list);
                list[start..].sort_unstable();
                ends.push(list.len());
            }
        });
        let mut graph = Self { starts: vec![0], neighbours: Vec::new() };
        for (ends, list) in parts {
            graph.starts.extend(ends.iter().map(|end| end + graph.neighbours.len()));
            graph.neighbours.extend(list);
        }
        graph
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Whether every edge of `other`, a graph on the same vertices, is in this one.
    pub fn covers(&self, other: &Self) -> bool {
        let has = |vertex: usize, neighbour: &u32| self.around(vertex).binary_search(neighbour).is_ok();
        self == other
            || (0..self.len())
                .all(|vertex| other.around(vertex).iter().all(|neighbour| has(vertex, neighbour)))
    }

    #[inline]
    pub fn around(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.starts[vertex]..self.starts[vertex + 1]]
    }
}
