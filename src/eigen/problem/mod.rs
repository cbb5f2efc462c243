//! What is being solved: the pencil in a local order with its scales, the request, and the books.

mod context;
mod interval;
mod mass;
mod relay;
mod restriction;
mod scales;
mod target;
mod trial;
mod window;

use std::sync::Arc;

use ndarray::Axis;

pub use context::{Context, Observer, timed};
pub use interval::{FURTHEST, Interval};
pub use mass::{Mass, by_dominance, excusable_negativity};
pub use relay::Relay;
use restriction::Restriction;
pub use scales::Scales;
pub use target::{Request, Side, Target};
pub use trial::{FAILURE_PROBABILITY, Trial};
pub use window::{Cut, Window};

use crate::dense::{Panel, Row};
use crate::operator::Ranks;
use crate::sparse::{Graph, Nodes};
use crate::{Ordering, Pencil, Result, Scalar, SparseMatrix};

/// The node graph of a pencil with matrices, and the order in which the solver keeps its rows.
struct Structure {
    /// The user's row for each of the solver's.
    order: Vec<u32>,
    nodes: Nodes,
    graph: Graph,
    is_reordered: bool,
}

pub struct Problem<'a, T: Scalar> {
    pencil: Pencil<'a, T>,
    structure: Option<Arc<Structure>>,
    scales: Scales,
    mass: Mass,
    restriction: Option<Restriction<T>>,
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// With `reorder`, neighbours in the mesh become neighbours in memory. The structure of an
    /// `earlier` problem is kept if it covers this one, and its verdict on M if that is the same.
    pub fn new(given: Pencil<'a, T>, reorder: bool, seed: u64, earlier: Option<&Self>) -> Result<Self> {
        let (pencil, structure) = match given.matrices() {
            None => (given, None),
            Some(_) => {
                let kept = earlier.filter(|earlier| earlier.is_reordered() == reorder);
                let (pencil, structure) =
                    match kept.map_or(Ok(None), |earlier| earlier.arrange_alike(&given))? {
                        Some(arranged) => arranged,
                        None => arrange(&given, reorder)?,
                    };
                (pencil, Some(structure))
            }
        };
        let scales = Scales::new(&pencil)?;
        let mut problem = Self { pencil, structure, scales, mass: Mass::Unknown, restriction: None };
        if let Some(((stiffness, _), constraints)) =
            problem.pencil.matrices().zip(problem.scales.constraints())
        {
            let scales = &problem.scales;
            let sizes = (scales.diagonal(scales.spectral()).collect(), scales.entry_rounding());
            let restriction = Restriction::new(stiffness, constraints, sizes, |row| problem.user_row(row));
            problem.restriction = Some(restriction.map_err(|error| problem.pencil.naming_constraint(error))?);
        }
        problem.mass = match earlier.filter(|earlier| earlier.has_mass_of(&problem)) {
            _ if problem.is_buckling() => Mass::Geometric,
            Some(earlier) => earlier.mass,
            None => mass::examine(&problem, seed)?,
        };
        Ok(problem)
    }

    /// `given` in this problem's order, if its graph covers the new pattern.
    fn arrange_alike(&self, given: &Pencil<'a, T>) -> Result<Option<Arranged<'a, T>>> {
        let (Some(structure), Some(old), Some(new)) =
            (&self.structure, self.pencil.matrices(), given.matrices())
        else {
            return Ok(None);
        };
        let Structure { order, nodes, graph, .. } = &**structure;
        let arranged = |old: &SparseMatrix<T>, new: &SparseMatrix<T>| -> Result<Option<SparseMatrix<T>>> {
            if let Some(refilled) = old.refilled(new, order)? {
                return Ok(Some(refilled));
            }
            let matrix = new.reordered(order, nodes.uniform_size)?;
            Ok(graph.covers(&Graph::of_nodes(&[&matrix], nodes)).then_some(matrix))
        };
        let Some(stiffness) = arranged(old.0, new.0)? else { return Ok(None) };
        let Some(mass) = arranged(old.1, new.1)? else { return Ok(None) };
        Ok(Some((assembled(given, stiffness, mass, order), structure.clone())))
    }

    pub fn pencil(&self) -> &Pencil<'a, T> {
        &self.pencil
    }

    pub fn ranks(&self) -> &Ranks<'a> {
        self.pencil.ranks()
    }

    pub fn scales(&self) -> &Scales {
        &self.scales
    }

    pub fn into_scales(self) -> Scales {
        self.scales
    }

    pub fn mass(&self) -> Mass {
        self.mass
    }

    pub fn is_buckling(&self) -> bool {
        self.pencil.is_buckling()
    }

    /// `None` without constraints.
    pub fn restriction(&self) -> Option<&Restriction<T>> {
        self.restriction.as_ref()
    }

    /// The negative pivots of `K − s M` that stand for no eigenvalue.
    pub fn inertia_offset(&self) -> usize {
        self.restriction().map_or(0, Restriction::multipliers)
    }

    /// Makes each column satisfy the constraints.
    pub fn restrict(&self, x: &mut Panel<T>) -> Result<()> {
        self.restriction().filter(|_| x.ncols() > 0).map_or(Ok(()), |restriction| restriction.restrict(x))
    }

    pub fn has_entries(&self) -> bool {
        self.structure.is_some()
    }

    /// The nodes and their graph, unless the pencil is matrix-free.
    pub fn graph(&self) -> Option<(&Graph, &Nodes)> {
        self.structure.as_ref().map(|structure| (&structure.graph, &structure.nodes))
    }

    pub fn has_order_of(&self, other: &Self) -> bool {
        self.structure.as_ref().map(Arc::as_ptr) == other.structure.as_ref().map(Arc::as_ptr)
    }

    pub fn has_mass_of(&self, other: &Self) -> bool {
        let both = self.pencil.matrices().zip(other.pencil.matrices());
        both.is_some_and(|((_, own), (_, other))| own.is_clone_of(other))
    }

    pub fn is_reordered(&self) -> bool {
        self.structure.as_ref().is_some_and(|structure| structure.is_reordered)
    }

    pub fn rows(&self) -> usize {
        self.pencil.dim()
    }

    pub fn matrix_bytes(&self) -> usize {
        self.pencil.matrices().map_or(0, |(stiffness, mass)| stiffness.bytes() + mass.bytes())
    }

    pub fn panel_bytes(&self) -> usize {
        self.rows() * size_of::<Row<T>>()
    }

    /// The user's number, on this rank, for one of the solver's rows.
    #[inline]
    pub fn user_row(&self, row: usize) -> usize {
        self.structure.as_ref().map_or(row, |structure| structure.order[row] as usize)
    }

    /// The solver's row for each of the user's; `None` if they are the same.
    pub fn positions(&self) -> Option<Vec<u32>> {
        self.structure.as_ref().map(|structure| crate::sparse::inverse(&structure.order))
    }

    /// The user's global number for the row with the largest of the `sizes`.
    pub fn largest_row(&self, sizes: impl Iterator<Item = f64>) -> usize {
        let row = sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |largest| largest.0);
        self.ranks().first_row + self.user_row(row)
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

