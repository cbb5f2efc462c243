//! The public factor.

use std::ops::Range;

use proptest::prelude::RngExt;
use slrf::models::{Model, ModelKind};
use slrf::ndarray::{Array2, ShapeBuilder, array, s};
use slrf::{Complex32, Complex64, Error, Factor, Options, Scalar, SparseMatrix};

use crate::draw::{Draw, seeded};
use crate::random_matrices::{KINDS, Kind, Symmetry, nullity_and_condition};
use crate::*;

/// Returns whether the matrix was singular, or `None` if LAPACK could not say.
fn check<T: Scalar>(seed: u64, symmetry: Symmetry) -> Option<bool> {
    let rng = &mut seeded(seed);
    let (kind, most) = (rng.pick(&KINDS), rng.pick(&[4, 30, 30, 90, 90, 260]));
    let (order, columns) = (rng.random_range(1..=most), rng.pick(&[1, 3, 70]));
    let matrix = symmetry.matrix(rng, kind, order);
    let (nullity, condition) = nullity_and_condition(&matrix)?;
    let case = format!("seed {seed}: {symmetry:?}, {kind:?}, order {order}, nullity {nullity}");

    // The unknowns have different units, and powers of two keep the entries exact.
    let spread = rng.pick(&[0, 0, 4, 16]);
    let units = Dense::from_shape_simple_fn((order, 1), || rng.power_of_two(spread).into());
    let factor =
        Factor::<T>::new(&sparse(&(&matrix * &units * units.t())), &Options::default()).expect(&case);
    let solve = |b: &Dense| factor.solve(narrowed(&(b * &units)).view()).map(|x| widened(&x) * &units);

    let b = matrix.dot(&symmetry.block(rng, (order, columns), columns));
    let x = solve(&b).expect(&case);
    // Only a diagonal tells the solver the units. Without one, it can be accurate only in those that it is given.
    let shows_units = spread == 0 || !matches!(kind, Kind::Saddle | Kind::Hollow);
    let measure = if shows_units { Dense::ones((order, 1)) } else { units.clone() };
    let sizes = (&matrix * &measure * measure.t()).mapv(|entry| Complex64::from(entry.norm()));
    let bound = 16.0 * T::EPSILON * largest(&sizes.dot(&Dense::ones((order, 1)))) * largest(&(&x / &measure));
    let residual = largest(&((matrix.dot(&x) - &b) * &measure));
    assert!(residual <= bound, "{case}: residual {residual:e}");
    let any = Dense::from_shape_simple_fn((order, 2), || f64::from(rng.random_range(-1f32..1.0)).into());
    if nullity == 0 {
        assert_close(&solve(&any).expect(&case), &solved(&matrix, &any), T::EPSILON + 1e-14 * condition);
    } else if shows_units {
        assert!(matches!(solve(&any), Err(Error::SingularMatrix { .. })), "{case}");
    }

    if matrix == adjoint(&matrix) {
        let mut values = eigenvalues(&matrix, &Dense::eye(order));
        values.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        let negative = values[nullity..].iter().filter(|&&value| value < 0.0).count();
        let found = factor.inertia().expect(&case);
        let expected = [negative, nullity, order - negative - nullity];
        assert_eq!([found.negative, found.zero, found.positive], expected, "{case}");
    } else {
        assert_refused(factor.inertia(), "complex symmetric");
    }
    Some(nullity > 0)
}

fn check_all<T: Scalar>(seeds: Range<u64>, symmetries: &[Symmetry]) {
    let (_turn, count) = (turn(), seeds.clone().count());
    let outcomes: Vec<bool> = seeds
        .zip(symmetries.iter().cycle())
        .filter_map(|(seed, &symmetry)| check::<T>(seed, symmetry))
        .collect();
    let singular = outcomes.iter().filter(|&&is_singular| is_singular).count();
    assert!(singular.min(outcomes.len() - singular) > count / 4, "{singular} of {}", outcomes.len());
}

const COMPLEX: [Symmetry; 2] = [Symmetry::Hermitian, Symmetry::ComplexSymmetric];

#[test]
fn real_matrices_meet_lapack() {
    check_all::<f64>(0..150, &[Symmetry::Real]);
    check_all::<f32>(150..250, &[Symmetry::Real]);
}

#[test]
fn complex_matrices_meet_lapack() {
    check_all::<Complex64>(250..400, &COMPLEX);
    check_all::<Complex32>(400..500, &COMPLEX);
}

#[test]
fn a_null_vector_whose_squares_sum_to_zero_is_found() {
    let _turn = turn();
    for seed in [5131, 7471, 7945, 7971] {
        assert_eq!(check::<Complex64>(seed, Symmetry::ComplexSymmetric), Some(true));
    }
}

#[test]
#[ignore = "part of make long-test"]
fn survey() {
    check_all::<f64>(1000..5000, &[Symmetry::Real]);
    check_all::<Complex64>(5000..8000, &COMPLEX);
}

