//! The structure of a factor, shared by all shifts.

use std::ops::Range;
use std::sync::Arc;

use super::Gauge;
use super::schedule::share;
use super::tiles::Shape;
use super::tree::{Cost, Forest};
use crate::dense::inverse;
use crate::sparse::{Graph, Nodes};
use crate::system::{memory, parallel};
use crate::{Ordering, Result, Scalar, SparseMatrix};

/// The real multiply-adds in a complex one. Derived: each part of one factor meets each part of the other.
const COMPLEX_ARITHMETIC: f64 = 4.0;
/// The multiply-adds of a factorisation that take as long as dissecting one edge. Tuned: race.
const DISSECTION_PER_EDGE: f64 = 5000.0;
/// A vertex takes as long to dissect as so many edges. Tuned: race.
const EDGES_PER_VERTEX: usize = 8;
/// The share of the work by minimum degree that dissection is expected to save. Tuned: race.
const DISSECTION_SAVING: f64 = 0.5;
/// The multiply-adds of a factorisation that take as long as a dozen solves spend on one entry. Tuned: race.
const SOLVES_PER_ENTRY: f64 = 400.0;
/// The costs by dissection over those by minimum degree, on 3D meshes. Tuned: race.
const DISSECTED: Cost = Cost { entries: 0.7, operations: 0.4, front: 0.5 };

/// An ordering with its cost, before any memory is spent on the structure.
pub(crate) struct Plan {
    pub ordering: Ordering,
    pub cost: Cost,
    forest: Forest,
    /// Real multiply-adds in one of the factor's.
    arithmetic: f64,
}

impl Plan {
    pub fn new(graph: &Graph, nodes: &Nodes, ordering: Ordering) -> Result<Self> {
        let forest = Forest::new(graph, nodes, &ordering.of_nodes(graph, nodes)?);
        Ok(Self { ordering, cost: forest.cost(), forest, arithmetic: 1.0 })
    }

    pub fn for_scalar<T: Scalar>(self) -> Self {
        Self { arithmetic: if T::IS_COMPLEX { COMPLEX_ARITHMETIC } else { 1.0 }, ..self }
    }

    /// Minimum degree is several times quicker to find; dissection is tried where it can pay for itself.
    fn is_worth_dissecting(&self, graph: &Graph) -> bool {
        DISSECTION_SAVING * self.arithmetic * self.work()
            > DISSECTION_PER_EDGE * (graph.neighbours.len() + EDGES_PER_VERTEX * graph.len()) as f64
    }

    /// One factorisation and a dozen solves.
    fn work(&self) -> f64 {
        self.cost.operations + SOLVES_PER_ENTRY * self.cost.entries
    }

    pub fn improved(self, graph: &Graph, nodes: &Nodes) -> Result<Self> {
        if !self.is_worth_dissecting(graph) {
            return Ok(self);
        }
        let other = Self::new(graph, nodes, Ordering::NestedDissection)?;
        Ok(if other.work() < self.work() { other } else { self })
    }

    /// A guess at the cost of the [`improved`](Self::improved) plan, from what dissection gains on 3D meshes.
    pub fn expected_cost(&self, graph: &Graph) -> Cost {
        let Cost { entries, operations, front } = self.cost;
        if self.is_worth_dissecting(graph) {
            Cost {
                entries: DISSECTED.entries * entries,
                operations: DISSECTED.operations * operations,
                front: DISSECTED.front * front,
            }
        } else {
            self.cost
        }
    }
}

/// Consecutive pivots with one dense block of the factor.
#[derive(Debug)]
pub(super) struct Supernode {
    pub pivots: Range<usize>,
    /// Its place in [`Analysis::rows`].
    pub rest: Range<usize>,
    /// Its place in the factor's values.
    pub values: Range<usize>,
    /// The place of its update in its part's stack.
    pub update: Range<usize>,
    /// What no supernode after it touches of that stack.
    pub spent: Range<usize>,
    pub children: Vec<u32>,
}

impl Supernode {
    #[inline]
    pub fn shape(&self) -> Shape {
        Shape { pivots: self.pivots.len(), rest: self.rest.len() }
    }
}

/// Supernodes that one thread takes in sequence.
#[derive(Debug)]
pub(super) struct Part {
    pub supernodes: Range<usize>,
    pub pivots: Range<usize>,
    pub values: Range<usize>,
    /// The order of its largest front.
    pub front: usize,
    /// The most numbers that its updates take at one time.
    pub stack: usize,
}

