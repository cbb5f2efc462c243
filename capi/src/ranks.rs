//! The host's sum over ranks.

use std::ffi::c_void;

use slrf::{Error, Result};

use crate::callback::{Context, outcome};
use crate::environment::as_host;

/// Replaces each of `count` numbers by its total over all ranks, with the same bits on each:
/// `MPI_Allreduce` in place. It returns 0, or a code that ends the solve.
pub type slrf_sum_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, values: *mut f64, count: i64) -> i32>;

/// This rank's place among those that share the rows.
#[derive(Clone, Copy)]
pub(crate) struct Ranks {
    pub sum: unsafe extern "C" fn(*mut c_void, *mut f64, i64) -> i32,
    pub context: Context,
    pub first_row: usize,
}

impl Ranks {
    pub fn sum(self, values: &mut [f64]) -> Result<()> {
        // SAFETY: the callback is told the length of the array.
        let code = as_host(|| unsafe {
            (self.sum)(self.context.pointer(), values.as_mut_ptr(), values.len() as i64)
        });
        outcome(code, "the sum")
    }
}

/// The outcome of a step that each rank takes alone, once all know that it went well everywhere.
pub(crate) fn agree<R>(ranks: Option<Ranks>, outcome: Result<R>) -> Result<R> {
    let Some(ranks) = ranks else { return outcome };
    let mut failures = [f64::from(u8::from(outcome.is_err()))];
    let summed = ranks.sum(&mut failures);
    let value = outcome?;
    summed?;
    if failures[0] == 0.0 { Ok(value) } else { Err(Error::OtherRank) }
}
