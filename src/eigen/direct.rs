//! What a complete factorisation would cost, its analysis, and counts of eigenvalues by inertia.

use std::sync::Arc;

use super::definiteness::{self, Mass};
use super::problem::{Problem, Structure};
use super::work::{Work, timed};
use crate::precond::complete::{Combination, Cost, Plan, Symbolic};
use crate::precond::{Preconditioner, unit_scaling};
use crate::{Error, Ordering, Result, Scalar};

/// The number of eigenvalues below a shift.
#[derive(Clone, Copy, Debug)]
pub(super) struct Count {
    pub shift: f64,
    pub below: usize,
    growth: f64,
}

impl Count {
    /// The count is exact for a pencil whose eigenvalues differ from the given one's by about this,
    /// for a mode of the given sensitivity.
    pub fn uncertainty(&self, sensitivity: f64) -> f64 {
        f64::EPSILON * self.growth.max(8.0) * (sensitivity + self.shift.abs())
    }
}

/// Found step by step, as far as it is needed.
#[derive(Default)]
pub(super) struct Direct {
    plan: Option<Plan>,
    symbolic: Option<Arc<Symbolic>>,
    counts: Vec<Count>,
    is_mass_proved: bool,
    is_regular: bool,
}

fn structure<'p, T: Scalar>(problem: &'p Problem<'_, T>) -> Result<&'p Structure> {
    let missing = || {
        Error::InvalidArgument("a factorisation or a count by inertia needs the entries of K and M, but the pencil is matrix-free".into())
    };
    problem.structure.as_deref().ok_or_else(missing)
}

impl Direct {
    /// Keeps what depends on the pattern alone, or on an M that `is_same_mass`.
    pub fn forget_values(&mut self, is_same_mass: bool) {
        self.counts.clear();
        self.is_mass_proved &= is_same_mass;
        self.is_regular = false;
    }

    /// Before the analysis, a guess at what dissection would make of the minimum-degree cost.
    pub fn cost<T: Scalar>(&mut self, work: &mut Work<'_, '_, T>) -> Result<Cost> {
        if let Some(symbolic) = &self.symbolic {
            return Ok(symbolic.cost);
        }
        let (plan, graph) = (self.take_plan(work)?, &structure(work.problem)?.graph);
        Ok(self.plan.insert(plan).expected_cost(graph))
    }

    fn take_plan<T: Scalar>(&mut self, work: &mut Work<'_, '_, T>) -> Result<Plan> {
        let Structure { graph, nodes, .. } = structure(work.problem)?;
        let make = || Plan::new(graph, nodes, Ordering::MinimumDegree);
        timed(&mut work.seconds().analysis, || self.plan.take().map_or_else(make, Ok))
    }

    pub fn symbolic<T: Scalar>(&mut self, work: &mut Work<'_, '_, T>) -> Result<Arc<Symbolic>> {
        if let Some(symbolic) = &self.symbolic {
            return Ok(symbolic.clone());
        }
        let (plan, Structure { graph, nodes, .. }) = (self.take_plan(work)?, structure(work.problem)?);
        let symbolic = timed(&mut work.seconds().analysis, || {
            Symbolic::new(graph, nodes, plan.improved(graph, nodes)?)
        })?;
        Ok(self.symbolic.insert(Arc::new(symbolic)).clone())
    }

    /// Where M is not plainly definite, refuses a pencil that is singular.
    pub fn check_regular<T: Scalar>(
        &mut self,
        work: &mut Work<'_, '_, T>,
        working: Option<&dyn Preconditioner<T>>,
    ) -> Result<()> {
        let problem = work.problem;
        let is_plain = problem.mass == Mass::Definite && problem.sizes.mass.iter().all(|&mass| mass > 0.0);
        if !self.is_regular && !is_plain {
            let symbolic = self.symbolic(work)?;
            timed(&mut work.seconds().analysis, || definiteness::check_regular(problem, &symbolic, working))?;
        }
        self.is_regular = true;
        Ok(())
    }

    /// Counts at `end + step`, or further out if the factorisation there cannot be trusted: it has
    /// no pivoting, so it is checked for vanishing pivots and for growth instead.
    pub fn count_beyond<T: Scalar>(
        &mut self,
        work: &mut Work<'_, '_, T>,
        end: f64,
        mut step: f64,
    ) -> Result<Count> {
        const MAX_GROWTH: f64 = 1e7;
        if let Some(&known) = self.counts.iter().find(|count| count.shift == end + step) {
            return Ok(known);
        }
        let (problem, symbolic) = (work.problem, self.symbolic(work)?);
        let (stiffness, mass) = problem.pencil.matrices_for("a count by inertia")?;
        if problem.mass == Mass::Unknown && !self.is_mass_proved {
            timed(&mut work.seconds().verification, || definiteness::prove_mass(problem, &symbolic))?;
            self.is_mass_proved = true;
        }
        for _ in 0..24 {
            let shift = end + step;
            work.statistics.inertia_counts += 1;
            let pivots = timed(&mut work.seconds().verification, || {
                let scaling = unit_scaling(stiffness, mass, shift);
                symbolic.inertia(Combination { stiffness, mass, shift: shift.into(), scaling: &scaling })
            })?;
            if pivots.vanishing == 0 && pivots.growth <= MAX_GROWTH {
                self.counts.push(Count { shift, below: pivots.negative, growth: pivots.growth });
                return Ok(self.counts[self.counts.len() - 1]);
            }
            if pivots.vanishing > 0 {
                self.check_regular(work, None)?;
            }
            step *= 5.3;
        }
        Err(Error::Breakdown(format!(
            "no stable factorisation of K - s M was found for s near {end:e}, so the eigenvalues cannot be counted"
        )))
    }
}
