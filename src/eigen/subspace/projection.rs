//! The pencil projected on the search space: small dense matrices only.
//!
//! It is kept as `M y = μ B y` with `B = K − τ M` and the definite shift τ below the spectrum. B is definite
//! also where M is singular; the wanted eigenvalues `τ + 1/μ` have the largest μ, so they are
//! accurate however stiff the other directions are. For buckling τ is 0 and stays there.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::dense::{adjoint, product};
use crate::kernels::hermitian_eigen;
use crate::{Result, Scalar};

/// A weight μ below this many eps of the largest is a direction without mass. Tuned: planted.
const MASSLESS_ROUNDINGS: f64 = 50.0;
/// A Ritz value nearer to τ than one over this of |τ| would drown the others. Tuned: planted.
const NEAREST_TO_SHIFT: f64 = 4.0;
/// A "+k" direction whose squared length shrinks below this many eps is dropped. Tuned: planted.
const DEPENDENT_ROUNDINGS: f64 = 1e3;

pub struct Projection<T> {
    /// B-orthonormal directions, as combinations of the stored vectors.
    directions: Array2<T>,
    /// M on those directions.
    mass: Array2<T>,
    is_diagonal: bool,
    definite_shift: f64,
    /// The size of each stored vector.
    lengths: Vec<f64>,
    /// The vectors iterated last time, as combinations of the directions.
    previous: Array2<T>,
}

/// New vectors made B-orthonormal to the space and to each other.
pub struct Extension<T> {
    /// Combinations of the stored vectors and then the new ones.
    pub directions: Array2<T>,
    /// The most by which cancellation in them magnifies rounding errors.
    pub magnification: f64,
    /// Whether B is safely definite on them. If not, only their span means anything.
    pub is_definite: bool,
    coupling: Array2<T>,
    mass: Array2<T>,
    lengths: Vec<f64>,
}

impl<T: Scalar> Projection<T> {
    pub fn new(definite_shift: f64) -> Self {
        let empty = || Array2::zeros((0, 0));
        Self {
            directions: empty(),
            mass: empty(),
            is_diagonal: true,
            definite_shift,
            lengths: Vec::new(),
            previous: empty(),
        }
    }

    /// For stored vectors that are Ritz vectors of M-norm 1, by ascending value or not.
    pub fn of_ritz_pairs(values: &[f64], definite_shift: f64) -> Self {
        let lengths: Vec<f64> = values.iter().map(|value| (value - definite_shift).sqrt()).collect();
        let diagonal = |power: i32| {
            Array2::from_diag(
                &lengths.iter().map(|length| T::from_real(length.powi(power))).collect::<Array1<T>>(),
            )
        };
        let previous = Array2::zeros((values.len(), 0));
        Self {
            directions: diagonal(-1),
            mass: diagonal(-2),
            is_diagonal: false,
            definite_shift,
            lengths,
            previous,
        }
    }

    pub fn len(&self) -> usize {
        self.directions.ncols()
    }

