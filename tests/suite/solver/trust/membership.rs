//! Exactly the modes that were asked for, however large K is beside them.

use slrf::{SparseMatrix, Verify};

use super::{around, beads_with_a_stiff_one, chain, diagonal, expect_bands, expect_modes, second_difference};
use crate::solver::planted::structures::{Element, Ends, Member, Structure};
use crate::solver::planted::{Case, Method, Model, Request, ScalarKind};
use crate::solver::truth::Spectrum;

/// Two columns and a pitched roof, with joints and supports by a penalty of 1e16.
fn penalty_frame() -> Model {
    let member = |angle| Member { elements: 16, stiffness: 2.3e6, density: 1.1e-3, angle };
    let members = [1.5, 0.3, -0.3, -1.5].map(member).into();
    let frame = Structure::uniform(Element::Frame, 0, Ends::Pinned);
    Structure { members, tie: 1e16, support: Some(1e16), ..frame }.model(ScalarKind::F64)
}

#[test]
fn gap_of_a_penalty_frame_is_empty() {
    let frame = penalty_frame();
    expect_bands(&frame, &[1..1, 3..3]);
    // These ends are nearer to the modes than the rounding of a factor of K can resolve.
    let (lower, upper) = (1.00001 * frame.spectrum.value(0), 0.99999 * frame.spectrum.value(1));
    expect_modes(Case::new(frame, Request::Interval(lower, upper)), 1..1);
}

#[test]
fn modes_of_a_penalty_frame_are_accurate() {
    let frame = penalty_frame();
    expect_bands(&frame, &[0..6, 2..9]);
    expect_modes(Case::new(frame, Request::Lowest(4)), 0..4);
}

#[test]
fn very_fine_beam_has_its_gaps_and_its_modes() {
    let beam = Structure::uniform(Element::Beam, 10_000, Ends::Pinned).model(ScalarKind::F64);
    expect_bands(&beam, &[2..2, 0..3]);
}

#[test]
fn neighbour_of_an_eigenvalue_on_an_end_is_counted_once() {
    let mut values = vec![1.0, 1.000_100_000_1, 3.0];
    expect_modes(Case::new(diagonal(&values), Request::Interval(1.0, 5.0)), 0..3);
    values.extend((6..400).map(f64::from));
    expect_modes(Case::new(diagonal(&values), Request::Interval(1.0, 5.0)), 0..3);
}

#[test]
fn lowest_includes_a_last_mode_that_is_far_stiffer() {
    expect_modes(Case::new(diagonal(&[1.0, 2.0, 3.0, 4.0, 1e16]), Request::Lowest(5)), 0..5);
    expect_modes(Case::new(beads_with_a_stiff_one(1e15), Request::Lowest(5)), 0..5);
}

#[test]
fn loose_tolerance_neither_widens_a_narrow_band_nor_slows_it() {
    let strict = Case { verify: Verify::Always, ..around(&chain(3000), 2400..2412) };
    let loose = Case { tolerance: Some(1e-2), ..strict.clone() };
    let (loosely, strictly) = (loose.expect_right(), strict.expect_right());
    assert!(loosely <= strictly, "{loosely} iterations, and {strictly} with the default tolerance");
    expect_modes(loose, 2400..2412);
}

/// Two masses on a stiff spring, which hang on a soft one beside a chain.
#[test]
fn matrix_free_solve_finds_a_mode_far_softer_than_its_rows() {
    let (order, tie) = (202, 2f64.powi(12));
    let mut entries = second_difference(200);
    entries.extend([(200, 200, tie + 2f64.powi(-8)), (201, 201, tie), (200, 201, -tie), (201, 200, -tie)]);
    let (stiffness, mass) =
        (SparseMatrix::from_triplets(order, order, entries).unwrap(), SparseMatrix::identity(order));
    let model = Model::new(&stiffness, &mass, Spectrum::counted(&stiffness, &mass, 0));
    Case { method: Method::MatrixFree, ..around(&model, 0..6) }.expect_right();
}
