//! Craig-Bampton reduction.

use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr;

use slrf::io::ReducedFiles;
use slrf::modal::Dof;
use slrf::ndarray::Array2;
use slrf::{Error, Options, ReducedModel, Reduction, Result, Scalar, Selection};

use crate::arguments::{Columns, Slot, free, given, invalid, size};
use crate::engine::{Form, Host, Matrices};
use crate::modal::read_labels;
use crate::scalar::for_scalar;
use crate::status::guard;
use crate::{slrf_error, slrf_matrix, slrf_options, slrf_status};

/// What `slrf_reduce` is asked for, beyond the interface: a sum of the flags below.
pub type slrf_reduce_flags = i32;
/// Keep the basis, which is as large as a mode for each reduced unknown.
pub const SLRF_REDUCE_BASIS: slrf_reduce_flags = 1;
/// The rows of the interface count from 1.
pub const SLRF_REDUCE_BASE_1: slrf_reduce_flags = 2;

/// A pencil on the basis T of a reduction. Its unknowns are those of the interface, then the amplitudes of the modes,
/// then those of the residual vectors. The arrays are column-major, without gaps, and of the pencil's type.
/// The library owns it, and later versions may add fields at the end.
#[repr(C)]
pub struct slrf_reduced {
    /// The number of reduced unknowns.
    pub order: i64,
    /// The fixed-interface modes among them.
    pub modes: i64,
    /// `T^H K T`.
    pub stiffness: *const c_void,
    /// `T^H M T`.
    pub mass: *const c_void,
    /// `T^H F`, with a column for each load.
    pub loads: *const c_void,
    /// T, with a row for each unknown of the whole; null unless it was asked for.
    pub basis: *const c_void,
    /// No fixed-interface mode below this eigenvalue was left out. However reduced models are joined or supported, an
    /// eigenvalue `lambda` that they give is too high by at most the share `lambda / cutoff`.
    pub cutoff: f64,
    /// The number of eigenvalues that the model has up to the cutoff, with its interface free.
    pub free_count: i64,
    /// Those eigenvalues.
    pub free_values: *const f64,
    /// The share by which each lies above the eigenvalue of the whole, estimated.
    pub free_errors: *const f64,
    /// Things to know before relying on the model, one on each line; empty if there are none.
    pub warnings: *const c_char,
}

/// What a host's `slrf_reduced` is the head of.
#[repr(C)]
struct Owner {
    head: slrf_reduced,
    model: Box<dyn AnyModel>,
    warnings: CString,
}

trait AnyModel {
    fn write(&self, files: &ReducedFiles, first_point: Option<i64>) -> Result<()>;
}

impl<T: Scalar> AnyModel for ReducedModel<T> {
    fn write(&self, files: &ReducedFiles, first_point: Option<i64>) -> Result<()> {
        files.write(self, first_point)
    }
}

/// The arguments of `slrf_reduce`, unchecked.
struct Request<'r> {
    matrices: Matrices<'r>,
    options: Options,
    flags: slrf_reduce_flags,
    interface: Columns,
    labels: *const i64,
    modes: Selection<'static>,
    loads: Columns,
}

/// The host's arrays must be as long as the request says.
unsafe fn reduce<T: Scalar>(request: &Request<'_>) -> Result<Owner> {
    let Request { matrices, ref options, flags, interface, labels, modes, loads } = *request;
    let (rows, count) = (matrices.stiffness.order, size(interface.count, "count")?);
    // SAFETY: the caller's contract.
    let (labels, loads) = unsafe {
        let loads = (loads.count != 0).then(|| loads.view::<T>(rows)).transpose()?;
        ((!labels.is_null()).then(|| read_labels(labels, rows, "labels")).transpose()?, loads)
    };
    let reduction = if let Some(labels) = &labels {
        // SAFETY: the caller's contract.
        let dofs: Vec<Dof> = unsafe { read_labels(interface.start.cast(), count, interface.name) }?;
        Reduction::at_dofs(&dofs, labels, modes)?
    } else {
        let base = i64::from(flags & SLRF_REDUCE_BASE_1 != 0);
        let row = |&row: &i64| size(row.saturating_sub(base), "a row of the interface");
        // SAFETY: the caller's contract.
        let given = unsafe { interface.view::<i64>(1) }?;
        Reduction::at_rows(&given.iter().map(row).collect::<Result<Vec<_>>>()?, modes)
    };
    let host = Host {
        rows,
        ranks: None,
        shared: Default::default(),
        form: Form::default().with(matrices.stiffness),
    };
    let reduction = reduction.with_loads(loads).with_basis(flags & SLRF_REDUCE_BASIS != 0);
    let mut model = reduction.reduce(&host.pencil::<T>(matrices)?, options)?;
    let by_columns = |array: &mut Array2<T>| {
        if !array.t().is_standard_layout() {
            *array = array.t().as_standard_layout().into_owned().reversed_axes();
        }
        array.as_ptr().cast()
    };
    let warnings = CString::new(model.warnings.join("\n")).unwrap_or_default();
    let head = slrf_reduced {
        order: model.stiffness.nrows() as i64,
        modes: model.modes as i64,
        stiffness: by_columns(&mut model.stiffness),
        mass: by_columns(&mut model.mass),
        loads: by_columns(&mut model.loads),
        basis: model.basis.as_mut().map_or(ptr::null(), by_columns),
        cutoff: model.cutoff,
        free_count: model.free_values.len() as i64,
        free_values: model.free_values.as_ptr(),
        free_errors: model.free_errors.as_ptr(),
        warnings: warnings.as_ptr(),
    };
    Ok(Owner { head, model: Box::new(model), warnings })
}

