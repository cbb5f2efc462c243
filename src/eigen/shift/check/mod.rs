//! Shows by random vectors that no eigenvalue is missing, or finds a vector that leads to one.
//!
//! Beside the locked vectors, `A = K − s M` has as many negative eigenvalues as a symmetric preconditioner T
//! if the iteration for `A x = 0` shrinks a random x. Each step is one of conjugate gradients on `T A`, with
//! x as the residual (Chronopoulos and Gear, 1989). Only the signs of its coefficients matter to the proof:
//! while they are positive, so are the roots of the polynomial.

use std::array::from_fn;

use ndarray::Array2;

use crate::dense::{Panel, Row, WIDTH, inverse_where, product};
use crate::eigen::problem::{CLEAR_ROUNDINGS, Context, Trial};
use crate::{Result, Scalar};

/// Steps that are reported as one iteration. Tuned: scaling.
const STEPS_PER_REPORT: usize = 8;

pub enum Verdict<T> {
    Passed,
    /// These vectors hold more of a missing mode than of any other.
    Witness(Panel<T>),
    /// The steps ran out, the preconditioner is of no use here, or the solve is interrupted.
    Refused,
}

/// The inner product in which `T A` is taken to be symmetric and definite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Metric {
    /// That of A, where nothing is expected below the shift.
    Energy,
    /// That of `M T A`, for an exact T inside the spectrum.
    Mass,
}

type Inverse<'i, T> = &'i dyn Fn(&mut Context<T>, &Panel<T>) -> Result<Panel<T>>;
type Projection<'p, T> = &'p dyn Fn(&mut Context<T>, &mut Panel<T>) -> Result<()>;

/// One trial at one end of the range.
pub struct Check<'c, T: Scalar> {
    pub shift: f64,
    /// See [`Count::bias`](crate::eigen::shift::Count::bias).
    pub bias: f64,
    pub metric: Metric,
    /// `None` for the diagonal.
    pub inverse: Option<Inverse<'c, T>>,
    /// Takes out what is accounted for, such as the locked vectors.
    pub project: Projection<'c, T>,
    /// Rough modes beyond the shift, M-orthogonal to the locked ones. The iteration is faster without them.
    pub buffer: Option<&'c Panel<T>>,
    pub most_steps: usize,
}

impl<T: Scalar> Check<'_, T> {
    pub fn run(&self, cx: &mut Context<T>) -> Result<Verdict<T>> {
        let (trial, mut x) = Trial::begin(cx, self.shift, self.bias)?;
        let buffer =
            self.buffer.zip(self.buffer.map(|vectors| Buffer::new(cx, &trial, vectors)).transpose()?);
        if let Some((vectors, _)) = buffer.as_ref().filter(|(_, buffer)| buffer.negatives > 0) {
            return cx.pool.copy(vectors).map(Verdict::Witness);
        }
        let project = |cx: &mut Context<T>, x: &mut Panel<T>| {
            (self.project)(cx, x)?;
            buffer.iter().try_for_each(|(vectors, buffer)| buffer.project_out(cx, vectors, x))
        };
        project(cx, &mut x)?;
        let (mut directions, mut columns) = (cx.pool.take(WIDTH)?, [Recurrence::default(); WIDTH]);
        directions.scale([0.0; WIDTH]);
        let diagonal = self.inverse.is_none().then(|| cx.problem.scales.inverse_diagonal(self.shift.abs()));
        for step in 0..=self.most_steps {
            let lengths = trial.lengths(cx, &mut x)?;
            let is_open = lengths.map(|length| length >= 1.0);
            let any_open =
                |values: Row<f64>, is: fn(f64) -> bool| (0..WIDTH).any(|j| is_open[j] && is(values[j]));
            // Motions without mass can grow unseen, until their rounding is as large as what is looked for.
            let is_lost = lengths.iter().any(|length| length * cx.target.epsilon > 1.0);
            if !is_open.contains(&true) {
                return Ok(Verdict::Passed);
            } else if is_lost || ((step + 1).is_multiple_of(STEPS_PER_REPORT) && cx.report_step(0)?) {
                return Ok(Verdict::Refused);
            }
            let ax = trial.times(cx, &x)?;
            let energies = cx.dots(&mut x, &ax)?;
            if self.metric == Metric::Energy && any_open(energies, |energy| energy <= 0.0) {
                return Ok(Verdict::Witness(x));
            }
            let mut z =
                if let Some(inverse) = self.inverse { inverse(cx, &ax)? } else { cx.pool.copy(&ax)? };
            diagonal.iter().for_each(|diagonal| z.scale_rows(diagonal));
            // A x is orthogonal to all that the projection removes.
            let work = cx.dots(&mut z, &ax)?;
            drop(ax);
            project(cx, &mut z)?;
            // With an exact T, a plain step comes first, which removes the stiff and the massless motions.
            let is_plain = self.metric == Metric::Mass && step == 0;
            let (lengths, curvatures) = match self.metric {
                Metric::Energy => (energies, work),
                Metric::Mass if is_plain => ([1.0; WIDTH], [1.0; WIDTH]),
                Metric::Mass => {
                    cx.metric_times(&z).and_then(|mz| Ok((cx.dots(&mut x, &mz)?, cx.dots(&mut z, &mz)?)))?
                }
            };
            if any_open(lengths, |length| length <= 0.0) {
                // What an exact solve leaves of x is a step of inverse iteration.
                x.subtract(&z);
                return Ok(Verdict::Witness(x));
            } else if any_open(curvatures, |curvature| curvature < 0.0) {
                // T is negative on A x, so its pole lies above the mode in z.
                return Ok(Verdict::Witness(z));
            } else if any_open(from_fn(|j| lengths[j] / curvatures[j]), |ratio| !ratio.is_normal()) {
                return Ok(Verdict::Refused);
            }
            let next: Row<(f64, f64)> =
                from_fn(|j| if is_open[j] { columns[j].next(lengths[j], curvatures[j]) } else { (0.0, 0.0) });
            if is_plain {
                columns = Default::default();
            }
            z.add_scaled(&directions, next.map(|(_, share)| share));
            x.add_scaled(&z, next.map(|(step, _)| -step));
            directions = z;
        }
        Ok(Verdict::Refused)
    }
}

