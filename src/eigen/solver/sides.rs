//! The positive and the negative load factors, which are found apart.

use std::array::from_fn;

use ndarray::Array2;

use crate::dense::{WIDTH, product, views};
use crate::eigen::api::{Options, Solution, Status};
use crate::eigen::problem::{Context, Problem, Side, Target};
use crate::{Result, Scalar};

/// The targets for an interval: one, or for buckling one for each side that it reaches, the positive one first.
pub fn split(all: Target, lower: f64, upper: f64) -> Vec<Target> {
    if all.buckling.is_none() {
        return vec![all.within(lower, upper)];
    }
    let positive = (upper > 0.0 || lower == 0.0).then(|| all.within(lower.max(0.0), upper));
    let negative = Target { buckling: Some(Side::Negative), ..all.within((-upper).max(0.0), -lower) };
    positive.into_iter().chain((lower < 0.0).then_some(negative)).collect()
}

/// Whether the other side must not be started.
pub fn is_interrupted<T>(solution: &Solution<T>) -> bool {
    matches!(solution.status, Status::Cancelled | Status::OutOfIterations)
}

/// Modes of different sides are orthogonal only as far as they have converged. Taking from each its
/// first-order error along the others makes them K-orthogonal, and their residuals smaller.
pub fn join<T: Scalar>(
    problem: &Problem<T>,
    [mut negative, mut positive]: [Solution<T>; 2],
) -> Result<Solution<T>> {
    if [&negative, &positive].iter().all(|side| side.status.is_converged() && !side.values.is_empty()) {
        let cx = &mut Context::new(problem, Target::new(&Options::default(), problem), &Options::default());
        let in_negative = errors_along(cx, &negative, &positive)?;
        positive.vectors -= &errors_along(cx, &positive, &negative)?;
        negative.vectors -= &in_negative;
    }
    negative.followed_by(positive)
}

/// The parts of the `own` vectors that lie along the `other` ones.
fn errors_along<T: Scalar>(cx: &mut Context<T>, own: &Solution<T>, other: &Solution<T>) -> Result<Array2<T>> {
    let (others, mut parts) =
        (cx.panels(&other.vectors)?, Array2::zeros((other.values.len(), own.values.len())));
    for (index, x) in cx.panels(&own.vectors)?.into_iter().enumerate() {
        let (mut r, values) = (cx.stiffness_times(&x)?, &own.values[index * WIDTH..]);
        r.add_scaled(&cx.mass_times(&x)?, from_fn(|j| values.get(j).map_or(0.0, |value| -value)));
        for ((i, j), coupling) in cx.inner(&views(&others), &[r.view()])?.indexed_iter() {
            parts[[i, index * WIDTH + j]] = coupling.scaled(other.values[i] / (other.values[i] - values[j]));
        }
    }
    Ok(product(&other.vectors.as_standard_layout(), &parts))
}
