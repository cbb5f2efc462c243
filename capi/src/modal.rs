//! Effective masses, and the directions that they are measured in.

use std::ffi::c_void;

use slrf::modal::{Dof, Geometry};
use slrf::ndarray::{Array2, s};
use slrf::{Result, Scalar, Selection};

use crate::arguments::{Columns, array, given, invalid, node_rows, size};
use crate::matrix::Source;
use crate::questions::ask;
use crate::scalar::for_scalar;
use crate::solver::with_state;
use crate::status::guard;
use crate::table::{Table, write};
use crate::{SLRF_OK, slrf_error, slrf_matrix, slrf_result, slrf_solver, slrf_status};

/// The columns that `slrf_rigid_motions` writes.
pub const SLRF_DIRECTIONS: i32 = 6;

/// Writes the influence vectors of the translations along x, y and z and of the rotations about the origin:
/// `n` rows and `SLRF_DIRECTIONS` columns, column-major. A motion that the model lacks is zero.
/// The other arguments are those of `slrf_matrix_set_coordinates`. They are taken on trust;
/// `slrf_matrix_set_geometry` checks them against K, and takes unknowns in any order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_rigid_motions(
    n: i64,
    axes: i32,
    nodes: i64,
    coordinates: *const f64,
    influence: *mut f64,
    error: *mut slrf_error,
) -> slrf_status {
    // SAFETY: the crate's contract.
    unsafe {
        guard(error, || {
            let rows = size(n, "n")?;
            write_motions(
                &Geometry::of_coordinates(rows, node_rows(Some(rows), axes, nodes, coordinates)?)?,
                influence,
            )
        })
    }
}

/// `influence` has room for `SLRF_DIRECTIONS` columns with a row for each unknown.
unsafe fn write_motions(geometry: &Geometry, influence: *mut f64) -> Result<()> {
    let (found, columns) = (geometry.directions(), SLRF_DIRECTIONS as usize);
    let rows = found.influence.nrows();
    array::<f64>(influence.cast(), rows, "influence")?;
    // A free node in space has every direction, in the order of the columns.
    let all = Geometry::of_coordinates(columns, Array2::zeros((1, 3)).view())?.directions();
    // SAFETY: the caller's contract, and the check of the pointer.
    unsafe {
        influence.write_bytes(0, rows * columns);
        for (column, name) in all.names.iter().enumerate() {
            if let Some(own) = found.names.iter().position(|own| own == name) {
                write(influence.add(column * rows), found.influence.slice(s![.., own..=own]), name)?;
            }
        }
    }
    Ok(())
}

/// Says what the unknowns of a stiffness matrix move, for `slrf_matrix_rigid_motions` and for multigrid.
///
/// `labels` holds two numbers for each unknown: its node, and 1 to 3 for a displacement or 4 to 6 for a rotation.
/// If it is null, every node has the same unknowns, numbered node by node or all along x first; K tells which.
/// `coordinates` holds `axes` numbers for each of `nodes` nodes; with labels, `nodes` may be 0.
/// `numbers` holds the number of each. If it is null, they are the nodes that have unknowns, in ascending order.
///
/// What a stored K contradicts is an error. What it leaves in doubt is among the warnings of each result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_matrix_set_geometry(
    matrix: *mut slrf_matrix,
    labels: *const i64,
    axes: i32,
    nodes: i64,
    numbers: *const i64,
    coordinates: *const f64,
    error: *mut slrf_error,
) -> slrf_status {
    fn fitted<T: Scalar>(matrix: &slrf_matrix, geometry: Geometry) -> Result<Geometry> {
        match matrix.source::<T>("K")? {
            Source::Stored(stiffness) => geometry.fitted_to(stiffness),
            Source::Callback(..) => Ok(geometry),
        }
    }
    // SAFETY: the crate's contract.
    unsafe {
        guard(error, || {
            let matrix = given(matrix.as_mut(), "matrix")?;
            let rows = matrix.order;
            let geometry = match (labels.is_null(), numbers.is_null()) {
                (true, true) => {
                    Geometry::of_coordinates(rows, node_rows(Some(rows), axes, nodes, coordinates)?)?
                }
                (true, false) => return Err(invalid("`numbers` needs `labels`")),
                (false, _) if nodes == 0 => Geometry::of_dofs(&read_labels(labels, rows, "labels")?),
                (false, is_unnumbered) => {
                    let points = node_rows(None, axes, nodes, coordinates)?;
                    let numbers =
                        Columns { start: numbers.cast(), count: 1, leading: nodes, name: "numbers" };
                    let numbers =
                        (!is_unnumbered).then(|| numbers.view::<i64>(points.nrows())).transpose()?;
                    let numbers = numbers.and_then(|numbers| numbers.to_slice_memory_order());
                    Geometry::of_nodes(&read_labels(labels, rows, "labels")?, numbers, points)?
                }
            };
            matrix.geometry = Some(for_scalar!(matrix.scalar, fitted(matrix, geometry))?);
            Ok(())
        })
    }
}