/// The coefficients of conjugate gradients for one column.
#[derive(Clone, Copy, Default)]
struct Recurrence {
    /// The squared length of the last x, and the step that followed.
    last: Option<(f64, f64)>,
}

impl Recurrence {
    /// Given `⟨x, x⟩` and `⟨x, T A x⟩`, both positive: the step, and the share of the last direction in the next.
    fn next(&mut self, length: f64, curvature: f64) -> (f64, f64) {
        let conjugate = self.last.map(|(last_length, last_step)| {
            let share = length / last_length;
            (length / (curvature - share * length / last_step), share)
        });
        // A step that is not positive would put a root among the eigenvalues that must not shrink.
        let next = conjugate.filter(|(step, _)| *step > 0.0 && step.is_finite());
        let (step, share) = next.unwrap_or((length / curvature, 0.0));
        self.last = Some((length, step));
        (step, share)
    }
}

/// What it takes to set some vectors G apart. The inertia of A is the sum of those on G and on its A-orthogonal complement.
pub struct Buffer<T> {
    /// `A G`
    images: Panel<T>,
    /// The inverse of `Gᴴ A G`, on the directions in which that is not zero up to rounding.
    inverse: Array2<T>,
    /// Those among them in which it is negative.
    pub negatives: usize,
}

impl<T: Scalar> Buffer<T> {
    pub fn new(cx: &mut Context<T>, trial: &Trial, vectors: &Panel<T>) -> Result<Self> {
        let (images, share) = (trial.times(cx, vectors)?, CLEAR_ROUNDINGS * cx.target.epsilon);
        let energies = cx.inner(&[vectors.view().into()], &[images.view()])?;
        let (energies, inverse) = inverse_where(&energies, |own, top| own.abs() > share * top)?;
        let top = energies.iter().fold(0.0, |top, own| own.abs().max(top));
        Ok(Self { images, inverse, negatives: energies.iter().filter(|&&own| own < -share * top).count() })
    }

    /// For the `vectors` that it was made of.
    pub fn project_out(&self, cx: &mut Context<T>, vectors: &Panel<T>, x: &mut Panel<T>) -> Result<()> {
        let weights = product(&self.inverse, &cx.inner(&[self.images.view().into()], &[x.view()])?);
        cx.combine(&[vectors.view().into()], &weights).map(|along| x.subtract(&along))
    }
}

#[cfg(test)]
mod tests;
