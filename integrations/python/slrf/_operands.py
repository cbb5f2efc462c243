"""Matrices, operators and arrays in the forms that the native module takes."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._errors import InputError

#: A SciPy sparse matrix or array, a dense array, or a LinearOperator.
Matrix: TypeAlias = Any
Product: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]
REAL = np.dtype(np.float64)


class Problem(NamedTuple):
    order: int
    stiffness: Any
    mass: Any
    constraints: Any
    buckling: bool
    drop_null_space: bool
    geometry: Any
    near_null: Any


def known(matrix: Matrix, name: str) -> Matrix:
    """As a sparse matrix, an array or a LinearOperator, with two axes and a numeric type."""
    if hasattr(matrix, "matvec"):
        matrix = aslinearoperator(matrix)
    elif not sp.issparse(matrix):
        matrix = np.asarray(matrix)
    if len(matrix.shape) != 2 or np.dtype(matrix.dtype).kind not in "biufc":
        raise InputError(f"{name} must be a matrix of numbers; it has shape {matrix.shape} and type {matrix.dtype}")
    return matrix


def scalar_of(*matrices: Matrix) -> np.dtype[Any]:
    """Single precision only if all of them have it."""
    types = [np.dtype(matrix.dtype) for matrix in matrices if matrix is not None]
    letter = "f" if all(own.char in "fF" for own in types) else "d"
    return np.dtype(letter.upper() if any(own.kind == "c" for own in types) else letter)


def converted(array: ArrayLike, scalar: np.dtype[Any], name: str) -> NDArray[Any]:
    if np.iscomplexobj(array) and scalar.kind != "c":
        raise InputError(f"{name} is complex, but has to be real here")
    return np.asarray(array, scalar)


def columns(array: ArrayLike, scalar: np.dtype[Any], name: str) -> NDArray[Any]:
    """A vector becomes one column."""
    block = np.require(converted(array, scalar, name), requirements="A")
    if block.ndim not in (1, 2):
        raise InputError(f"{name} has {block.ndim} axes, not 1 or 2")
    return block[:, None] if block.ndim == 1 else block


def by_blocks(solve: Product, rhs: ArrayLike, scalar: np.dtype[Any]) -> NDArray[Any]:
    """Applies a `solve` for blocks to a vector or to columns. A real one takes complex columns in two parts."""
    given, name = np.asarray(rhs), "the right-hand side"
    if given.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {given.dtype}")
    if given.dtype.kind == "c" and scalar.kind != "c":
        parts = np.hstack([columns(part, scalar, name) for part in (given.real, given.imag)])
        real, imaginary = np.hsplit(solve(parts), 2)
        return (real + 1j * imaginary).reshape(given.shape)
    return solve(columns(given, scalar, name)).reshape(given.shape)


def product(operator: Matrix, order: int, scalar: np.dtype[Any], name: str) -> Product:
    if operator.shape != (order, order):
        raise InputError(f"{name} has shape {operator.shape}, but the pencil has {order} rows")

    def apply(block: NDArray[Any]) -> NDArray[Any]:
        # A `matvec` written for vectors can go silently wrong on the single columns that SciPy would give it.
        if getattr(operator, "_CustomLinearOperator__matmat_impl", True) is None:
            result = np.column_stack([operator.matvec(vector) for vector in block.T.copy()])
        else:
            result = operator @ block
        if np.shape(result) != block.shape:
            raise InputError(f"{name} maps a block of shape {block.shape} to one of shape {np.shape(result)}")
        return columns(result, scalar, f"a product with {name}")

    return apply if order else np.copy


def dense_product(array: NDArray[Any], scalar: np.dtype[Any]) -> Product | None:
    """The product with blocks, on all threads. None unless the array is finite, and Hermitian up to rounding."""
    array = converted(array, scalar, "a matrix")
    rows = np.require(array.T if array.flags.f_contiguous and scalar.kind != "c" else array, requirements=["C", "A"])
    if not _native.is_hermitian(rows):
        return None
    return lambda block: _native.hermitian_product(rows, np.ascontiguousarray(block))


def shifted_products(make: Callable[[float], Any], has_inertia: bool, order: int, scalar: np.dtype[Any]) -> Any:
    """From a shift to the user's solve with its inertia, or to None if the matrix is singular."""

    def prepare(shift: float) -> tuple[Product, int | None] | None:
        try:
            made = make(shift)
        except (np.linalg.LinAlgError, RuntimeError) as error:
            # SuperLU has no exception of its own.
            if isinstance(error, RuntimeError) and "singular" not in str(error):
                raise
            return None
        if has_inertia and not (isinstance(made, tuple) and len(made) == 2 and 0 <= made[1] <= order):
            raise InputError("with inertia=True, shifted_solve returns a solve and a count of negative eigenvalues")
        solve, name = made[0] if has_inertia else made, "the shifted solve"
        if callable(solve) and not isinstance(solve, LinearOperator):
            solve = LinearOperator((order, order), solve, matmat=solve, dtype=scalar)
        return product(known(solve, name), order, scalar, name), int(made[1]) if has_inertia else None

    return prepare


def stored(matrix: Matrix, scalar: np.dtype[Any], name: str) -> Any:
    """In CSR format. Arrays that have the right form already are shared, and never changed."""
    if isinstance(matrix, LinearOperator):
        raise InputError(f"{name} has to be a stored matrix")
    rows = sp.csr_matrix(matrix if sp.issparse(matrix) else converted(matrix, scalar, name))
    rows.data = np.ascontiguousarray(converted(rows.data, scalar, name))
    index = np.promote_types(rows.indptr.dtype, rows.indices.dtype)
    rows.indptr, rows.indices = (np.ascontiguousarray(array, index) for array in (rows.indptr, rows.indices))
    return rows


def operand(matrix: Matrix, order: int, scalar: np.dtype[Any], name: str) -> Any:
    if matrix is None:
        return sp.identity(order, scalar, "csr")
    return product(matrix, order, scalar, name) if isinstance(matrix, LinearOperator) else stored(matrix, scalar, name)
