//! Craig-Bampton reduction (Craig and Bampton, 1968). docs/reduction.md has the formulas.

mod assembly;
mod free_modes;
mod interior;
mod residual_vectors;

use std::collections::HashMap;
use std::marker::PhantomData;

use ndarray::{Array2, ArrayView2};

use crate::error::require;
use crate::kernels::{Task, compile};
use crate::pencil::Dof;
use crate::{Error, Options, Pencil, Result, Scalar, Selection};

/// Reduces a pencil to its interface unknowns and the lowest modes that it has with those held.
///
/// ```
/// use slrf::{Options, Pencil, Reduction, Selection, SparseMatrix};
///
/// // A free chain of 100 unit masses and unit springs, reduced to its two ends and five modes.
/// let springs = (1..100).flat_map(|i| [(i - 1, i - 1, 1.0), (i, i, 1.0), (i, i - 1, -1.0)]);
/// let chain = Pencil::standard(SparseMatrix::from_triplets(100, 100, springs)?.mirrored()?)?;
/// let model = Reduction::at_rows(&[0, 99], Selection::Lowest(5)).reduce(&chain, &Options::default())?;
/// assert!(model.stiffness.dim() == (7, 7) && (model.stiffness[[0, 0]] - 1.0 / 99.0_f64).abs() < 1e-12);
/// let exact = (2.0 * (std::f64::consts::PI / 200.0).sin()).powi(2);
/// assert!((model.free_values[1] / exact - 1.0 - model.free_errors[1]).abs() < 0.1 * model.free_errors[1]);
/// # Ok::<(), slrf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Reduction<'r, T> {
    interface: Vec<usize>,
    labels: Option<&'r [Dof]>,
    /// `None` for one that a reduction does not take.
    modes: Option<Selection<'static>>,
    loads: Option<ArrayView2<'r, T>>,
    keeps_basis: bool,
}

/// The pencil on the basis T of a [`Reduction`]. Its unknowns are those of the interface, then the amplitudes of the modes,
/// then those of the residual vectors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReducedModel<T> {
    /// `Tᴴ K T`
    pub stiffness: Array2<T>,
    /// `Tᴴ M T`
    pub mass: Array2<T>,
    /// `Tᴴ F`, for the loads F that were given.
    pub loads: Array2<T>,
    /// T, if it was asked for. It takes the reduced unknowns to those of the whole.
    pub basis: Option<Array2<T>>,
    /// The rows of the whole that the first unknowns are.
    pub interface: Vec<usize>,
    /// The number of fixed-interface modes.
    pub modes: usize,
    /// No fixed-interface mode below this eigenvalue was left out. However reduced models are joined or supported, an
    /// eigenvalue λ that they give is too high by at most the share `λ / cutoff`.
    pub cutoff: f64,
    /// The eigenvalues of the reduced model up to the `cutoff`, with the interface free.
    pub free_values: Vec<f64>,
    /// The share by which each of those lies above the eigenvalue of the whole, estimated.
    pub free_errors: Vec<f64>,
    /// Things to know before relying on the model.
    pub warnings: Vec<String>,
    /// Those of the interface, for Nastran. Without labels, each row is a scalar point.
    pub(crate) labels: Vec<Dof>,
    /// The highest number of a node in the whole.
    pub(crate) last_node: i64,
}

impl<'r, T: Scalar> Reduction<'r, T> {
    /// To these rows, counted from 0, and the `modes`: the [lowest](Selection::Lowest) ones, or an
    /// [interval](Selection::Interval) from 0. One that holds no mode gives Guyan's static condensation.
    pub fn at_rows(interface: &[usize], modes: Selection<'_>) -> Self {
        let modes = match modes {
            Selection::Lowest(count) => Some(Selection::Lowest(count)),
            Selection::Interval(lower @ ..=0.0, upper @ 0.0..) => Some(Selection::Interval(lower, upper)),
            _ => None,
        };
        Self { interface: interface.into(), labels: None, modes, loads: None, keeps_basis: false }
    }

    /// As [`at_rows`](Self::at_rows), to the unknowns with these labels. `labels` has one for each row of the pencil.
    pub fn at_dofs(interface: &[Dof], labels: &'r [Dof], modes: Selection<'_>) -> Result<Self> {
        let rows: HashMap<Dof, usize> = labels.iter().copied().zip(0..).collect();
        require!(rows.len() == labels.len(), "two unknowns have the same node and degree of freedom");
        let row = |dof: &Dof| {
            let cause =
                || format!("the model has no degree of freedom {} at node {}", dof.component, dof.node);
            rows.get(dof).copied().ok_or_else(|| Error::InvalidArgument(cause()))
        };
        let interface = interface.iter().map(row).collect::<Result<Vec<_>>>()?;
        Ok(Self { labels: Some(labels), ..Self::at_rows(&interface, modes) })
    }

