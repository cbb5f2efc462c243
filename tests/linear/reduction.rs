//! Craig-Bampton reduction.

use slrf::modal::Dof;
use slrf::ndarray::{Axis, s};
use slrf::{Complex32, Complex64, Error, Options, Pencil, ReducedModel, Reduction, Scalar, Selection};

use crate::structures::{Structure, WIDTH};
use crate::*;

const NO_MODES: Selection = Selection::Interval(0.0, 0.0);

fn reduce<T: Scalar>(whole: &Structure, interface: &[usize], modes: Selection) -> ReducedModel<T> {
    let reduction = Reduction::at_rows(interface, modes).with_basis(true);
    reduction.reduce(&whole.pencil(None), &Options::default()).unwrap()
}

fn matrices<T: Scalar>(model: &ReducedModel<T>) -> Structure {
    Structure { stiffness: widened(&model.stiffness), mass: widened(&model.mass) }
}

fn others(whole: &Structure, interface: &[usize]) -> Vec<usize> {
    (0..whole.order()).filter(|row| !interface.contains(row)).collect()
}

/// Guyan's static condensation.
fn condensed(whole: &Structure, interface: &[usize]) -> Structure {
    let (identity, inside) = (Dense::eye(whole.order()), others(whole, interface));
    let coupling = whole.stiffness.select(Axis(0), &inside).select(Axis(1), interface);
    let following = identity.select(Axis(1), &inside).dot(&whole.at(&inside).response(0.0, &coupling));
    whole.on(&(identity.select(Axis(1), interface) - following))
}

/// Checks the `model` against the `whole` that it was made from.
#[track_caller]
fn check<T: Scalar>(model: &ReducedModel<T>, whole: &Structure, interface: &[usize], modes: usize) {
    let (reduced, count, share) = (matrices(model), interface.len(), T::EPSILON + 1e-11);
    let (found, expected) = (reduced.at(&Vec::from_iter(0..count)), condensed(whole, interface));
    assert_close(&found.stiffness, &expected.stiffness, share);
    assert_close(&found.mass, &expected.mass, share);
    let fixed = whole.at(&others(whole, interface)).eigenvalues();
    assert!(model.modes == modes && model.warnings.is_empty() && model.cutoff <= fixed[modes] * (1.0 + 1e-8));
    for (found, expected) in reduced.stiffness.diag().iter().skip(count).zip(&fixed[..modes]) {
        assert!((found.re / expected - 1.0).abs() < T::EPSILON + 1e-8);
    }
}

fn check_scalar<T: Scalar>(whole: &Structure) {
    // More unknowns than are solved for at a time, in no order.
    let many: Vec<usize> = (0..140).map(|index| index * 37 % whole.order()).collect();
    for (interface, modes, count) in [
        (whole.ends(), NO_MODES, 0),
        (whole.ends(), Selection::Lowest(9), 9),
        (many, Selection::Lowest(4), 4),
    ] {
        let model = reduce::<T>(whole, &interface, modes);
        check(&model, whole, &interface, count);
        let (projected, share) =
            (whole.on(&widened(model.basis.as_ref().unwrap())), 30.0 * T::EPSILON + 1e-7);
        assert_close(&widened(&model.stiffness), &projected.stiffness, share);
        assert_close(&widened(&model.mass), &projected.mass, share);
    }
}

#[test]
fn the_stiffness_is_that_of_static_condensation_in_every_scalar() {
    let (_turn, strip) = (turn(), Structure::strip(0..50));
    check_scalar::<f64>(&strip);
    check_scalar::<f32>(&strip);
    check_scalar::<Complex64>(&strip.turned());
    check_scalar::<Complex32>(&strip.turned());
}

