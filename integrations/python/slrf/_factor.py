"""The direct solver."""

import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._operands import Matrix, by_blocks, known, scalar_of, stored
from ._settings import resources


class Signature(NamedTuple):
    """The eigenvalues of a Hermitian matrix by their signs. `zero` has those that rounding cannot tell from it."""

    negative: int
    zero: int
    positive: int


class Factor:
    """The factorisation of a sparse matrix, for solving A X = B. It stands in for `scipy.sparse.linalg.splu(A)`.

    >>> x = slrf.Factor(K - 2.0 * M).solve(b)

    Whatever the type of A, the factor is in double precision, and each solution is refined until its backward error is
    at the rounding of that.

    Args:
        A: Real symmetric, Hermitian or complex symmetric, definite or not: any SciPy sparse format or a dense array,
            with both triangles.
        analyse_only: Only order A. `update` then gives the values.
        threads: By default OMP_NUM_THREADS, or else one for each core.
        memory_limit: The most bytes that it takes; by default what is free. What does not fit goes to a scratch file.
        scratch: The folder for that; by default the temporary one.
        in_core: Never use a scratch file.

    Raises:
        UnsymmetricError: With the `row`.
        MemoryError: If the limit is too low even with a scratch file.
    """

    def __init__(
        self,
        A: Matrix,
        *,
        analyse_only: bool = False,
        threads: int | None = None,
        memory_limit: int | None = None,
        scratch: str | os.PathLike[str] | None = None,
        in_core: bool = False,
    ) -> None:
        A = known(A, "A")
        self.shape: tuple[int, int] = A.shape
        self.dtype = scalar_of(A)
        settings = resources(threads, memory_limit, scratch, in_core)
        self._factor = _native.Factor(self.dtype.char, stored(A, self.dtype, "A"), settings, not analyse_only)

    def update(self, A: Matrix) -> "Factor":
        """Factors another matrix of the same size and type. The analysis is kept if the pattern allows."""
        self._factor.update(stored(known(A, "A"), self.dtype, "A"))
        return self

    def solve(self, rhs: ArrayLike, trans: str = "N") -> NDArray[Any]:
        """The solutions for a vector or for columns. `trans` is "T" or "H" for the transpose or the adjoint of A.

        If A is singular up to rounding, it returns one of the solutions.

        Raises:
            SingularMatrixError: If there is none.
        """
        if trans not in ("N", "T", "H"):
            raise InputError(f'trans is "N", "T" or "H", not {trans!r}')
        # One of the two is A itself, and the other is its conjugate.
        if self.dtype.kind == "c" and trans == ("T" if self._factor.is_hermitian() else "H"):
            return self.solve(np.conj(rhs)).conj()
        return by_blocks(self._factor.solve, rhs, self.dtype)

    def inertia(self) -> Signature:
        """By Sylvester's law. A singular A takes two more factorisations, and a complex symmetric one has none."""
        return Signature(*self._factor.inertia())