    /// Adds residual vectors, with which the model answers these static `loads` (columns) exactly.
    pub fn with_loads(self, loads: impl Into<Option<ArrayView2<'r, T>>>) -> Self {
        Self { loads: loads.into(), ..self }
    }

    /// Says whether the model gets its [`basis`](ReducedModel::basis), which is as large as a mode for each of its unknowns.
    pub fn with_basis(self, keeps_basis: bool) -> Self {
        Self { keeps_basis, ..self }
    }

    /// Reduces a `pencil` of stored matrices. With the interface held, its K has to be positive definite.
    pub fn reduce(&self, pencil: &Pencil<'_, T>, options: &Options) -> Result<ReducedModel<T>> {
        self.check(pencil).and_then(|()| options.check())?;
        T::run_task::<Reduce>((self, pencil, options))
    }

    fn check(&self, pencil: &Pencil<'_, T>) -> Result<()> {
        let rows = pencil.unknowns();
        pencil.matrices_for("a reduction")?;
        require!(!pencil.is_buckling(), "a reduction needs a mass matrix, not the G of buckling");
        let cause = "a reduction keeps the lowest modes: give their number, or an interval from 0";
        self.modes.ok_or_else(|| Error::InvalidArgument(cause.into()))?.check()?;
        require!(!self.interface.is_empty(), "the interface has no unknowns");
        let labelled = self.labels.map_or(rows, <[Dof]>::len);
        require!(labelled == rows, "there are {labelled} labels for {rows} rows");
        let mut is_taken = vec![false; rows];
        for &row in &self.interface {
            let shown = row.saturating_add(1);
            require!(
                row < rows,
                "the interface has row {shown} (counting from 1), but the pencil has {rows}"
            );
            let is_new = !std::mem::replace(&mut is_taken[row], true);
            require!(is_new, "the interface has row {shown} (counting from 1) twice");
        }
        require!(
            self.interface.len() < rows,
            "the interface takes all unknowns, which leaves nothing to reduce"
        );
        if let Some(loads) = self.loads {
            require!(loads.nrows() == rows, "the loads have {} rows, the pencil has {rows}", loads.nrows());
            require!(loads.iter().all(|load| load.is_finite()), "a load holds a value that is not finite");
        }
        Ok(())
    }
}

struct Reduce<'s, 'r, 'a>(PhantomData<(&'s &'r (), &'s &'a ())>);

impl<'s, 'r, 'a> Task for Reduce<'s, 'r, 'a> {
    type Input<T: Scalar> = (&'s Reduction<'r, T>, &'s Pencil<'a, T>, &'s Options);
    type Output<T: Scalar> = Result<ReducedModel<T>>;
}

compile!(Reduce<'_, '_, '_>, reduce);

fn reduce<T: Scalar>(
    (request, pencil, options): (&Reduction<T>, &Pencil<T>, &Options),
) -> Result<ReducedModel<T>>
where
    T::Double: Scalar<Double = T::Double>,
{
    let Reduction { ref interface, labels, modes, loads, keeps_basis } = *request;
    let loads = loads.map_or_else(|| Array2::zeros((pencil.unknowns(), 0)), |own| own.mapv(T::cast));
    let request = assembly::Request {
        interface,
        modes: modes.expect("it is checked"),
        loads: loads.view(),
        keeps_basis,
    };
    let (projected, basis) = assembly::reduce::<T::Double, T>(&request, pencil.cast()?, options)?;
    let assembly::Projected { stiffness, mass, loads, modes, cutoff, free_values, free_errors, warnings } =
        projected;
    let [stiffness, mass, loads] = [stiffness, mass, loads].map(|own| own.mapv(Scalar::cast));
    let label =
        |&row: &usize| labels.map_or(Dof { node: row as i64 + 1, component: 0 }, |labels| labels[row]);
    let last_node = labels.and_then(|labels| labels.iter().map(|dof| dof.node).max());
    Ok(ReducedModel {
        stiffness,
        mass,
        loads,
        basis,
        interface: interface.clone(),
        modes,
        cutoff,
        free_values,
        free_errors,
        warnings,
        labels: interface.iter().map(label).collect(),
        last_node: last_node.unwrap_or(pencil.unknowns() as i64),
    })
}
