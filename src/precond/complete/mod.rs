//! The complete supernodal LDLᵀ: real symmetric, Hermitian or complex symmetric.

mod front;
mod numeric;
mod schedule;
mod solve;
mod symbolic;
mod tree;

use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2};

pub(crate) use front::Pivots;
pub(crate) use numeric::Combination;
use numeric::Numeric;
pub(crate) use symbolic::{Plan, Symbolic};
pub(crate) use tree::Cost;

use super::scaled::{scale_in, scale_out};
use super::{Inertia, Preconditioner, PreconditionerFactory, unit_scaling};
use crate::dense::Block;
use crate::memory::Aligned;
use crate::operator::{check_shapes, with_contiguous_rows};
use crate::sparse::{Graph, Nodes};
use crate::{Complex64, Error, Ordering, Pencil, Result, Scalar, SparseMatrix};

/// The complete factorisation of `K − σ M`, scaled to a unit diagonal, without pivoting.
///
/// It keeps its symbolic analysis for as long as the pencils it is given have the same pattern.
#[derive(Debug, Default)]
pub struct CompleteLdl {
    ordering: Option<Ordering>,
    single_precision: bool,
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
        Self { single_precision, ..self }
    }

    /// For pencils of the one pattern that `symbolic` was made for.
    pub(crate) fn analysed(symbolic: Arc<Symbolic>) -> Self {
        Self { given_analysis: Some(symbolic), ..Self::default() }
    }

    fn symbolic<T: Scalar>(
        &self,
        stiffness: &SparseMatrix<T>,
        mass: &SparseMatrix<T>,
    ) -> Result<Arc<Symbolic>> {
        if let Some(symbolic) = &self.given_analysis {
            return Ok(symbolic.clone());
        }
        let nodes = Nodes::detect(stiffness);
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
        self.symbolic(stiffness, mass)?.preconditioner(stiffness, mass, shift.into(), self.single_precision)
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>> {
        let (stiffness, mass) = pencil.matrices_for("the complete factorisation")?;
        let symbolic = self.symbolic(stiffness, mass)?;
        if T::IS_COMPLEX && shift.im != 0.0 {
            // Neither symmetric nor Hermitian.
            return super::Ilut::new(0.0).ordering(symbolic.ordering).complex(pencil, shift);
        }
        symbolic.preconditioner(stiffness, mass, shift, self.single_precision)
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

    /// In double precision, without keeping the factor.
    fn inertia(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Inertia> {
        let (stiffness, mass) = pencil.matrices_for("a count by inertia")?;
        let scaling = &unit_scaling(stiffness, mass, shift);
        let pivots = self.symbolic(stiffness, mass)?.inertia(Combination {
            stiffness,
            mass,
            shift: shift.into(),
            scaling,
        })?;
        if pivots.vanishing > 0 {
            return Err(Error::Breakdown(format!("a pivot of K - s M vanishes for s = {shift:e}")));
        }
        Ok(Inertia { below: pivots.negative, growth: pivots.growth })
    }

    fn name(&self) -> String {
        let precision = if self.single_precision { "single" } else { "double" };
        let ordering = self.given_analysis.as_ref().map(|symbolic| format!(", {}", symbolic.ordering.name()));
        format!("complete LDL^T, {precision} precision{}", ordering.unwrap_or_default())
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

    /// The signs of the pivots of a Hermitian matrix, in double precision, without keeping the factor.
    pub(crate) fn inertia<T: Scalar>(&self, matrix: Combination<'_, T>) -> Result<Pivots> {
        Ok(numeric::factor::<T, T::Double>(self, matrix, true)?.pivots)
    }

    /// The factor of `K − shift M` as a preconditioner on `U`.
    pub(crate) fn preconditioner<T: Scalar, U: Scalar>(
        self: &Arc<Self>,
        stiffness: &SparseMatrix<T>,
        mass: &SparseMatrix<T>,
        shift: Complex64,
        single_precision: bool,
    ) -> Result<Box<dyn Preconditioner<U>>> {
        Ok(if single_precision {
            Box::new(Factor::<U::Single>::new(self, stiffness, mass, shift)?.checked(shift)?)
        } else {
            Box::new(Factor::<U::Double>::new(self, stiffness, mass, shift)?.checked(shift)?)
        })
    }
}

/// A factor stored in `F`. It solves for blocks of any scalar of the same field.
pub(crate) struct Factor<F> {
    symbolic: Arc<Symbolic>,
    scaling: Vec<f64>,
    numeric: Numeric<F>,
    work: Mutex<(Block<F>, Aligned<F>)>,
}

impl<F: Scalar> Factor<F> {
    pub fn new<T: Scalar>(
        symbolic: &Arc<Symbolic>,
        stiffness: &SparseMatrix<T>,
        mass: &SparseMatrix<T>,
        shift: Complex64,
    ) -> Result<Self> {
        let scaling = unit_scaling(stiffness, mass, shift.norm());
        let numeric =
            numeric::factor(symbolic, Combination { stiffness, mass, shift, scaling: &scaling }, false)?;
        Ok(Self { symbolic: symbolic.clone(), scaling, numeric, work: Mutex::default() })
    }

    /// Refuses a factor that has lost all but a digit or two to a tiny pivot.
    fn checked(self, shift: Complex64) -> Result<Self> {
        let growth = self.numeric.pivots.growth;
        if growth * F::EPSILON > 1e-3 {
            return Err(Error::Breakdown(format!(
                "the factorisation at the shift {shift:e} is unstable: its entries grow by {growth:.0e}"
            )));
        }
        Ok(self)
    }
}

impl<T: Scalar, F: Scalar> Preconditioner<T> for Factor<F> {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        let Symbolic { order, position, .. } = &*self.symbolic;
        check_shapes((order.len(), order.len()), &r, &z)?;
        with_contiguous_rows(r, z, |r, z| {
            let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
            let (x, scratch) = &mut *work;
            let sizes =
                scale_in(r, &self.scaling, |pivot| order[pivot] as usize, x.reshape(r.nrows(), r.ncols())?);
            solve::solve(&self.symbolic, &self.numeric, x.as_mut_slice(), r.ncols(), scratch)?;
            scale_out(x.view(), &self.scaling, |row| position[row] as usize, &sizes, z);
            Ok(())
        })
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.numeric.panels[..]) + size_of_val(&self.symbolic.rows[..])
    }

    fn eigenvalues_below(&self) -> Option<usize> {
        self.numeric.how.hermitian.then_some(self.numeric.pivots.negative)
    }
}
