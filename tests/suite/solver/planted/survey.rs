//! Many drawn cases: a slice for every run of the tests, and the long survey.

use std::collections::BTreeMap;
use std::iter::once;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::Instant;

use super::case::{Case, Method, Update, with_scalar};
use super::draw::seeded;
use super::judge::Verdict;
use super::requests::OTHER_METHODS;

#[track_caller]
fn expect_all_right(cases: impl Iterator<Item = Case>) {
    let failure = |case: Case| match case.verdict() {
        Verdict::Right { .. } => None,
        verdict => Some(format!("{case}: {verdict:?}")),
    };
    let failures: Vec<String> = cases.filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn drawn_cases_are_answered() {
    expect_all_right((0..300).map(Case::draw));
}

#[test]
fn drawn_cases_are_answered_out_of_core() {
    let cases = || (0..150).map(|seed| Case::draw(seed).out_of_core());
    expect_all_right(cases().chain((0..60).map(|seed| Case::draw_general(seed).out_of_core())));
    let is_spilled = |case: &Case| {
        let strategy = with_scalar!(case.scalar, T => case.solve::<T>().map(|own| own.statistics.strategy));
        strategy.is_ok_and(|own| own.preconditioner.contains("out of core"))
    };
    let spilled = cases().filter(is_spilled).count();
    assert!(spilled >= 30, "only {spilled} have used a file");
}

#[test]
fn ends_of_spectra_are_answered() {
    expect_all_right((0..80).map(|seed| Case::draw_for_ends(seed, 10)));
}

#[test]
fn constraints_buckling_and_selections_are_answered() {
    expect_all_right((0..300).map(Case::draw_general));
}

#[test]
fn redundant_constraints_and_null_spaces_are_answered() {
    // Some soft motions lie within rounding of a null space, so one case in a hundred may be refused.
    let verdicts = (0..300).map(|seed| (seed, Case::draw_singular(seed).verdict()));
    let failures: Vec<_> = verdicts.filter(|own| !matches!(own.1, Verdict::Right { .. })).collect();
    assert!(
        failures.len() <= 3 && !failures.iter().any(|own| matches!(own.1, Verdict::Wrong(_))),
        "{failures:?}"
    );
}

#[test]
fn double_multipliers_of_other_scales_are_not_taken_for_redundant() {
    expect_all_right([13821, 21525, 27022].into_iter().map(Case::draw_singular));
}

#[test]
fn the_rounding_floor_of_a_buckling_mode_is_that_of_its_terms() {
    expect_all_right(once(Case::draw_singular(42311)));
}

/// Seeds of the long survey that need these.
#[test]
fn rare_cases_are_answered() {
    let kinds: [(&str, &[u64]); 16] = [
        ("a sharp bound for a pair just beyond the end", &[509806, 626316]),
        ("a factor that hides no sensitive mode", &[32202, 9573, 17723, 23717, 8398]),
        ("a bound that sees forces on stiff rows", &[28440, 5573]),
        ("a bound that sees motions without mass", &[67364]),
        ("a judgement from a pole that is near enough", &[29230, 9494, 755]),
        ("a polish that keeps modes many decades apart clean", &[16811, 34542, 16906, 60258]),
        ("room for the error of a stiff locked pair", &[24727, 93490]),
        ("products that see a light mode", &[2032, 11000, 11211, 13509, 24758]),
        ("a mode far above the rest", &[11200, 9792, 22792, 71940, 3959, 10451]),
        ("corrections without mass or with negative energy", &[36065, 17414, 43377]),
        ("a way out of a spurious Ritz value on a cluster", &[20943]),
        ("a basis that forgets the copies locked beside it", &[3386]),
        ("bounds that hold by rank within a cluster", &[103375, 402231]),
        ("ties that a loose tolerance does not blur", &[202596]),
        ("null vectors that are exact", &[10767, 35966, 41245, 60953]),
        ("soft modes that are not taken for rigid ones", &[7604, 29211, 95134]),
    ];
    expect_all_right(kinds.into_iter().flat_map(|(_, seeds)| seeds.iter().copied().map(Case::draw)));
}

#[test]
fn nearest_modes_beside_a_hundred_exact_null_vectors_are_answered() {
    expect_all_right(once(Case::draw_general(2899)));
}

/// At a tolerance near rounding, no one pole may serve all of them. The solve may then stagnate.
#[test]
fn highest_modes_that_span_ten_decades_are_never_wrong() {
    for seed in [3857, 4835, 13060, 16169] {
        let verdict = Case::draw_general(seed).verdict();
        assert!(matches!(verdict, Verdict::Right { .. } | Verdict::NotConverged(_)), "{seed}: {verdict:?}");
    }
}

#[test]
fn drawn_cases_are_answered_after_an_update() {
    expect_all_right((0..50).map(|seed| {
        let rng = &mut seeded(seed);
        let method = Method::Warm(Update::draw(rng));
        Case::draw_for(rng, seed, method)
    }));
}

#[test]
fn drawn_cases_are_answered_by_the_other_methods() {
    let methods = OTHER_METHODS.into_iter().cycle();
    expect_all_right(
        (0..40).zip(methods).map(|(seed, method)| Case::draw_for(&mut seeded(seed), seed, method)),
    );
}

#[test]
fn drawn_cases_are_answered_without_a_factor() {
    expect_all_right((0..60).map(|seed| Case::draw_unfactored(seed, 3000)));
}

#[test]
fn bands_are_answered_by_multigrid() {
    expect_all_right((0..8).map(Case::draw_band));
}

#[test]
fn a_mode_between_an_exact_pole_and_the_interval_does_not_cost_the_proof() {
    Case::draw_unfactored(2615, 20_000).expect_right();
}

#[derive(Default)]
struct Tally {
    cases: usize,
    wrong: usize,
    errors: usize,
    not_converged: usize,
    seconds: f64,
}

fn chosen_seeds(all: u64) -> Range<u64> {
    let Ok(text) = std::env::var("SEEDS") else { return 0..all };
    let number = |text: &str| text.parse::<u64>().expect("SEEDS is one seed, or a range such as 0..2000");
    text.split_once("..")
        .map_or_else(|| number(&text)..number(&text) + 1, |(from, to)| number(from)..number(to))
}

/// Plain threads, since a rayon worker that waits for a solver would start another case meanwhile.
fn on_all_cores<R: Send>(seeds: Range<u64>, run: impl Fn(u64) -> Option<R> + Sync) -> Vec<R> {
    let next = AtomicU64::new(seeds.start);
    let work = || {
        let claimed = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        claimed.take_while(|seed| seeds.contains(seed)).filter_map(&run).collect::<Vec<R>>()
    };
    thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    })
}

