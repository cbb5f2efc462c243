//! Answers that must agree with each other, whatever the truth is.

use super::case::{Case, Method, Request, with_scalar};
use super::draw::seeded;

/// Cases with the default method that ask for the modes of an interval, and its ends.
fn intervals(first_seed: u64) -> impl Iterator<Item = (Case, f64, f64)> {
    let with_ends = |case: Case| match case.request {
        Request::Interval(lower, upper) if case.method == Method::Default => Some((case, lower, upper)),
        _ => None,
    };
    (first_seed..).map(Case::draw).filter_map(with_ends)
}

fn values(case: &Case) -> Vec<f64> {
    let outcome = with_scalar!(case.scalar, T => case.solve::<T>().map(|found| (found.status, found.values)));
    let (status, values) = outcome.unwrap_or_else(|error| panic!("{case}: {error}"));
    assert!(status.is_converged(), "{case}: {status:?}");
    values
}

/// Each may be off by the tolerance, and a zero by a trifle of the larger end.
#[track_caller]
fn expect_same(case: &Case, first: &[f64], second: &[f64], larger_end: f64) {
    assert_eq!(first.len(), second.len(), "{case}");
    for (a, b) in first.iter().zip(second) {
        let zero = 1e-9 * larger_end + case.model.spectrum.slack(0.0);
        let is_zero = a.abs().max(b.abs()) <= zero;
        assert!(
            is_zero
                || (a - b).abs() <= case.tolerance() * (a.abs() + b.abs()) + case.model.spectrum.slack(0.0),
            "{case}: {a:e} and {b:e}"
        );
    }
}

#[test]
fn halves_of_an_interval_add_up() {
    let split = |(case, lower, upper): (Case, f64, f64)| {
        let (whole, larger_end) = (values(&case), lower.abs().max(upper.abs()));
        let gap = whole.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
        let middle = 0.6 * gap[0] + 0.4 * gap[1];
        // A mode near the middle would belong to both halves.
        (gap[1] - gap[0] > (10.0 * case.tolerance()).max(1e-6) * larger_end).then(|| {
            let half =
                |lower, upper| values(&Case { request: Request::Interval(lower, upper), ..case.clone() });
            expect_same(&case, &whole, &[half(lower, middle), half(middle, upper)].concat(), larger_end);
        })
    };
    let compared = intervals(200_000).take(60).filter_map(split).count();
    assert!(compared >= 20, "only {compared} intervals could be split");
}

#[test]
fn count_equals_the_number_solved_for() {
    for (case, ..) in intervals(300_000).take(60) {
        let count = with_scalar!(case.scalar, T => case.count::<T>()).map_err(|error| error.to_string());
        assert_eq!(count, Ok(values(&case).len()), "{case}");
    }
}

#[test]
fn scaling_and_permuting_change_nothing() {
    for (case, lower, upper) in intervals(400_000).take(50) {
        let (model, unit) = case.model.clone().disguised(&mut seeded(case.seed), case.scalar, 4);
        let changed = Case { model, request: Request::Interval(unit * lower, unit * upper), ..case.clone() };
        let scaled_back: Vec<f64> = values(&changed).iter().map(|value| value / unit).collect();
        expect_same(&case, &values(&case), &scaled_back, lower.abs().max(upper.abs()));
    }
}
