//! Entries in single precision are exact too, and their eigenvalues are delivered to the tolerance.

use super::{around, beads_with_a_stiff_one, chain, diagonal, expect_modes};
use crate::solver::planted::structures::{Element, Ends, Structure};
use crate::solver::planted::{Case, Request, ScalarKind};

fn single(case: Case) -> Case {
    Case { scalar: ScalarKind::F32, ..case }
}

#[test]
fn bands_of_a_chain_are_counted() {
    let chain = chain(4000);
    for modes in (0..82).map(|band| 11 * band..11 * (band + 1)) {
        let case = single(around(&chain, modes.clone()));
        assert_eq!(case.wanted(), Some(modes.clone()), "{case}");
        assert_eq!(case.count::<f32>().unwrap(), modes.len(), "{case}");
    }
}

#[test]
fn lowest_includes_a_last_mode_that_is_far_stiffer() {
    for stiff in [1e7, 2f64.powi(53)] {
        expect_modes(single(Case::new(diagonal(&[1.0, 2.0, 3.0, 4.0, stiff]), Request::Lowest(5))), 0..5);
        expect_modes(single(Case::new(beads_with_a_stiff_one(stiff), Request::Lowest(5))), 0..5);
    }
}

#[test]
fn beam_is_accurate() {
    let beam = Structure::uniform(Element::Beam, 150, Ends::Clamped).model(ScalarKind::F32);
    expect_modes(single(around(&beam, 0..5)), 0..5);
}

#[test]
fn long_chain_has_no_more_modes_than_it_should() {
    expect_modes(single(around(&chain(10_000), 0..6)), 0..6);
}
