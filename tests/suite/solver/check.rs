//! What every converged solution has to satisfy, computed from the entries with plain loops.

use ndarray::Array2;
use slrf::{Scalar, Solution, SparseMatrix};

use super::truth::DoubleDouble;

pub fn default_tolerance(is_single: bool) -> f64 {
    if is_single { 1e-4 } else { 1e-8 }
}

fn times<T: Scalar>(matrix: &SparseMatrix<T>, x: &[T]) -> Vec<T> {
    (0..matrix.nrows()).map(|row| matrix.row(row).map(|(column, value)| value * x[column]).sum()).collect()
}

/// `A x`, rounded only once in each row.
fn accurately_times<T: Scalar>(matrix: &SparseMatrix<T>, x: &[T]) -> Vec<T> {
    let product = DoubleDouble::product;
    let entry = |row| {
        let (mut re, mut im) = (DoubleDouble::default(), DoubleDouble::default());
        for (column, a) in matrix.row(row) {
            re = re + product(a.re(), x[column].re()) - product(a.im(), x[column].im());
            im = im + product(a.re(), x[column].im()) + product(a.im(), x[column].re());
        }
        T::from_parts(re.high, im.high)
    };
    (0..matrix.nrows()).map(entry).collect()
}

fn norm<T: Scalar>(entries: impl Iterator<Item = T>) -> f64 {
    entries.map(Scalar::modulus_squared).sum::<f64>().sqrt()
}

/// The values match `truth` within `slack` and the default tolerance, and the vectors have no fault.
pub fn fault<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    solution: &Solution<T>,
    truth: &[f64],
    slack: f64,
) -> Option<String> {
    let tolerance = default_tolerance(T::EPSILON > f64::EPSILON);
    if solution.values.len() != truth.len() {
        return Some(format!("{} eigenvalues, expected {}", solution.values.len(), truth.len()));
    }
    for (index, (value, exact)) in solution.values.iter().zip(truth).enumerate() {
        let error = (value - exact).abs();
        if error.is_nan() || error > tolerance * exact.abs() + slack {
            return Some(format!("pair {index}: {value:e} for {exact:e}"));
        }
    }
    vector_fault(stiffness, mass, solution, tolerance, &|index| truth[index] == 0.0)
}

/// Each pair meets the tolerance or the rounding floor, and the vectors are M-orthonormal.
pub fn vector_fault<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    solution: &Solution<T>,
    tolerance: f64,
    is_zero: &dyn Fn(usize) -> bool,
) -> Option<String> {
    let order = mass.nrows();
    if solution.vectors.dim() != (order, solution.values.len()) {
        return Some(format!("{:?} entries of vectors", solution.vectors.dim()));
    }
    let moduli = stiffness.triplets().map(|(i, j, value)| (i, j, value.modulus()));
    let moduli = SparseMatrix::from_triplets(order, order, moduli).unwrap();
    let masses: Vec<f64> = (0..order).map(|row| mass.get(row, row).re()).collect();
    // From all entries, since the diagonal of K may be zero.
    let ratios = moduli.triplets().map(|(i, j, k)| k / (masses[i] * masses[j]).sqrt());
    let top = ratios.filter(|ratio| ratio.is_normal()).reduce(f64::max).unwrap_or(1.0);
    let sizes: Vec<f64> = (0..order).map(|row| moduli.get(row, row) + top * masses[row]).collect();
    let [stiffness, mass] = [stiffness, mass].map(|matrix| matrix.cast::<T::Double>().unwrap());
    let vectors = solution.vectors.mapv(|entry| entry.cast::<T::Double>());
    let mut loads = Vec::new();
    for (index, (x, &value)) in vectors.columns().into_iter().zip(&solution.values).enumerate() {
        let x = x.to_vec();
        let (mut kx, mx) = (times(&stiffness, &x), times(&mass, &x));
        let magnitudes = times(&moduli, &x.iter().map(|x| x.modulus_squared().sqrt()).collect::<Vec<_>>());
        // Rounding x itself changes λ M x by this much.
        let inertial = norm(x.iter().zip(&masses).map(|(x, mass)| x.scaled(value * mass)));
        let allowed = (1.05 * tolerance * value.abs() * norm(mx.iter().copied()))
            .max(50.0 * T::EPSILON * norm(magnitudes.into_iter()).max(inertial));
        let residual_of = |kx: &[T::Double]| norm(kx.iter().zip(&mx).map(|(&kx, mx)| kx - mx.scaled(value)));
        // Only here could the rounding of the plain product decide.
        if residual_of(&kx) > 0.5 * allowed {
            kx = accurately_times(&stiffness, &x);
        }
        let residual = residual_of(&kx);
        // A null vector may instead be at the floor of the pencil scaled to a unit diagonal.
        let scaled = norm(kx.iter().zip(&sizes).map(|(kx, size)| kx.scaled(size.sqrt().recip())));
        let is_null = is_zero(index) && scaled <= 100.0 * T::EPSILON * top.sqrt();
        if !(residual <= allowed || is_null) {
            return Some(format!("pair {index} at {value:e}: residual {residual:e} of {allowed:e}"));
        }
        loads.extend(mx.into_iter().map(Scalar::conj));
    }
    let skew = if T::EPSILON > f64::EPSILON { 1e-3 } else { 1e-9 };
    let gram = Array2::from_shape_vec((vectors.ncols(), order), loads).unwrap().dot(&vectors);
    gram.indexed_iter().find_map(|((i, j), &product)| {
        let error = (product - Scalar::from_real(f64::from(u8::from(i == j)))).modulus();
        (error.is_nan() || error > skew)
            .then(|| format!("vectors {i} and {j} are {error:e} from M-orthonormal"))
    })
}
