//! What is being solved: the pencil in a local order with its scales, the request, and the state of the solve.

mod arithmetic;
mod context;
mod interval;
mod mass;
mod restriction;
mod scales;
mod target;
mod trial;
mod window;

use std::sync::Arc;

use ndarray::ArrayView2;

pub use arithmetic::{
    Arithmetic, CLEAR_ROUNDINGS, FACTOR_ERROR, MASSLESS_POWER, NOISE_ROUNDINGS, SUM_ROUNDINGS,
};
pub use context::{Context, Event, Observer, State, timed};
pub use interval::{FURTHEST, Interval, ascending, sort_by_size};
pub use mass::{Mass, by_dominance, excusable_negativity};
use restriction::Restriction;
pub use scales::Scales;
pub use target::{FREE_SHARE_OF_WIDTH, Purpose, SHARE_OF_DISTANCE, Side, Target};
pub use trial::{FAILURE_PROBABILITY, Trial};
pub use window::{Cut, Window};

use crate::dense::{Panel, Row};
use crate::modal::Loads;
use crate::operator::Ranks;
use crate::sparse::{Graph, Nodes};
use crate::{Ordering, Pencil, Result, Scalar, SparseMatrix};

/// What any solve takes: code, the stacks of the threads, and LAPACK's buffer. Tuned: race.
const OVERHEAD: usize = 12 << 20;
/// The scales and the order, and the lists that a step makes of them. Derived: seven numbers.
const BYTES_PER_ROW: usize = 56;

/// The node graph of a pencil with matrices, and the order in which the solver keeps its rows.
struct Structure {
    /// The user's row for each of the solver's.
    order: Vec<u32>,
    nodes: Nodes,
    graph: Graph,
    is_reordered: bool,
    /// The edges on the way across a mesh, or 0 if that is not known. `None` for a network.
    diameter: Option<usize>,
}