type Arranged<'a, T> = (Pencil<'a, T>, Arc<Structure>);

fn arrange<'a, T: Scalar>(given: &Pencil<'a, T>, reorder: bool) -> Result<Arranged<'a, T>> {
    let (stiffness, mass) = given.matrices_for("an ordering")?;
    let nodes = Nodes::of_pencil(stiffness, mass);
    let graph = Graph::of_nodes(&[stiffness, mass], &nodes);
    let mut node_order = if reorder { Ordering::ReverseCuthillMcKee } else { Ordering::Natural }
        .of_graph(&graph, nodes.sizes())?;
    if reorder {
        nodes.move_constraints_last(&mut node_order);
    }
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
    Ok(assembled(pencil, stiffness.reordered(order, node_size)?, mass.reordered(order, node_size)?, order))
}

/// The pencil of two matrices that are in `order`, with the near-null vectors that were `given`.
fn assembled<'a, T: Scalar>(
    given: &Pencil<'a, T>,
    stiffness: SparseMatrix<T>,
    mass: SparseMatrix<T>,
    order: &[u32],
) -> Pencil<'a, T> {
    let rows = || order.iter().map(|&row| row as usize).collect::<Vec<_>>();
    given.recast((stiffness, mass), |vectors| vectors.select(Axis(0), &rows()))
}
