//! The fit of the shifted Laplace filter, by variable projection: the weights solve a linear
//! least-squares problem, and a minimiser moves the poles. All integrals are in closed form.

use ndarray::{Array1, Array2};
use num_complex::Complex64;

use super::Term;
use super::minimize::minimize;
use crate::{Error, Result};

/// The least distance between neighbouring poles, over their height above the real axis.
const LEAST_DISTANCE: f64 = 0.2;
/// The penalty on Σ|wⱼ|², for β ≥ 1. The errors of the linear solves are multiplied by the weights,
/// which this keeps to about ten each.
const PENALTY: f64 = 3e-5;

pub(super) fn fit(count: usize, alpha: f64, beta: f64, kappa: f64) -> Result<Vec<Term>> {
    let direction = Complex64::new(1.0, alpha);
    let problem = Problem { direction, beta, kappa, least_gap: LEAST_DISTANCE * alpha / direction.norm() };
    // There are several local minima, so start with the poles high and low, close and far apart.
    let low = 0.15 + 0.5 * direction.norm().ln() + 0.5 * alpha.max(1.0).ln();
    let starts =
        [(0.01, 0.1), (0.01, 0.6), (low, 0.1), (low, 1.0), (low, 2.5), (0.5 * low, 0.6), (low + 0.5, 0.3)];
    let starts = starts.map(|(top, width)| {
        let mut slack = Array1::from_elem(count, (width / count as f64).sqrt());
        slack[0] = f64::sqrt(top);
        slack
    });
    let minima = starts.into_iter().filter_map(|start| minimize(start, |slack| problem.objective(slack)));
    let terms = minima.min_by(|a, b| a.0.total_cmp(&b.0)).and_then(|(_, slack)| {
        let poles = problem.poles(&slack);
        let weights = problem.project(&poles)?.weights;
        Some(poles.into_iter().zip(weights).collect())
    });
    terms.ok_or_else(|| Error::Breakdown("the filter cannot be fitted for these parameters".into()))
}

struct Problem {
    direction: Complex64,
    beta: f64,
    kappa: f64,
    /// Between the logarithms of neighbouring poles.
    least_gap: f64,
}

/// The best weights for given poles.
struct Projection {
    weights: Vec<Complex64>,
    /// The squared error with the penalty.
    error: f64,
    /// Its derivative by the logarithm of each pole.
    slopes: Vec<f64>,
}

impl Problem {
    /// Poles in descending order. Any `slack` keeps them apart and their real parts in (0, 1].
    fn poles(&self, slack: &Array1<f64>) -> Vec<Complex64> {
        let mut logarithm = self.least_gap;
        let next = |slack: &f64| {
            logarithm -= self.least_gap + slack * slack;
            logarithm.min(0.0).exp() * self.direction
        };
        slack.iter().map(next).collect()
    }

    /// The logarithm of the error, and its gradient.
    fn objective(&self, slack: &Array1<f64>) -> Option<(f64, Array1<f64>)> {
        let Projection { error, slopes, .. } = self.project(&self.poles(slack))?;
        let gradient = |j: usize| -2.0 * slack[j] * slopes[j..].iter().sum::<f64>() / error;
        Some((error.ln(), (0..slack.len()).map(gradient).collect()))
    }

    /// The weighted integrals of 1 / (x − pole) to the powers 1, 2 and 3, over [0, 1] and over [0, κ].
    fn moments(&self, pole: Complex64) -> [[Complex64; 3]; 2] {
        let between = |from: f64, to: f64| {
            let (from, to) = (from - pole, to - pole);
            [(to / from).ln(), from.inv() - to.inv(), 0.5 * (from.powi(-2) - to.powi(-2))]
        };
        let (inside, outside) = (between(0.0, 1.0).map(|part| self.beta * part), between(1.0, self.kappa));
        [inside, std::array::from_fn(|power| inside[power] + outside[power])]
    }

    fn project(&self, poles: &[Complex64]) -> Option<Projection> {
        let count = poles.len();
        let (inside, whole): (Vec<_>, Vec<_>) = poles.iter().map(|&pole| self.moments(pole).into()).unzip();
        // The integrals of 1 / ((x − p)(x − q)) and 1 / ((x − p)² (x − q)), for p = σⱼ and q = σₖ, conj σₖ.
        let products = Array2::from_shape_fn((count, count), |(j, k)| {
            let with = |pole: Complex64, moment: Complex64| {
                let inverse = (poles[j] - pole).inv();
                let simple = (whole[j][0] - moment) * inverse;
                [simple, (whole[j][1] - simple) * inverse]
            };
            let same = if j == k { [whole[j][1], whole[j][2]] } else { with(poles[k], whole[k][0]) };
            [same, with(poles[k].conj(), whole[k][0].conj())]
        });

        // The unknowns are Re w₁, Im w₁, Re w₂, ...; each multiplies 2 Re(unit / (x − σ)).
        let unit = |unknown: usize| [Complex64::ONE, Complex64::I][unknown % 2];
        let mut gram = Array2::from_shape_fn((2 * count, 2 * count), |(a, b)| {
            let [same, mirrored] = products[[a / 2, b / 2]];
            2.0 * (unit(a) * (unit(b) * same[0] + unit(b).conj() * mirrored[0])).re
        });
        // The second part outweighs the rounding errors of the matrix, whatever β is.
        gram.diag_mut().mapv_inplace(|entry| entry + PENALTY * self.beta.min(1.0) + 1e-12 * entry);
        let target: Vec<f64> = (0..2 * count).map(|a| 2.0 * (unit(a) * inside[a / 2][0]).re).collect();
        let parts = solve_definite(gram, &target)?;
        let error = self.beta - parts.iter().zip(&target).map(|(part, target)| part * target).sum::<f64>();
        let weights: Vec<_> = parts.chunks(2).map(|part| Complex64::new(part[0], part[1])).collect();

        // The weights are optimal, so their change does not enter the derivative.
        let slope = |j: usize| {
            let terms = products.row(j).into_iter().zip(&weights);
            let filter: Complex64 =
                terms.map(|([same, mirrored], w)| w * same[1] + w.conj() * mirrored[1]).sum();
            4.0 * (weights[j] * poles[j] * (filter - inside[j][1])).re
        };
        let slopes = (0..count).map(slope).collect();
        (error > 0.0).then_some(Projection { weights, error, slopes })
    }
}

/// Gaussian elimination on the upper triangle of a symmetric matrix; nothing unless it is definite.
fn solve_definite(mut matrix: Array2<f64>, right: &[f64]) -> Option<Vec<f64>> {
    let (order, mut solution) = (right.len(), right.to_vec());
    let matrix = matrix.as_slice_mut()?;
    for k in 0..order {
        let (pivot_row, below) = matrix[k * order..].split_at_mut(order);
        let pivot = Some(pivot_row[k]).filter(|&pivot| pivot > 0.0)?;
        for (i, row) in (k + 1..).zip(below.chunks_mut(order)) {
            let factor = pivot_row[i] / pivot;
            row[i..].iter_mut().zip(&pivot_row[i..]).for_each(|(entry, above)| *entry -= factor * above);
            solution[i] -= factor * solution[k];
        }
    }
    for (k, row) in matrix.chunks(order).enumerate().rev() {
        let known: f64 = row[k + 1..].iter().zip(&solution[k + 1..]).map(|(entry, x)| entry * x).sum();
        solution[k] = (solution[k] - known) / row[k];
    }
    Some(solution)
}
