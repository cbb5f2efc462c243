//! Counting, against made-up spectra.

use super::{Audit, Census, tally};
use crate::eigen::api::{Form, Verify};
use crate::eigen::problem::{Interval, Problem, Target};
use crate::eigen::shift::{Count, Counter, InertiaTable, MethodKind, Plan, Source};
use crate::eigen::subspace::PairEstimate;
use crate::{Options, Pencil, Result, SparseMatrix};

const EXACT: Plan = Plan {
    method: MethodKind::Davidson,
    form: Form::Residual,
    preconditioner: None,
    is_exact: true,
    is_band: false,
    skips_lower_modes: true,
    added_steps: 0,
};
const APPROXIMATE: Plan = Plan { is_exact: false, skips_lower_modes: false, ..EXACT };

#[derive(Default)]
struct Spectrum {
    values: Vec<f64>,
    growth: f64,
    cost: f64,
    counts: usize,
    /// An eigenvalue that rounding moves up, and its sensitivity.
    sensitive: Option<(f64, f64)>,
    can_extend: bool,
    is_extended: bool,
    is_foreign: bool,
    table: InertiaTable,
}

impl Spectrum {
    /// The eigenvalues 1, 2, 3 and so on, with `offset` added.
    fn from(offset: f64) -> Self {
        let values = (1..=1000).map(|k| f64::from(k) + offset).collect();
        Self { values, growth: 1.0, cost: 1.0, ..Self::default() }
    }
}

impl Counter for Spectrum {
    fn source(&self) -> Source {
        if self.is_foreign { Source::User } else { Source::BuiltIn }
    }

    fn cost(&mut self) -> Result<Option<f64>> {
        Ok(Some(self.cost))
    }

    fn rounding(&self) -> f64 {
        8.0 * f64::EPSILON * if self.is_extended { 1e-15 } else { 1.0 }
    }

    fn first_bias(&self, _: f64, _: f64) -> (f64, f64) {
        (self.rounding(), f64::INFINITY)
    }

    fn table(&mut self) -> &InertiaTable {
        &self.table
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
        let below = self.values.iter().map(seen).filter(|&value| value < shift).count();
        Ok(Count { shift, below, rounding, bias, is_checked: false })
    }
}

fn target(lower: f64, upper: f64) -> Target {
    let pencil = Pencil::standard(SparseMatrix::from_diagonal(&[500.0]).unwrap()).unwrap();
    let all = Target::new(&Options::default(), &Problem::new(pencil, false, 0, None).unwrap());
    Target { interval: Interval { lower, upper }, zero_noise: [2e-13, 1e-14], ..all }
}

fn lowest(count: usize) -> Target {
    target(f64::NEG_INFINITY, f64::INFINITY).with_lowest(count)
}

fn planned(target: Target, spectrum: &mut Spectrum, plan: Plan) -> Census {
    let mut census = Census::new(target);
    census.begin(spectrum, plan).unwrap();
    census
}

fn pairs(values: impl IntoIterator<Item = i32>) -> Vec<PairEstimate> {
    values.into_iter().map(|value| PairEstimate::made_up(value.into(), 0.0)).collect()
}

#[test]
fn band_is_counted_at_both_ends_unless_the_method_has_to_find_what_lies_below() {
    let band = planned(target(100.0, 120.0), &mut Spectrum::from(0.0), EXACT);
    assert_eq!((band.outside(), band.expected()), (Some(99), Some(21)));
    let from_below = planned(target(100.0, 120.0), &mut Spectrum::from(0.0), APPROXIMATE);
    assert_eq!((from_below.outside(), from_below.expected()), (Some(0), Some(120)));
}

#[test]
fn dear_count_waits_for_a_doubt_an_order_or_exact_solves() {
    let spectrum = &mut Spectrum { cost: 100.0, ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 10.5), spectrum, APPROXIMATE);
    assert!(!census.counts_at_last(spectrum, &pairs(1..=10), 20).unwrap() && spectrum.counts == 0);
    census.needs_count = true;
    assert!(census.counts_at_last(spectrum, &pairs(1..=10), 20).unwrap());
    let mut is_counted =
        |verify, plan| planned(Target { verify, ..target(0.0, 10.5) }, spectrum, plan).expected() == Some(10);
    assert!(is_counted(Verify::Always, APPROXIMATE) && is_counted(Verify::Auto, EXACT));
    assert!(!is_counted(Verify::Never, EXACT));
}

#[test]
fn only_the_exact_number_gets_a_certificate() {
    let spectrum = &mut Spectrum::from(0.0);
    let mut census = planned(target(100.5, 110.5), spectrum, EXACT);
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
        let spectrum = &mut Spectrum::from(0.0);
        spectrum.table.push(Count { shift: 105.5, below, rounding: 1e-15, bias: 0.0, is_checked: false });
        let mut census = planned(target(100.5, 110.5), spectrum, EXACT);
        let audit = census.audit(spectrum, &pairs(101..=110)).unwrap();
        assert!(if agrees { matches!(audit, Audit::Complete(_)) } else { matches!(audit, Audit::Uncertain) });
    }
}