#[test]
fn two_reduced_halves_give_the_modes_of_the_whole() {
    let (_turn, cutoff) = (turn(), 0.12);
    let (left, right) = (Structure::strip(0..33), Structure::strip(33..60));
    let halves = [(&left, &left.ends()[WIDTH..]), (&right, &right.ends()[..WIDTH])]
        .map(|(half, interface)| reduce::<f64>(half, interface, Selection::Interval(0.0, cutoff)));
    let order = WIDTH + halves[0].modes + halves[1].modes;
    let rows = [
        Vec::from_iter(0..WIDTH + halves[0].modes),
        (0..WIDTH).chain(WIDTH + halves[0].modes..order).collect(),
    ];
    let [a, b] =
        [0, 1].map(|side| matrices(&halves[side]).on(&Dense::eye(order).select(Axis(0), &rows[side])));
    let joined = Structure { stiffness: a.stiffness + b.stiffness, mass: a.mass + b.mass }.eigenvalues();

    let whole = Structure::strip(0..60).eigenvalues();
    assert!(halves.iter().all(|half| half.cutoff == cutoff) && joined[0].abs() < 1e-12 && joined[6] < cutoff);
    for (found, exact) in joined.iter().zip(&whole).skip(1).take_while(|own| *own.0 < cutoff) {
        assert!((0.0..=found / cutoff).contains(&(found / exact - 1.0)), "{found} for {exact}");
    }
    assert!(joined[1] / whole[1] - 1.0 < 1e-4);
}

#[test]
fn the_errors_of_the_free_modes_are_estimated_well() {
    let (_turn, strip) = (turn(), Structure::strip(0..60));
    let model = reduce::<f64>(&strip, &strip.ends(), Selection::Lowest(14));
    let (reduced, whole) = (matrices(&model).eigenvalues(), strip.eigenvalues());
    assert_eq!(model.free_values.len(), reduced.iter().filter(|&&value| value <= model.cutoff).count());
    assert!(
        model.free_values[0].abs() < 1e-12 && model.free_errors[0] < 1e-12 && reduced[8] < 0.5 * model.cutoff
    );
    for (mode, (value, estimate)) in model.free_values.iter().zip(&model.free_errors).enumerate().skip(1) {
        let error = value / whole[mode] - 1.0;
        assert!(error <= 1.05 * estimate, "mode {mode}: {error} beside {estimate}");
        assert!(
            *value > 0.5 * model.cutoff || *estimate <= 2.0 * error,
            "mode {mode}: {error} beside {estimate}"
        );
    }
}

#[test]
fn residual_vectors_answer_their_loads_exactly() {
    let (_turn, mut strip) = (turn(), Structure::strip(0..40));
    strip.stiffness[[0, 0]] += 3.0;
    // The third load repeats the first two, and the fourth acts on the interface.
    let mut loads = Dense::zeros((strip.order(), 4));
    for (row, column) in [(100, 0), (57, 1), (2, 1), (100, 2), (57, 2), (3, 3)] {
        loads[[row, column]] = Complex64::ONE;
    }
    for strip in [strip.turned(), strip] {
        let reduction = Reduction::at_rows(&strip.ends(), Selection::Lowest(5)).with_loads(loads.view());
        let model = reduction.with_basis(true).reduce(&strip.pencil(None), &Options::default()).unwrap();
        let basis = model.basis.as_ref().unwrap();
        assert_eq!(model.stiffness.nrows(), 2 * WIDTH + 5 + 2);
        assert_close(&model.loads, &adjoint(basis).dot(&loads), 1e-10);
        assert_close(&model.mass, &strip.on(basis).mass, 1e-8);
        assert_close(&basis.dot(&solved(&model.stiffness, &model.loads)), &strip.response(0.0, &loads), 1e-8);
    }
}

#[test]
fn constraints_are_kept_also_where_they_reach_the_interface() {
    let (_turn, strip) = (turn(), Structure::strip(0..40));
    let (constraints, allowed) = strip.ties(&[(200, [20, 90]), (230, [1, 1]), (231, [2, 50])]);
    let (pencil, interface) = (strip.pencil::<f64>(Some(&constraints)), [0, 1, 2, 30]);
    let reduction = Reduction::at_rows(&interface, Selection::Lowest(6)).with_basis(true);
    let model = reduction.reduce(&pencil, &Options::default()).unwrap();
    check(&model, &strip.on(&allowed), &interface, 6);
    assert!(largest(&constraints.dot(&widened(&model.basis.unwrap()))) < 1e-10);
    assert_refused(
        Reduction::at_rows(&[1, 230], NO_MODES).reduce(&pencil, &Options::default()),
        "constraints tie",
    );
}