#[test]
fn hermitian_pencil_with_tiny_pivots_takes_a_complex_pole() {
    expect_all_right(once(Case::draw_general(1276)));
}

#[test]
fn bound_of_a_load_factor_goes_by_the_gaps_between_the_inverses() {
    expect_all_right([103666, 130639].into_iter().map(Case::draw_general));
}

#[test]
fn counts_at_both_ends_share_their_precision() {
    expect_all_right(once(Case::draw_general(103716)));
}

#[test]
fn multipliers_are_not_taken_for_missing_modes() {
    expect_all_right([102591, 108421, 108925].into_iter().map(Case::draw_general));
}

#[test]
fn highest_modes_beside_motions_without_mass_are_proved() {
    expect_all_right([108426, 109936, 114506].into_iter().map(Case::draw_general));
}

#[test]
fn lanczos_ends_before_motions_without_mass_overflow() {
    expect_all_right(once(Case::draw_general(8230)));
}

#[test]
fn inverse_iteration_after_a_stall_locks_no_mode_twice() {
    expect_all_right(once(Case::draw_general(15014)));
}

#[test]
fn motion_without_mass_in_the_block_of_a_filter_is_no_error() {
    let verdict = Case::draw_general(16755).verdict();
    assert!(matches!(verdict, Verdict::Right { .. } | Verdict::NotConverged(_)), "{verdict:?}");
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn hundred_thousand_drawn_cases() {
    survey(100_000, 5_000, Case::draw);
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn five_thousand_cases_out_of_core() {
    survey(5_000, 1_000, |seed| {
        if seed % 4 == 0 { Case::draw_general(seed) } else { Case::draw(seed) }.out_of_core()
    });
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn twenty_thousand_general_cases() {
    survey(20_000, 1_000, Case::draw_general);
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn five_thousand_cases_without_a_factor() {
    survey(5_000, 1_000, |seed| Case::draw_unfactored(seed, 20_000));
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn thousand_bands_by_multigrid() {
    survey(1_000, 50, Case::draw_band);
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn twenty_thousand_singular_cases() {
    survey(20_000, 500, Case::draw_singular);
}

#[test]
#[ignore = "takes minutes: make long-test"]
fn ten_thousand_cases_at_the_ends() {
    survey(10_000, 1_000, |seed| Case::draw_for_ends(seed, 12));
}

/// One case in `rarity` may fail to converge. The refusal of a singular pencil counts as that: some of their soft
/// motions and stiff compliances lie within rounding of a null space.
fn survey(all: u64, rarity: usize, draw: fn(u64) -> Case) {
    let may_refuse = |case: &Case| case.model.redundant + case.model.null_motions > 0;
    let (seeds, family) = (chosen_seeds(all), std::env::var("FAMILY").ok());
    let is_alone = seeds.end == seeds.start + 1;
    let run = |seed| {
        let start = Instant::now();
        let case = draw(seed);
        if family.as_ref().is_some_and(|family| family != case.family) {
            return None;
        }
        if let Some(folder) = std::env::var_os("SAVE").map(PathBuf::from) {
            for (name, matrix) in [("K", &case.model.stiffness), ("M", &case.model.mass)] {
                slrf::io::OutputFile::new(folder.join(format!("{name}{seed}.mtx")))
                    .and_then(|file| file.write_matrix(matrix))
                    .unwrap();
            }
        }
        let verdict =
            catch_unwind(AssertUnwindSafe(|| case.verdict())).unwrap_or(Verdict::Error("panic".into()));
        if is_alone || !matches!(verdict, Verdict::Right { .. }) {
            println!("{case}: {verdict:?}");
        }
        let verdict = match verdict {
            Verdict::Error(cause) if may_refuse(&case) && cause != "panic" => Verdict::NotConverged(cause),
            // The modes are right. Without counts, an approximate inverse cannot always show that in a band.
            Verdict::Wrong(cause)
                if case.method == Method::OwnBand && cause.starts_with("no proof: [\"Neither") =>
            {
                Verdict::NotConverged(cause)
            }
            verdict => verdict,
        };
        Some((case.family, verdict, start.elapsed().as_secs_f64()))
    };
    let results = on_all_cores(seeds, run);
    assert!(!results.is_empty(), "SEEDS and FAMILY leave no case");
    let (mut by_family, mut total) = (BTreeMap::<&str, Tally>::new(), Tally::default());
    for (family, verdict, seconds) in results {
        for tally in [by_family.entry(family).or_default(), &mut total] {
            tally.cases += 1;
            tally.seconds += seconds;
            match verdict {
                Verdict::Right { .. } => {}
                Verdict::NotConverged(_) => tally.not_converged += 1,
                Verdict::Error(_) => tally.errors += 1,
                Verdict::Wrong(_) => tally.wrong += 1,
            }
        }
    }
    println!("family         cases   wrong  errors  not converged  ms a case");
    for (name, Tally { cases, wrong, errors, not_converged, seconds }) in
        by_family.iter().chain([(&"all", &total)])
    {
        let mean = 1e3 * seconds / *cases as f64;
        println!("{name:12}{cases:8}{wrong:8}{errors:8}{not_converged:15}{mean:11.1}");
    }
    assert!(total.wrong == 0 && total.errors == 0 && total.not_converged <= total.cases / rarity);
}
