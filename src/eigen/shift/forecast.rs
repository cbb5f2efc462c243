//! What the plan in force will take.

use super::account::Demand;
use super::{Builder, MethodKind, Placement, ledger};
use crate::dense::WIDTH;
use crate::eigen::api::{Forecast, advised_limit};
use crate::krylov::extremal::FIRST_STEPS;
use crate::precond::PreconditionerFactory;
use crate::{Result, Scalar};

/// The panels in hand when the basis is longest, and the most that are in hand beside panels in a file: for block Lanczos,
/// and for the other methods. Tuned: sweep.
const IN_HAND: [(f64, f64); 2] = [(1.0, 3.5), (2.0, 4.5)];

/// For a first `pole` there, and a count at the end if it `counts_last`.
pub fn forecast<T: Scalar>(builder: &mut Builder<T>, pole: Placement, counts_last: bool) -> Result<Forecast> {
    let precision = builder.precision(pole)?;
    let own = precision.map(|precision| builder.complete(precision)).transpose()?;
    let spill = own.as_ref().and_then(|own| own.1.as_ref());
    let demand = ledger::demand(builder, precision)?.unwrap_or_default().placed(spill);
    let (account, Builder { shifts, cx }) = (builder.account(), &*builder);
    let (plan, built) = (shifts.plan, demand.built());
    let kept = account.kept_panels(plan.method);
    let allowance = account.overflow(built).filter(|_| account.scratch_for(account.panel).is_some());
    let in_memory = allowance.map_or(kept, |(_, allowance)| allowance.min(kept));
    let (usual, most) = IN_HAND[usize::from(plan.method != MethodKind::Lanczos)];
    let panels = match plan.method {
        MethodKind::Extremal => (FIRST_STEPS + 3 * account.modes).div_ceil(WIDTH) as f64 + usual,
        _ => (kept as f64 + usual).min(in_memory as f64 + most),
    };
    let vectors = (panels * account.panel as f64) as usize;
    let last_count = if counts_last { demand.counting } else { 0 };
    let beside = if account.is_short(Demand { building: last_count, ..built }, vectors) {
        vectors.max(last_count)
    } else {
        vectors + last_count
    };
    let result = account.modes * (account.panel / WIDTH);
    let result = if cx.target.may_file { 0 } else { result + account.panel };
    let preconditioner = match &own {
        Some((factor, _)) => PreconditionerFactory::<T>::name(factor),
        None if plan.is_by_products() => "none needed".into(),
        None => shifts.factory(cx.problem, 0.0).name(),
    };
    let least = (account.base + account.least(demand).max(result)).max(cx.state.statistics.least_limit);
    Ok(Forecast {
        method: plan.method.name().into(),
        preconditioner,
        modes: shifts.modes.or(cx.target.lowest),
        peak_bytes: (account.base + (built.held + beside).max(demand.while_built()).max(result))
            .max(cx.problem.setup_bytes),
        scratch_bytes: demand.filed + (kept - in_memory) * account.panel,
        least_limit: advised_limit(least),
    })
}
