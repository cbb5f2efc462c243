//! Keeps the [`Account`](super::account::Account) up to date as preconditioners and counts come and go.

use super::account::Demand;
use super::budget::{Budget, MULTIGRID_PANELS};
use super::solves::Poles;
use super::{Builder, MethodKind, Placement, Plan, ShiftedSolves};
use crate::eigen::api::PreconditionerKind as Kind;
use crate::factor::{Precision, Spill};
use crate::{Result, Scalar};

/// What the preconditioner of the plan will ask for, if that can be foreseen. With a `precision` it is the built-in factor.
pub(super) fn demand<T: Scalar>(
    builder: &mut Builder<T>,
    precision: Option<Precision>,
) -> Result<Option<Demand>> {
    let Plan { preconditioner, is_band, .. } = builder.shifts.plan;
    let is_multigrid = preconditioner == Some(Kind::Multigrid);
    let of = |budget: Budget| {
        precision.map(|own| budget.factor(own)).or(is_multigrid.then_some(if is_band {
            budget.band
        } else {
            budget.multigrid
        }))
    };
    Ok(builder.budget()?.and_then(of))
}

/// Whether every rank can have all the vectors of a `method` beside the preconditioner of the plan.
pub fn holds<T: Scalar>(builder: &mut Builder<T>, method: MethodKind) -> Result<bool> {
    let is_unbuilt = builder.shifts.plan.has_own_factor() && builder.shifts.solves.is_none();
    let demand = demand(builder, is_unbuilt.then_some(Precision::Single))?;
    let holds = builder.account().holds(demand.unwrap_or(builder.shifts.demand_in_place()), method);
    Ok(!builder.cx.problem.ranks().any(!holds)?)
}

/// Before a `phase` with this `demand`: frees the spare panels if their room is needed, and tells the watcher.
pub(super) fn make_way<T: Scalar>(builder: &mut Builder<T>, phase: &'static str, demand: Demand) {
    let (account, Builder { shifts, cx }) = (builder.account(), builder);
    if account.is_short(demand, cx.pool.panels() * account.panel + shifts.demand_in_place().held) {
        cx.pool.trim();
    }
    cx.announce(phase);
}

/// The same for a count, whose factor may be `kept` in some precision.
pub(super) fn make_way_for_count<T: Scalar>(builder: &mut Builder<T>, kept: Option<Precision>) -> Result<()> {
    let (Some(budget), Builder { shifts, cx }) = (builder.budget()?, &mut *builder) else { return Ok(()) };
    let building = budget.building(cx.state.arithmetic.of_counts());
    let demand = Demand { building, ..kept.map_or(Demand::default(), |own| budget.factor(own)) };
    let in_place: usize =
        shifts.solves.iter().chain(&shifts.counted).map(|own| own.demand.least_held()).sum();
    cx.state.statistics.need(budget.account.base + in_place + demand.held + demand.writing + building);
    make_way(builder, "counting", demand);
    Ok(())
}

/// Enters new `poles`. With a `precision` they are the built-in factor.
pub(super) fn book<'a, T: Scalar>(
    builder: &mut Builder<'_, '_, 'a, T>,
    poles: Poles<'a, T>,
    (placement, name): (Placement, String),
    precision: Option<Precision>,
    spill: Option<Spill>,
) -> Result<ShiftedSolves<'a, T>> {
    let (foreseen, account, Builder { shifts, cx }) =
        (demand(builder, precision)?, builder.account(), builder);
    let mut demand = foreseen.unwrap_or_default().placed(spill.as_ref());
    if precision.is_none() {
        demand.held = poles.bytes() + foreseen.map_or(0, |_| MULTIGRID_PANELS * account.panel);
    }
    // Only a limit makes it worth looking for scratch space.
    if shifts.settings.options.memory_limit.is_some() {
        let while_built = account.base + demand.while_built();
        cx.state.statistics.book(while_built, account.base + account.least(demand));
    }
    Ok(ShiftedSolves { placement, name, precision, demand, poles, built_for: None })
}
