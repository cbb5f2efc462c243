//! What a converged result should be read with, in plain words.

use super::Solution;

/// The entries' digits are worth a warning if they fix an eigenvalue to less than this share.
/// Derived: four digits, as a report gives them.
const ROUGH: f64 = 1e-4;
/// An error bound is worth one at this many tolerances. Derived: the weighted residual test is that much looser.
const MISSED_TOLERANCES: f64 = 10.0;
/// No bound below this share is. Derived: the default tolerance.
const SHARP: f64 = 1e-8;

pub fn unproved() -> String {
    "Neither a count by inertia nor the check by random vectors could show that no mode is missing. A better \
     preconditioner, or room for a factor, may show it."
        .into()
}

pub fn foreign_counts() -> String {
    "The counts by inertia that were supplied disagree with the pairs found, or are too rough. They were not used."
        .into()
}

pub fn undecided(value: f64, error: f64) -> String {
    format!(
        "The eigenvalue {value:.6e} is known only to {error:.1e}, so it may lie on either side of an end of the interval."
    )
}

pub fn substitute(name: &str) -> String {
    format!(
        "The preconditioner that was asked for fell short, so the solve went on with another: {name}. Its costs are \
         not those of the method asked for. The option to keep the preconditioner forbids this."
    )
}

/// Warns of values that are rougher than the `tolerance` suggests.
pub fn add_of_accuracy<T>(solution: &mut Solution<T>, tolerance: f64) {
    let Solution { values, error_bounds, entry_errors, warnings, .. } = solution;
    let is_zero = |mode: usize| values[mode].abs() <= error_bounds[mode];
    let largest =
        (0..values.len()).filter(|&mode| !is_zero(mode)).map(|mode| values[mode].abs()).reduce(f64::max);
    // An error at zero is measured against the flexible modes, if there are any.
    let worst = |errors: &[f64], limit: f64| {
        let share = |mode: usize| {
            Some((mode, errors[mode] / if is_zero(mode) { largest? } else { values[mode].abs() }))
        };
        let rough: Vec<(usize, f64)> =
            (0..values.len()).filter_map(share).filter(|rough| rough.1 > limit).collect();
        let (mode, share) = rough.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(format!(
            "{} of the eigenvalues; the worst is mode {}, {:.6e}, to within {:.1e} ({share:.1e} of its size)",
            rough.len(),
            mode + 1,
            values[mode],
            errors[mode]
        ))
    };
    warnings.extend(worst(entry_errors, ROUGH.max(tolerance)).map(|worst| {
        format!(
            "The digits of K only roughly fix {worst}. Give K with more digits, or make the model less stiff."
        )
    }));
    let computed: Vec<f64> = (0..values.len())
        .map(|mode| error_bounds[mode] - if is_zero(mode) { values[mode].abs() } else { 0.0 })
        .collect();
    warnings.extend(worst(&computed, MISSED_TOLERANCES * tolerance.max(SHARP)).map(|worst| {
        format!("Rounding kept the tolerance from being shown for {worst}. Stored matrices and the complete factor give more.")
    }));
}
