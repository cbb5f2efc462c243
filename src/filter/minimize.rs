//! A small quasi-Newton minimiser.

use ndarray::{Array1, Array2};

const MAX_STEPS: usize = 150;
const MAX_HALVINGS: usize = 12;
const LONGEST_STEP: f64 = 0.25;
const LEAST_GAIN: f64 = 1e-8;

/// The lowest value and its place that BFGS reaches from `point`. `function` gives the value and the
/// gradient, or nothing where it cannot be evaluated. Both variables and values are of order 1.
pub(super) fn minimize(
    mut point: Array1<f64>,
    function: impl Fn(&Array1<f64>) -> Option<(f64, Array1<f64>)>,
) -> Option<(f64, Array1<f64>)> {
    let (mut value, mut gradient) = function(&point)?;
    let mut inverse_hessian = Array2::<f64>::eye(point.len());
    for _ in 0..MAX_STEPS {
        let times = |vector: &Array1<f64>| -> Array1<f64> {
            inverse_hessian.rows().into_iter().map(|row| row.dot(vector)).collect()
        };
        let mut step = -times(&gradient);
        step *= (LONGEST_STEP / step.dot(&step).sqrt()).min(1.0);
        let accepted = (0..MAX_HALVINGS).find_map(|_| {
            let trial = function(&(&point + &step)).filter(|new| new.0 < value + 1e-4 * gradient.dot(&step));
            if trial.is_none() {
                step *= 0.5;
            }
            trial
        });
        let Some((new_value, new_gradient)) = accepted else { break };
        let (gain, change) = (value - new_value, &new_gradient - &gradient);
        (point, value, gradient) = (point + &step, new_value, new_gradient);
        if gain < LEAST_GAIN {
            break;
        }
        let (curvature, image) = (change.dot(&step), times(&change));
        if curvature > 0.0 {
            let along = 1.0 + change.dot(&image) / curvature;
            for ((i, j), entry) in inverse_hessian.indexed_iter_mut() {
                *entry += (along * step[i] * step[j] - image[i] * step[j] - step[i] * image[j]) / curvature;
            }
        }
    }
    Some((value, point))
}
