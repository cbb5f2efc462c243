//! Each kernel against a plain loop, on every instruction set this processor has.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use num_complex::{Complex32, Complex64};
use pulp::{Arch, Simd, WithSimd};

use super::*;
use crate::{Scalar, random};

fn random_block<T: Scalar>(seed: u64, rows: usize, columns: usize) -> Array2<T> {
    Array2::from_shape_fn((rows, columns), |(row, column)| random::entry(seed, row, column))
}

fn run_on(level: usize, kernel: impl WithSimd<Output = ()>) {
    match level {
        0 => Simd::vectorize(pulp::Scalar::new(), kernel),
        #[cfg(target_arch = "x86_64")]
        1 => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3).dispatch(kernel),
        _ => Arch::new().dispatch(kernel),
    }
}

/// Runs `product` on the middle of a wider array, so that a write outside the view is seen.
fn assert_updates<T: Scalar>(truth: &Array2<T>, product: impl Fn(ArrayViewMut2<'_, T>, Update, usize)) {
    let (rows, columns) = truth.dim();
    for (level, update) in
        (0..3).flat_map(|level| [Update::Set, Update::Add, Update::Subtract].map(|u| (level, u)))
    {
        let mut found = random_block::<T>(3, rows, columns + 2);
        let mut expected = found.clone();
        expected.slice_mut(s![.., 1..=columns]).zip_mut_with(truth, |old, &new| match update {
            Update::Set => *old = new,
            Update::Add => *old += new,
            Update::Subtract => *old -= new,
        });
        product(found.slice_mut(s![.., 1..=columns]), update, level);
        assert!((found - expected).iter().all(|gap| gap.modulus() < 50.0 * T::EPSILON), "{rows} x {columns}");
    }
}

fn plain_product<T: Scalar>(a: &Array2<T>, b: &Array2<T>) -> Array2<T> {
    Array2::from_shape_fn((a.nrows(), b.ncols()), |(i, j)| {
        (0..a.ncols()).map(|k| a[[i, k]] * b[[k, j]]).sum()
    })
}

/// In or out of a stream, as the columns decide.
fn product<'a, T: Scalar>(
    c: ArrayViewMut2<'a, T>,
    update: Update,
    (a, conjugate): (ArrayView2<'a, T>, bool),
    b: ArrayView2<'a, T>,
    skip: Skip,
) -> gemm::Product<'a, T> {
    let stream = [None, Some(Stream::Ascending), Some(Stream::Descending)][b.ncols() % 3];
    let stream = stream.map(|stream| stream::Cursor::new::<T>(stream, gemm::LEAD, a.len(), b.ncols()));
    gemm::Product { c, update, a, conjugate, b, stream, skip }
}

fn check_triangles<T: Scalar>() {
    for (order, columns) in [(1, 3), (11, 20), (48, 48), (43, 48)] {
        let (mut upper, b) = (random_block::<T>(1, order, order), random_block::<T>(2, order, columns));
        upper.indexed_iter_mut().filter(|((i, j), _)| i > j).for_each(|(_, entry)| *entry = T::zero());
        for (a, skip) in [(upper.view(), Skip::LowerZeros), (upper.t(), Skip::UpperZeros)] {
            assert_updates(&plain_product(&a.to_owned(), &b), |mut c, update, level| {
                run_on(level, product(c.view_mut(), update, (a.view(), false), b.view(), skip));
            });
        }
        let full = random_block::<T>(3, order, 5);
        let truth = plain_product(&full, &random_block(4, 5, columns));
        for level in 0..3 {
            let (mut c, b) = (Array2::zeros(truth.dim()), random_block(4, 5, columns));
            run_on(
                level,
                product(c.view_mut(), Update::Set, (full.view(), false), b.view(), Skip::LowerResult),
            );
            let gaps = c - &truth;
            assert!(gaps.indexed_iter().all(|((i, j), gap)| i > j || gap.modulus() < 50.0 * T::EPSILON));
        }
    }
}

#[test]
fn products_skip_only_what_lies_beyond_a_triangle() {
    check_triangles::<f32>();
    check_triangles::<f64>();
    check_triangles::<Complex32>();
    check_triangles::<Complex64>();
}

#[test]
fn a_view_stays_inside_its_slice() {
    let values: Vec<u32> = (0..11).collect();
    assert_eq!(leading_columns(&values, (3, 3), 4), ndarray::array![[0, 1, 2], [4, 5, 6], [8, 9, 10]]);
    assert_eq!(leading_columns(&values[..0], (0, 3), 4).dim(), (0, 3));
    for (shape, stride) in [((3, 4), 4), ((2, 3), 2), ((usize::MAX / 4 + 2, 1), 4)] {
        assert!(std::panic::catch_unwind(|| leading_columns(&values, shape, stride).len()).is_err());
    }
}

