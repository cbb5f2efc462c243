//! Whether a band inside the spectrum is solved without a complete factor, and the multigrid that this takes.

use super::account::ASSUMED_MODES;
use super::{Builder, FactorNeed};
use crate::eigen::api::PreconditionerKind as Kind;
use crate::eigen::problem::{Interval, timed};
use crate::factor::Precision;
use crate::precond::BandMultigrid;
use crate::{Error, Result, Scalar};

/// What is known of the multigrid for the band of one solve.
#[derive(Default)]
pub enum Band {
    #[default]
    Untried,
    Unsuitable,
    Ready(BandMultigrid),
}

/// Whether the next plan should have an approximate inverse at a pole in the band. Builds the multigrid for it if that would
/// pay, since only its coarse modes show whether it suits the pencil.
pub(super) fn is_served<T: Scalar>(builder: &mut Builder<T>, need: FactorNeed) -> Result<bool> {
    let Builder { shifts, cx } = &*builder;
    let (target, kind) = (cx.target, shifts.plan.preconditioner);
    // Counts have chosen an interval that is cut, so its factor is paid for. Compensated mode needs exact solves.
    let is_barred = target.is_cut || target.buckling.is_some() || cx.compensates() || shifts.plan.is_exact;
    if need != FactorNeed::Indefinite || !target.is_band() || is_barred {
        return Ok(false);
    } else if kind.is_none() {
        return Ok(shifts.given.factory.as_ref().is_some_and(|factory| factory.serves_bands()));
    }
    let is_open = matches!(kind, Some(Kind::Auto | Kind::Multigrid)) && !target.is_indefinite;
    let (is_free, is_filter) = (shifts.settings.is_free(), shifts.plan.has_filter());
    let modes = shifts.modes.unwrap_or(ASSUMED_MODES);
    let Some(budget) = builder.budget()?.filter(|_| is_open && !T::IS_COMPLEX) else { return Ok(false) };
    let Builder { shifts, cx } = builder;
    if let Band::Untried = shifts.band {
        let is_faster = !is_filter && budget.costs.favours_band(modes) && budget.account.fits(budget.band);
        if is_free && !is_faster && budget.fits_factor(Precision::Single) {
            return Ok(false);
        }
        cx.announce("preconditioner");
        let (Interval { lower, upper }, pencil) = (target.interval, &cx.problem.pencil);
        let built = timed(&mut cx.state.statistics.seconds.factorization, || {
            BandMultigrid::new(pencil, lower, upper)
        });
        shifts.band = match built {
            Err(Error::InvalidArgument(cause) | Error::Breakdown(cause)) => {
                cx.note(&cause);
                Band::Unsuitable
            }
            built => Band::Ready(built?),
        };
    }
    Ok(matches!(shifts.band, Band::Ready(_)))
}
