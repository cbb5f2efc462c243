//! The public face of the direct solver.

mod state;
mod symmetry;

use std::fmt;
use std::marker::PhantomData;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use state::State;

use crate::dense::zeros_by_columns;
use crate::kernels::{Task, compile};
use crate::system::parallel::Pool;
use crate::{Options, Result, Scalar, SparseMatrix};

/// A matrix of at most this order is factored sooner than a thread starts.
const SMALL_ORDER: usize = 200;

/// The factorisation `L D Lᴴ` of a sparse matrix, for solving `A X = B`.
///
/// A holds both triangles. It is real symmetric, Hermitian or complex symmetric, and need not be definite. Whatever its
/// scalar, the factor is in double precision, and each solution is refined until its backward error is at the rounding of that.
///
/// ```
/// use slrf::ndarray::array;
/// use slrf::{Factor, Options, SparseMatrix};
///
/// let saddle = |spring| SparseMatrix::from_triplets(2, 2, [(0, 0, spring), (1, 0, 2.0)])?.mirrored();
/// let mut factor = Factor::new(&saddle(4.0)?, &Options::default())?;
/// assert_eq!(factor.solve(array![[8.0], [2.0]].view())?, array![[1.0], [2.0]]);
/// assert_eq!(factor.inertia()?.negative, 1);
/// factor.update(&saddle(16.0)?)?;
/// assert_eq!(factor.solve(array![[8.0], [2.0]].view())?, array![[1.0], [-4.0]]);
/// # Ok::<(), slrf::Error>(())
/// ```
pub struct Factor<T: Scalar> {
    state: State<T::Double>,
    options: Options,
    pool: Pool,
}

/// The eigenvalues of a Hermitian matrix by their signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signature {
    /// Those below zero.
    pub negative: usize,
    /// Those that the rounding of the factorisation cannot tell from zero.
    pub zero: usize,
    /// Those above zero.
    pub positive: usize,
}

impl<T: Scalar> Factor<T> {
    /// Analyses and factors the `matrix`. Of the `options`, it follows `threads`, `memory_limit`, `scratch` and `in_core`.
    /// A limit that is too low even with a scratch file is an error.
    pub fn new(matrix: &SparseMatrix<T>, options: &Options) -> Result<Self> {
        T::run_task::<Analyse>((matrix, options, true))
    }

    /// Only orders the `matrix`. [`update`](Self::update) then factors any that has no further entries.
    pub fn analyse(matrix: &SparseMatrix<T>, options: &Options) -> Result<Self> {
        T::run_task::<Analyse>((matrix, options, false))
    }

    /// Factors another `matrix` of the same size. The analysis is kept if the pattern allows.
    pub fn update(&mut self, matrix: &SparseMatrix<T>) -> Result<()> {
        T::run_task::<Update>((self, matrix))
    }

    /// The order of the matrix.
    pub fn dim(&self) -> usize {
        self.state.dim()
    }

    /// Whether the matrix is real symmetric or Hermitian, as opposed to complex symmetric.
    pub fn is_hermitian(&self) -> bool {
        self.state.symmetry.is_hermitian
    }

    /// The solutions for the columns of `b`. If the matrix is singular up to rounding, it returns one of the solutions,
    /// or [`Error::SingularMatrix`](crate::Error::SingularMatrix) if there is none.
    pub fn solve(&self, b: ArrayView2<'_, T>) -> Result<Array2<T>> {
        let mut x = zeros_by_columns(b.dim(), "the solutions")?;
        self.solve_into(b, x.view_mut()).map(|()| x)
    }

    /// As [`solve`](Self::solve), into an array of yours.
    pub fn solve_into(&self, b: ArrayView2<'_, T>, mut x: ArrayViewMut2<'_, T>) -> Result<()> {
        T::run_task::<Solve>((self, b.view(), x.view_mut()))
    }

    /// By Sylvester's law. For a singular matrix it takes two more factorisations, and a complex symmetric one has none.
    pub fn inertia(&self) -> Result<Signature> {
        T::run_task::<Count>(self)
    }

    fn in_pool<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        self.pool.check_is_own().and_then(|()| self.pool.enter(work))
    }
}

impl<T: Scalar> fmt::Debug for Factor<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factor").field("dim", &self.dim()).finish_non_exhaustive()
    }
}

struct Analyse<'s>(PhantomData<&'s ()>);
struct Update<'s>(PhantomData<&'s ()>);
struct Solve<'s>(PhantomData<&'s ()>);
struct Count<'s>(PhantomData<&'s ()>);

impl<'s> Task for Analyse<'s> {
    /// With whether to factor it too.
    type Input<T: Scalar> = (&'s SparseMatrix<T>, &'s Options, bool);
    type Output<T: Scalar> = Result<Factor<T>>;
}

impl<'s> Task for Update<'s> {
    type Input<T: Scalar> = (&'s mut Factor<T>, &'s SparseMatrix<T>);
    type Output<T: Scalar> = Result<()>;
}

impl<'s> Task for Solve<'s> {
    type Input<T: Scalar> = (&'s Factor<T>, ArrayView2<'s, T>, ArrayViewMut2<'s, T>);
    type Output<T: Scalar> = Result<()>;
}

impl<'s> Task for Count<'s> {
    type Input<T: Scalar> = &'s Factor<T>;
    type Output<T: Scalar> = Result<Signature>;
}

compile!(Analyse<'_>, analyse);
compile!(Update<'_>, update);
compile!(Solve<'_>, solve);
compile!(Count<'_>, count);

fn analyse<T: Scalar>((matrix, options, factors): (&SparseMatrix<T>, &Options, bool)) -> Result<Factor<T>> {
    options.check()?;
    let pool =
        if matrix.nrows() <= SMALL_ORDER { Pool::without_threads() } else { Pool::new(options.threads)? };
    let state = pool.enter(|| {
        let mut state = State::analyse(matrix.in_scalar()?, T::EPSILON)?;
        factors.then(|| state.factor(options)).transpose().map(|_| state)
    })?;
    Ok(Factor { state, options: options.clone(), pool })
}

fn update<T: Scalar>(
    (Factor { state, options, pool }, matrix): (&mut Factor<T>, &SparseMatrix<T>),
) -> Result<()> {
    pool.check_is_own()?;
    pool.enter(|| state.replace(matrix.in_scalar()?, T::EPSILON).and_then(|()| state.factor(options)))
}

fn solve<T: Scalar>((factor, b, x): (&Factor<T>, ArrayView2<T>, ArrayViewMut2<T>)) -> Result<()> {
    factor.in_pool(|| factor.state.solve(b, x))
}

fn count<T: Scalar>(factor: &Factor<T>) -> Result<Signature> {
    let [negative, zero] = factor.in_pool(|| factor.state.inertia())?;
    Ok(Signature { negative, zero, positive: factor.dim() - negative - zero })
}
