"""Finite element pencils, as SciPy matrices."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy.sparse as sp


@dataclass
class Model:
    k: sp.csr_matrix
    m: sp.csr_matrix | None = None
    coordinates: np.ndarray | None = None  # of an elastic body's nodes, for its rigid-body motions


def line(cells: int, length: float) -> tuple[sp.csr_matrix, sp.csr_matrix, sp.csr_matrix]:
    """The integrals of u'v', uv and u'v for linear elements."""
    h = length / cells
    ends = np.zeros(cells + 1)
    ends[[0, -1]] = 1
    side = np.ones(cells)
    stiffness = sp.diags([-side, 2 - ends, -side], [-1, 0, 1]) / h
    mass = sp.diags([side, 4 - 2 * ends, side], [-1, 0, 1]) * h / 6
    ends[0] = -1
    return stiffness.tocsr(), mass.tocsr(), (sp.diags([side, ends, -side], [-1, 0, 1]) / 2).tocsr()


MEMBRANE_CELLS = (25, 21)


def free_membrane() -> Model:
    (kx, mx, _), (ky, my, _) = line(MEMBRANE_CELLS[0], 1.3), line(MEMBRANE_CELLS[1], 1.0)
    return Model((sp.kron(kx, my) + sp.kron(mx, ky)).tocsr(), sp.kron(mx, my).tocsr())


def membrane_interior() -> np.ndarray:
    inside = np.zeros([cells + 1 for cells in MEMBRANE_CELLS], dtype=bool)
    inside[1:-1, 1:-1] = True
    return inside.ravel()


def restricted(matrix: sp.csr_matrix, kept: np.ndarray) -> sp.csr_matrix:
    return matrix[kept][:, kept].tocsr()


def membrane() -> Model:
    free, inside = free_membrane(), membrane_interior()
    return Model(restricted(free.k, inside), restricted(free.m, inside))


def with_phases(model: Model) -> Model:
    """A Hermitian pencil with the same eigenvalues."""
    phases = sp.diags(np.exp(1j * np.arange(model.k.shape[0])))
    return Model(*((phases @ matrix @ phases.conj()).tocsr() for matrix in (model.k, model.m)))


def with_dirichlet_rows(matrix: sp.csr_matrix, diagonal: float, clear_columns: bool = True) -> sp.csr_matrix:
    inside = sp.diags(membrane_interior().astype(float))
    cleared = inside @ matrix @ inside if clear_columns else inside @ matrix
    return (cleared + diagonal * (sp.identity(matrix.shape[0]) - inside)).tocsr()


def cantilever(cells: tuple[int, int, int], sides: tuple[float, float, float]) -> Model:
    """A steel block of trilinear cells, clamped at x = 0."""
    lame, shear, density = 1.2e11, 8.1e10, 7850.0
    lines = [line(count, side) for count, side in zip(cells, sides, strict=True)]

    def integral(left: int, right: int) -> sp.csr_matrix:
        """Of two shape functions, differentiated along these axes (-1: not at all)."""
        factors = [
            k if left == right == axis else mixed if left == axis else mixed.T if right == axis else m
            for axis, (k, m, mixed) in enumerate(lines)
        ]
        return reduce(lambda a, b: sp.kron(a, b, "csr"), factors)

    laplacian = sum(integral(axis, axis) for axis in range(3))
    k = shear * sp.kron(laplacian, sp.identity(3), "csr")
    for i, j in np.ndindex(3, 3):
        component = sp.csr_matrix(([1.0], ([i], [j])), shape=(3, 3))
        k += sp.kron(lame * integral(i, j) + shear * integral(j, i), component, "csr")
    m = density * sp.kron(integral(-1, -1), sp.identity(3), "csr")
    axes = [np.linspace(0, side, count + 1) for count, side in zip(cells, sides, strict=True)]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    moving = nodes[:, 0] > 0
    return Model(restricted(k, moving.repeat(3)), restricted(m, moving.repeat(3)), nodes[moving])
