//! The elimination tree of a node graph, its supernodes, and what factoring in that order costs.

use crate::dense::inverse;
use crate::sparse::{Graph, Nodes};

/// Stands for no node, such as the parent of a root. Derived: no node has this number.
pub(super) const NONE: u32 = u32::MAX;

/// Nodes that are eliminated together, in one dense front.
#[derive(Clone, Debug, Default)]
pub(super) struct Cluster {
    /// In the order of elimination.
    pub nodes: Vec<u32>,
    pub children: Vec<u32>,
    /// Its own rows.
    pub pivots: usize,
    /// The later rows that it updates.
    pub rest: usize,
}

/// The size of a factor.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    pub entries: f64,
    /// Multiply-adds to compute it.
    pub operations: f64,
    /// Entries of the largest front.
    pub front: f64,
}

/// Clusters by ascending number of their last node, so children come before parents.
pub(super) struct Forest {
    pub clusters: Vec<Cluster>,
    pub roots: Vec<u32>,
}

impl Forest {
    pub fn new(graph: &Graph, nodes: &Nodes, order: &[u32]) -> Self {
        let (order, parents) = postordered(order, &elimination_tree(graph, order));
        let sizes: Vec<usize> = order.iter().map(|&node| nodes.rows(node as usize).len()).collect();
        let counts = column_counts(graph, &order, &parents, &sizes);
        let mut forest = Self { clusters: Vec::new(), roots: Vec::new() };
        // In postorder the children of a node are the top of this stack.
        let mut waiting: Vec<(u32, Cluster)> = Vec::new();
        for (vertex, &node) in order.iter().enumerate() {
            let mut cluster =
                Cluster { pivots: sizes[vertex], rest: counts[vertex] - sizes[vertex], ..Cluster::default() };
            let first_child =
                waiting.iter().rposition(|child| child.0 != vertex as u32).map_or(0, |other| other + 1);
            waiting[first_child..].sort_by_key(|child| std::cmp::Reverse(child.1.rest));
            for (_, child) in waiting.drain(first_child..) {
                if worth_merging(&child, &cluster) {
                    cluster.absorb(child);
                } else {
                    cluster.children.push(forest.add(child));
                }
            }
            cluster.nodes.push(node);
            if parents[vertex] == NONE {
                let root = forest.add(cluster);
                forest.roots.push(root);
            } else {
                waiting.push((parents[vertex], cluster));
            }
        }
        forest
    }

    fn add(&mut self, cluster: Cluster) -> u32 {
        self.clusters.push(cluster);
        self.clusters.len() as u32 - 1
    }

    pub fn cost(&self) -> Cost {
        self.clusters.iter().fold(Cost::default(), |cost, cluster| {
            let (rest, order) = (cluster.rest as f64, (cluster.pivots + cluster.rest) as f64);
            Cost {
                entries: cost.entries
                    + super::tiles::Shape { pivots: cluster.pivots, rest: cluster.rest }.stored() as f64,
                operations: cost.operations + (order.powi(3) - rest.powi(3)) / 6.0,
                front: cost.front.max(order * order / 2.0),
            }
        })
    }
}

impl Cluster {
    /// Children's nodes are independent of each other, so the longer list can stay in place.
    fn absorb(&mut self, mut child: Cluster) {
        for (ours, theirs) in [(&mut self.nodes, &mut child.nodes), (&mut self.children, &mut child.children)]
        {
            if theirs.len() > ours.len() {
                std::mem::swap(ours, theirs);
            }
            ours.append(theirs);
        }
        self.pivots += child.pivots;
    }
}

/// Merging stores zeros, and saves a gather and a scatter of the child's rows in every solve.
fn worth_merging(child: &Cluster, parent: &Cluster) -> bool {
    let zeros = child.pivots * (parent.pivots + parent.rest - child.rest);
    // A chain has no rest to save, and would otherwise store 48 numbers for each row.
    zeros <= 2 * child.rest + 48.min(8 * (child.rest + 1))
}

/// The parent of each position of `order`, by Liu's algorithm.
fn elimination_tree(graph: &Graph, order: &[u32]) -> Vec<u32> {
    let position = inverse(order);
    let (mut parents, mut ancestors) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (vertex, &node) in (0..).zip(order) {
        for &other in graph.around(node as usize) {
            let mut climber = position[other as usize];
            while climber < vertex {
                let next = std::mem::replace(&mut ancestors[climber as usize], vertex);
                if next == NONE {
                    parents[climber as usize] = vertex;
                }
                climber = next;
            }
        }
    }
    parents
}

/// The same tree, numbered so that every subtree is a run that ends at its root.
fn postordered(order: &[u32], parents: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let len = order.len();
    let slot = |parent: u32| (parent as usize).min(len);
    let mut sizes = vec![1; len + 1];
    (0..len).for_each(|vertex| sizes[slot(parents[vertex])] += sizes[vertex]);
    // Each vertex takes the top of the room that its parent has left.
    let (mut position, mut room) = (vec![0; len], vec![len as u32; len + 1]);
    for vertex in (0..len).rev() {
        let top = room[slot(parents[vertex])];
        room[slot(parents[vertex])] = top - sizes[vertex];
        (position[vertex], room[vertex]) = (top - 1, top - 1);
    }
    let renumbered = |old: u32| if old == NONE { NONE } else { position[old as usize] };
    inverse(&position).iter().map(|&old| (order[old as usize], renumbered(parents[old as usize]))).unzip()
}

/// The rows in each node's columns of the factor, its own included, in nearly linear time.
///
/// A row appears in the columns on the tree paths from its entries up to its diagonal. Each entry adds
/// the row; where two paths meet, and above the diagonal, it is taken away; sums over subtrees finish.
fn column_counts(graph: &Graph, order: &[u32], parents: &[u32], sizes: &[usize]) -> Vec<usize> {
    let position = inverse(order);
    let mut counts = vec![0isize; order.len()];
    let mut last_entry = vec![NONE; order.len()];
    let mut meeting: Vec<u32> = (0..order.len() as u32).collect();
    for (column, &node) in order.iter().enumerate() {
        let below = graph.around(node as usize).iter().map(|&other| position[other as usize] as usize);
        for row in below.filter(|&row| row > column).chain([column]) {
            counts[column] += sizes[row] as isize;
            let mut climber = std::mem::replace(&mut last_entry[row], column as u32) as usize;
            if climber != NONE as usize {
                while meeting[climber] as usize != climber {
                    meeting[climber] = meeting[meeting[climber] as usize];
                    climber = meeting[climber] as usize;
                }
                counts[climber] -= sizes[row] as isize;
            }
        }
        if parents[column] != NONE {
            meeting[column] = parents[column];
            counts[parents[column] as usize] += counts[column] - sizes[column] as isize;
        }
    }
    counts.into_iter().map(|count| count as usize).collect()
}
