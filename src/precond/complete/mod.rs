//! The complete supernodal LDLᵀ: real symmetric, Hermitian or complex symmetric. A Hermitian pencil at a
//! complex shift has no symmetry, and gets an LDU.

mod destination;
mod filter;
mod front;
mod numeric;
mod pivoted;
mod pivots;
mod precision;
mod schedule;
mod solve;
mod symbolic;
#[cfg(test)]
mod tests;
mod tiles;
mod tree;

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

pub(crate) use filter::{SingleFactor, Term, sum_of_solves};
pub(crate) use numeric::Combination;
use numeric::{Numeric, Task};
use pivoted::{ComplexDoubleDouble, DoubleDouble, PivotedFactor};
pub(crate) use pivots::Pivots;
pub(crate) use precision::Precision;
pub(crate) use symbolic::{Plan, Symbolic};
pub(crate) use tree::Cost;

use super::scaled::{exact_scaling, row_sizes, scale_in, scale_out};
use super::{Inertia, Preconditioner, PreconditionerFactory, unit_scaling};
use crate::dense::Block;
use crate::kernels::padded_width;
use crate::memory::Aligned;
use crate::operator::{check_shapes, with_contiguous_rows};
use crate::sparse::{Graph, Nodes};
use crate::{Complex64, Error, Ordering, Pencil, Result, Scalar, SparseMatrix};

/// A factor whose rounding errors have grown to this size solves to hardly a digit or two.
const USELESS_ERROR: f64 = 1e-3;

type Counted<T> = (Inertia, Option<Box<dyn Preconditioner<T>>>);

/// The complete factorisation of `K − σ M`, scaled to a unit diagonal.
///
/// It first tries the pivots in the order of the analysis, which is fastest. If one vanishes or the
/// entries grow, it starts again with 1 x 1 and 2 x 2 threshold pivots. In single precision it does not
/// pivot, and an unstable factorisation is an [`Error::Breakdown`].
///
/// It keeps its symbolic analysis for as long as the pencils it is given have the same pattern.
#[derive(Debug, Default)]
pub struct CompleteLdl {
    ordering: Option<Ordering>,
    precision: Precision,
    bias: f64,
    analysis: Mutex<Option<(Nodes, Graph, Arc<Symbolic>)>>,
    given_analysis: Option<Arc<Symbolic>>,
}

impl CompleteLdl {
    /// In double precision, in minimum-degree or nested-dissection order, whichever is cheaper.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fixes the ordering.
    pub fn ordering(self, ordering: Ordering) -> Self {
        Self { ordering: Some(ordering), analysis: Mutex::default(), ..self }
    }

    /// Halves the memory and the time. It is accurate enough for the residual form on most pencils.
    pub fn single_precision(self, single_precision: bool) -> Self {
        self.precision(if single_precision { Precision::Single } else { Precision::Double })
    }

    /// Counts are made in at least double precision, and complex poles in at most.
    pub(crate) fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Makes `inertia` that of `K − σ M + bias D`, with the [`row_sizes`] on the diagonal of D.
    pub(crate) fn biased(self, bias: f64) -> Self {
        Self { bias, ..self }
    }

    /// For pencils of the one pattern that `symbolic` was made for.
    pub(crate) fn analysed(symbolic: Arc<Symbolic>) -> Self {
        Self { given_analysis: Some(symbolic), ..Self::default() }
    }

    /// Also returns the factor in the precision that is `kept`, if it is stable in that without pivoting.
    pub(crate) fn count<T: Scalar>(
        &self,
        pencil: &Pencil<'_, T>,
        shift: f64,
        kept: Option<Precision>,
    ) -> Result<Counted<T>> {
        let (stiffness, mass) = pencil.matrices_for("a count by inertia")?;
        let (symbolic, is_extended) =
            (self.symbolic(stiffness, mass)?, self.precision == Precision::Extended);
        let scaling = if is_extended { exact_scaling } else { unit_scaling }(stiffness, mass, shift);
        let matrix = Combination { stiffness, mass, shift: shift.into(), scaling: &scaling };
        let mut bias = if self.bias == 0.0 { Vec::new() } else { row_sizes(stiffness, mass, shift) };
        bias.iter_mut().zip(&scaling).for_each(|(size, scale)| *size = *size * scale * scale * self.bias);
        let task = Task { bias: &bias, is_tentative: true };
        let (unpivoted, factor) = match kept {
            _ if is_extended => (None, None),
            None => (Some(numeric::pivots::<T, T::Double>(&symbolic, matrix, task)?), None),
            Some(Precision::Single) => {
                let numeric = numeric::rounded_factor::<T, T::Double>(&symbolic, matrix, task)?;
                let is_stable =
                    check_growth(numeric.pivots.largest_pivot, f32::EPSILON.into(), shift.into()).is_ok();
                (Some(numeric.pivots), is_stable.then(|| Factor::boxed(&symbolic, scaling.clone(), numeric)))
            }
            Some(_) => {
                let numeric = numeric::factor::<T, T::Double>(&symbolic, matrix, task)?;
                (Some(numeric.pivots), Some(Factor::boxed(&symbolic, scaling.clone(), numeric)))
            }
        };
        let unpivoted = unpivoted.filter(|pivots| !pivots.need_pivoting());
        let factor = factor.filter(|_| unpivoted.is_some());
        let pivots = match unpivoted {
            Some(pivots) => pivots,
            None if !is_extended => pivoted::inertia::<T, T::Double>(&symbolic, matrix, &bias)?,
            None if T::IS_COMPLEX => pivoted::inertia::<T, ComplexDoubleDouble>(&symbolic, matrix, &bias)?,
            None => pivoted::inertia::<T, DoubleDouble>(&symbolic, matrix, &bias)?,
        };
        if pivots.vanishing > 0 {
            return Err(Error::Breakdown(format!("a pivot of K - s M vanishes for s = {shift:e}")));
        }
        Ok((Inertia { below: pivots.negative, growth: pivots.growth() }, factor))
    }

