//! The filters against closed forms, quadrature and published figures.

use slrf::filter::RationalFilter;
use slrf::ndarray::Array2;
use slrf::{Complex64, LinearOperator, Pencil, Result, Shifted};

use super::fixtures::*;

type Constructor = fn(usize) -> Result<RationalFilter>;
const TWO_SIDED: [Constructor; 4] = [
    RationalFilter::midpoint,
    RationalFilter::gauss_legendre,
    RationalFilter::gauss_chebyshev,
    RationalFilter::zolotarev,
];

fn grid(from: f64, to: f64, parts: usize) -> impl Iterator<Item = f64> {
    (0..=parts).map(move |step| from + (to - from) * step as f64 / parts as f64)
}

/// The weighted inner product of the fit, by the midpoint rule, for κ = 10.
fn integral(beta: f64, integrand: impl Fn(f64, f64) -> f64) -> f64 {
    let part = |from: f64, to: f64, step: f64| {
        let width = (to - from) / 20_000.0;
        grid(from + 0.5 * width, to - 0.5 * width, 19_999).map(|x| integrand(x, step)).sum::<f64>() * width
    };
    beta * part(0.0, 1.0, 1.0) + part(1.0, 2.0, 0.0) + part(2.0, 10.0, 0.0)
}

fn squared_error(filter: &RationalFilter, beta: f64) -> f64 {
    integral(beta, |x, step| (filter.value(x) - step).powi(2))
}

fn weight_sum(filter: &RationalFilter) -> f64 {
    filter.weights().iter().map(|weight| weight.norm()).sum()
}

#[test]
fn the_midpoint_filter_has_its_closed_form() {
    for poles in [1, 2, 3, 8, 64] {
        let filter = RationalFilter::midpoint(poles).unwrap();
        for x in grid(-1.0, 2.0, 60) {
            assert!((filter.value(x) - 1.0 / (1.0 + (2.0 * x - 1.0).powi(2 * poles as i32))).abs() < 1e-13);
        }
        assert!((filter.separation_factor() - poles as f64).abs() < 1e-11 * poles as f64);
    }
}

#[test]
fn gauss_legendre_is_exact_to_its_degree() {
    for poles in [1, 2, 5, 16, 64] {
        let filter = RationalFilter::gauss_legendre(poles).unwrap();
        for degree in [0, 2 * poles as i32 - 2] {
            let term = |(pole, weight): (&Complex64, &Complex64)| {
                8.0 * weight.norm() * ((pole - 0.5).arg() / std::f64::consts::FRAC_PI_2 - 1.0).powi(degree)
            };
            let sum: f64 = filter.poles().iter().zip(filter.weights()).map(term).sum();
            assert!((sum - 2.0 / f64::from(degree + 1)).abs() < 1e-13, "{poles} poles, degree {degree}");
        }
    }
}

#[test]
fn separation_factors_rank_as_in_the_paper() {
    let factor = |filter: Result<RationalFilter>| filter.unwrap().separation_factor();
    assert!((factor(RationalFilter::gauss_legendre(3)) - 5.07).abs() < 0.005);
    assert!((factor(RationalFilter::gauss_chebyshev(3)) - 11.96).abs() < 0.005);
    // 9.1 is the limit as the poles merge.
    assert!((8.7..9.2).contains(&factor(RationalFilter::shifted_laplace(3, 0.5, 0.01, 10.0))));
}

#[test]
fn the_separation_factor_is_the_scaled_slope() {
    for filter in TWO_SIDED.map(|make| make(4).unwrap()).into_iter().chain([RationalFilter::paper()]) {
        let slope = (filter.value(1.0 - 1e-6) - filter.value(1.0 + 1e-6)) / 2e-6;
        assert!((0.5 * slope / filter.value(1.0) / filter.separation_factor() - 1.0).abs() < 1e-6);
    }
}

/// A best approximation has 2N + 1 alternating extremes of one size, here on each side of the edge.
#[test]
fn zolotarev_ripples_evenly() {
    for (poles, gap) in [(2, 0.5), (3, 0.8), (4, 0.9), (8, 0.998)] {
        let filter = RationalFilter::zolotarev_with_gap(poles, gap).unwrap();
        let reach = f64::atanh(gap);
        let inside: Vec<f64> =
            grid(-reach, reach, 20_000).map(|u| filter.value(0.5 + 0.5 * u.tanh())).collect();
        let turns = inside.windows(3).filter(|w| (w[1] - w[0]) * (w[2] - w[1]) < 0.0).map(|w| w[1]);
        let extremes: Vec<f64> = [inside[0]].into_iter().chain(turns).chain([inside[20_000]]).collect();
        assert_eq!(extremes.len(), 2 * poles + 1);
        let (low, high) = (extremes[0], extremes[1]);
        assert!(
            extremes.iter().zip([low, high].iter().cycle()).all(|(a, b)| (a - b).abs() < 1e-4 * (high - low))
        );
        // Without its constant the filter ripples to one side of 0 outside, and of 1 inside.
        assert!((if poles % 2 == 0 { high } else { low } - 1.0).abs() < 1e-6, "{poles}: {low} {high}");
        assert!(grid(0.5 + 0.5 / gap, 50.0, 5000).all(|x| filter.value(x).abs() < 1.001 * (high - low)));
    }
}

