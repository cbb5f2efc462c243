//! Amends an order of elimination so that constraints need no pivoting and fill nothing.

use super::{Constraints, Graph, SparseMatrix};
use crate::Scalar;
use crate::dense::inverse;

/// An unknown can carry a constraint alone if it gives this share of the largest term of its pivot.
const CARRYING_SHARE: f64 = 0.01;
/// A hub has this many times the neighbours of an average node.
const HUB_DEGREES: usize = 10;

/// A node whose pivot is zero until others have been eliminated.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Wait {
    node: u32,
    others: Vec<u32>,
    /// One of them is enough, since each takes part in no other constraint.
    for_any: bool,
}

impl Wait {
    /// One for each row of the `constraints`, which are nodes of their own.
    pub fn list<T: Scalar>(
        stiffness: &SparseMatrix<T>,
        constraints: &Constraints,
        node_of: &[u32],
    ) -> Vec<Self> {
        let mut uses = vec![0u32; node_of.len()];
        for row in constraints.rows() {
            constraints.supports(stiffness, row).for_each(|(column, _)| uses[column] += 1);
        }
        let wait = |row: usize| {
            let term = |(column, value): (usize, T)| {
                (column, value.modulus_squared() / stiffness.get(column, column).re())
            };
            let terms: Vec<(usize, f64)> = constraints.supports(stiffness, row).map(term).collect();
            let least = CARRYING_SHARE * terms.iter().map(|term| term.1).fold(0.0, f64::max);
            let carries =
                |&(column, term): &(usize, f64)| uses[column] == 1 && term >= least && least.is_finite();
            let for_any = terms.iter().any(carries);
            let others = terms.iter().filter(|term| !for_any || carries(term)).map(|term| node_of[term.0]);
            Self { node: node_of[row], others: others.collect(), for_any }
        };
        constraints.rows().map(wait).collect()
    }

    pub fn node(&self) -> u32 {
        self.node
    }

    pub fn renumbered(&self, position: &[u32]) -> Self {
        let others = self.others.iter().map(|&other| position[other as usize]).collect();
        Self { node: position[self.node as usize], others, for_any: self.for_any }
    }
}

/// The nodes that are best eliminated last, such as the constraint of a spider. Each costs a row in every
/// front, which is less than the clique of its neighbours while they are fewer than it has.
pub(super) fn hubs(graph: &Graph) -> Vec<bool> {
    let degree = |node: usize| graph.around(node).len();
    let least = HUB_DEGREES * graph.neighbours.len().div_ceil(graph.len());
    let mut candidates: Vec<usize> = (0..graph.len()).filter(|&node| degree(node) > least).collect();
    candidates.sort_by_key(|&node| std::cmp::Reverse(degree(node)));
    let mut is_hub = vec![false; graph.len()];
    let worthwhile = candidates.iter().enumerate().take_while(|&(rank, &node)| degree(node) > rank);
    worthwhile.for_each(|(_, &node)| is_hub[node] = true);
    is_hub
}

/// The nodes apart from the hubs, in groups that are ordered as one: a node with the constraints that it
/// carries. An ordering that saw them apart would put constraints on the wrong side of its separators.
pub(super) fn teams(waits: &[Wait], is_hub: &[bool]) -> Vec<Vec<u32>> {
    let is_free = |node: &u32| !is_hub[*node as usize];
    let mut teams: Vec<Vec<u32>> =
        (0..is_hub.len() as u32).map(|node| Some(node).into_iter().filter(is_free).collect()).collect();
    for wait in waits.iter().filter(|wait| wait.for_any) {
        if let Some(carrier) = wait.others.iter().copied().find(is_free) {
            let carried = std::mem::take(&mut teams[wait.node as usize]);
            teams[carrier as usize].extend(carried);
        }
    }
    teams.retain(|team| !team.is_empty());
    teams
}

/// Moves the hubs to the end, and each waiting node behind those that it waits for. None waits for a hub,
/// which would gather all its constraints in one front.
pub(super) fn amend(order: &mut [u32], waits: &[Wait], is_hub: &[bool]) {
    let place = |(position, &is_hub): (u32, &bool)| (is_hub, position, 0u32);
    let mut places: Vec<_> = inverse(order).into_iter().zip(is_hub).map(place).collect();
    for Wait { node, others, for_any } in waits {
        let are_all_hubs = others.iter().all(|&other| is_hub[other as usize]);
        let others =
            others.iter().map(|&other| places[other as usize]).filter(|place| !place.0 || are_all_hubs);
        if let Some((is_hub, position, rank)) = if *for_any { others.min() } else { others.max() } {
            places[*node as usize] = places[*node as usize].max((is_hub, position, rank + 1));
        }
    }
    order.sort_by_key(|&node| places[node as usize]);
}
