//! Counting, against made-up spectra.

use super::{Audit, Census, Doubt, Spurious, bracket_missing, tally};
use crate::Result;
use crate::eigen::api::{Form, Verify};
use crate::eigen::iterate::Scheme;
use crate::eigen::problem::{Interval, Target};
use crate::eigen::shift::{Count, Counter};
use crate::eigen::subspace::PairEstimate;

const KRYLOV: Scheme = Scheme::BlockKrylov;

struct Spectrum {
    values: Vec<f64>,
    growth: f64,
    price: f64,
    counts: usize,
    /// An eigenvalue that rounding moves up, and its sensitivity.
    sensitive: Option<(f64, f64)>,
    can_extend: bool,
    is_extended: bool,
    is_foreign: bool,
    evidence: Vec<Count>,
}

impl Spectrum {
    /// The eigenvalues 1, 2, 3 and so on, with `offset` added.
    fn from(offset: f64) -> Self {
        Self {
            values: (1..=1000).map(|k| f64::from(k) + offset).collect(),
            growth: 1.0,
            price: 1.0,
            counts: 0,
            sensitive: None,
            can_extend: false,
            is_extended: false,
            is_foreign: false,
            evidence: Vec::new(),
        }
    }
}

impl Counter for Spectrum {
    fn exists(&self) -> bool {
        true
    }

    fn fits(&mut self) -> Result<bool> {
        Ok(true)
    }

    fn price(&mut self) -> Result<f64> {
        Ok(self.price)
    }

    fn rounding(&self) -> f64 {
        8.0 * f64::EPSILON * if self.is_extended { 1e-15 } else { 1.0 }
    }

    fn most_sensitivity(&self) -> f64 {
        f64::INFINITY
    }

    fn is_foreign(&self) -> bool {
        self.is_foreign
    }

    fn evidence(&self) -> Vec<Count> {
        self.evidence.clone()
    }

    fn extend_precision(&mut self, _: bool) -> Result<bool> {
        self.is_extended = self.can_extend;
        Ok(self.is_extended)
    }

    /// Each eigenvalue is its own sensitivity, but for the one that rounding has moved.
    fn count(&mut self, end: f64, step: f64, bias: f64) -> Result<Count> {
        self.counts += 1;
        let (shift, rounding) = (end + step, self.growth * self.rounding());
        let seen = |&value: &f64| match self.sensitive {
            Some((moved, sensitivity)) if moved == value => value + (0.9 * rounding + bias) * sensitivity,
            _ => value + bias * value.abs(),
        };
        Ok(Count {
            shift,
            below: self.values.iter().map(seen).filter(|&value| value < shift).count(),
            rounding,
            bias,
            is_checked: false,
        })
    }
}

fn target(lower: f64, upper: f64) -> Target {
    Target {
        interval: Interval { lower, upper },
        lowest: None,
        asked_tolerance: 1e-8,
        tolerance: 1e-8,
        allowance: 1e-8,
        verify: Verify::Auto,
        spectral_scale: 500.0,
        is_indefinite: false,
        is_counted: false,
        is_constrained: false,
        is_cut: false,
        buckling: None,
        furthest: f64::INFINITY,
        mass_cancels: true,
        zero_noise: [2e-13, 1e-14],
        epsilon: f64::EPSILON,
    }
}

fn lowest(count: usize) -> Target {
    Target { lowest: Some(count), ..target(f64::NEG_INFINITY, f64::INFINITY) }
}

fn planned(target: Target, spectrum: &mut Spectrum, scheme: Scheme) -> Census {
    let mut census = Census::new(target);
    census.plan(spectrum, scheme).unwrap();
    census
}

fn pairs(values: impl IntoIterator<Item = i32>) -> Vec<PairEstimate> {
    values.into_iter().map(|value| PairEstimate::made_up(value.into(), 0.0)).collect()
}

#[test]
fn band_is_counted_at_both_ends_unless_the_scheme_has_to_find_what_lies_below() {
    let band = planned(target(100.0, 120.0), &mut Spectrum::from(0.0), KRYLOV);
    assert_eq!((band.outside(), band.expected()), (Some(99), Some(21)));
    let from_below = planned(target(100.0, 120.0), &mut Spectrum::from(0.0), Scheme::Lobpcg);
    assert_eq!((from_below.outside(), from_below.expected()), (Some(0), Some(120)));
}

