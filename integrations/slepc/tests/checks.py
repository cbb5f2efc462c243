"""Compares eigenpairs with the truth, and keeps the score."""

import sys
from collections.abc import Iterator

import numpy as np
from jobs import Job, Outcome

TOLERANCE = 1e-8  # SLEPc's default


def value_faults(values: np.ndarray, expected: np.ndarray, source: str) -> Iterator[str]:
    """The order counts too. A zero eigenvalue is measured against the largest one."""
    if len(values) != len(expected):
        yield f"{len(values)} eigenvalues, but {source} has {len(expected)}"
    elif len(values) and not np.all(abs(values - expected) <= TOLERANCE * magnitudes(expected)):
        yield f"{values} differ from those of {source}: {expected}"


def magnitudes(values: np.ndarray) -> np.ndarray:
    largest = abs(values).max()
    return np.where(abs(values) < 1e-10 * largest, largest, abs(values))


def vector_faults(job: Job, outcome: Outcome, tolerance: float = TOLERANCE) -> Iterator[str]:
    x, values = outcome.vectors, outcome.values
    if not len(values):
        return
    mx = x if job.model.m is None else job.model.m @ x
    residuals = np.linalg.norm(job.model.k @ x - mx * values, axis=0) / np.linalg.norm(mx, axis=0) / magnitudes(values)
    if not residuals.max() <= tolerance:
        yield f"a residual is {residuals.max():.1e}"
    gram = x.conj().T @ mx
    lengths = np.sqrt(gram.diagonal().real)
    if not abs(gram / np.outer(lengths, lengths) - np.eye(len(values))).max() <= TOLERANCE:
        yield "the vectors are not M-orthogonal"
    norms = lengths if "-eps_gen_hermitian" in job.options else np.linalg.norm(x, axis=0)
    if not abs(norms - 1).max() <= TOLERANCE:
        yield f"the vectors have the norms {norms}"


class Score:
    def __init__(self) -> None:
        self.passed = self.failed = 0

    def record(self, name: str, faults: Iterator[str]) -> None:
        found = list(faults)
        self.passed += not found
        self.failed += bool(found)
        for fault in found:
            print(f"FAILED {name}: {fault}")

    def finish(self) -> None:
        print(f"{self.passed} passed, {self.failed} failed")
        sys.exit(bool(self.failed))
