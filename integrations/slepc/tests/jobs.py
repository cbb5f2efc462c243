"""What program.py is asked to do, and what it answers."""

from dataclasses import dataclass, field

import numpy as np

from models import Model


@dataclass
class Job:
    model: Model
    options: str
    storage: str = "aij"  # a PETSc matrix type, or "shell"
    setup: str = ""  # the name of a function in program.py that is called before the solve
    initial_space: np.ndarray | None = None
    first_rank_has_all_rows: bool = False
    continues: bool = False  # with the EPS of the job before


@dataclass
class Outcome:
    error: str = ""
    reason: int = 0
    iterations: int = 0
    seconds: float = 0.0
    view: str = ""
    values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    vectors: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    monitored: list[tuple[int, int]] = field(default_factory=list)  # iteration, converged pairs
    matrices_changed: bool = False
    petsc_factorisations: int = 0
