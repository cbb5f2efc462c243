//! The pencil as the iteration sees it: in a local order, with the sizes of its rows.

use std::sync::Arc;

use ndarray::{Array2, Axis};

use super::definiteness::{self, Mass};
use super::sizes::Sizes;
use crate::sparse::{Graph, Nodes};
use crate::{Ordering, Pencil, Result, Scalar};

/// The node graph of a pencil with matrices, and the order in which the solver keeps its rows.
pub(super) struct Structure {
    /// The user's row for each of the solver's.
    pub order: Vec<u32>,
    pub nodes: Nodes,
    pub graph: Graph,
    is_reordered: bool,
}

pub(super) struct Problem<'a, T: Scalar> {
    pub pencil: Pencil<'a, T>,
    pub structure: Option<Arc<Structure>>,
    pub sizes: Sizes,
    pub mass: Mass,
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// With `reorder`, neighbours in the mesh become neighbours in memory. The structure of an
    /// `earlier` pencil is kept if it covers this one.
    pub fn new(given: Pencil<'a, T>, reorder: bool, earlier: Option<&Arc<Structure>>) -> Result<Self> {
        let (pencil, structure) = match given.matrices() {
            None => (given, None),
            Some(_) => {
                let kept = earlier
                    .filter(|earlier| earlier.is_reordered == reorder && earlier.order.len() == given.dim());
                let (pencil, structure) = arrange(&given, reorder, kept)?;
                (pencil, Some(structure))
            }
        };
        let sizes = Sizes::new(&pencil)?;
        let mut problem = Self { pencil, structure, sizes, mass: Mass::Unknown };
        problem.mass = definiteness::examine_mass(&problem)?;
        Ok(problem)
    }

    pub fn is_reordered(&self) -> bool {
        self.structure.as_ref().is_some_and(|structure| structure.is_reordered)
    }

    pub fn rows(&self) -> usize {
        self.pencil.dim()
    }

    /// The user's number, on this rank, for one of the solver's rows.
    #[inline]
    pub fn user_row(&self, row: usize) -> usize {
        self.structure.as_ref().map_or(row, |structure| structure.order[row] as usize)
    }

    /// The pencil in the user's order again.
    pub fn given(&self) -> Result<Pencil<'a, T>> {
        match &self.structure {
            Some(structure) if structure.is_reordered => reordered(
                &self.pencil,
                &crate::sparse::inverse(&structure.order),
                structure.nodes.uniform_size,
            ),
            _ => Ok(self.pencil.clone()),
        }
    }
}

fn arrange<'a, T: Scalar>(
    given: &Pencil<'a, T>,
    reorder: bool,
    earlier: Option<&Arc<Structure>>,
) -> Result<(Pencil<'a, T>, Arc<Structure>)> {
    let graph_of = |pencil: &Pencil<'a, T>, nodes: &Nodes| {
        pencil.matrices_for("an ordering").map(|(stiffness, mass)| Graph::of_nodes(&[stiffness, mass], nodes))
    };
    if let Some(earlier) = earlier {
        let pencil = reordered(given, &earlier.order, earlier.nodes.uniform_size)?;
        if earlier.graph.covers(&graph_of(&pencil, &earlier.nodes)?) {
            return Ok((pencil, earlier.clone()));
        }
    }
    let nodes = Nodes::detect(given.matrices_for("an ordering")?.0);
    let graph = graph_of(given, &nodes)?;
    let node_order =
        if reorder { Ordering::ReverseCuthillMcKee } else { Ordering::Natural }.of_graph(&graph)?;
    let order = nodes.expand(&node_order);
    let pencil = reordered(given, &order, nodes.uniform_size)?;
    let (nodes, graph) = (nodes.reordered(&node_order), graph.reordered(&node_order));
    Ok((pencil, Arc::new(Structure { order, nodes, graph, is_reordered: reorder })))
}

fn reordered<'a, T: Scalar>(
    pencil: &Pencil<'a, T>,
    order: &[u32],
    node_size: usize,
) -> Result<Pencil<'a, T>> {
    let (stiffness, mass) = pencil.matrices_for("an ordering")?;
    let result =
        Pencil::of_checked(stiffness.reordered(order, node_size)?, mass.reordered(order, node_size)?);
    let rows = |vectors: &Array2<T>| {
        vectors.select(Axis(0), &order.iter().map(|&row| row as usize).collect::<Vec<_>>())
    };
    match pencil.near_null() {
        Some(vectors) => result.with_near_null(rows(vectors)),
        None => Ok(result),
    }
}