#[test]
fn foreign_count_neither_ends_the_search_nor_overrules_the_pairs() {
    let spectrum = &mut Spectrum { is_foreign: true, ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 10.5), spectrum, EXACT);
    assert!(!census.trusts_count);
    assert!(matches!(census.audit(spectrum, &pairs((1..=10).chain([5]))).unwrap(), Audit::Uncertain));
}

#[test]
fn rounding_beyond_the_bias_hides_no_missed_mode() {
    let spectrum = &mut Spectrum { growth: 1e4, sensitive: Some((10.0, 1e10)), ..Spectrum::from(0.0) };
    assert_eq!(spectrum.count(10.1, 1e-3, -spectrum.rounding()).unwrap().below, 9);
    let mut census = planned(target(0.0, 10.1), spectrum, EXACT);
    assert!(matches!(census.audit(spectrum, &pairs(1..=9)).unwrap(), Audit::Missing(1)));
}

#[test]
fn count_moves_clear_of_an_eigenvalue_that_rounding_could_carry_across() {
    let (spectrum, target) = (&mut Spectrum::from(0.0), target(0.0, 10.5));
    let on_shift = 10.5 + target.margin(10.5);
    spectrum.values[10] = on_shift;
    let mut census = planned(target, spectrum, EXACT);
    let found = [pairs(1..=10), vec![PairEstimate::made_up(on_shift, 0.0)]].concat();
    assert!(matches!(census.audit(spectrum, &found).unwrap(), Audit::Complete(_)));
    assert!(census.range().upper > on_shift && census.expected() == Some(11));
}

#[test]
fn counts_rougher_than_every_gap_prove_nothing() {
    let spectrum = &mut Spectrum { growth: 1e15, ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 10.5), spectrum, EXACT);
    assert!(matches!(census.audit(spectrum, &pairs(1..=1000)).unwrap(), Audit::Uncertain));
}

#[test]
fn lowest_modes_are_counted_just_above_the_last() {
    let spectrum = &mut Spectrum::from(0.0);
    let mut census = planned(lowest(5), spectrum, EXACT);
    let with_gap = pairs([1, 2, 4, 5, 6]);
    assert!(census.counts_at_last(spectrum, &with_gap, 10).unwrap());
    assert!(matches!(census.audit(spectrum, &with_gap).unwrap(), Audit::Missing(1)));

    let filter = Plan { method: MethodKind::SubspaceIteration, ..APPROXIMATE };
    assert!((40..=49).contains(&planned(lowest(40), spectrum, filter).expected().unwrap()));
}

#[test]
fn bottom_of_an_indefinite_spectrum_has_nothing_below_it() {
    let spectrum = &mut Spectrum::from(-5000.5);
    let census = planned(Target { is_indefinite: true, ..lowest(3) }, spectrum, EXACT);
    assert!((-5e4..-4999.5).contains(&census.bottom(spectrum, EXACT).unwrap()));
}

#[test]
fn bracket_closes_in_on_the_first_missing_eigenvalue() {
    let found: Vec<f64> = (1..=400).filter(|k| ![137, 300].contains(k)).map(f64::from).collect();
    let spectrum = &mut Spectrum::from(0.0);
    let census = planned(target(0.0, 400.5), spectrum, EXACT);
    let bracket = census.bounds(spectrum).around_missing(0.0, &found, (8, 1.0)).unwrap();
    assert!(bracket.contains(137.0) && bracket.width() < 10.0, "{bracket:?}");
}

#[test]
fn missed_mode_that_rounding_moves_beyond_the_end_is_still_counted() {
    let spectrum = &mut Spectrum { sensitive: Some((10.0, 1e16)), ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 10.5), spectrum, EXACT);
    assert_eq!(spectrum.count(10.5, 1e-3, 0.0).unwrap().below, 9);
    assert!(matches!(census.audit(spectrum, &pairs(1..=9)).unwrap(), Audit::Missing(1)));
}

#[test]
fn rough_counts_are_made_again_in_extended_precision() {
    let spectrum = &mut Spectrum { growth: 1e12, can_extend: true, ..Spectrum::from(0.0) };
    let mut census = planned(target(0.0, 500.5), spectrum, EXACT);
    assert!(matches!(census.audit(spectrum, &pairs(1..=1000)).unwrap(), Audit::Complete(_)));
}

#[test]
fn tally_follows_the_rule_at_the_ends() {
    let count = |lower, upper| tally(&mut Spectrum::from(0.0), target(lower, upper)).unwrap();
    assert_eq!(count(10.0, 20.0), Some(11));
    assert_eq!(count(10.0 + 4e-8, 20.0 - 8e-8), Some(11));
    assert_eq!(count(10.0 + 2e-7, 20.0 - 4e-7), Some(9));
    assert_eq!((count(0.0, 3.0), count(-5.0, 0.0), count(7.0, 7.0)), (Some(3), Some(0), Some(1)));
}

#[test]
fn tally_leaves_a_sensitive_mode_to_higher_precision_or_to_a_solve() {
    for (can_extend, expected) in [(true, Some(10)), (false, None)] {
        let spectrum = &mut Spectrum { sensitive: Some((10.0, 1e16)), can_extend, ..Spectrum::from(0.0) };
        assert_eq!(tally(spectrum, target(0.5, 10.5)).unwrap(), expected);
    }
}