#[test]
fn two_sided_filters_are_symmetric_and_pass_their_interval() {
    for (make, poles) in
        TWO_SIDED.into_iter().flat_map(|make| [1, 2, 3, 4, 9, 16, 64].map(|poles| (make, poles)))
    {
        let filter = make(poles).unwrap();
        assert!(filter.is_two_sided() && filter.poles().len() == poles);
        assert!(filter.poles().iter().all(|pole| ((pole - 0.5).norm() - 0.5).abs() < 1e-12 && pole.im > 0.0));
        assert!(grid(-2.0, 0.5, 50).all(|x| (filter.value(x) - filter.value(1.0 - x)).abs() < 1e-9));
        assert!(
            poles < 3 || ((filter.value(0.5) - 1.0).abs() < 0.05 && filter.value(2.0).abs() < 0.02),
            "{filter:?}"
        );
    }
}

/// Merged poles reach an error of 1.238e-3 and a separation of 9.1, with weights of 7e8.
#[test]
fn the_papers_filter_is_within_a_tenth_of_the_free_optimum_with_small_weights() {
    let filter = RationalFilter::paper();
    assert!((1.0..1.1).contains(&(squared_error(&filter, 0.01) / 1.238e-3)));
    assert!((0.9..1.0).contains(&(filter.separation_factor() / 9.1)), "{filter:?}");
    assert!(weight_sum(&filter) < 25.0 && filter.name() == "slrf" && !filter.is_two_sided());
}

/// The errors are the best of ten random starts of SciPy's BFGS, on the same problem by quadrature.
#[test]
fn the_fit_finds_the_lowest_of_its_local_minima() {
    let cases = [
        (2, 0.6, 1.0, 6.071e-2),
        (3, 0.5, 0.01, 1.352e-3),
        (4, 1.1, 1.0, 3.581e-2),
        (4, 2.0, 0.01, 1.838e-3),
        (8, 1.0, 0.01, 1.178e-3),
    ];
    for (poles, alpha, beta, best) in cases {
        let error = squared_error(&RationalFilter::shifted_laplace(poles, alpha, beta, 10.0).unwrap(), beta);
        assert!((error / best - 1.0).abs() < 1e-3, "{error:e} for N = {poles}, α = {alpha}, β = {beta}");
    }
}

/// The error is orthogonal to what each weight multiplies, up to the pull of the penalty.
#[test]
fn the_weights_solve_the_least_squares_problem() {
    for (poles, alpha, beta) in [(1, 1.0, 1.0), (3, 0.5, 0.01), (8, 2.0, 1.0), (5, 0.1, 0.1)] {
        let filter = RationalFilter::shifted_laplace(poles, alpha, beta, 10.0).unwrap();
        for (pole, weight) in filter.poles().iter().zip(filter.weights()) {
            for (unit, part) in [(Complex64::ONE, weight.re), (Complex64::I, weight.im)] {
                let overlap =
                    integral(beta, |x, step| (filter.value(x) - step) * 2.0 * (unit / (x - pole)).re);
                assert!((overlap + 3e-5 * beta * part).abs() < 1e-6, "{overlap:e} for {filter:?}");
            }
        }
    }
}

#[test]
fn more_poles_and_a_lower_slope_fit_better() {
    for beta in [1.0, 0.01] {
        let fit = |poles, alpha| RationalFilter::shifted_laplace(poles, alpha, beta, 10.0).unwrap();
        for filters in
            [[1, 2, 4, 8].map(|poles| fit(poles, 1.0)), [2.0, 1.4, 1.0, 0.5].map(|alpha| fit(4, alpha))]
        {
            assert!(filters.iter().map(|filter| -squared_error(filter, beta)).is_sorted());
            assert!(filters.iter().map(RationalFilter::separation_factor).is_sorted());
        }
    }
}