/// It does not change once it is made.
pub struct Problem<'a, T: Scalar> {
    pub pencil: Pencil<'a, T>,
    pub scales: Scales,
    pub mass: Mass,
    /// `None` without constraints.
    pub restriction: Option<Restriction<T>>,
    /// The most memory that making it has taken, with the given matrices if those were the solver's to free.
    pub setup_bytes: usize,
    structure: Option<Arc<Structure>>,
    /// The user's pencil, if motions were dropped from it. A rigid-body motion may have a part along those.
    whole: Option<Pencil<'a, T>>,
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// If it `may_change` the pencil, it makes that regular, and neighbours in the mesh become neighbours in memory.
    pub fn new(given: Pencil<'a, T>, may_change: bool, seed: u64, earlier: Option<&Self>) -> Result<Self> {
        let of = |pencil| Self::of_regular(pencil, may_change, seed, earlier);
        if !given.repairs().drops_null_space {
            return of(if may_change { given.repaired(false)? } else { given });
        }
        // A definite M leaves no motion to drop, and shows that without a factor.
        let plain = given.has_mass_in_all_rows().then(|| of(given.clone())).transpose()?;
        if let Some(plain) = plain.filter(|plain| plain.mass == Mass::Definite) {
            return Ok(plain);
        }
        let problem = of(given.clone().repaired(true)?)?;
        let has_dropped = problem.pencil.repairs().dropped != given.repairs().dropped;
        Ok(Self { whole: has_dropped.then_some(given), ..problem })
    }

    /// The structure of an `earlier` problem is kept if it covers this one, and its verdict on M if that is the same.
    fn of_regular(given: Pencil<'a, T>, reorder: bool, seed: u64, earlier: Option<&Self>) -> Result<Self> {
        let kept =
            earlier.filter(|earlier| earlier.is_reordered() == reorder && earlier.rows() == given.dim());
        let arranged = match kept.map_or(Ok(None), |earlier| earlier.arrange_alike(&given))? {
            Some(arranged) => arranged,
            None => arrange(given, reorder)?,
        };
        Self::of_arranged(arranged, seed, earlier)
    }

    /// That of −K, in the same order. It is matrix-free unless it `keeps_entries`, which takes a definite M.
    pub fn negated(&self, keeps_entries: bool, seed: u64) -> Result<Self> {
        let structure = self.structure.clone();
        let Some((stiffness, mass)) = self.pencil.matrices().filter(|_| keeps_entries) else {
            return Self::of_arranged((self.pencil.negated(), structure), seed, Some(self));
        };
        let pencil = self.pencil.recast((stiffness.negated()?, mass.clone()), |vectors| vectors.to_owned());
        let mut scales = self.scales.clone();
        scales.is_indefinite = true;
        Ok(Self {
            pencil,
            scales,
            mass: self.mass,
            restriction: None,
            structure,
            whole: None,
            setup_bytes: 0,
        })
    }

    fn of_arranged((pencil, structure): Arranged<'a, T>, seed: u64, earlier: Option<&Self>) -> Result<Self> {
        let (scales, mass) = (Scales::new(&pencil)?, Mass::Unknown);
        let mut problem =
            Self { pencil, structure, scales, mass, restriction: None, whole: None, setup_bytes: 0 };
        problem.restriction =
            Restriction::new(&problem).map_err(|error| problem.pencil.naming_constraint(error))?;
        problem.mass = match earlier.filter(|earlier| earlier.has_mass_of(&problem)) {
            _ if problem.pencil.is_buckling() => Mass::Geometric,
            Some(earlier) => earlier.mass,
            None => mass::examine(&problem, seed)?,
        };
        Ok(problem)
    }

    /// `given` in this problem's order, if its graph covers the new pattern.
    fn arrange_alike(&self, given: &Pencil<'a, T>) -> Result<Option<Arranged<'a, T>>> {
        let both = self.pencil.matrices().zip(given.matrices());
        let (Some(structure), Some((old, new))) = (&self.structure, both) else { return Ok(None) };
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
        Ok(Some((given.reordered((stiffness, mass), order), self.structure.clone())))
    }

    pub fn loads(&self, influence: ArrayView2<f64>) -> Result<Loads<T>> {
        let user_row = |row| if self.whole.is_some() { row } else { self.user_row(row) };
        Loads::new(self.whole.as_ref().unwrap_or(&self.pencil), user_row, influence)
    }

    pub fn ranks(&self) -> &Ranks<'a> {
        self.pencil.ranks()
    }

    /// The negative pivots of `K − s M` that stand for no eigenvalue.
    pub fn inertia_offset(&self) -> usize {
        self.restriction.as_ref().map_or(0, |restriction| restriction.multipliers)
    }

    /// Makes each column satisfy the constraints.
    pub fn restrict(&self, x: &mut Panel<T>) -> Result<()> {
        self.restriction.iter().try_for_each(|restriction| restriction.restrict(x))
    }

    /// The nodes and their graph, unless the pencil is matrix-free.
    pub fn graph(&self) -> Option<(&Graph, &Nodes)> {
        self.pencil.matrices().and(self.structure.as_ref()).map(|own| (&own.graph, &own.nodes))
    }

    /// Whether its graph is too closely knit for a mesh. Orderings and multigrid then do badly.
    pub fn is_network(&self) -> bool {
        self.graph().is_some() && self.structure.as_ref().is_some_and(|own| own.diameter.is_none())
    }

    /// The edges on the way across its mesh, or 0 if it has none.
    pub fn diameter(&self) -> usize {
        self.graph().and(self.structure.as_ref()).and_then(|own| own.diameter).unwrap_or(0)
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

    /// So many `modes`, or as many as there are rows with mass on this rank.
    pub fn finite_among(&self, modes: usize) -> usize {
        self.scales.mass.iter().filter(|&&mass| mass != 0.0).take(modes).count()
    }

    pub fn matrix_bytes(&self) -> usize {
        self.pencil.matrices().map_or(0, |(stiffness, mass)| stiffness.bytes() + mass.bytes())
    }

    /// All that it keeps in memory, and what any solve does.
    pub fn bytes(&self) -> usize {
        let whole =
            self.whole.as_ref().and_then(Pencil::matrices).map_or(0, |own| own.0.bytes() + own.1.bytes());
        let near_null = self.pencil.near_null().map_or(0, |vectors| vectors.len() * size_of::<T>());
        let places = self.pencil.places().map_or(0, size_of_val);
        let graph = self.structure.as_ref().map_or(0, |own| own.graph.bytes());
        OVERHEAD + BYTES_PER_ROW * self.rows() + self.matrix_bytes() + whole + near_null + places + graph
    }

    /// What making it takes for a while: the graph in its stages, and the vectors that examine M.
    pub fn temporary_bytes(&self) -> usize {
        self.panel_bytes() + 2 * self.graph().map_or(0, |(graph, _)| graph.bytes())
    }

    pub fn panel_bytes(&self) -> usize {
        self.rows() * size_of::<Row<T>>()
    }

    /// The user's number, on this rank, for one of the solver's rows.
    #[inline]
    pub fn user_row(&self, row: usize) -> usize {
        self.structure.as_ref().map_or(row, |structure| structure.order[row] as usize)
    }

    /// The same for all of them.
    pub fn user_rows(&self) -> Vec<u32> {
        (0..self.rows()).map(|row| self.user_row(row) as u32).collect()
    }

    /// Whether every eigenvalue is finite and little cancels in the products with M, on all ranks.
    pub fn has_definite_mass(&self) -> Result<bool> {
        let is_singular = self.ranks().any(self.scales.mass.iter().any(|&mass| mass <= 0.0))?;
        Ok(!is_singular && self.mass == Mass::Definite)
    }

    /// The solver's row for each of the user's; `None` if they are the same.
    pub fn positions(&self) -> Option<Vec<u32>> {
        self.structure.as_ref().map(|structure| crate::dense::inverse(&structure.order))
    }

    /// The user's global number for the row with the largest of the `sizes`.
    pub fn largest_row(&self, sizes: impl Iterator<Item = f64>) -> usize {
        let row = sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |largest| largest.0);
        self.ranks().first_row + self.user_row(row)
    }

    /// The pencil in the user's order again.
    pub fn given(&self) -> Result<Pencil<'a, T>> {
        match self.structure.as_ref().zip(self.positions()).filter(|_| self.is_reordered()) {
            Some((structure, positions)) => reordered(&self.pencil, &positions, &structure.nodes),
            None => Ok(self.pencil.clone()),
        }
    }
}

