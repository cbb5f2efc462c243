//! Small problems, plain dense algebra to judge by, and what every map of blocks must do.

use slrf::ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder, s};
use slrf::{Complex64, Error, Pencil, Result, Scalar, SparseMatrix};

pub const COMPLEX_SHIFT: Complex64 = Complex64::new(0.6, 0.5);

/// Entries whose parts are spread evenly over (−1, 1).
pub fn random<T: Scalar>(seed: u64, rows: usize, columns: usize) -> Array2<T> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let mut next = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    };
    Array2::from_shape_simple_fn((rows, columns), || T::from_parts(next(), next()))
}

pub fn hermitian<T: Scalar>(order: usize, lower: Vec<(usize, usize, T)>) -> SparseMatrix<T> {
    SparseMatrix::from_triplets(order, order, lower).unwrap().mirrored().unwrap()
}

/// A membrane on a square grid, with magnetic phases if `T` is complex. Its eigenvalues lie in (0, 12).
/// M couples along the diagonals, where K does not.
pub fn membrane<T: Scalar>(side: usize) -> Pencil<'static, T> {
    let (mut stiffness, mut mass) = (Vec::new(), Vec::new());
    for node in 0..side * side {
        let (i, j) = (node / side, node % side);
        stiffness.push((node, node, T::from_real(4.0 + 0.1 * (node % 3) as f64)));
        mass.push((node, node, T::one()));
        if i > 0 {
            stiffness.push((node, node - side, -T::one()));
        }
        if j > 0 {
            let phase = if T::IS_COMPLEX { 0.3 * i as f64 } else { 0.0 };
            stiffness.push((node, node - 1, -T::from_parts(phase.cos(), phase.sin())));
        }
        if i > 0 && j > 0 {
            mass.push((node, node - side - 1, T::from_parts(0.1, 0.05)));
        }
    }
    Pencil::new(hermitian(side * side, stiffness), hermitian(side * side, mass)).unwrap()
}

pub fn widened<T: Scalar>(block: ArrayView2<'_, T>) -> Array2<Complex64> {
    block.mapv(Scalar::cast)
}

/// `(K − shift M) x`, entry by entry.
pub fn shifted_product<T: Scalar>(
    pencil: &Pencil<'_, T>,
    shift: Complex64,
    x: &Array2<Complex64>,
) -> Array2<Complex64> {
    let (stiffness, mass) = pencil.matrices().unwrap();
    let mut y = Array2::zeros(x.dim());
    for (matrix, factor) in [(stiffness, Complex64::ONE), (mass, -shift)] {
        for (row, column, value) in matrix.triplets() {
            y.row_mut(row).scaled_add(factor * value.cast::<Complex64>(), &x.row(column));
        }
    }
    y
}

/// `‖found − truth‖ / ‖truth‖` of each column.
pub fn distances(found: &Array2<Complex64>, truth: &Array2<Complex64>) -> Vec<f64> {
    assert_eq!(found.dim(), truth.dim());
    let norm = |block: &Array2<Complex64>, j| block.column(j).iter().fold(0.0, |sum, x| x.norm().hypot(sum));
    let gap = found - truth;
    (0..truth.ncols())
        .map(|j| if norm(&gap, j) == 0.0 { 0.0 } else { norm(&gap, j) / norm(truth, j) })
        .collect()
}

#[track_caller]
pub fn assert_close(found: &Array2<Complex64>, truth: &Array2<Complex64>, tolerance: f64, what: &str) {
    let distances = distances(found, truth);
    assert!(
        distances.iter().all(|&distance| distance <= tolerance),
        "{what}: {distances:?} against {tolerance:e}"
    );
}

#[track_caller]
pub fn assert_refused<R>(outcome: Result<R>, cause: &str) {
    match outcome {
        Err(Error::InvalidArgument(message)) => assert!(message.contains(cause), "{message}"),
        other => panic!("expected a refusal about {cause}, got {:?}", other.err()),
    }
}

pub type BlockMap<'m, T> = dyn FnMut(ArrayView2<'_, T>, ArrayViewMut2<'_, T>) -> Result<()> + 'm;

/// The image of `x`, written over values that must not be read.
pub fn image<T: Scalar>(map: &mut BlockMap<'_, T>, x: &Array2<T>) -> Array2<Complex64> {
    let mut y = Array2::from_elem(x.dim(), T::from_real(f64::NAN));
    map(x.view(), y.view_mut()).unwrap();
    widened(y.view())
}

/// A column's image does not depend on its neighbours or on the memory layout, nothing outside the
/// view is written, zero stays zero, and wrong shapes are refused.
pub fn assert_maps_blocks<T: Scalar>(map: &mut BlockMap<'_, T>, rows: usize, tolerance: f64, what: &str) {
    let mut x = random::<T>(1, rows, 37);
    x.column_mut(1).fill(T::zero());
    let truth = image(map, &x);
    assert!(truth.column(1).iter().all(|&y| y == Complex64::ZERO), "{what}: the zero column");
    for columns in [0, 1, 2, 7, 16] {
        let found = image(map, &x.slice(s![.., ..columns]).to_owned());
        assert_close(&found, &truth.slice(s![.., ..columns]).to_owned(), tolerance, what);
    }

    let (x, truth) = (x.slice(s![.., ..3]), truth.slice(s![.., ..3]).to_owned());
    let layouts = [
        (false, s![1..=rows, 2..5]),
        (true, s![1..=rows, 2..5]),
        (false, s![..2 * rows;2, ..6;2]),
        (false, s![1..=rows;-1, 2..5]),
        (false, s![1..=rows, 2..5;-1]),
    ];
    let marker = T::from_real(7.0);
    for (from, to) in (0..5).flat_map(|layout| [(layout, layout), (layout, 0), (0, layout)]) {
        let frame = |layout: usize| Array2::from_elem((2 * rows + 1, 7).set_f(layouts[layout].0), marker);
        let (mut given, mut found) = (frame(from), frame(to));
        given.slice_mut(layouts[from].1).assign(&x);
        map(given.slice(layouts[from].1), found.slice_mut(layouts[to].1)).unwrap();
        let what = format!("{what}, layout {from} to {to}");
        assert_close(&widened(found.slice(layouts[to].1)), &truth, tolerance, &what);
        found.slice_mut(layouts[to].1).fill(marker);
        assert!(found.iter().all(|&entry| entry == marker), "{what}: a write outside the view");
    }

    for (given, wanted) in
        [((rows + 1, 2), (rows, 2)), ((rows, 2), (rows - 1, 2)), ((rows, 2), (rows, 3)), ((1, 1), (1, 1))]
    {
        assert_refused(map(Array2::zeros(given).view(), Array2::zeros(wanted).view_mut()), "size");
    }
}
