//! The course of a reduction: the modes, the factor, the residual vectors, and the projection on all of them.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::interior::{FixedShapes, Interior};
use super::{free_modes, residual_vectors};
use crate::dense::{Permutation, adjoint, gram, zeros_by_columns};
use crate::error::require;
use crate::system::parallel::Pool;
use crate::{Error, Options, Pencil, Result, Scalar, Selection, Solution, Solver};

pub struct Request<'r, D> {
    pub interface: &'r [usize],
    pub modes: Selection<'static>,
    pub loads: ArrayView2<'r, D>,
    pub keeps_basis: bool,
}

/// As in [`ReducedModel`](super::ReducedModel).
pub struct Projected<D> {
    pub stiffness: Array2<D>,
    pub mass: Array2<D>,
    pub loads: Array2<D>,
    pub modes: usize,
    pub cutoff: f64,
    pub free_values: Vec<f64>,
    pub free_errors: Vec<f64>,
    pub warnings: Vec<String>,
}

/// The basis comes in the user's scalar `T` at once, since it is large.
pub fn reduce<D: Scalar<Double = D>, T: Scalar>(
    request: &Request<D>,
    whole: Pencil<D>,
    options: &Options,
) -> Result<(Projected<D>, Option<Array2<T>>)> {
    let (pool, unknowns, drops) =
        (Pool::new(options.threads)?, whole.unknowns(), whole.repairs().drops_null_space);
    let whole = pool.enter(|| whole.repaired(drops))?;
    let (stiffness, mass) = whole.matrices_for("a reduction")?;
    let mut solver = Solver::new(pool.enter(|| held(&whole, request.interface))?)
        .with_options(options.clone().with_vectors_on_disk(false));
    let (mut modes, cutoff) = fixed_modes(&mut solver, request.modes)?;

    // The modes and the residual vectors are each held up to three times.
    let vectors = modes.values.len() + request.loads.ncols();
    let of_basis = if request.keeps_basis { request.interface.len() + vectors } else { 0 };
    let statics =
        solver.into_statics(whole.dim() * (3 * vectors * size_of::<D>() + of_basis * size_of::<T>()))?;
    pool.enter(|| {
        let rows = Permutation::new(statics.order.clone(), unknowns).without(whole.repairs().held_rows());
        let all_rows = Permutation::new(statics.order.clone(), whole.dim());
        let interior = &mut Interior::new(statics, [stiffness, mass], request.interface)?;
        let vectors = interior.gather(&all_rows, std::mem::take(&mut modes.vectors).view())?;
        let mut shapes =
            FixedShapes { vectors, masses: vec![1.0; modes.values.len()], stiffnesses: modes.values.clone() };
        let loads = condense_loads(interior, &mut shapes, request, &rows)?;
        let shape = (unknowns, loads.nrows());
        let mut basis = request.keeps_basis.then(|| zeros_by_columns::<T>(shape, "the basis")).transpose()?;
        let [mut stiffness, mut mass] =
            project(interior, &shapes, request.interface.len(), &mut |first, vectors| {
                if let Some(basis) = &mut basis {
                    rows.scatter(vectors, basis.slice_mut(s![.., first..first + vectors.ncols()]));
                }
            })?;

        let (mut warnings, mut free_values, mut free_errors) = (modes.warnings, Vec::new(), Vec::new());
        warnings.extend_from_slice(&whole.repairs().warnings);
        match free_modes::find([stiffness.view(), mass.view()], cutoff) {
            Ok(free) => {
                (free_errors, free_values) =
                    (free_modes::errors(interior, &shapes, &free, cutoff)?, free.values)
            }
            Err(cause) => {
                warnings.push(format!("The free modes of the reduced model are not known: {cause}."))
            }
        }
        if whole.repairs().is_negated {
            (stiffness, mass) = (-stiffness, -mass);
        }
        let modes = modes.values.len();
        Ok((Projected { stiffness, mass, loads, modes, cutoff, free_values, free_errors, warnings }, basis))
    })
}

const TIED: &str =
    "constraints tie unknowns of the interface to each other or to the ground; leave the dependent ones out";