    pub fn directions(&self) -> ArrayView2<'_, T> {
        self.directions.view()
    }

    pub fn definite_shift(&self) -> f64 {
        self.definite_shift
    }

    fn weight(&self, index: usize) -> f64 {
        self.mass[[index, index]].re()
    }

    /// The Rayleigh-Ritz step: the directions become the Ritz vectors, by ascending Ritz value.
    pub fn diagonalize(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.is_diagonal, true) {
            let (negated, vectors) = hermitian_eigen(self.mass.mapv(|entry| -entry).view())?;
            self.mass =
                Array2::from_diag(&negated.iter().map(|value| T::from_real(-value)).collect::<Array1<T>>());
            self.directions = product(self.directions.view(), vectors.view());
            self.previous = product(adjoint(vectors.view()).view(), self.previous.view());
        }
        Ok(())
    }

    /// The Ritz values; infinite where a direction has no mass that rounding could not explain.
    pub fn values(&self) -> Vec<f64> {
        debug_assert!(self.is_diagonal);
        let largest =
            (0..self.len()).fold(self.nearest_distance().recip(), |top, index| self.weight(index).max(top));
        let least = MASSLESS_ROUNDINGS * T::EPSILON * largest;
        (0..self.len())
            .map(|index| {
                if self.weight(index) > least {
                    self.definite_shift + self.weight(index).recip()
                } else {
                    f64::INFINITY
                }
            })
            .collect()
    }

    /// About the least distance of a Ritz value from τ, to which the errors of all are relative.
    pub fn nearest_distance(&self) -> f64 {
        let largest = || (0..self.len()).map(|index| self.weight(index).abs()).fold(0.0, f64::max);
        if self.definite_shift == 0.0 { largest().recip() } else { -self.definite_shift }
    }

    /// Puts the definite shift at least `distance` below zero and well below every Ritz value.
    pub fn move_definite_shift(&mut self, distance: f64) -> Result<()> {
        self.diagonalize()?;
        if self.definite_shift == 0.0 {
            return Ok(());
        }
        let definite_shift = 2.0 * self.values().first().map_or(0.0, |lowest| lowest.min(0.0)) - distance;
        for index in 0..self.len() {
            let squared = 1.0 + (self.definite_shift - definite_shift) * self.weight(index).max(0.0);
            self.mass[[index, index]] = T::from_real(self.weight(index) / squared);
            self.directions.column_mut(index).mapv_inplace(|entry| entry.scaled(squared.sqrt().recip()));
            self.previous.row_mut(index).mapv_inplace(|entry| entry.scaled(squared.sqrt()));
        }
        self.definite_shift = definite_shift;
        Ok(())
    }

    /// `products` is `[stored, W]ᴴ [K W, M W]`. Directions whose new part is below `least` are dropped.
    pub fn orthonormalize(&self, products: &Array2<T>, least: f64) -> Result<Extension<T>> {
        let (stored, new) = (self.lengths.len(), products.ncols() / 2);
        let (stiffness, mass) = products.view().split_at(Axis(1), new);
        let length = |j: usize| {
            (stiffness[[stored + j, j]].modulus() - self.definite_shift * mass[[stored + j, j]].modulus())
                .sqrt()
        };
        let lengths: Vec<f64> = (0..new).map(length).collect();
        let b = &stiffness - &mass.mapv(|entry| entry.scaled(self.definite_shift));
        let to_directions = adjoint(self.directions.view());
        let overlap = product(to_directions.view(), b.slice(s![..stored, ..]));
        let remainder = &b.slice(s![stored.., ..]) - &product(adjoint(overlap.view()).view(), overlap.view());
        let (sizes, mixing) = inverse_root(remainder.view(), &lengths, least * least)?;

        let along = product(overlap.view(), mixing.view());
        let mass_overlap =
            product(product(to_directions.view(), mass.slice(s![..stored, ..])).view(), mixing.view());
        let coupling = &mass_overlap - &product(self.mass.view(), along.view());
        let own = product(
            adjoint(mixing.view()).view(),
            product(mass.slice(s![stored.., ..]), mixing.view()).view(),
        ) - product(adjoint(mass_overlap.view()).view(), along.view())
            - product(adjoint(along.view()).view(), coupling.view());
        let is_definite = sizes.iter().all(|&size| size > 0.0)
            && !own.diag().iter().any(|weight| -self.definite_shift * weight.re() > NEAREST_TO_SHIFT);
        let directions =
            stack(product(self.directions.view(), along.view()).mapv(|entry| -entry).view(), mixing.view());
        let magnified = |column: ndarray::ArrayView1<'_, T>| {
            column
                .iter()
                .zip(self.lengths.iter().chain(&lengths))
                .map(|(entry, length)| (entry.modulus() * length).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let magnification = directions.columns().into_iter().map(magnified).fold(0.0, f64::max);
        Ok(Extension { directions, magnification, is_definite, coupling, mass: own, lengths })
    }

    pub fn extend(&mut self, extension: Extension<T>) {
        let (old, (stored, new)) = (self.len(), extension.directions.dim());
        self.directions = padded(&self.directions, (stored, old + new));
        self.directions.slice_mut(s![.., old..]).assign(&extension.directions);
        self.mass = padded(&self.mass, (old + new, old + new));
        self.mass.slice_mut(s![.., old..]).assign(&stack(extension.coupling.view(), extension.mass.view()));
        self.mass.slice_mut(s![old.., ..old]).assign(&adjoint(extension.coupling.view()));
        self.previous = padded(&self.previous, (old + new, self.previous.ncols()));
        self.lengths.extend(extension.lengths);
        self.is_diagonal = false;
    }

    /// Keeps the listed Ritz vectors.
    pub fn retain(&mut self, kept: &[usize]) {
        self.directions = self.directions.select(Axis(1), kept);
        self.mass = self.mass.select(Axis(0), kept).select(Axis(1), kept);
        self.previous = self.previous.select(Axis(0), kept);
    }

    /// Remembers which Ritz vectors are being iterated.
    pub fn mark_iterated(&mut self, iterated: &[usize]) {
        self.previous = Array2::zeros((self.len(), iterated.len()));
        iterated.iter().enumerate().for_each(|(column, &index)| self.previous[[index, column]] = T::one());
    }

    /// Shrinks the space to the `kept` Ritz vectors and, with `keeps_steps`, the last step of the iterated
    /// ones ("+k"), which keeps a short recurrence nearly optimal. Returns the vectors to store from now on.
    pub fn restart(&mut self, kept: &[usize], keeps_steps: bool) -> Result<Array2<T>> {
        let mut steps =
            self.previous.slice(s![.., ..if keeps_steps { self.previous.ncols() } else { 0 }]).to_owned();
        kept.iter().for_each(|&index| steps.row_mut(index).fill(T::zero()));
        for _ in 0..2 {
            let products = product(adjoint(steps.view()).view(), steps.view());
            let lengths: Vec<f64> = (0..steps.ncols()).map(|j| products[[j, j]].re().sqrt()).collect();
            steps = product(
                steps.view(),
                inverse_root(products.view(), &lengths, DEPENDENT_ROUNDINGS * T::EPSILON)?.1.view(),
            );
        }
        let len = kept.len() + steps.ncols();
        let mut chosen = Array2::zeros((self.len(), len));
        kept.iter().enumerate().for_each(|(column, &index)| chosen[[index, column]] = T::one());
        chosen.slice_mut(s![.., kept.len()..]).assign(&steps);
        let stored = product(self.directions.view(), chosen.view());
        let mass = product(adjoint(chosen.view()).view(), product(self.mass.view(), chosen.view()).view());
        let (directions, previous) = (Array2::eye(len), Array2::zeros((len, 0)));
        *self = Self {
            directions,
            mass,
            is_diagonal: false,
            definite_shift: self.definite_shift,
            lengths: vec![1.0; len],
            previous,
        };
        Ok(stored)
    }
}