#[test]
fn an_update_may_change_values_pattern_and_symmetry() {
    let (_turn, rng) = (turn(), &mut seeded(1));
    let first = Symmetry::Hermitian.matrix(rng, Kind::Definite, 60);
    let b = Symmetry::Hermitian.block(rng, (60, 2), 2);
    let mut factor = Factor::<Complex64>::analyse(&sparse(&first), &Options::default()).unwrap();
    assert_refused(factor.solve(b.view()), "no factor yet");
    let shifted = &first - &(Dense::eye(60) * 20.5);
    let other = Symmetry::ComplexSymmetric.matrix(rng, Kind::Indefinite, 60);
    for matrix in [&first, &shifted, &Dense::from_diag(&first.diag()), &other, &first] {
        factor.update(&sparse(matrix)).unwrap();
        assert_eq!(factor.is_hermitian(), matrix != other);
        assert_close(&factor.solve(b.view()).unwrap(), &solved(matrix, &b), 1e-11);
    }
    assert_refused(factor.update(&SparseMatrix::identity(3)), "has 3 rows");
    assert_refused(factor.update(&sparse(&Symmetry::Real.block(rng, (60, 60), 3))), "give both triangles");
    assert_close(&factor.solve(b.view()).unwrap(), &solved(&first, &b), 1e-11);
}

#[test]
fn a_slight_asymmetry_is_solved_as_it_is_given() {
    let (_turn, rng) = (turn(), &mut seeded(2));
    let exact = Symmetry::Real.matrix(rng, Kind::Definite, 80);
    let printed = exact.mapv(|entry| entry * (1.0 + rng.random_range(-1e-9..1e-9)));
    let b = Symmetry::Real.block(rng, (80, 1), 1);
    let x = Factor::<f64>::new(&sparse(&printed), &Options::default()).unwrap().solve(narrowed(&b).view());
    assert_close(&widened(&x.unwrap()), &solved(&printed, &b), 1e-13);
}

#[test]
fn arrays_may_have_any_layout() {
    let (_turn, rng) = (turn(), &mut seeded(3));
    let matrix = Symmetry::Real.matrix(rng, Kind::Definite, 50);
    let factor = Factor::<f64>::new(&sparse(&matrix), &Options::default()).unwrap();
    let wide = narrowed::<f64>(&Symmetry::Real.block(rng, (100, 10), 10));
    let b = wide.slice(s![..;-2, ..;2]);
    for mut x in [Array2::zeros((50, 5)), Array2::zeros((50, 5).f())] {
        factor.solve_into(b, x.slice_mut(s![.., ..;-1])).unwrap();
        assert_close(&widened(&x.slice(s![.., ..;-1])), &solved(&matrix, &widened(&b)), 1e-12);
    }
    assert_eq!(factor.solve(Array2::zeros((50, 0)).view()).unwrap().dim(), (50, 0));
}

#[test]
fn a_factor_beyond_the_memory_limit_goes_to_a_file() {
    let _turn = turn();
    let model = Model::with_unknowns(ModelKind::Fish, 40_000).unwrap();
    let (stiffness, order) = (model.stiffness.clone(), model.stiffness.nrows());
    let expected = Array2::from_shape_fn((order, 2), |(i, j)| ((i * (j + 2)) % 7) as f64 - 3.0);
    let mut b = Array2::<f64>::zeros((order, 2));
    stiffness.triplets().for_each(|(i, j, value)| b.row_mut(i).scaled_add(value, &expected.row(j)));
    let limited = |bytes| Options::default().with_threads(2).with_memory_limit(bytes);
    assert_refused(Factor::new(&stiffness, &limited(100 << 20).with_in_core(true)), "memory");
    let x = Factor::new(&stiffness, &limited(100 << 20)).unwrap().solve(b.view()).unwrap();
    assert_close(&widened(&x), &widened(&expected), 1e-9);
    assert_refused(Factor::new(&stiffness, &limited(1 << 20)), "memory");
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let _turn = turn();
    let new = |rows, columns, entries: &[(usize, usize, f64)]| {
        Factor::new(
            &SparseMatrix::from_triplets(rows, columns, entries.iter().copied())?,
            &Options::default(),
        )
    };
    assert_refused(new(2, 3, &[]), "not square");
    assert_refused(new(0, 0, &[]), "empty");
    assert_refused(new(2, 2, &[(0, 0, 1.0), (1, 0, 1.0), (1, 1, 2.0)]), "give both triangles");
    let factor = new(2, 2, &[(0, 0, 1e-200), (1, 1, 1.0)]).unwrap();
    assert_refused(factor.solve(array![[1.0]].view()), "have 1 rows");
    assert_refused(factor.solve(array![[1.0], [f64::NAN]].view()), "not finite");
    assert_refused(factor.solve(array![[1e200], [1.0]].view()), "range");
    assert_refused(factor.solve_into(array![[1.0], [1.0]].view(), Array2::zeros((2, 2)).view_mut()), "shape");
    let singular = new(3, 3, &[(0, 0, 1.0), (2, 2, 1.0)]).unwrap().solve(Array2::ones((3, 1)).view());
    assert!(matches!(singular, Err(Error::SingularMatrix { row: 1, .. })), "{singular:?}");
}