#[test]
fn dear_count_waits_for_a_doubt_an_order_or_exact_solves() {
    let spectrum = &mut Spectrum { price: 100.0, ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 10.5), spectrum, Scheme::Lobpcg);
    assert!(!census.opens_proof(spectrum, &pairs(1..=10), 20).unwrap() && spectrum.counts == 0);
    census.doubt(Doubt::Unchecked);
    assert!(census.opens_proof(spectrum, &pairs(1..=10), 20).unwrap());
    for (verify, scheme, expected) in [
        (Verify::Always, Scheme::Lobpcg, Some(10)),
        (Verify::Auto, KRYLOV, Some(10)),
        (Verify::Never, KRYLOV, None),
    ] {
        assert_eq!(planned(Target { verify, ..target(0.0, 10.5) }, spectrum, scheme).expected(), expected);
    }
}

#[test]
fn only_the_exact_number_gets_a_certificate() {
    let spectrum = &mut Spectrum::from(0.0);
    let mut census = planned(target(100.5, 110.5), spectrum, KRYLOV);
    assert!(matches!(census.audit(spectrum, &pairs(101..=108)).unwrap(), Audit::Missing(2)));
    let Audit::Complete(certificate) = census.audit(spectrum, &pairs(95..=115)).unwrap() else { panic!() };
    assert!(certificate.vouches_for((101..=110).map(f64::from)));
    assert!(!certificate.vouches_for((102..=111).map(f64::from)));
    let with_copy = pairs((101..=110).chain([105]));
    assert!(matches!(census.audit(spectrum, &with_copy).unwrap(), Audit::Surplus));
}

#[test]
fn count_between_the_ends_has_to_agree_too() {
    for (below, agrees) in [(105, true), (104, false), (106, false)] {
        let evidence = vec![Count { shift: 105.5, below, rounding: 1e-15, bias: 0.0, is_checked: false }];
        let spectrum = &mut Spectrum { evidence, ..Spectrum::from(0.0) };
        let audit =
            planned(target(100.5, 110.5), spectrum, KRYLOV).audit(spectrum, &pairs(101..=110)).unwrap();
        assert!(if agrees { matches!(audit, Audit::Complete(_)) } else { matches!(audit, Audit::Uncertain) });
    }
}

#[test]
fn foreign_count_neither_ends_the_search_nor_overrules_the_pairs() {
    let spectrum = &mut Spectrum { is_foreign: true, ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 10.5), spectrum, KRYLOV);
    assert_eq!(census.goal(census.whole_window()).trusted(), None);
    assert!(matches!(census.audit(spectrum, &pairs((1..=10).chain([5]))).unwrap(), Audit::Uncertain));
}

#[test]
fn rounding_beyond_the_bias_hides_no_missed_mode() {
    let spectrum = &mut Spectrum { growth: 1e4, sensitive: Some((10.0, 1e10)), ..Spectrum::from(0.0) };
    assert_eq!(spectrum.count(10.1, 1e-3, -spectrum.rounding()).unwrap().below, 9);
    let mut census = planned(target(0.0, 10.1), spectrum, KRYLOV);
    assert!(matches!(census.audit(spectrum, &pairs(1..=9)).unwrap(), Audit::Missing(1)));
}

#[test]
fn count_moves_clear_of_an_eigenvalue_that_rounding_could_carry_across() {
    let (spectrum, target) = (&mut Spectrum::from(0.0), target(0.0, 10.5));
    let on_shift = 10.5 + target.margin(10.5);
    spectrum.values[10] = on_shift;
    let mut census = planned(target, spectrum, KRYLOV);
    let found = [pairs(1..=10), vec![PairEstimate::made_up(on_shift, 0.0)]].concat();
    assert!(matches!(census.audit(spectrum, &found).unwrap(), Audit::Complete(_)));
    assert!(census.range().upper > on_shift && census.expected() == Some(11));
}

#[test]
fn counts_that_blur_every_gap_prove_nothing() {
    let spectrum = &mut Spectrum { growth: 1e15, ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 10.5), spectrum, KRYLOV);
    assert!(matches!(census.audit(spectrum, &pairs(1..=1000)).unwrap(), Audit::Uncertain));
}

