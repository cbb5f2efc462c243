//! The nodes of a finite element matrix, and the graph between them.

use std::ops::Range;

use super::blocks::block_size;
use super::waiting::{self, Wait};
use super::{Constraints, SparseMatrix};
use crate::system::parallel;
use crate::{Result, Scalar};

/// From a graph and the rows of each vertex, the vertices in the order of elimination.
type OrderVertices<'o> = dyn Fn(&Graph, Vec<u32>) -> Result<Vec<u32>> + 'o;

/// The unknowns that a node usually has, from the most down.
const BLOCK_SIZES: [usize; 3] = [6, 3, 2];

/// Runs of consecutive rows that are coupled alike, as the unknowns of a node are.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Nodes {
    starts: Vec<u32>,
    /// The size of every node, or 1 where they differ. Constraints at the end fill whole groups of that size.
    pub uniform_size: usize,
    /// The nodes that are a row of the constraints.
    waits: Vec<Wait>,
}

impl Nodes {
    pub fn uniform(rows: usize, size: usize) -> Self {
        Self { starts: (0..=rows as u32).step_by(size).collect(), uniform_size: size, waits: Vec::new() }
    }

    /// From the first row of each, and then the number of rows.
    pub fn from_starts(starts: impl Iterator<Item = usize>) -> Self {
        Self { starts: starts.map(|row| row as u32).collect(), uniform_size: 1, waits: Vec::new() }
    }

    /// Equal blocks where filling them up costs little (entries that cancel are often not stored);
    /// else runs of rows with the same columns.
    pub fn detect<T: Scalar>(matrix: &SparseMatrix<T>) -> Self {
        Self::blocks(matrix, matrix.nrows()).unwrap_or_else(|| Self::runs(matrix, |_| true))
    }

    /// As [`detect`](Self::detect), with each row of the constraints on its own.
    pub fn of_pencil<T: Scalar>(stiffness: &SparseMatrix<T>, mass: &SparseMatrix<T>) -> Self {
        let Some(constraints) = Constraints::find(stiffness, mass) else { return Self::detect(stiffness) };
        let (rows, ordinary) = (stiffness.nrows(), stiffness.nrows() - constraints.rows().len());
        let are_last = constraints.rows().all(|row| row >= ordinary);
        let mut nodes = match Self::blocks(stiffness, ordinary).filter(|_| are_last) {
            Some(mut blocks) => {
                blocks.starts.extend(ordinary as u32 + 1..=rows as u32);
                let fits =
                    |size: &usize| blocks.uniform_size.is_multiple_of(*size) && rows.is_multiple_of(*size);
                Self { uniform_size: BLOCK_SIZES.into_iter().find(fits).unwrap_or(1), ..blocks }
            }
            None => Self::runs(stiffness, |row| constraints.is_ordinary(row)),
        };
        nodes.waits = Wait::list(stiffness, &constraints, &nodes.node_of_each_row());
        nodes
    }

    /// For the first `rows`.
    fn blocks<T: Scalar>(matrix: &SparseMatrix<T>, rows: usize) -> Option<Self> {
        block_size(matrix, rows).map(|size| Self::uniform(rows, size))
    }

