//! The analysis of the built-in factorisation, what it would cost, and the checks of the pencil that rest on it.

use std::sync::Arc;

use super::cost::CostModel;
use super::inverse_iteration::InverseIteration;
use crate::eigen::api::Verify;
use crate::eigen::problem::{
    Context, Mass, Problem, SUM_ROUNDINGS, by_dominance, excusable_negativity, timed,
};
use crate::error::{DROP_NULL_SPACE, unless_broken};
use crate::factor::{Analysis, Cost, Footprint, Gauge, GrowingParts, Plan, Precision, ShiftedMatrix, Spill};
use crate::precond::{CompleteLdl, Preconditioner, PreconditionerFactory};
use crate::sparse::{Graph, Nodes};
use crate::system::memory;
use crate::{Error, Ordering, Result, Scalar, SparseMatrix};

/// Where the factor that looks for a singular pencil is made, in spectral scales below zero.
/// Derived: any shift at which a regular pencil is definite; an odd one avoids coincidences.
const REGULAR_SHIFT: f64 = 0.731;

/// The bytes for each row that an ordering keeps. Tuned: race.
const ORDERING_PER_ROW: usize = 32;
/// Those that nested dissection works with, over the bytes of the graph. Tuned: race.
const DISSECTION_SIZE: usize = 8;

/// Found step by step, as far as it is needed.
#[derive(Default)]
pub struct Factorizer {
    parts: GrowingParts,
    ordering: Option<Plan>,
    analysis: Option<Arc<Analysis>>,
    /// That of the analysis.
    pub footprint: Option<Footprint>,
    pub gauge: Arc<Gauge>,
    /// See [`CostModel::slowdown`], once it is measured.
    pub slowdown: Option<f64>,
    is_mass_proved: bool,
    /// No motion lacks both mass and stiffness. For buckling, K is definite.
    pub is_regular: bool,
    /// For buckling: that of K, scaled to a unit diagonal. No load factor is more sensitive, relatively.
    pub condition: Option<f64>,
}

type Inverse<'i, T> = Option<&'i dyn Preconditioner<T>>;

fn graph<'p, T: Scalar>(problem: &'p Problem<T>) -> Result<(&'p Graph, &'p Nodes)> {
    let cause =
        "a factorisation or a count by inertia needs the entries of K and M, but the pencil is matrix-free";
    problem.graph().ok_or_else(|| Error::InvalidArgument(cause.into()))
}

impl Factorizer {
    /// Keeps what depends on the pattern alone, or on an M that `is_same_mass`.
    pub fn forget_values(&mut self, is_same_mass: bool) {
        self.is_mass_proved &= is_same_mass;
        (self.is_regular, self.condition) = (false, None);
    }

    /// Those that it keeps, or will once the pencil is ordered.
    pub fn bytes<T: Scalar>(&self, problem: &Problem<T>) -> usize {
        self.analysis
            .as_deref()
            .map_or(problem.graph().map_or(0, |_| ORDERING_PER_ROW * problem.rows()), Analysis::bytes)
    }

    /// Before the analysis, a guess at what dissection would make of the minimum-degree cost. A rougher one, if a part
    /// of the factor fills the `room` already. `None` for a matrix-free pencil.
    pub fn costs<T: Scalar>(&mut self, cx: &mut Context<T>, room: usize) -> Result<Option<CostModel>> {
        let Some((stiffness, _)) = cx.problem.pencil.matrices() else { return Ok(None) };
        let is_hopeless =
            self.has_part_that(cx, &|part| part.entries * size_of::<T>() as f64 > room as f64)?;
        let factor = if is_hopeless { self.parts.extrapolated() } else { self.cost(cx)? };
        let (rows, nonzeros) = (stiffness.nrows() as f64, stiffness.nnz() as f64);
        Ok(Some(CostModel { rows, nonzeros, factor, slowdown: self.slowdown.unwrap_or(1.0) }))
    }

    /// Whether the factor `is_too_dear`, by as little of an ordering as will tell.
    pub fn exceeds<T: Scalar>(
        &mut self,
        cx: &mut Context<T>,
        is_too_dear: &dyn Fn(Cost) -> bool,
    ) -> Result<bool> {
        Ok(is_too_dear(Cost::default())
            || self.has_part_that(cx, is_too_dear)?
            || is_too_dear(self.cost(cx)?))
    }

    /// A mesh is ordered in about linear time, so its parts are not worth a look.
    fn has_part_that<T: Scalar>(
        &mut self,
        cx: &mut Context<T>,
        is_too_dear: &dyn Fn(Cost) -> bool,
    ) -> Result<bool> {
        let ((graph, nodes), is_ordered) =
            (graph(cx.problem)?, self.ordering.is_some() || self.analysis.is_some());
        if is_ordered || cx.target.is_constrained || !cx.problem.is_network() {
            return Ok(false);
        }
        timed(&mut cx.state.statistics.seconds.analysis, || {
            self.parts.exceed(graph, nodes.uniform_size, is_too_dear)
        })
    }

    fn cost<T: Scalar>(&mut self, cx: &mut Context<T>) -> Result<Cost> {
        if let Some(analysis) = &self.analysis {
            return Ok(analysis.cost);
        }
        if self.ordering.is_none() {
            cx.announce("ordering");
        }
        Ok(self.take_ordering(cx).map(|own| self.ordering.insert(own))?.expected_cost(graph(cx.problem)?.0))
    }