fn check_kernels<T: Scalar>() {
    for (rows, inner, columns) in
        [(1, 1, 1), (6, 0, 5), (13, 7, 16), (7, 4, 20), (9, 3, 6), (23, 5, 37), (10, 9, 119)]
    {
        let (a, b) =
            (random_block::<T>(1, inner, rows).reversed_axes(), random_block::<T>(2, inner, columns));
        for conjugate in [false, true] {
            let truth = plain_product(&a.mapv(|x| if conjugate { x.conj() } else { x }), &b);
            assert_updates(&truth, |mut c, update, level| {
                run_on(level, product(c.view_mut(), update, (a.view(), conjugate), b.view(), Skip::Nothing));
            });
        }
        for height in 1..=3 {
            let mut dense = Array2::zeros((rows * height, inner));
            let (mut starts, mut indices, mut values) = (vec![0], vec![], vec![]);
            for group in 0..rows {
                for column in (0..inner).filter(|column| (column + group) % 3 != 0) {
                    indices.push(column as u32);
                    for row in group * height..(group + 1) * height {
                        dense[[row, column]] = random::entry::<T>(4, row, column);
                        values.push(dense[[row, column]]);
                    }
                }
                starts.push(indices.len());
            }
            let matrix = RowGroups { height, starts: &starts, columns: &indices, values: &values };
            assert_updates(&plain_product(&dense, &b), |mut y, update, level| {
                run_on(level, spmm::Product { y: y.view_mut(), update, matrix, x: b.view() });
            });
        }
    }
}

#[test]
fn kernels_match_plain_loops() {
    check_kernels::<f32>();
    check_kernels::<f64>();
    check_kernels::<Complex32>();
    check_kernels::<Complex64>();
}

fn check_eigenpairs<T: Scalar>() {
    for order in [0, 1, 2, 25, 32, 33, 40] {
        let half = random_block::<T>(5, order, order);
        let matrix = &half + &half.t().mapv(T::conj);
        let upper =
            Array2::from_shape_fn(matrix.dim(), |(i, j)| if i <= j { matrix[[i, j]] } else { T::one() });
        for (values, vectors) in [
            hermitian_eigen(upper.view()).unwrap(),
            hermitian_eigen_by(Routine::Qr, upper.view()).unwrap(),
            hermitian_eigen_by(Routine::DivideAndConquer, upper.view()).unwrap(),
        ] {
            assert!(values.len() == order && values.is_sorted());
            for ((row, column), &image) in plain_product(&matrix, &vectors).indexed_iter() {
                assert!(
                    (image - vectors[[row, column]].scaled(values[column])).modulus() < 200.0 * T::EPSILON
                );
            }
            let gaps = plain_product(&vectors.t().mapv(T::conj), &vectors) - Array2::<T>::eye(order);
            assert!(gaps.iter().all(|gap| gap.modulus() < 50.0 * T::EPSILON), "order {order}");
        }
    }
}

#[test]
fn both_dense_eigensolvers_give_orthonormal_eigenpairs_from_the_upper_triangle() {
    check_eigenpairs::<f32>();
    check_eigenpairs::<f64>();
    check_eigenpairs::<Complex32>();
    check_eigenpairs::<Complex64>();
}

/// `tridiag(-1, 2, -1) y = μ tridiag(1, 4, 1) y`, in these `units`, with a phase on each row if `T` is complex.
fn check_pencil<T: Scalar>(order: usize, units: f64) {
    let tridiagonal = |diagonal: f64, coupling: f64| {
        let phase = if T::IS_COMPLEX { T::from_parts(0.6, 0.8) } else { T::one() };
        let mut lower = Square::<T>::zeros(order).unwrap();
        for column in 0..order {
            lower.column_mut(column)[column] = T::from_real(diagonal);
            lower.column_mut(column)[column + 1..]
                .iter_mut()
                .take(1)
                .for_each(|own| *own = phase.scaled(coupling));
        }
        lower
    };
    let whole = |lower: Square<T>| {
        let entry = |(i, j)| if i >= j { lower.column(j)[i] } else { lower.column(i)[j].conj() };
        Array2::from_shape_fn((order, order), entry)
    };
    let mut a = tridiagonal(2.0 * units, -units);
    let values = definite_eigen(&mut a, tridiagonal(4.0, 1.0)).unwrap().unwrap();
    for (index, value) in values.iter().enumerate() {
        let cosine = (std::f64::consts::PI * (index + 1) as f64 / (order + 1) as f64).cos();
        assert!(
            (value / units - (1.0 - cosine) / (2.0 + cosine)).abs() < 50.0 * T::EPSILON,
            "{order}, {units}"
        );
    }
    let vectors = Array2::from_shape_fn((order, order), |(row, column)| a.column(column)[row]);
    let projected =
        |matrix| plain_product(&vectors.t().mapv(T::conj), &plain_product(&whole(matrix), &vectors));
    let (stiffness, mass) = (projected(tridiagonal(2.0, -1.0)), projected(tridiagonal(4.0, 1.0)));
    for ((i, j), &entry) in mass.indexed_iter() {
        let unit = T::from_real(f64::from(i == j));
        let gaps = [entry - unit, stiffness[[i, j]] - unit.scaled(values[i] / units)];
        assert!(gaps.iter().all(|gap| gap.modulus() < 100.0 * T::EPSILON), "{order}, {units}");
    }
    assert!(definite_eigen(&mut tridiagonal(2.0, -1.0), tridiagonal(1.0, 2.0)).unwrap().is_none());
}

#[test]
fn a_dense_pencil_in_any_units_has_its_closed_form_and_an_indefinite_one_has_none() {
    for (order, exponent) in [(2, 0), (30, 1), (30, -1), (130, -1)] {
        check_pencil::<f32>(order, 1e25_f64.powi(exponent));
        check_pencil::<f64>(order, 1e200_f64.powi(exponent));
        check_pencil::<Complex32>(order, 1e25_f64.powi(exponent));
        check_pencil::<Complex64>(order, 1e200_f64.powi(exponent));
    }
}