#[test]
fn lowest_modes_are_counted_just_above_the_last() {
    let spectrum = &mut Spectrum::from(0.0);
    let mut census = planned(lowest(5), spectrum, KRYLOV);
    let with_gap = pairs([1, 2, 4, 5, 6]);
    assert!(census.opens_proof(spectrum, &with_gap, 10).unwrap());
    assert!(matches!(census.audit(spectrum, &with_gap).unwrap(), Audit::Missing(1)));

    let filter = Scheme::FilteredSubspace { form: Form::Direct, is_two_sided: false, is_exact: false };
    assert!((40..=46).contains(&planned(lowest(40), spectrum, filter).expected().unwrap()));
}

#[test]
fn bottom_of_an_indefinite_spectrum_has_nothing_below_it() {
    let spectrum = &mut Spectrum::from(-5000.5);
    let census = planned(Target { is_indefinite: true, ..lowest(3) }, spectrum, KRYLOV);
    assert!((-5e4..-4999.5).contains(&census.bottom(spectrum, KRYLOV).unwrap()));
}

#[test]
fn ritz_values_are_spurious_only_if_the_count_is_met() {
    let spectrum = &mut Spectrum::from(0.0);
    let mut census = planned(target(0.0, 50.5), spectrum, KRYLOV);
    assert_eq!(census.rules_out_more(spectrum, &pairs(1..=19), 20.5).unwrap(), Spurious::NotShown);
    assert!(!census.suspects_missing());
    assert_eq!(census.rules_out_more(spectrum, &pairs(1..=20), 20.5).unwrap(), Spurious::Yes);
    assert!(census.suspects_missing());
}

#[test]
fn bracket_closes_in_on_the_first_missing_eigenvalue() {
    let found: Vec<f64> = (1..=400).filter(|k| ![137, 300].contains(k)).map(f64::from).collect();
    let whole = (Interval { lower: 0.0, upper: 400.5 }, [0, 400]);
    let bracket =
        bracket_missing(&mut Spectrum::from(0.0), &target(0.0, 400.5), whole, &found, (8, 0)).unwrap();
    assert!(bracket.contains(137.0) && bracket.width() < 9.0, "{bracket:?}");
}

#[test]
fn missed_mode_that_rounding_moves_beyond_the_end_is_still_counted() {
    let spectrum = &mut Spectrum { sensitive: Some((10.0, 1e16)), ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 10.5), spectrum, KRYLOV);
    assert_eq!(spectrum.count_beyond(10.5, 1e-3).unwrap().below, 9);
    assert!(matches!(census.audit(spectrum, &pairs(1..=9)).unwrap(), Audit::Missing(1)));
}

#[test]
fn blurred_counts_are_sharpened_or_still_show_a_deficit() {
    let blurred = |can_extend| Spectrum { growth: 1e12, can_extend, ..Spectrum::from(0.0) };
    let spectrum = &mut blurred(true);
    let mut census = planned(target(0.0, 500.5), spectrum, KRYLOV);
    assert!(matches!(census.audit(spectrum, &pairs(1..=1000)).unwrap(), Audit::Complete(_)));

    let spectrum = &mut blurred(false);
    let mut census = planned(target(0.0, 900.5), spectrum, KRYLOV);
    spectrum.values.extend((1001..=9000).map(f64::from));
    assert!(matches!(census.audit(spectrum, &pairs(200..=9000)).unwrap(), Audit::Missing(_)));
}

#[test]
fn tally_follows_the_rule_at_the_ends() {
    let count = |lower, upper| tally(&mut Spectrum::from(0.0), &target(lower, upper)).unwrap();
    assert_eq!(count(10.0, 20.0), Some(11));
    assert_eq!(count(10.0 + 4e-8, 20.0 - 8e-8), Some(11));
    assert_eq!(count(10.0 + 2e-7, 20.0 - 4e-7), Some(9));
    assert_eq!((count(0.0, 3.0), count(-5.0, 0.0), count(7.0, 7.0)), (Some(3), Some(0), Some(1)));
}

#[test]
fn tally_leaves_a_sensitive_mode_to_higher_precision_or_to_a_solve() {
    for (can_extend, expected) in [(true, Some(10)), (false, None)] {
        let spectrum = &mut Spectrum { sensitive: Some((10.0, 1e16)), can_extend, ..Spectrum::from(0.0) };
        assert_eq!(tally(spectrum, &target(0.5, 10.5)).unwrap(), expected);
    }
}