/// For the Gram matrix of vectors with the given `lengths`: the eigenvalues of its normalised form
/// that are at least `least` in size, and the combinations that have length 1.
pub fn inverse_root<T: Scalar>(
    products: ArrayView2<'_, T>,
    lengths: &[f64],
    least: f64,
) -> Result<(Vec<f64>, Array2<T>)> {
    let scales: Vec<f64> =
        lengths.iter().map(|&length| if length > 0.0 { length.recip() } else { 0.0 }).collect();
    let normalized =
        Array2::from_shape_fn(products.dim(), |(i, j)| products[[i, j]].scaled(scales[i]).scaled(scales[j]));
    let (sizes, vectors) = hermitian_eigen(normalized.view())?;
    let kept: Vec<usize> = (0..sizes.len()).rev().filter(|&j| sizes[j].abs() >= least).collect();
    let combination =
        |(i, j): (usize, usize)| vectors[[i, kept[j]]].scaled(scales[i] / sizes[kept[j]].abs().sqrt());
    Ok((
        kept.iter().map(|&j| sizes[j]).collect(),
        Array2::from_shape_fn((lengths.len(), kept.len()), combination),
    ))
}

pub fn stack<T: Scalar>(top: ArrayView2<'_, T>, bottom: ArrayView2<'_, T>) -> Array2<T> {
    let entries = top.iter().chain(&bottom).copied().collect();
    Array2::from_shape_vec((top.nrows() + bottom.nrows(), top.ncols()), entries).expect("equal widths")
}

fn padded<T: Scalar>(matrix: &Array2<T>, shape: (usize, usize)) -> Array2<T> {
    let mut larger = Array2::zeros(shape);
    larger.slice_mut(s![..matrix.nrows(), ..matrix.ncols()]).assign(matrix);
    larger
}