#[test]
fn the_fit_holds_for_extreme_parameters() {
    let extremes =
        [(1e-3, 1.0, 10.0), (1e3, 0.01, 10.0), (1.0, 1e-8, 1e12), (0.3, 1e8, 1.0001), (5.0, 1.0, 2.0)];
    for (poles, (alpha, beta, kappa)) in
        [1, 2, 12].into_iter().flat_map(|poles| extremes.map(|rest| (poles, rest)))
    {
        let filter = RationalFilter::shifted_laplace(poles, alpha, beta, kappa).unwrap();
        assert!(
            filter.poles().iter().all(|pole| pole.re > 0.0 && pole.re <= 1.0 && pole.im == alpha * pole.re)
        );
        assert!(filter.poles().windows(2).all(|pair| (pair[1] - pair[0]).norm() >= 0.199 * pair[0].im));
        assert!(weight_sum(&filter) < 1e4 && filter.separation_factor().is_finite(), "{filter:?}");
    }
    assert!(RationalFilter::shifted_laplace(64, 0.5, 0.01, 10.0).unwrap().separation_factor() > 15.0);
}

#[test]
fn a_custom_filter_is_judged_by_its_values() {
    let copy = |filter: &RationalFilter| {
        RationalFilter::new(filter.poles().to_vec(), filter.weights().to_vec()).unwrap()
    };
    for filter in TWO_SIDED.map(|make| make(2).unwrap()).into_iter().chain([RationalFilter::paper()]) {
        let custom = copy(&filter);
        assert_eq!((custom.value(0.3), custom.is_two_sided()), (filter.value(0.3), filter.is_two_sided()));
    }
}

#[test]
fn senseless_filters_are_refused() {
    let (pole, one) = (Complex64::new(0.5, 0.5), Complex64::ONE);
    assert_refused(RationalFilter::new(vec![], vec![]), "at least one pole");
    assert_refused(RationalFilter::new(vec![pole], vec![one, one]), "2 weights");
    assert_refused(RationalFilter::new(vec![pole, one], vec![one, one]), "pole 2");
    assert_refused(RationalFilter::new(vec![pole.conj()], vec![one]), "above the real axis");
    assert_refused(RationalFilter::new(vec![pole], vec![one * f64::NAN]), "not finite");
    assert_refused(RationalFilter::new(vec![pole], vec![one]), "has a zero");
    assert_refused(RationalFilter::new(vec![pole], vec![Complex64::ZERO]), "has a zero");
    for make in TWO_SIDED {
        assert_refused(make(0), "poles");
        assert_refused(make(usize::MAX), "poles");
    }
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(RationalFilter::shifted_laplace(4, bad, 1.0, 10.0), "alpha");
        assert_refused(RationalFilter::shifted_laplace(4, 1.0, bad, 10.0), "beta");
        assert_refused(RationalFilter::shifted_laplace(4, 1.0, 1.0, bad), "kappa");
        assert_refused(RationalFilter::zolotarev_with_gap(4, bad), "gap");
    }
}

/// The paper's first proposition: the condition number of M⁻¹(K − μ(1 + αi) M) falls as α grows. The
/// sine waves are its eigenvectors for a bar of linear elements, so its singular values can be read off.
#[test]
fn a_steeper_pole_line_lowers_the_condition_number() {
    const ORDER: usize = 30;
    let bar = |own: f64, next: f64| {
        hermitian(
            ORDER,
            (0..ORDER).map(|i| (i, i, own)).chain((1..ORDER).map(|i| (i, i - 1, next))).collect(),
        )
    };
    let pencil = Pencil::new(bar(2.0, -1.0), bar(4.0 / 6.0, 1.0 / 6.0)).unwrap();
    let angle = |k: usize| std::f64::consts::PI * (k + 1) as f64 / (ORDER + 1) as f64;
    let waves =
        Array2::from_shape_fn((ORDER, ORDER), |(i, k)| Complex64::from(((i + 1) as f64 * angle(k)).sin()));
    let values = (0..ORDER).map(|k| 6.0 * (1.0 - angle(k).cos()) / (2.0 + angle(k).cos()));
    for mu in [0.0102, 0.5, 7.0] {
        let conditions = [0.0, 0.05, 0.5, 0.8, 1.0, 10.0].map(|alpha| {
            let (shift, operator) =
                (Complex64::new(mu, alpha * mu), |shift| Shifted::complex(&pencil, shift));
            let images = image(&mut |x, y| operator(shift).apply(x, y), &waves);
            let stretch = |k: usize| (images[[0, k]] / waves[[0, k]]).norm() * 3.0 / (2.0 + angle(k).cos());
            let spread = |sizes: Vec<f64>| {
                sizes.iter().copied().fold(0.0, f64::max) / sizes.into_iter().fold(f64::MAX, f64::min)
            };
            let condition = spread((0..ORDER).map(stretch).collect());
            assert!(
                (condition / spread(values.clone().map(|value| (value - shift).norm()).collect()) - 1.0)
                    .abs()
                    < 1e-9
            );
            condition
        });
        assert!(conditions.is_sorted_by(|a, b| a > b), "{conditions:?}");
    }
}
