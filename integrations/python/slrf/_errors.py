"""What can go wrong."""

import numpy as np

from ._results import Modes


class Error(Exception):
    """The base of slrf's exceptions. `row`, counted from 0, shows the fault, or is None."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class InputError(Error, ValueError):
    """An argument or a matrix makes no sense."""


class UnsymmetricError(InputError):
    """K or M is not symmetric (Hermitian)."""


class IndefiniteMassError(InputError):
    """M has a negative eigenvalue. For a geometric stiffness, pass `buckling=True`."""


class SingularPencilError(InputError):
    """Some motion has no mass and no positive stiffness, or constraints are all but dependent."""


class SingularMatrixError(InputError, np.linalg.LinAlgError):
    """The matrix of a linear system is singular up to rounding."""


class NotConvergedError(Error, RuntimeError):
    """The solve ended early. `modes` holds what it found, and `modes.converged` says which pairs are good."""

    def __init__(self, message: str, modes: Modes | None = None) -> None:
        super().__init__(message)
        self.modes = modes


class AccuracyWarning(UserWarning):
    """Something to know before relying on a result, such as that the digits of K fix a mode only roughly."""
