//! How large the search space starts out.

use crate::dense::WIDTH;
use crate::eigen::iterate::{Scheme, Sizes};
use crate::eigen::problem::Context;
use crate::eigen::shift::Shifts;
use crate::{Error, Result, Scalar};

/// Panels that the usual search space needs, and that the smallest does. Tuned: race.
const SPACE_PANELS: [usize; 2] = [14, 7];
/// The largest block if the rows are spread, where no rank knows their number. Derived: LAPACK's
/// sizes hold twice that.
const MAX_SPREAD_BLOCK: usize = 1 << 14;

/// The sizes of the search space that the scheme and the memory limit allow, alike on all ranks.
pub fn first_sizes<'a, T: Scalar>(
    cx: &Context<'_, 'a, T>,
    shifts: &Shifts<'a, T>,
    scheme: Scheme,
) -> Result<Sizes> {
    let (problem, options) = (cx.problem(), shifts.policy().options());
    let most = if problem.ranks().is_spread() { MAX_SPREAD_BLOCK } else { problem.rows().max(WIDTH) };
    let block = options.subspace.unwrap_or(WIDTH).min(most);
    if scheme.takes_range_at_once() {
        return Ok(scheme.sizes(block, false));
    }
    let lacks =
        |panels| options.memory_limit.is_some() && shifts.room(problem) <= panels * problem.panel_bytes();
    let mut ranks_lacking = SPACE_PANELS.map(|panels| f64::from(u8::from(lacks(panels))));
    problem.ranks().sum(&mut ranks_lacking)?;
    if ranks_lacking[1] > 0.0 {
        let bytes = SPACE_PANELS[1] * problem.panel_bytes() + problem.matrix_bytes();
        return Err(Error::OutOfMemory { what: "the smallest search space, under the memory limit", bytes });
    }
    Ok(scheme.sizes(block, ranks_lacking[0] > 0.0))
}