    fn runs<T: Scalar>(matrix: &SparseMatrix<T>, may_join: impl Fn(usize) -> bool) -> Self {
        let (rows, mut starts) = (matrix.nrows(), vec![0u32]);
        let joins = |row: usize| {
            may_join(row) && may_join(row - 1) && matrix.row_columns(row) == matrix.row_columns(row - 1)
        };
        for row in 1..=rows {
            if row == rows || row - starts[starts.len() - 1] as usize == BLOCK_SIZES[0] || !joins(row) {
                starts.push(row as u32);
            }
        }
        Self { starts, uniform_size: 1, waits: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn rows(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    pub fn sizes(&self) -> Vec<u32> {
        self.starts.windows(2).map(|ends| ends[1] - ends[0]).collect()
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
        let position = if self.waits.is_empty() { Vec::new() } else { crate::dense::inverse(order) };
        let waits = self.waits.iter().map(|wait| wait.renumbered(&position)).collect();
        Self { starts, uniform_size: self.uniform_size, waits }
    }

    /// Puts the constraints behind the other nodes, whose rows then stay in whole groups.
    pub fn move_constraints_last(&self, order: &mut [u32]) {
        let mut is_constraint = vec![false; self.len()];
        self.waits.iter().for_each(|wait| is_constraint[wait.node() as usize] = true);
        order.sort_by_key(|&node| is_constraint[node as usize]);
    }

    /// The `ordering` of their `graph`, amended for the constraints. It is given the rows of each vertex.
    pub fn elimination_order(&self, graph: &Graph, ordering: &OrderVertices<'_>) -> Result<Vec<u32>> {
        let rows = |members: &[u32]| members.iter().map(|&node| self.rows(node as usize).len() as u32).sum();
        if self.waits.is_empty() {
            return ordering(graph, self.sizes());
        }
        let is_hub = waiting::hubs(graph);
        let teams = waiting::teams(&self.waits, &is_hub);
        let order = ordering(&graph.quotient(&teams), teams.iter().map(|team| rows(team)).collect())?;
        let hubs = (0..).zip(&is_hub).filter(|node| *node.1).map(|node| node.0);
        let mut order: Vec<u32> =
            order.into_iter().flat_map(|team| &teams[team as usize]).copied().chain(hubs).collect();
        waiting::amend(&mut order, &self.waits, &is_hub);
        Ok(order)
    }
}

/// An undirected graph without loops; each list of neighbours ascends.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Graph {
    pub starts: Vec<usize>,
    pub neighbours: Vec<u32>,
}

impl Graph {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.neighbours[..])
    }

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
        let position = crate::dense::inverse(order);
        Self::from_lists(self.len(), |vertex, _: &mut [()], list| {
            list.extend(self.around(order[vertex] as usize).iter().map(|&other| position[other as usize]));
        })
    }

    /// The graph between disjoint `groups` of vertices. A vertex that is in none is left out.
    fn quotient(&self, groups: &[Vec<u32>]) -> Self {
        let mut group_of = vec![None; self.len()];
        for (group, members) in (0u32..).zip(groups) {
            members.iter().for_each(|&vertex| group_of[vertex as usize] = Some(group));
        }
        Self::from_lists(groups.len(), |group, seen: &mut [usize], list| {
            seen[group] = group + 1;
            let around = groups[group].iter().flat_map(|&vertex| self.around(vertex as usize));
            let is_new = |other: &u32| std::mem::replace(&mut seen[*other as usize], group + 1) != group + 1;
            list.extend(around.filter_map(|&vertex| group_of[vertex as usize]).filter(is_new));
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

    /// For a graph in reverse Cuthill-McKee order: the edges on the way across its part in the middle, unless they are
    /// too few for a mesh in three dimensions. A network has few, since its neighbourhoods grow exponentially.
    pub fn diameter_if_mesh(&self) -> Option<usize> {
        let middle = self.len() / 2;
        let towards_last =
            |vertex: &usize| self.around(*vertex).last().map(|&own| own as usize).filter(|own| own > vertex);
        let last = std::iter::successors(Some(middle), towards_last).last()?;
        // A part starts where no vertex before it has a neighbour in it.
        let is_before =
            |vertex: &usize| self.around(*vertex).last().is_none_or(|&own| own as usize <= *vertex);
        let first = (0..middle).rev().find(is_before).map_or(0, |before| before + 1);
        let (hops, len) = (std::iter::successors(Some(first), towards_last).count(), last + 1 - first);
        let degree = (self.starts[last + 1] - self.starts[first]).div_ceil(len).max(2);
        (2.0 * len as f64 <= degree as f64 * (hops as f64).powi(3)).then_some(hops)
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
