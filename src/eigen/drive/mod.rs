//! One solve from start to end: plan, sweep the range, make sure of the count, and collect.

mod checking;
mod collect;
mod completion;
mod dense;
mod driver;
mod placement;
mod recovery;
mod selection;
mod sizing;
mod slicer;
mod sweep;

use collect::Ending;
pub use collect::collect;
pub use dense::SMALL_ORDER;
use driver::{Driver, Halt, Step};

use super::api::Status;
use super::complete::Certificate;
use super::iterate::StartVectors;
use super::problem::Context;
use super::shift::Shifts;
use crate::{Result, Scalar};

/// Times that the last tests may send the solve back to the iteration. Tuned: planted.
const MAX_ROUNDS: usize = 10;

pub fn run<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    shifts: &mut Shifts<'a, T>,
    start: StartVectors<T>,
) -> Result<Ending<T>> {
    let mut driver = Driver::new(cx, shifts, start);
    loop {
        match attempt(&mut driver) {
            Ok(certificate) => return Ok(driver.end(Status::Converged, certificate)),
            Err(Halt::Stop(status)) => return Ok(driver.end(status, None)),
            Err(Halt::Replan) => {}
            Err(Halt::Fail(error)) => driver.recover(error)?,
        }
    }
}

fn attempt<T: Scalar>(driver: &mut Driver<'_, '_, '_, T>) -> Step<Option<Certificate>> {
    driver.plan()?;
    let mut window = sweep::sweep(driver)?;
    for round in 0..MAX_ROUNDS {
        let had_lowest = !driver.lacks_lowest();
        if driver.verify(round > 0)? {
            let verified = driver.locked().len();
            let certificate = completion::complete(driver, &mut window)?;
            if driver.locked().len() == verified {
                return Ok(certificate);
            }
        } else {
            if round > 0 {
                driver.cx().mark_stalled();
            }
            window = driver.whole_window();
            driver.converge(&mut window)?;
            if had_lowest && driver.lacks_lowest() {
                // From this pole a mode far above looks massless. Only a sweep finds it again.
                return Err(Halt::Replan);
            }
        }
    }
    Err(Halt::Stop(Status::Stagnated))
}

#[cfg(test)]
mod tests;
