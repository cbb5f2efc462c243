//! Groups strongly coupled nodes into aggregates.

use crate::sparse::{Graph, Nodes};
use crate::{Scalar, SparseMatrix};

/// A coupling is strong above this share of the node's strongest.
const STRONG: f64 = 0.2;
/// Below this share of the diagonal, as beside a penalty, smoothing alone settles a node.
const NEGLIGIBLE: f64 = 1e-4;
const NONE: u32 = u32::MAX;

/// The nodes of each aggregate. Nodes without strong couplings are in none.
pub(super) fn aggregates<F: Scalar>(matrix: &SparseMatrix<F>, nodes: &Nodes) -> Vec<Vec<u32>> {
    let graph = strong_couplings(matrix, nodes);
    let (mut owner, mut aggregates) = (vec![NONE; nodes.len()], Vec::<Vec<u32>>::new());
    for node in 0..nodes.len() {
        let around = graph.around(node);
        if owner[node] == NONE
            && !around.is_empty()
            && around.iter().all(|&other| owner[other as usize] == NONE)
        {
            let members = [&[node as u32], around].concat();
            members.iter().for_each(|&member| owner[member as usize] = aggregates.len() as u32);
            aggregates.push(members);
        }
    }
    // Each of the others joins the aggregate that holds most of its neighbours.
    for node in (0..nodes.len()).filter(|&node| owner[node] == NONE) {
        let owners =
            || graph.around(node).iter().map(|&other| owner[other as usize]).filter(|&owner| owner != NONE);
        if let Some(best) =
            owners().max_by_key(|&candidate| owners().filter(|&other| other == candidate).count())
        {
            aggregates[best as usize].push(node as u32);
        }
    }
    aggregates
}

fn strong_couplings<F: Scalar>(matrix: &SparseMatrix<F>, nodes: &Nodes) -> Graph {
    let node_of = nodes.node_of_each_row();
    let scaling = matrix.map_rows(|row| matrix.get(row, row).modulus().recip());
    Graph::from_lists(nodes.len(), |node, squares: &mut [f64], list| {
        let start = list.len();
        for row in nodes.rows(node) {
            for (column, value) in matrix.row(row) {
                let (other, square) =
                    (node_of[column], value.modulus_squared() * scaling[row] * scaling[column]);
                if other as usize != node && square > 0.0 {
                    if squares[other as usize] == 0.0 {
                        list.push(other);
                    }
                    squares[other as usize] += square;
                }
            }
        }
        let strongest = list[start..].iter().fold(0.0, |top, &other| squares[other as usize].max(top));
        let least = (STRONG * STRONG * strongest).max(NEGLIGIBLE * NEGLIGIBLE);
        list.extract_if(start.., |other| std::mem::take(&mut squares[*other as usize]) < least)
            .for_each(drop);
    })
}