/// `labels` holds two numbers for each of the `rows`.
pub(crate) unsafe fn read_labels(labels: *const i64, rows: usize, name: &'static str) -> Result<Vec<Dof>> {
    let pairs = Columns { start: labels.cast(), count: rows as i64, leading: 2, name };
    // SAFETY: the caller's contract.
    let pairs = unsafe { pairs.view::<i64>(2) }?;
    let label = |row: usize| {
        let component = u64::try_from(pairs[[1, row]])
            .map_err(|_| invalid(format!("`{name}[{}]` is negative", 2 * row + 1)))?;
        Ok(Dof { node: pairs[[0, row]], component })
    };
    (0..rows).map(label).collect()
}

/// As `slrf_rigid_motions`, for a matrix that has had `slrf_matrix_set_geometry`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_matrix_rigid_motions(
    matrix: *const slrf_matrix,
    influence: *mut f64,
    error: *mut slrf_error,
) -> slrf_status {
    // SAFETY: the crate's contract.
    unsafe {
        guard(error, || {
            let geometry = given(matrix.as_ref(), "matrix")?.geometry.as_ref();
            let missing = || invalid("the matrix has no geometry; call slrf_matrix_set_geometry first");
            write_motions(geometry.ok_or_else(missing)?, influence)
        })
    }
}

/// As `slrf_solver_lowest`, for as many modes as it takes to move the `fraction` of the mass in each direction
/// that has any. `influence` has a column for each direction, with the leading dimension `ld`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_solver_mass_fraction(
    solver: *mut slrf_solver,
    fraction: f64,
    directions: i64,
    influence: *const f64,
    ld: i64,
    result: *mut *mut slrf_result,
    error: *mut slrf_error,
) -> slrf_status {
    let influence = Columns { start: influence.cast(), count: directions, leading: ld, name: "influence" };
    // SAFETY: the crate's contract.
    unsafe {
        ask(
            solver,
            |rows| Ok(Selection::MassFraction { fraction, influence: influence.view(rows)? }),
            result,
            error,
        )
    }
}

/// For M-orthonormal `vectors` x, such as those of a result, and the columns r of `influence`: the `factors`
/// `x^H M r`, of the pencil's type; their squared moduli, the `effective_masses`; and the running totals of those,
/// `cumulative`, as a share of the `total_masses` `r^T M r`. The last has a number for each direction. The others
/// are column-major, with a row for each mode and a column for each direction. Any of the four may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_solver_participation(
    solver: *mut slrf_solver,
    modes: i64,
    vectors: *const c_void,
    vectors_ld: i64,
    directions: i64,
    influence: *const f64,
    influence_ld: i64,
    factors: *mut c_void,
    effective_masses: *mut f64,
    cumulative: *mut f64,
    total_masses: *mut f64,
    error: *mut slrf_error,
) -> slrf_status {
    let vectors = Columns { start: vectors, count: modes, leading: vectors_ld, name: "vectors" };
    let influence =
        Columns { start: influence.cast(), count: directions, leading: influence_ld, name: "influence" };
    let table = Table { factors, effective_masses, cumulative, total_masses };
    // SAFETY: the crate's contract.
    unsafe {
        with_state(solver, error, |state| {
            state.engine.tabulate(&state.host, [vectors, influence], table).map(|()| SLRF_OK)
        })
    }
}
