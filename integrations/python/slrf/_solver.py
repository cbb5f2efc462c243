"""The solver, and the one call for the simple case."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import AccuracyWarning, InputError, NotConvergedError
from ._geometry import Directions, Model
from ._operands import (
    REAL,
    Matrix,
    Problem,
    by_blocks,
    columns,
    dense_product,
    known,
    operand,
    product,
    scalar_of,
    shifted_products,
    stored,
)
from ._results import Modes, Participation
from ._settings import resources, whole

Ends = tuple[float, float]

#: From this order on, the ends of a dense array's spectrum are first sought by products alone.
LARGE_DENSE_ORDER = 500
#: They get an iteration for so many rows, which takes a fraction of the time of a factorisation.
ROWS_PER_ITERATION = 40


class Request(NamedTuple):
    kind: str
    modes: int = 0
    numbers: Ends = (0.0, 0.0)
    influence: NDArray[np.float64] | None = None
    start: NDArray[Any] | None = None
    progress: "Bar | None" = None
    is_plan: bool = False


class Solver:
    """A pencil with its options. It keeps its ordering and its factor from one solve to the next.

    Args:
        K: The stiffness: any SciPy sparse format, a dense array, or a LinearOperator. Both triangles.
        M: The mass, in any of those forms; by default the identity. For buckling, G.
        buckling: Find the load factors of K x = λ G x. For (K + λ K_σ) x = 0, G is −K_σ.
        constraints: The matrix C of C x = 0. Its rows may be redundant.
        drop_null_space: Hold motions with neither stiffness nor mass at rest, as Nastran's AUTOSPC does, instead of
            refusing them.
        coordinates: A row of 1 to 3 for each node. They give the directions of the effective masses, and help
            multigrid. Without `dofs`, every node has the same unknowns, numbered node by node or all along x first;
            K tells which.
        dofs: A row for each unknown: its node, and 1 to 3 for a displacement or 4 to 6 for a rotation.
        nodes: With `dofs`, the node of each row of `coordinates`; by default those that have unknowns, ascending.
        tolerance: The bound on ‖Kx − λMx‖ / (|λ| ‖Mx‖); by default 1e-8, or 1e-4 in single precision.
        verify: Count by inertia wherever that fits (True), where it is cheap (None), or only on a sign of a missing
            mode (False). Otherwise a check with random vectors decides: see `Modes.proved`.
        preconditioner: The name of a built-in one, or a matrix or LinearOperator that approximates K⁻¹. If K is
            a LinearOperator, give one for the lowest modes of a fine mesh.
        shifted_solve: In place of a preconditioner, a function that takes a real shift and returns an exact solve with
            K − shift M: a LinearOperator, or a function of a block such as `splu(...).solve`. It may raise LinAlgError
            if that matrix is singular.
        inertia: The `shifted_solve` returns a pair: the solve, and the number of negative eigenvalues of its matrix.
            Those prove the result, and let `count` work for operators.
        near_null: Up to 8 vectors that K nearly annihilates, for multigrid; by default those of the `coordinates`.
        threads: By default OMP_NUM_THREADS, or else one for each core.
        memory_limit: The most bytes that a solve takes, its result included; by default what is free. If it is too low
            even with a scratch file, a warning names one that would hold.
        scratch: The folder for what does not fit in memory; by default the temporary one.
        in_core: Never use a scratch file.
        max_iterations: By default the solver goes on while it makes progress.
        seed: Selects the random start vectors.

    Raises:
        InputError: With a subclass and a `row` for an unsymmetric, indefinite or singular pencil.
    """

    def __init__(
        self,
        K: Matrix,
        M: Matrix | None = None,
        *,
        buckling: bool = False,
        constraints: Matrix | None = None,
        drop_null_space: bool = False,
        coordinates: ArrayLike | None = None,
        dofs: ArrayLike | None = None,
        nodes: ArrayLike | None = None,
        tolerance: float | None = None,
        verify: bool | None = None,
        preconditioner: str | Matrix | None = None,
        shifted_solve: Callable[[float], Any] | None = None,
        inertia: bool = False,
        near_null: ArrayLike | None = None,
        threads: int | None = None,
        memory_limit: int | None = None,
        scratch: str | os.PathLike[str] | None = None,
        in_core: bool = False,
        max_iterations: int | None = None,
        seed: int = 0,
    ) -> None:
        K, M = known(K, "K"), None if M is None else known(M, "M")
        constraints = None if constraints is None else known(constraints, "C")
        self._order, self._scalar, self._is_buckling = K.shape[0], scalar_of(K, M, constraints), bool(buckling)
        self._constraints = None if constraints is None else stored(constraints, self._scalar, "C")
        self._drops_null_space = bool(drop_null_space)
        has_model = any(given is not None for given in (coordinates, dofs, nodes))
        self._model = Model(K, coordinates, dofs, nodes) if has_model else None
        if not isinstance(preconditioner, str | None):
            name = "the preconditioner"
            preconditioner = product(known(preconditioner, name), self._order, self._scalar, name)
        if (inertia and shifted_solve is None) or (shifted_solve is not None and preconditioner is not None):
            raise InputError("shifted_solve takes the place of a preconditioner, and inertia goes with it")
        self._near_null = None if near_null is None else columns(near_null, self._scalar, "near_null")
        self._settings = resources(threads, memory_limit, scratch, in_core)._replace(
            tolerance=tolerance,
            max_iterations=None if max_iterations is None else whole(max_iterations, "max_iterations"),
            seed=whole(seed, "seed"),
            verify=None if verify is None else bool(verify),
            preconditioner=preconditioner or "auto",
            shifted_solve=shifted_solve and shifted_products(shifted_solve, bool(inertia), self._order, self._scalar),
            inertia=bool(inertia),
        )
        self._has_mass = M is not None
        self._by_products = None if self._has_mass else self._on_dense_array(K)
        self._made = None if self._by_products else self._engine_for(K, M)

    def _on_dense_array(self, K: Matrix) -> tuple[NDArray[Any], _native.Engine] | None:
        """A copy of a large dense K, and an engine that only multiplies by it. To store it as sparse takes longer."""
        settings = self._settings
        is_plain = not (self._is_buckling or self._drops_null_space or self._model or settings.shifted_solve)
        is_free = (settings.preconditioner, settings.max_iterations, self._constraints) == ("auto", None, None)
        is_large = isinstance(K, np.ndarray) and K.shape == (self._order,) * 2 and self._order >= LARGE_DENSE_ORDER
        if not (is_large and is_plain and is_free and settings.verify is not True and self._scalar.char in "dD"):
            return None
        K = np.array(K, self._scalar, order="K")
        apply = dense_product(K, self._scalar)
        if apply is None:
            return None
        problem = Problem(
            self._order, apply, operand(None, self._order, self._scalar, "M"), None, False, False, None, None
        )
        # The check proves the count of a stored matrix.
        settings = settings._replace(verify=settings.verify is None, max_iterations=self._order // ROWS_PER_ITERATION)
        return K, _native.Engine(self._scalar.char, problem, settings)

    def _engine_for(self, K: Matrix, M: Matrix | None) -> _native.Engine:
        return _native.Engine(self._scalar.char, self._problem(K, M), self._settings)

    @property
    def _engine(self) -> _native.Engine:
        if self._made is None:
            assert self._by_products is not None
            self._made, self._by_products = self._engine_for(self._by_products[0], None), None
        return self._made

    def _find(self, request: Request) -> dict[str, Any]:
        if self._by_products and request.kind in ("lowest", "highest"):
            found = self._by_products[1].find(request)
            if found["status"] == "converged" and not found["warnings"]:
                return found
        return self._engine.find(request)

    def update(self, K: Matrix, M: Matrix | None = None) -> "Solver":
        """Replaces the pencil by one of the same size and type; give M again if there is one.

        The factor stays for as long as it works well. Pass the last modes to `solve` as `start`.
        """
        if M is None and self._has_mass:
            raise InputError("the solver has a mass matrix, so update needs one too")
        self._engine.update(self._problem(known(K, "K"), None if M is None else known(M, "M")))
        self._has_mass = M is not None
        return self

    def solve(
        self,
        *,
        interval: Ends | None = None,
        hz: Ends | bool = False,
        lowest: int | None = None,
        above: float | None = None,
        nearest: int | None = None,
        shift: float | None = None,
        highest: int | None = None,
        mass_fraction: float | None = None,
        influence: ArrayLike | None = None,
        start: Modes | ArrayLike | None = None,
        progress: bool = False,
    ) -> Modes:
        """Finds the modes that one of the first arguments selects. A cluster is never cut, so there may be more.

        Other threads run meanwhile, and Ctrl-C cancels: in a factorisation, or at the end of the current iteration.

        Args:
            interval: All eigenvalues between these ends. An end at 0 takes in the rigid-body modes.
            hz: The same for frequencies f, with λ = (2πf)². Or True, to take `interval`, `above` or `shift` as such.
            lowest: So many of the lowest; for buckling, the smallest positive load factors.
            above: With `lowest`, only modes from this eigenvalue up. Those below it are not computed.
            nearest: So many nearest to `shift`.
            shift: See `nearest`.
            highest: So many of the highest.
            mass_fraction: As many of the lowest as it takes to move this share of the mass, along each
                influence vector or else along each axis.
            influence: A direction for the effective masses in each column; by default the rigid motions.
            start: Start vectors, such as the modes of a similar pencil.
            progress: Show a bar.

        Raises:
            NotConvergedError: With what was found.
            InputError: As the constructor does, and for `coordinates` or `dofs` that K contradicts.
        """
        ends, in_hertz = self._ends(interval, hz)
        counts = {"lowest": lowest, "nearest": nearest, "highest": highest}
        selections = {"interval": ends, "mass_fraction": mass_fraction, **counts}
        given = [name for name, value in selections.items() if value is not None]
        if len(given) != 1:
            raise InputError("give one of interval, hz, lowest, nearest, highest and mass_fraction")
        if (shift is None) != (nearest is None):
            raise InputError("nearest and shift go together")
        if above is not None and lowest is None:
            raise InputError("above goes with lowest")
        directions = self._directions(influence)
        request = Request(given[0], whole(counts.get(given[0]) or 0, given[0]), ends or (0.0, 0.0))
        if above is not None:
            request = request._replace(kind="above", numbers=(eigenvalue(above, in_hertz), 0.0))
        if shift is not None:
            request = request._replace(numbers=(eigenvalue(shift, in_hertz), 0.0))
        if mass_fraction is not None:
            if directions is None:
                raise InputError("mass_fraction needs directions: give coordinates, dofs or influence")
            translations = directions.vectors[:, [not name.startswith("r") for name in directions.names]]
            request = request._replace(numbers=(mass_fraction, 0.0), influence=translations)
        if start is not None:
            vectors = start.vectors if isinstance(start, Modes) else start
            request = request._replace(start=columns(vectors, self._scalar, "start"))
        with bar(progress) as observer:
            found = self._find(request._replace(progress=observer))
        return self._modes(found, directions)

    def plan(
        self, *, interval: Ends | None = None, hz: Ends | bool = False, lowest: int | None = None
    ) -> dict[str, Any]:
        """What `solve` would take, without solving. It orders the pencil and may count; the solver keeps both.

        Returns:
            The "method" and the "preconditioner"; the "peak_bytes" of memory and the "scratch_bytes"; the "least_limit"
            that the plan can keep to; and the "modes", or None if only the solve will show them, with sizes for 30.
        """
        ends, _ = self._ends(interval, hz)
        if (ends is None) == (lowest is None):
            raise InputError("give one of interval, hz and lowest")
        request = Request("interval", 0, ends) if ends else Request("lowest", whole(lowest or 0, "lowest"))
        return self._engine.find(request._replace(is_plan=True))

    def count(self, *, interval: Ends | None = None, hz: Ends | bool = False) -> int:
        """The number of modes that `solve` would return, by inertia. It needs stored matrices, or your own."""
        ends, _ = self._ends(interval, hz)
        if ends is None:
            raise InputError("give interval or hz")
        return self._engine.count(*ends)

    def solve_shifted(self, shift: float, rhs: ArrayLike) -> NDArray[Any]:
        """Solves (K − shift M) X = rhs under the constraints, for a real shift, as accurately as `Factor` does.

        It keeps the analysis of earlier solves. Their factor serves too, for a few columns at a shift near its own.
        Otherwise a new one replaces it, and stays until the solver is asked for something else.

        Raises:
            SingularMatrixError: If the shift is an eigenvalue and there is no solution.
        """
        if np.iscomplexobj(shift):
            raise InputError("the shift has to be real; Factor takes a complex symmetric matrix")
        return by_blocks(lambda block: self._engine.solve_shifted(shift, block), rhs, self._scalar)

    def _problem(self, K: Matrix, M: Matrix | None) -> Problem:
        if self._is_buckling and M is None:
            raise InputError("buckling needs the geometric stiffness as M")
        stiffness, mass = operand(K, self._order, self._scalar, "K"), operand(M, self._order, self._scalar, "M")
        geometry = None if self._model is None else self._model.geometry
        kind = self._constraints, self._is_buckling, self._drops_null_space
        return Problem(self._order, stiffness, mass, *kind, geometry, self._near_null)

    def _ends(self, interval: Ends | None, hz: Ends | bool) -> tuple[Ends | None, bool]:
        """The interval in eigenvalues, and whether the user speaks of frequencies."""
        hz_has_ends = np.ndim(hz) > 0
        if hz_has_ends and interval is not None:
            raise InputError("give the interval once: as interval, or as hz")
        ends: Any = hz if hz_has_ends else interval
        in_hertz = hz_has_ends or bool(hz)
        is_one_number = not hz_has_ends and not isinstance(hz, bool | np.bool_ | None)
        if is_one_number or (ends is not None and np.shape(ends) != (2,)):
            raise InputError("an interval is a pair of numbers, such as hz=(0, 500)")
        if in_hertz and self._is_buckling:
            raise InputError("load factors have no frequencies")
        return None if ends is None else (eigenvalue(ends[0], in_hertz), eigenvalue(ends[1], in_hertz)), in_hertz

    def _directions(self, influence: ArrayLike | None) -> Directions | None:
        if influence is not None:
            vectors = columns(influence, REAL, "influence")
            if len(vectors) != self._order:
                raise InputError(f"influence has {len(vectors)} rows, but the pencil has {self._order}")
            return Directions([str(column + 1) for column in range(vectors.shape[1])], vectors, [])
        return None if self._model is None or self._is_buckling else self._model.rigid_motions()

    def _modes(self, found: dict[str, Any], directions: Directions | None) -> Modes:
        has_frequency = (found["values"] >= -found["error_bounds"]) & (not self._is_buckling)
        frequencies = np.where(has_frequency, np.sqrt(found["values"].clip(0)) / math.tau, np.nan)
        participation = None
        if directions is not None:
            table = self._engine.participation(found["vectors"], directions.vectors)
            participation = Participation(directions.names, **table)
            found["warnings"] += directions.warnings
        modes = Modes(**found, frequencies=frequencies, participation=participation)
        if modes.status != "converged":
            summary = f"{modes.converged.sum()} of {len(modes)} pairs converged"
            raise NotConvergedError(f"not converged ({modes.status.replace('_', ' ')}): {summary}", modes)
        for text in modes.warnings:
            warnings.warn(text, AccuracyWarning, stacklevel=3)
        return modes


def solve(
    K: Matrix,
    M: Matrix | None = None,
    *,
    interval: Ends | None = None,
    hz: Ends | bool = False,
    lowest: int | None = None,
    above: float | None = None,
    nearest: int | None = None,
    shift: float | None = None,
    highest: int | None = None,
    mass_fraction: float | None = None,
    influence: ArrayLike | None = None,
    start: Modes | ArrayLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Modes:
    """Finds eigenpairs of K x = λ M x.

    >>> slrf.solve(K, M, hz=(0, 500)).frequencies
    >>> slrf.solve(K, M, nearest=12, shift=440, hz=True).vectors
    >>> slrf.solve(K, M, mass_fraction=0.9, coordinates=nodes).participation.cumulative

    `Solver.solve` describes the selections, and `Solver` the matrices and the further `options`.
    """
    return Solver(K, M, **options).solve(
        interval=interval,
        hz=hz,
        lowest=lowest,
        above=above,
        nearest=nearest,
        shift=shift,
        highest=highest,
        mass_fraction=mass_fraction,
        influence=influence,
        start=start,
        progress=progress,
    )


def eigenvalue(given: float, in_hertz: bool) -> float:
    if in_hertz and given < 0:
        raise InputError(f"a frequency cannot be negative: {given}; 0 includes the rigid-body modes")
    return (math.tau * float(given)) ** 2 if in_hertz else float(given)


class Bar:
    """Is told of each iteration and each phase."""

    def __init__(self, shown: Any) -> None:
        self._shown = shown

    def iterate(self, converged: int, expected: int | None, residual: float) -> None:
        self._shown.n, self._shown.total = converged, None if expected is None else max(expected, converged)
        self._shown.set_postfix_str(f"residual {residual:.1e}")

    def watch(self, phase: str, done: float | None) -> None:
        self._shown.set_description_str(f"slrf, {phase}" + ("" if done is None else f" {done:.0%}"))


@contextmanager
def bar(is_shown: bool) -> Iterator[Bar | None]:
    if not is_shown:
        yield None
        return
    from tqdm.auto import tqdm

    with tqdm(desc="slrf", unit=" modes") as shown:
        yield Bar(shown)
