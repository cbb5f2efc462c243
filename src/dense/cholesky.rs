//! The Cholesky factor of a small Gram matrix, which makes a block orthonormal.

use ndarray::{Array2, ArrayView2};

use crate::Scalar;

/// The share of its squared length that a column keeps at least, in units of eps. What rounding leaves of
/// a dependent one is then blown up to a new direction, in a second pass.
const LEAST_SHARE: f64 = 100.0;

/// `Rᴴ R` is the Gram matrix, with R upper triangular.
pub(crate) struct Cholesky<T> {
    pub root: Array2<T>,
    pub inverse: Array2<T>,
    /// The most by which a column's squared length has shrunk. Rounding errors grow by as much.
    pub cancellation: f64,
}

impl<T: Scalar> Cholesky<T> {
    /// The columns had the squared `lengths` before anything was taken out of them. `None` if one had none.
    pub fn new(gram: ArrayView2<'_, T>, lengths: &[f64]) -> Option<Self> {
        let order = gram.nrows();
        let (mut root, mut inverse) =
            (Array2::<T>::zeros((order, order)), Array2::<T>::zeros((order, order)));
        let mut cancellation = 1.0f64;
        for (j, &length) in lengths.iter().enumerate() {
            let remainder = |root: &Array2<T>, i: usize| {
                gram[[i, j]] - (0..i).map(|k| root[[k, i]].conj() * root[[k, j]]).sum::<T>()
            };
            for i in 0..j {
                root[[i, j]] = remainder(&root, i) * inverse[[i, i]];
            }
            let pivot = remainder(&root, j).re().max(LEAST_SHARE * T::EPSILON * length);
            if !(pivot.is_normal() && length > 0.0) {
                return None;
            }
            cancellation = cancellation.max(length / pivot);
            (root[[j, j]], inverse[[j, j]]) =
                (T::from_real(pivot.sqrt()), T::from_real(pivot.sqrt().recip()));
            for i in 0..j {
                inverse[[i, j]] =
                    -(i..j).map(|k| inverse[[i, k]] * root[[k, j]]).sum::<T>() * inverse[[j, j]];
            }
        }
        Some(Self { root, inverse, cancellation })
    }
}