type Arranged<'a, T> = (Pencil<'a, T>, Option<Arc<Structure>>);

fn arrange<T: Scalar>(given: Pencil<T>, reorder: bool) -> Result<Arranged<T>> {
    let Some((stiffness, mass)) = given.matrices() else { return Ok((given, None)) };
    let nodes = Nodes::of_pencil(stiffness, mass);
    let graph = Graph::of_nodes(&[stiffness, mass], &nodes);
    let ordering = if reorder { Ordering::ReverseCuthillMcKee } else { Ordering::Natural };
    let mut node_order = ordering.of_graph(&graph, nodes.sizes())?;
    if reorder {
        nodes.move_constraints_last(&mut node_order);
    }
    let order = nodes.expand(&node_order);
    let pencil = reordered(&given, &order, &nodes)?;
    let (nodes, graph) = (nodes.reordered(&node_order), graph.reordered(&node_order));
    let diameter = if reorder { graph.diameter_if_mesh() } else { Some(0) };
    Ok((pencil, Some(Arc::new(Structure { order, nodes, graph, is_reordered: reorder, diameter }))))
}

fn reordered<'a, T: Scalar>(pencil: &Pencil<'a, T>, order: &[u32], nodes: &Nodes) -> Result<Pencil<'a, T>> {
    let ((stiffness, mass), size) = (pencil.matrices_for("an ordering")?, nodes.uniform_size);
    Ok(pencil.reordered((stiffness.reordered(order, size)?, mass.reordered(order, size)?), order))
}