#[derive(Debug)]
pub(crate) struct Analysis {
    pub ordering: Ordering,
    pub cost: Cost,
    pub gauge: Arc<Gauge>,
    /// The row of the matrix that each pivot is, and its inverse.
    pub(super) order: Vec<u32>,
    pub(super) position: Vec<u32>,
    pub(super) supernodes: Vec<Supernode>,
    /// The later pivots that each supernode updates, ascending.
    pub(super) rows: Vec<u32>,
    /// Independent of each other: they update only themselves and the top.
    pub(super) branches: Vec<Part>,
    pub(super) top: Part,
}

impl Analysis {
    /// Without an `ordering`, by minimum degree or nested dissection, whichever is cheaper.
    pub fn of_graph<T: Scalar>(graph: &Graph, nodes: &Nodes, ordering: Option<Ordering>) -> Result<Self> {
        let plan = match ordering {
            Some(ordering) => Plan::new(graph, nodes, ordering)?,
            None => {
                Plan::new(graph, nodes, Ordering::MinimumDegree)?.for_scalar::<T>().improved(graph, nodes)?
            }
        };
        Self::new(graph, nodes, plan)
    }

    pub fn new(graph: &Graph, nodes: &Nodes, Plan { ordering, cost, forest, .. }: Plan) -> Result<Self> {
        let shares = share(&forest, parallel::threads());
        let sequence = shares.concat();
        let supernode_of = inverse(&sequence);
        let clusters = || sequence.iter().map(|&cluster| &forest.clusters[cluster as usize]);
        let node_order: Vec<u32> = clusters().flat_map(|cluster| &cluster.nodes).copied().collect();
        let order = nodes.expand(&node_order);
        let position = inverse(&order);

        let mut rows: Vec<u32> = Vec::new();
        memory::reserve(
            &mut rows,
            clusters().map(|cluster| cluster.rest).sum(),
            "the structure of the factor",
        )?;
        let mut supernodes: Vec<Supernode> = Vec::with_capacity(sequence.len());
        // The structure is found for whole nodes, each of which is known by its first pivot.
        let (mut seen, mut heads, mut ends) = (vec![u32::MAX; order.len()], Vec::new(), vec![0]);
        let mut sizes = vec![0; order.len()];
        let head_of: Vec<u32> = (0..nodes.len()).map(|node| position[nodes.rows(node).start]).collect();
        head_of.iter().zip(nodes.sizes()).for_each(|(&head, size)| sizes[head as usize] = size);
        for (index, cluster) in (0..).zip(clusters()) {
            let (first, offset) = supernodes.last().map_or((0, 0), |last| (last.pivots.end, last.values.end));
            let (pivots, start) = (first..first + cluster.pivots, heads.len());
            let children: Vec<u32> =
                cluster.children.iter().map(|&child| supernode_of[child as usize]).collect();
            let mut is_new = |head: u32| {
                head as usize >= pivots.end && std::mem::replace(&mut seen[head as usize], index) != index
            };
            for place in children.iter().flat_map(|&child| ends[child as usize]..ends[child as usize + 1]) {
                heads.extend(Some(heads[place]).filter(|&head| is_new(head)));
            }
            for &node in &cluster.nodes {
                let neighbours = graph.around(node as usize).iter().map(|&other| head_of[other as usize]);
                heads.extend(neighbours.filter(|&head| is_new(head)));
            }
            // A stable sort merges the children's sorted runs.
            heads[start..].sort();
            ends.push(heads.len());
            let rest = rows.len()..rows.len() + cluster.rest;
            heads[start..].iter().for_each(|&head| rows.extend(head..head + sizes[head as usize]));
            debug_assert_eq!(rest.end, rows.len());
            let values = offset..offset + Shape { pivots: pivots.len(), rest: rest.len() }.stored();
            supernodes.push(Supernode { pivots, rest, values, update: 0..0, spent: 0..0, children });
        }

        let mut start = 0;
        let mut part = |share: &Vec<u32>| {
            let range = start..start + share.len();
            start = range.end;
            let ends = |count: usize| {
                supernodes[..count].last().map_or((0, 0), |last| (last.pivots.end, last.values.end))
            };
            let (before, after) = (ends(range.start), ends(range.end));
            let front =
                supernodes[range.clone()].iter().map(|s| s.pivots.len() + s.rest.len()).max().unwrap_or(0);
            let stack = stack_updates(&mut supernodes[range.clone()], range.start);
            Part { supernodes: range, pivots: before.0..after.0, values: before.1..after.1, front, stack }
        };
        let branches: Vec<Part> = shares[..shares.len() - 1].iter().map(&mut part).collect();
        let top = part(&shares[shares.len() - 1]);
        Ok(Self { ordering, cost, gauge: Arc::default(), order, position, supernodes, rows, branches, top })
    }

