//! What every converged solution has to satisfy, computed from the entries with plain loops.

use slrf::{Scalar, Solution, SparseMatrix};

/// `A x`, and `|A| |x|`.
fn times<T: Scalar>(matrix: &SparseMatrix<T>, x: &[T::Double]) -> (Vec<T::Double>, Vec<f64>) {
    let terms = |row| matrix.row(row).map(|(column, value)| value.cast::<T::Double>() * x[column]);
    (0..matrix.nrows())
        .map(|row| (terms(row).sum::<T::Double>(), terms(row).map(Scalar::modulus).sum::<f64>()))
        .unzip()
}

fn norm(sizes: impl Iterator<Item = f64>) -> f64 {
    sizes.map(|size| size * size).sum::<f64>().sqrt()
}

/// The values match `truth` within `slack` and a relative error; each pair meets the tolerance or the
/// rounding floor; the vectors are M-orthonormal.
pub fn fault<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    solution: &Solution<T>,
    truth: &[f64],
    slack: f64,
) -> Option<String> {
    let (tolerance, skew) = if T::EPSILON > f64::EPSILON { (1e-4, 1e-3) } else { (1e-8, 1e-9) };
    if solution.values.len() != truth.len() {
        return Some(format!("{} eigenvalues, expected {}", solution.values.len(), truth.len()));
    }
    let diagonals =
        || (0..mass.nrows()).map(|row| (stiffness.get(row, row).modulus(), mass.get(row, row).re()));
    let top =
        diagonals().map(|(k, m)| k / m).filter(|ratio| ratio.is_normal()).reduce(f64::max).unwrap_or(1.0);
    let sizes: Vec<f64> = diagonals().map(|(k, m)| k + top * m).collect();
    let columns = solution.vectors.columns().into_iter();
    let vectors: Vec<Vec<T::Double>> = columns.map(|x| x.iter().map(|x| x.cast()).collect()).collect();
    for (index, (x, (&value, &exact))) in vectors.iter().zip(solution.values.iter().zip(truth)).enumerate() {
        let ((kx, magnitudes), (mx, _)) = (times(stiffness, x), times(mass, x));
        let residual = norm(kx.iter().zip(&mx).map(|(&kx, mx)| (kx - mx.scaled(value)).modulus()));
        let load = norm(mx.iter().map(|mx| mx.modulus()));
        // A null vector may instead be at the floor of the pencil scaled to a unit diagonal.
        let scaled = norm(kx.iter().zip(&sizes).map(|(kx, size)| kx.modulus() / size.sqrt()));
        let is_null = exact == 0.0 && scaled <= 100.0 * T::EPSILON * top.sqrt();
        let allowed =
            (1.05 * tolerance * value.abs() * load).max(50.0 * T::EPSILON * norm(magnitudes.into_iter()));
        let is_right = (value - exact).abs() <= tolerance * exact.abs() + slack;
        if !(is_right && (residual <= allowed || is_null)) {
            return Some(format!(
                "pair {index}: {value:e} for {exact:e}, residual {residual:e} of {allowed:e}"
            ));
        }
        for (other, y) in vectors.iter().enumerate().take(index + 1) {
            let product: T::Double = y.iter().zip(&mx).map(|(y, &mx)| y.conj() * mx).sum();
            let error = (product - Scalar::from_real(f64::from(u8::from(other == index)))).modulus();
            if error.is_nan() || error > skew {
                return Some(format!("vectors {other} and {index} are {error:e} from M-orthonormal"));
            }
        }
    }
    None
}