    fn symbolic<T: Scalar>(
        &self,
        stiffness: &SparseMatrix<T>,
        mass: &SparseMatrix<T>,
    ) -> Result<Arc<Symbolic>> {
        if let Some(symbolic) = &self.given_analysis {
            return Ok(symbolic.clone());
        }
        let nodes = Nodes::of_pencil(stiffness, mass);
        let graph = Graph::of_nodes(&[stiffness, mass], &nodes);
        let known = self.analysis.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let symbolic = match known {
            Some(known) if known.0 == nodes && known.1 == graph => known.2,
            _ => Arc::new(Symbolic::of_graph(&graph, &nodes, self.ordering)?),
        };
        *self.analysis.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((nodes, graph, symbolic.clone()));
        Ok(symbolic)
    }
}

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for CompleteLdl {
    fn real(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        let (stiffness, mass) = pencil.matrices_for("the complete factorisation")?;
        let symbolic = self.symbolic(stiffness, mass)?;
        if self.precision != Precision::Extended {
            return symbolic.preconditioner(stiffness, mass, shift.into(), self.precision);
        }
        let scaling = &exact_scaling(stiffness, mass, shift);
        let matrix = Combination { stiffness, mass, shift: shift.into(), scaling };
        Ok(if T::IS_COMPLEX {
            Box::new(PivotedFactor::<ComplexDoubleDouble>::new(&symbolic, matrix)?)
        } else {
            Box::new(PivotedFactor::<DoubleDouble>::new(&symbolic, matrix)?)
        })
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>> {
        let (stiffness, mass) = pencil.matrices_for("the complete factorisation")?;
        let symbolic = self.symbolic(stiffness, mass)?;
        if const { T::IS_COMPLEX } && shift.im != 0.0 {
            let matrices = (stiffness, mass);
            if self.precision == Precision::Single {
                return Factor::<<T::Complex as Scalar>::Single>::unsymmetric(&symbolic, matrices, shift);
            }
            return match Factor::<<T::Complex as Scalar>::Double>::unsymmetric(&symbolic, matrices, shift) {
                // Rows without mass can leave tiny pivots, which the slower LU raises.
                Err(Error::Breakdown(_)) => {
                    super::Ilut::new(0.0).ordering(symbolic.ordering).complex(pencil, shift)
                }
                outcome => outcome,
            };
        }
        symbolic.preconditioner(stiffness, mass, shift, self.precision)
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn accepts_any_order(&self) -> bool {
        self.ordering != Some(Ordering::Natural)
    }

    fn is_reusable(&self) -> bool {
        true
    }

    fn has_inertia(&self) -> bool {
        true
    }

    /// In at least double precision, without keeping the factor.
    fn inertia(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Inertia> {
        Ok(self.count(pencil, shift, None)?.0)
    }

    fn name(&self) -> String {
        let ordering = self.given_analysis.as_ref().map(|symbolic| format!(", {}", symbolic.ordering.name()));
        format!("complete LDL^T, {} precision{}", self.precision.name(), ordering.unwrap_or_default())
    }
}

impl Symbolic {
    pub(crate) fn of_graph(graph: &Graph, nodes: &Nodes, ordering: Option<Ordering>) -> Result<Self> {
        let plan = match ordering {
            Some(ordering) => Plan::new(graph, nodes, ordering)?,
            None => Plan::new(graph, nodes, Ordering::MinimumDegree)?.improved(graph, nodes)?,
        };
        Self::new(graph, nodes, plan)
    }

    /// The signs of the pivots of a Hermitian matrix in the order of the analysis, in double precision,
    /// without keeping the factor.
    pub(crate) fn inertia<T: Scalar>(&self, matrix: Combination<'_, T>) -> Result<Pivots> {
        numeric::pivots::<T, T::Double>(self, matrix, Task::default())
    }

    /// The factor of `K − shift M` as a preconditioner on `U`.
    pub(crate) fn preconditioner<T: Scalar, U: Scalar>(
        self: &Arc<Self>,
        stiffness: &SparseMatrix<T>,
        mass: &SparseMatrix<T>,
        shift: Complex64,
        precision: Precision,
    ) -> Result<Box<dyn Preconditioner<U>>> {
        if precision == Precision::Single {
            let factor = Factor::<U::Single>::new(self, stiffness, mass, shift)?;
            check_growth(factor.numeric.pivots.largest_pivot, U::Single::EPSILON, shift)?;
            return Ok(Box::new(factor));
        }
        let scaling = unit_scaling(stiffness, mass, shift.norm());
        let matrix = Combination { stiffness, mass, shift, scaling: &scaling };
        let numeric =
            numeric::factor::<T, U::Double>(self, matrix, Task { is_tentative: true, ..Task::default() })?;
        if numeric.pivots.need_pivoting() {
            drop(numeric);
            return Ok(Box::new(PivotedFactor::<U::Double>::new(self, matrix)?));
        }
        Ok(Factor::boxed(self, scaling, numeric))
    }
}

fn check_growth(growth: f64, rounding: f64, shift: Complex64) -> Result<()> {
    if growth * rounding > USELESS_ERROR {
        return Err(Error::Breakdown(format!(
            "the factorisation at the shift {shift:e} is unstable: its entries grow by {growth:.0e}"
        )));
    }
    Ok(())
}

/// An unpivoted factor stored in `F`. It solves for blocks of any scalar of the same field.
pub(crate) struct Factor<F> {
    symbolic: Arc<Symbolic>,
    scaling: Vec<f64>,
    numeric: Numeric<F>,
    work: Mutex<Work<F>>,
}

/// What one solve leaves allocated for the next.
#[derive(Default)]
struct Work<F> {
    /// The right-hand sides and then the solutions, scaled and in the order of the pivots.
    block: Block<F>,
    scratch: Aligned<F>,
}

impl<F: Scalar> Factor<F> {
    fn work(&self) -> MutexGuard<'_, Work<F>> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn boxed<T: Scalar>(
        symbolic: &Arc<Symbolic>,
        scaling: Vec<f64>,
        numeric: Numeric<F>,
    ) -> Box<dyn Preconditioner<T>> {
        Box::new(Self { symbolic: symbolic.clone(), scaling, numeric, work: Mutex::default() })
    }

    /// Without pivoting. A definite M needs none, since the shift makes it the skew part of the matrix.
    fn unsymmetric<T: Scalar, U: Scalar>(
        symbolic: &Arc<Symbolic>,
        (stiffness, mass): (&SparseMatrix<T>, &SparseMatrix<T>),
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<U>>> {
        let scaling = unit_scaling(stiffness, mass, shift.norm());
        let numeric =
            numeric::unsymmetric_factor(symbolic, Combination { stiffness, mass, shift, scaling: &scaling })?;
        check_growth(numeric.pivots.largest_pivot, F::EPSILON, shift)?;
        if F::EPSILON <= f64::EPSILON && numeric.pivots.need_pivoting() {
            return Err(Error::Breakdown(format!("the factorisation at the shift {shift:e} needs pivoting")));
        }
        Ok(Self::boxed(symbolic, scaling, numeric))
    }

    pub fn new<T: Scalar>(
        symbolic: &Arc<Symbolic>,
        stiffness: &SparseMatrix<T>,
        mass: &SparseMatrix<T>,
        shift: Complex64,
    ) -> Result<Self> {
        let scaling = unit_scaling(stiffness, mass, shift.norm());
        let numeric = numeric::factor::<T, F>(
            symbolic,
            Combination { stiffness, mass, shift, scaling: &scaling },
            Task::default(),
        )?;
        Ok(Self { symbolic: symbolic.clone(), scaling, numeric, work: Mutex::default() })
    }
}

impl<T: Scalar, F: Scalar> Preconditioner<T> for Factor<F> {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        let Symbolic { order, position, .. } = &*self.symbolic;
        check_shapes((order.len(), order.len()), &r, &z)?;
        with_contiguous_rows(r, z, |r, z| {
            let Work { block: x, scratch } = &mut *self.work();
            // Rows of whole cache lines are solved faster than slightly shorter ones.
            let columns = r.ncols();
            let width = if columns > 1 { padded_width::<F>(columns) } else { columns };
            let (used, mut padding) = x.reshape(r.nrows(), width)?.split_at(Axis(1), columns);
            padding.fill(F::zero());
            let sizes = scale_in(r, &self.scaling, |pivot| order[pivot] as usize, used);
            solve::solve(&self.symbolic, &self.numeric, x.as_mut_slice(), (columns, width), scratch)?;
            let used = x.view().split_at(Axis(1), columns).0;
            scale_out(used, &self.scaling, |row| position[row] as usize, &sizes, z);
            Ok(())
        })
    }

    fn bytes(&self) -> usize {
        let triangles = 1 + usize::from(self.numeric.lower.is_some());
        triangles * size_of_val(&self.numeric.values[..]) + size_of_val(&self.symbolic.rows[..])
    }

    fn eigenvalues_below(&self) -> Option<usize> {
        self.numeric.is_hermitian.then_some(self.numeric.pivots.negative)
    }

    fn single_factor(&self) -> Option<SingleFactor<'_>> {
        (self as &dyn Any).downcast_ref().map(SingleFactor)
    }
}