    pub fn bytes(&self) -> usize {
        // Each list of children is an allocation of its own.
        let supernodes = self.supernodes.len() * (size_of::<Supernode>() + 16);
        supernodes + size_of::<u32>() * (2 * self.order.len() + self.rows.len())
    }

    /// Returns the order of elimination, and from then on takes matrices whose rows are in that order.
    pub fn take_order(&mut self) -> Vec<u32> {
        self.position = (0..self.order.len() as u32).collect();
        std::mem::replace(&mut self.order, self.position.clone())
    }

    /// Whether the factor has a place for each entry of the `matrix`.
    pub fn covers<T: Scalar>(&self, matrix: &SparseMatrix<T>) -> bool {
        let mut front_of = vec![usize::MAX; self.order.len()];
        self.supernodes.iter().enumerate().all(|(index, supernode)| {
            self.rest(supernode).iter().for_each(|&row| front_of[row as usize] = index);
            let entries =
                self.order[supernode.pivots.clone()].iter().flat_map(|&row| matrix.nonzeros(row as usize));
            let mut pivots = entries.map(|(column, _)| self.position[column] as usize);
            pivots.all(|pivot| pivot < supernode.pivots.end || front_of[pivot] == index)
        })
    }

    /// For each supernode, whether a solution in these `rows` depends on its own.
    pub fn supernodes_above(&self, rows: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut is_above = vec![false; self.supernodes.len()];
        for pivot in rows.map(|row| self.position[row] as usize) {
            is_above[self.supernodes.partition_point(|own| own.pivots.end <= pivot)] = true;
        }
        for (index, supernode) in self.supernodes.iter().enumerate() {
            is_above[index] |= supernode.children.iter().any(|&child| is_above[child as usize]);
        }
        is_above
    }

    /// Lets the gauge follow a factorisation.
    pub(super) fn measure<R>(&self, factor: impl FnOnce() -> R) -> R {
        self.gauge.measure(self.supernodes.iter().map(Supernode::shape), factor)
    }

    /// The top comes after the branches.
    pub(super) fn part(&self, index: usize) -> &Part {
        self.branches.get(index).unwrap_or(&self.top)
    }

    #[inline]
    pub(super) fn rest(&self, supernode: &Supernode) -> &[u32] {
        &self.rows[supernode.rest.clone()]
    }
}

/// Places the updates of a part, whose supernodes count from `first`, and returns the room that they need.
/// They form two stacks, one from each end. A parent is on the other one than its children, so it is
/// written while they are read, and nothing is ever moved.
fn stack_updates(supernodes: &mut [Supernode], first: usize) -> usize {
    fn own(children: &[u32], first: usize) -> impl Iterator<Item = usize> {
        children.iter().filter_map(move |&child| (child as usize).checked_sub(first))
    }
    let mut sides = vec![0; supernodes.len()];
    for (index, supernode) in supernodes.iter().enumerate().rev() {
        own(&supernode.children, first).for_each(|child| sides[child] = 1 - sides[index]);
    }
    let (mut heights, mut room) = ([0; 2], 0);
    for (index, &side) in sides.iter().enumerate() {
        supernodes[index].update = heights[side]..heights[side] + supernodes[index].shape().update();
        heights[side] = supernodes[index].update.end;
        room = room.max(heights[0] + heights[1]);
        let children = own(&supernodes[index].children, first);
        heights[1 - side] -= children.map(|child| supernodes[child].update.len()).sum::<usize>();
    }
    let mut needed = heights;
    for (index, &side) in sides.iter().enumerate().rev() {
        supernodes[index].spent = needed[0]..(room - needed[1]).max(needed[0]);
        let ends = own(&supernodes[index].children, first).map(|child| supernodes[child].update.end);
        needed[1 - side] = ends.fold(needed[1 - side], usize::max);
    }
    for (supernode, _) in supernodes.iter_mut().zip(sides).filter(|(_, side)| *side == 1) {
        supernode.update = room - supernode.update.end..room - supernode.update.start;
    }
    room
}