    fn take_ordering<T: Scalar>(&mut self, cx: &mut Context<T>) -> Result<Plan> {
        let (graph, nodes) = graph(cx.problem)?;
        let make = || Plan::new(graph, nodes, Ordering::MinimumDegree).map(Plan::for_scalar::<T>);
        timed(&mut cx.state.statistics.seconds.analysis, || self.ordering.take().map_or_else(make, Ok))
    }

    pub fn analysis<T: Scalar>(&mut self, cx: &mut Context<T>) -> Result<Arc<Analysis>> {
        if let Some(analysis) = &self.analysis {
            return Ok(analysis.clone());
        }
        cx.announce("ordering");
        let (ordering, (graph, nodes)) = (self.take_ordering(cx)?, graph(cx.problem)?);
        let analyse = || Analysis::new(graph, nodes, ordering.improved(graph, nodes)?);
        let mut analysis = timed(&mut cx.state.statistics.seconds.analysis, analyse)?;
        (analysis.gauge, self.footprint) = (self.gauge.clone(), Some(Footprint::of(&analysis)));
        let dissection =
            if analysis.ordering == Ordering::NestedDissection { DISSECTION_SIZE * graph.bytes() } else { 0 };
        cx.state.statistics.need(cx.problem.bytes() + analysis.bytes().max(dissection));
        memory::release_after(cx.problem.matrix_bytes());
        Ok(self.analysis.insert(Arc::new(analysis)).clone())
    }

    /// A count by inertia rests on a semidefinite M. Where products leave that in doubt, M is factored.
    pub fn prove_mass<T: Scalar>(&mut self, cx: &mut Context<T>) -> Result<()> {
        let problem = cx.problem;
        let is_in_doubt = || match problem.mass {
            Mass::Unknown => true,
            Mass::Geometric => false,
            _ => cx.target.verify == Verify::Always && by_dominance(problem).is_none(),
        };
        let Some((_, mass)) = problem.pencil.matrices().filter(|_| !self.is_mass_proved && is_in_doubt())
        else {
            return Ok(());
        };
        let (analysis, slack) = (self.analysis(cx)?, excusable_negativity(problem));
        let sizes =
            problem.scales.mass.iter().map(|&size| if (size * slack).is_normal() { size } else { 1.0 });
        let scaling: Vec<f64> = sizes.clone().map(|size| size.sqrt().recip()).collect();
        let diagonal = SparseMatrix::from_diagonal(&sizes.map(T::from_real).collect::<Vec<_>>())?;
        let matrix = ShiftedMatrix { stiffness: mass, mass: &diagonal, shift: (-slack).into() };
        if let Some(row) = cx.verifying(|_| analysis.first_negative_pivot(matrix, &scaling))? {
            let detail = "its pivot there is negative".into();
            return Err(Error::IndefiniteMass { row: problem.user_row(row), detail });
        }
        self.is_mass_proved = true;
        Ok(())
    }

    /// Refuses a singular pencil, and a buckling problem whose K is not positive definite. One solve with the
    /// `working` factor clears most pencils. The others take a factor of their own, which follows the `spill`.
    pub fn check_regular<T: Scalar>(
        &mut self,
        cx: &mut Context<T>,
        working: Inverse<T>,
        spill: Option<Spill>,
    ) -> Result<()> {
        let (problem, scale) = (cx.problem, cx.target.spectral_scale);
        if self.is_regular || problem.has_definite_mass()? {
            return Ok(());
        } else if problem.pencil.is_buckling() {
            let (analysis, matrix) =
                (self.analysis(cx)?, problem.pencil.shifted_matrix(0.0.into(), "buckling")?);
            let mut is_definite = |precision: Precision| -> Result<bool> {
                let bias = -SUM_ROUNDINGS * precision.epsilon();
                let inertia =
                    unless_broken(cx.verifying(|_| analysis.inertia(matrix, bias, precision, None)))?;
                Ok(inertia.is_some_and(|(inertia, _)| inertia.below == problem.inertia_offset()))
            };
            // Only exact entries can be definite beyond the rounding of a double.
            let is_exact = problem.scales.entry_rounding == 0.0;
            if !(is_definite(Precision::Double)? || (is_exact && is_definite(Precision::Extended)?)) {
                return Err(Error::InvalidMatrix(format!(
                    "buckling needs a positive definite K, and this one is indefinite or singular up to rounding; \
                     give K without the load; if it has rigid-body motions, {DROP_NULL_SPACE}"
                )));
            }
        } else if !working.map_or(Ok(false), |own| InverseIteration::new(problem, own, scale)?.clears())? {
            let analysis = cx.target.has_entries.then(|| self.analysis(cx)).transpose()?;
            timed(&mut cx.state.statistics.seconds.analysis, || {
                // An unstable factor, of an indefinite K, says nothing either way.
                let factor = |own| {
                    CompleteLdl::analysed(own).spill(spill).real(&problem.pencil, -REGULAR_SHIFT * scale)
                };
                let accurate = match analysis.map(factor) {
                    Some(Err(Error::Breakdown(_) | Error::OutOfMemory { .. })) => None,
                    accurate => accurate.transpose()?,
                };
                let Some(inverse) = accurate.as_deref().or(working) else { return Ok(()) };
                InverseIteration::new(problem, inverse, scale)?.refuse_singular()
            })?;
        }
        self.is_regular = true;
        Ok(())
    }
}