/// The `whole` with its `interface` held.
fn held<'a, D: Scalar>(whole: &Pencil<'a, D>, interface: &[usize]) -> Result<Pencil<'a, D>> {
    let ((stiffness, mass), mut is_held) = (whole.matrices_for("a reduction")?, vec![false; whole.dim()]);
    for &row in interface {
        let is_dropped = whole.repairs().dropped.binary_search(&row).is_ok();
        require!(
            !is_dropped,
            "row {} (counting from 1) of the interface has neither stiffness nor mass",
            row + 1
        );
        is_held[row] = true;
    }
    let is_emptied =
        |row: usize| stiffness.nonzeros(row).chain(mass.nonzeros(row)).all(|entry| is_held[entry.0]);
    require!(!(0..whole.dim()).any(|row| !is_held[row] && is_emptied(row)), "{TIED}");
    whole.held_at(&is_held)
}

/// The `wanted` modes, and an eigenvalue below which none is left out.
fn fixed_modes<D: Scalar>(solver: &mut Solver<D>, wanted: Selection) -> Result<(Solution<D>, f64)> {
    let mut find = |selection| -> Result<Solution<D>> {
        let modes = solver.find(selection)?;
        require!(modes.redundant_rows.is_empty(), "{TIED}");
        let cause = || format!("the fixed-interface modes have not converged: {}", modes.status.as_str());
        if modes.status.is_converged() { Ok(modes) } else { Err(Error::Breakdown(cause())) }
    };
    let modes = find(wanted)?;
    let cutoff = match (wanted, modes.values.last()) {
        (Selection::Interval(_, upper), Some(_)) => upper,
        (_, Some(&last)) => last,
        // An interior without mass is condensed exactly.
        (_, None) => find(Selection::Lowest(1))?.values.first().copied().unwrap_or(f64::INFINITY),
    };
    Ok((modes, cutoff))
}

/// Adds the residual vectors to the `shapes`, and returns the loads on the reduced unknowns.
fn condense_loads<D: Scalar>(
    interior: &mut Interior<D>,
    shapes: &mut FixedShapes<D>,
    Request { interface, loads, .. }: &Request<D>,
    rows: &Permutation,
) -> Result<Array2<D>> {
    if loads.ncols() == 0 {
        return Ok(Array2::zeros((interface.len() + shapes.masses.len(), 0)));
    }
    let inside = interior.gather(rows, loads.view())?;
    let deflections = interior.deflections(inside.view())?;
    let on_interface = loads.select(Axis(0), interface) - interior.reactions(deflections.view());
    drop(deflections);
    residual_vectors::add(interior, shapes, inside.clone())?;
    Ok(ndarray::concatenate![Axis(0), on_interface, gram(&[shapes.vectors.view()], &[inside.view()])])
}

/// K and M on the constraint modes of so many `interface` unknowns and on the `shapes`. `keep` is shown the columns of that
/// basis, with the number of the first.
fn project<D: Scalar>(
    interior: &mut Interior<D>,
    shapes: &FixedShapes<D>,
    interface: usize,
    keep: &mut dyn FnMut(usize, ArrayView2<D>),
) -> Result<[Array2<D>; 2]> {
    let (order, width) = (interface + shapes.masses.len(), interior.width());
    let zeros = || zeros_by_columns::<D>((order, order), "the reduced model");
    let (mut stiffness, mut mass) = (zeros()?, zeros()?);
    for columns in (0..interface).step_by(width).map(|first| first..interface.min(first + width)) {
        let unit = |(row, column)| D::from_real(f64::from(u8::from(row == columns.start + column)));
        let [static_shapes, forces] =
            interior.follow(Array2::from_shape_fn((interface, columns.len()), unit).view())?;
        keep(columns.start, static_shapes);
        let coupling = gram(&[shapes.vectors.view()], &[forces]);
        mass.slice_mut(s![columns.clone(), interface..]).assign(&adjoint(&coupling));
        mass.slice_mut(s![interface.., columns.clone()]).assign(&coupling);
        for (matrix, part) in [&mut stiffness, &mut mass].into_iter().zip(interior.condense()?) {
            matrix.slice_mut(s![..interface, columns.clone()]).assign(&part);
        }
    }
    keep(interface, shapes.vectors.view());
    for (matrix, diagonal) in [(&mut stiffness, &shapes.stiffnesses), (&mut mass, &shapes.masses)] {
        (interface..).zip(diagonal).for_each(|(index, &entry)| matrix[[index, index]] = D::from_real(entry));
        for (i, j) in (0..interface).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            let mean = (matrix[[i, j]] + matrix[[j, i]].conj()).scaled(0.5);
            (matrix[[i, j]], matrix[[j, i]]) = (mean, mean.conj());
        }
    }
    Ok([stiffness, mass])
}