/// Reduces stored K and M to `count` unknowns of an interface and the modes that they have with those held (Craig and
/// Bampton). A null `mass` is the identity, and null `options` are the defaults.
///
/// `interface_unknowns` holds rows. If `labels` is not null, it holds a node and a degree of freedom for each instead, as `labels`
/// does for each row of K. The `lowest` modes are kept, or if that is 0, all up to the eigenvalue `upper`.
/// The model gets residual vectors for the `load_count` columns of `loads`, and so answers those exactly when they are static.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_reduce(
    stiffness: *const slrf_matrix,
    mass: *const slrf_matrix,
    options: *const slrf_options,
    flags: slrf_reduce_flags,
    count: i64,
    interface_unknowns: *const i64,
    labels: *const i64,
    lowest: i64,
    upper: f64,
    load_count: i64,
    loads: *const c_void,
    loads_ld: i64,
    reduced: *mut *mut slrf_reduced,
    error: *mut slrf_error,
) -> slrf_status {
    // SAFETY: the crate's contract. An `Owner` starts with its head.
    unsafe {
        guard(error, || {
            let slot = Slot::new(reduced.cast::<*mut Owner>(), "reduced")?;
            if flags & !(SLRF_REDUCE_BASIS | SLRF_REDUCE_BASE_1) != 0 {
                return Err(invalid(format!("`flags` is {flags}, which holds an unknown flag")));
            }
            let request = &Request {
                matrices: Matrices {
                    stiffness: given(stiffness.as_ref(), "stiffness")?,
                    mass: mass.as_ref(),
                },
                options: options.as_ref().cloned().unwrap_or_default().solver,
                flags,
                interface: Columns {
                    start: interface_unknowns.cast(),
                    count,
                    leading: 1,
                    name: "interface_unknowns",
                },
                labels,
                modes: match size(lowest, "lowest")? {
                    0 => Selection::Interval(0.0, upper),
                    lowest => Selection::Lowest(lowest),
                },
                loads: Columns { start: loads, count: load_count, leading: loads_ld, name: "loads" },
            };
            slot.fill(for_scalar!(request.matrices.stiffness.scalar, reduce(request))?);
            Ok(())
        })
    }
}

/// Writes the matrices in the format that the `path`, in UTF-8, ends with: `.npz`, `.mtx` for `path.K.mtx` and
/// `path.M.mtx`, or `.pch` for Nastran's DMIG. There the modes are scalar points from `first_point` on, or if that is 0,
/// from a round number above all nodes. A file that cannot be written is `SLRF_ERROR_ARGUMENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_reduced_write(
    reduced: *const slrf_reduced,
    path: *const c_char,
    first_point: i64,
    error: *mut slrf_error,
) -> slrf_status {
    // SAFETY: the crate's contract. The head comes from an `Owner`.
    unsafe {
        guard(error, || {
            let owner = given(reduced.cast::<Owner>().as_ref(), "reduced")?;
            let path = CStr::from_ptr(given((!path.is_null()).then_some(path), "path")?).to_str();
            let files = ReducedFiles::new(path.map_err(|_| invalid("`path` is not UTF-8"))?);
            let written =
                files.and_then(|files| owner.model.write(&files, Some(first_point).filter(|&own| own != 0)));
            written.map_err(
                |cause| if let Error::Io { .. } = cause { invalid(cause.to_string()) } else { cause },
            )
        })
    }
}

/// Frees a reduced model with its arrays; nothing for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_reduced_free(reduced: *mut slrf_reduced) {
    // SAFETY: the crate's contract. The head comes from an `Owner`.
    unsafe { free(reduced.cast::<Owner>()) }
}