#[test]
fn an_interior_without_mass_is_condensed_exactly() {
    let (_turn, mut strip) = (turn(), Structure::strip(0..40));
    strip.mass.fill(Complex64::ZERO);
    strip.mass.diag_mut().slice_mut(s![..WIDTH]).fill(Complex64::ONE);
    let interface = Vec::from_iter(0..WIDTH);
    let model = reduce::<f64>(&strip, &interface, Selection::Interval(0.0, 5.0));
    assert_close(&widened(&model.stiffness), &condensed(&strip, &interface).stiffness, 1e-11);
    assert!(
        model.modes == 0 && model.cutoff == f64::INFINITY && model.warnings.is_empty(),
        "{:?}",
        model.warnings
    );
    assert_eq!(model.free_errors, [0.0; WIDTH]);
}

#[test]
fn labels_name_the_interface() {
    let (_turn, strip) = (turn(), Structure::strip(0..9));
    let labels: Vec<Dof> =
        (0..60).map(|row| Dof { node: 100 - row / 3, component: 1 + row as u64 % 3 }).collect();
    let reduction =
        Reduction::<f64>::at_dofs(&[labels[31], labels[2]], &labels, Selection::Lowest(2)).unwrap();
    let model = reduction.reduce(&strip.pencil(None), &Options::default()).unwrap();
    assert_eq!(model.interface, [31, 2]);
    check(&model, &strip, &[31, 2], 2);
    assert_refused(
        Reduction::<f64>::at_dofs(&[Dof { node: 7, component: 1 }], &labels, NO_MODES),
        "at node 7",
    );
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let (_turn, strip) = (turn(), Structure::strip(0..3));
    let (pencil, options) = (strip.pencil::<f64>(None), Options::default());
    let all = Vec::from_iter(0..24);
    for (interface, cause) in
        [(&[][..], "no unknowns"), (&[24], "row 25"), (&[3, 3], "twice"), (&all, "all unknowns")]
    {
        assert_refused(Reduction::at_rows(interface, NO_MODES).reduce(&pencil, &options), cause);
    }
    for modes in [Selection::Interval(0.1, 1.0), Selection::Highest(2)] {
        assert_refused(Reduction::at_rows(&[0], modes).reduce(&pencil, &options), "the lowest modes");
    }
    let (at_one, short) = (Reduction::at_rows(&[0], NO_MODES), Array2::ones((3, 1)));
    assert_refused(at_one.clone().with_loads(short.view()).reduce(&pencil, &options), "loads have 3 rows");
    let buckling = Pencil::buckling(sparse(&strip.mass), sparse(&strip.stiffness)).unwrap();
    assert_refused(at_one.reduce(&buckling, &options), "buckling");
    let unstable = Structure { stiffness: &strip.stiffness - &strip.mass, ..strip.clone() };
    assert_refused(at_one.reduce(&unstable.pencil(None), &options), "not positive definite");

    let mut loose = Structure { stiffness: Dense::zeros((26, 26)), mass: Dense::eye(26) };
    loose.stiffness.slice_mut(s![2.., 2..]).assign(&strip.stiffness);
    loose.stiffness.slice_mut(s![..2, ..2]).assign(&(Dense::eye(2) * 2.0 - Complex64::ONE));
    let refusal = Reduction::<f64>::at_rows(&[5], Selection::Lowest(3)).reduce(&loose.pencil(None), &options);
    assert!(matches!(refusal, Err(Error::SingularMatrix { row: 0 | 1, .. })), "{refusal:?}");
}
