"""All eigenpairs of a large sparse symmetric definite pencil K x = λ M x, with the count proved.

>>> modes = slrf.solve(K, M, hz=(0, 500))
>>> modes.frequencies, modes.vectors, modes.proved

`Solver` keeps its factor from one solve to the next, and `eigsh` stands in for SciPy's. `Factor` solves linear
systems, and `reduce` makes a Craig-Bampton model.
"""

from ._eigsh import eigsh
from ._errors import (
    AccuracyWarning,
    Error,
    IndefiniteMassError,
    InputError,
    NotConvergedError,
    SingularMatrixError,
    SingularPencilError,
    UnsymmetricError,
)
from ._factor import Factor, Signature
from ._native import VERSION
from ._reduction import ReducedModel, reduce
from ._results import Modes, Participation
from ._solver import Solver, solve

__version__ = VERSION
__all__ = [
    "AccuracyWarning",
    "Error",
    "Factor",
    "IndefiniteMassError",
    "InputError",
    "Modes",
    "NotConvergedError",
    "Participation",
    "ReducedModel",
    "Signature",
    "SingularMatrixError",
    "SingularPencilError",
    "Solver",
    "UnsymmetricError",
    "eigsh",
    "reduce",
    "solve",
]
