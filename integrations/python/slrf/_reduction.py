"""Craig-Bampton reduction."""

import os
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import AccuracyWarning, InputError
from ._geometry import integers
from ._operands import Matrix, Problem, columns, known, operand, scalar_of, stored
from ._settings import resources, whole
from ._solver import Ends, eigenvalue


class Request(NamedTuple):
    interface: list[tuple[int, int]]
    labels: list[tuple[int, int]] | None
    lowest: int
    ends: Ends
    loads: NDArray[Any] | None
    basis: bool


@dataclass(frozen=True, eq=False, repr=False)
class ReducedModel:
    """A pencil on the basis T. Its unknowns are those of the interface, then the amplitudes of the modes, then those of
    the residual vectors.

    Attributes:
        stiffness: Tᴴ K T, dense.
        mass: Tᴴ M T, dense.
        loads: Tᴴ F, for the loads F that were given.
        basis: T, if it was asked for. It takes the reduced unknowns to those of the whole.
        interface: The rows of the whole that the first unknowns are.
        modes: The number of fixed-interface modes.
        cutoff: No fixed-interface mode below this eigenvalue was left out. However reduced models are joined or
            supported, an eigenvalue λ that they give is too high by at most the share λ / cutoff.
        free_values: The eigenvalues of the model up to the cutoff, with its interface free.
        free_errors: The share by which each of those lies above the eigenvalue of the whole, estimated.
        warnings: Things to know before relying on it. Each is also an AccuracyWarning.
    """

    stiffness: NDArray[Any]
    mass: NDArray[Any]
    loads: NDArray[Any]
    basis: NDArray[Any] | None
    interface: NDArray[np.int64]
    modes: int
    cutoff: float
    free_values: NDArray[np.float64]
    free_errors: NDArray[np.float64]
    warnings: list[str]
    _writer: _native.Writer = field(compare=False)

    def write(self, path: str | os.PathLike[str], *, first_point: int | None = None) -> None:
        """Writes the matrices as they were reduced, in the format that the name ends with.

        Args:
            path: `part.npz`; `part.mtx` for `part.K.mtx` and `part.M.mtx`; or `part.pch` for Nastran's DMIG.
            first_point: In DMIG, the scalar point of the first mode; by default a round number above all nodes.
        """
        self._writer.write(os.fsdecode(path), first_point)

    def __repr__(self) -> str:
        return f"<ReducedModel of order {len(self.mass)}: {len(self.interface)} at the interface, {self.modes} modes>"


def pairs(given: ArrayLike, name: str) -> list[tuple[int, int]]:
    labels = integers(given, name)
    if labels.ndim != 2 or labels.shape[1] != 2 or np.any(labels[:, 1] < 0):
        raise InputError(f"{name} needs a node and a degree of freedom in each row")
    return [(node, component) for node, component in labels.tolist()]


def reduce(
    K: Matrix,
    M: Matrix | None,
    interface: ArrayLike,
    *,
    interval: Ends | None = None,
    hz: Ends | None = None,
    lowest: int | None = None,
    loads: ArrayLike | None = None,
    basis: bool = False,
    dofs: ArrayLike | None = None,
    constraints: Matrix | None = None,
    drop_null_space: bool = False,
    threads: int | None = None,
    memory_limit: int | None = None,
    scratch: str | os.PathLike[str] | None = None,
    in_core: bool = False,
) -> ReducedModel:
    """Reduces K and M to the unknowns of an interface and the modes that they have with those held (Craig and Bampton).

    >>> part = slrf.reduce(K, M, rows, hz=(0, 2000))
    >>> part.stiffness, part.mass, part.free_errors

    Args:
        K: The stiffness, stored. With the interface held it has to be positive definite.
        M: The mass, or None for the identity.
        interface: Rows, counted from 0. With `dofs`, also pairs of a node and a degree of freedom.
        interval: Keep the fixed-interface modes between 0 and an eigenvalue.
        hz: The same for frequencies.
        lowest: Keep so many. 0 gives Guyan's static condensation.
        loads: Columns that the model is to answer exactly when they are static. It gets residual vectors for them.
        basis: Keep the basis, which is as large as a mode for each reduced unknown.
        dofs: The node and degree of freedom of each unknown. They also label the rows of a DMIG.

    The other arguments are those of `Solver`.

    Raises:
        SingularMatrixError: If the structure can still move with its interface held.
    """
    K, M = known(K, "K"), None if M is None else known(M, "M")
    constraints = None if constraints is None else known(constraints, "C")
    order, scalar = K.shape[0], scalar_of(K, M, constraints)
    given = hz if interval is None else interval
    if sum(own is not None for own in (interval, hz, lowest)) != 1 or (given is not None and np.shape(given) != (2,)):
        raise InputError("give one of interval, hz and lowest, such as hz=(0, 2000)")
    lower, upper = (eigenvalue(end, hz is not None) for end in ((0.0, 0.0) if given is None else given))

    labels, unknowns = None if dofs is None else pairs(dofs, "dofs"), integers(interface, "interface")
    if labels is not None and len(labels) != order:
        raise InputError(f"dofs needs a node and a degree of freedom for each of the {order} unknowns")
    if labels is not None and unknowns.ndim == 2:
        chosen = pairs(unknowns, "interface")
    elif unknowns.ndim == 1 and np.all((unknowns >= 0) & (unknowns < order)):
        chosen = [(row, 0) if labels is None else labels[row] for row in unknowns.tolist()]
    else:
        raise InputError(f"interface is a list of rows from 0 to {order - 1}, or with dofs a list of pairs")

    forces = None if loads is None else columns(loads, scalar, "loads")
    request = Request(chosen, labels, whole(lowest or 0, "lowest"), (lower, upper), forces, bool(basis))
    ties = None if constraints is None else stored(constraints, scalar, "C")
    matrices = stored(K, scalar, "K"), operand(M, order, scalar, "M")
    problem = Problem(order, *matrices, ties, False, bool(drop_null_space), None, None)
    settings = resources(threads, memory_limit, scratch, in_core)
    model = ReducedModel(**_native.reduce(scalar.char, problem, settings, request))
    for text in model.warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return model
