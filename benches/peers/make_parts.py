#!/usr/bin/env python3
"""Write pencils of the kinds that engineers bring, in SI units, as NAME.K.mtx and NAME.M.mtx.

usage: make_parts.py OUT_DIR [NAME ...]      (no name: all but the large ones)
needs: pip install numpy scipy scikit-fem gmsh
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import skfem
from make_models import tetrahedra, write
from skfem.models.poisson import laplace, mass

Pencil = tuple[sp.csr_matrix, sp.csr_matrix]
STEEL = (2.1e11, 0.3, 7850.0)


def scatter(local: np.ndarray, dofs: np.ndarray) -> sp.csr_matrix:
    """Sums element matrices (element, i, j) at the unknowns dofs (element, i)."""
    dofs, size = dofs.astype(np.int32), int(dofs.max()) + 1
    rows, columns = np.repeat(dofs, dofs.shape[1], axis=1), np.tile(dofs, dofs.shape[1])
    return sp.coo_matrix((local.ravel(), (rows.ravel(), columns.ravel())), (size, size)).tocsr()


def unknowns(nodes: np.ndarray, each: int) -> np.ndarray:
    return (each * nodes[:, :, None] + np.arange(each)).reshape(len(nodes), -1)


def without(pencil: Pencil, fixed: np.ndarray) -> Pencil:
    free = np.flatnonzero(~fixed)
    return pencil[0][free][:, free], pencil[1][free][:, free]


def solid(mesh: skfem.MeshTet, material: Callable, clamped: Callable) -> Pencil:
    """Quadratic tetrahedra; material(centres) gives Young's modulus, Poisson's ratio and density."""
    basis = skfem.Basis(mesh, skfem.ElementTetP2(), intorder=4)
    young, poisson, density = (np.broadcast_to(v, mesh.nelements) for v in material(mesh.p[:, mesh.t].mean(1)))
    shear = young / (2 + 2 * poisson)
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    value = np.array([f[0].value for f in basis.basis]).transpose(1, 0, 2)
    grad = np.array([f[0].grad for f in basis.basis]).transpose(2, 0, 1, 3).reshape(mesh.nelements, 30, -1)
    g = ((grad * basis.dx[:, None]) @ grad.transpose(0, 2, 1)).reshape(-1, 10, 3, 10, 3)
    trace = np.einsum("eiaja,bc->eibjc", g, np.eye(3))
    k = np.einsum("e,eiajb->eiajb", lame, g) + np.einsum("e,eiajb->eiajb", shear, g.swapaxes(2, 4) + trace)
    m = density[:, None, None] * ((value * basis.dx[:, None]) @ value.transpose(0, 2, 1))
    nodes = basis.element_dofs.T
    pencil = scatter(k, unknowns(nodes, 3)), sp.kron(scatter(m, nodes), sp.eye(3), format="csr")
    return without(pencil, np.repeat(clamped(basis.doflocs), 3))


def housing(size: float, wall: float = 0.006) -> Pencil:
    """A thin-walled steel box with a bore and a rib, bolted down at its rim."""

    def build(occ: Any) -> None:
        outer = occ.addBox(0, 0, 0, 0.4, 0.25, 0.18)
        hollows = [occ.addBox(x, wall, 0, width, 0.25 - 2 * wall, 0.18 - wall)
                   for x, width in ((wall, 0.15), (0.15 + 2 * wall, 0.25 - 3 * wall))]
        bore = occ.addCylinder(-0.1, 0.11, 0.09, 0.6, 0, 0, 0.04)
        occ.cut([(3, outer)], [(3, part) for part in (*hollows, bore)])

    return solid(tetrahedra(build, size), lambda _: STEEL, lambda x: x[2] < 1e-9)


def mount(size: float, layers: int = 5) -> Pencil:
    """A column of steel and nearly incompressible rubber in turn, 100,000 times apart in stiffness."""

    def build(occ: Any) -> None:
        discs = [(3, occ.addCylinder(0, 0, 0.02 * i, 0, 0, 0.02, 0.05)) for i in range(layers + 1)]
        occ.fragment(discs[:1], discs[1:])

    def material(x: np.ndarray) -> list[np.ndarray]:
        return [np.where(x[2] // 0.02 % 2 == 0, r, s) for r, s in zip((2.1e6, 0.499, 1100.0), STEEL, strict=True)]

    return solid(tetrahedra(build, size), material, lambda x: x[2] < 1e-9)


def shell(points: np.ndarray, quads: np.ndarray, thickness: float) -> Pencil:
    """Flat rectangular MITC4 steel shells, six unknowns to a node, with mass lumped on the translations."""
    young, poisson, density = STEEL
    u, v = points[quads[:, 1]] - points[quads[:, 0]], points[quads[:, 3]] - points[quads[:, 0]]
    a, b = np.linalg.norm(u, axis=1, keepdims=True), np.linalg.norm(v, axis=1, keepdims=True)
    axes = np.stack([u / a, v / b, np.cross(u / a, v / b)], axis=1)
    plane = young / (1 - poisson**2) * np.array([[1, poisson, 0], [poisson, 1, 0], [0, 0, (1 - poisson) / 2]])
    shear = young / (2 + 2 * poisson) * thickness
    d = sp.block_diag([thickness * plane, thickness**3 / 12 * plane, np.diag([5 / 6, 5 / 6, 1e-3]) * shear]).toarray()
    s, t = np.array([-1, 1, 1, -1]), np.array([-1, -1, 1, 1])
    k = np.zeros((len(quads), 24, 24))
    for xi, eta in zip(s / 3**0.5, t / 3**0.5, strict=True):
        dx, dy = s * (1 + t * eta) / (2 * a), t * (1 + s * xi) / (2 * b)
        strain = np.zeros((len(quads), 9, 4, 6))
        for row, dof, value in (
            (0, 0, dx), (1, 1, dy), (2, 0, dy), (2, 1, dx), (3, 4, dx), (4, 3, -dy), (5, 4, dy), (5, 3, -dx),
            (6, 2, dx), (6, 4, (1 + t * eta) / 4), (7, 2, dy), (7, 3, -(1 + s * xi) / 4),
            (8, 5, (1 + s * xi) * (1 + t * eta) / 4), (8, 0, dy / 2), (8, 1, -dx / 2),
        ):
            strain[:, row, :, dof] = value
        strain = (strain.reshape(-1, 72, 3) @ axes).reshape(-1, 9, 24)
        k += (a * b / 4)[:, :, None] * (strain.transpose(0, 2, 1) @ (d @ strain))
    lumped = np.bincount(quads.ravel(), np.repeat(density * thickness * a * b / 4, 4))
    return scatter(k, unknowns(quads, 6)), sp.diags(np.kron(lumped, [1, 1, 1, 0, 0, 0])).tocsr()


def hull(cells: tuple[int, int, int], bays: int = 6, thickness: float = 0.004) -> Pencil:
    """A free box girder of thin plates, with a deck and bulkheads; squares of 5 cm."""
    planes = ([cells[0] * i // bays for i in range(bays + 1)], [0, cells[1]], [0, 3 * cells[2] // 5, cells[2]])
    index = np.arange(np.prod(np.add(cells, 1))).reshape(np.add(cells, 1))
    sheets = [np.asarray(index.take(level, axis)) for axis, levels in enumerate(planes) for level in levels]
    corners = [np.stack([g[:-1, :-1], g[1:, :-1], g[1:, 1:], g[:-1, 1:]], -1).reshape(-1, 4) for g in sheets]
    used, quads = np.unique(np.concatenate(corners), return_inverse=True)
    return shell(0.05 * np.stack(np.unravel_index(used, index.shape), 1), quads.reshape(-1, 4), thickness)


def tower(bays: tuple[int, int, int], pieces: int = 3) -> Pencil:
    """A steel frame on a grid of 4 m, clamped at the ground; each member is several Euler-Bernoulli beams."""
    young, poisson, density = STEEL
    h, area, inertia = 4 / pieces, 0.01, (2e-4, 0.8e-4)
    k = np.zeros((12, 12))
    k[np.ix_([0, 6], [0, 6])] = young * area / h * np.array([[1, -1], [-1, 1]])
    k[np.ix_([3, 9], [3, 9])] = young / (2 + 2 * poisson) * 1e-4 / h * np.array([[1, -1], [-1, 1]])
    for dofs, moment, c in (([1, 5, 7, 11], inertia[0], h), ([2, 4, 8, 10], inertia[1], -h)):
        bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
        k[np.ix_(dofs, dofs)] = young * moment / h**3 * bending * np.outer([1, c, 1, c], [1, c, 1, c])
    shape = pieces * np.array(bays) + 1
    index = np.arange(shape.prod()).reshape(shape)
    members, matrices = [], []
    for axis in range(3):
        lines = np.moveaxis(index, axis, 0)[:, ::pieces, ::pieces]
        members.append(np.stack([lines[:-1].ravel(), lines[1:].ravel()], 1))
        turn = np.kron(np.eye(4), np.roll(np.eye(3), axis, axis=1))
        matrices.append(np.broadcast_to(turn.T @ k @ turn, (len(members[-1]), 12, 12)))
    used, ends = np.unique(np.concatenate(members), return_inverse=True)
    lumped = np.bincount(ends.ravel()) * density * area * h / 2
    stiffness = scatter(np.concatenate(matrices), unknowns(ends.reshape(-1, 2), 6))
    stiffness.eliminate_zeros()
    pencil = stiffness, sp.diags(np.kron(lumped, [1, 1, 1, 0, 0, 0])).tocsr()
    return without(pencil, np.repeat(used % shape[2] == 0, 6))


def cabin(size: float, length: float = 3.1) -> Pencil:
    """The air in a room with rigid walls and two seats; quadratic tetrahedra."""

    def build(occ: Any) -> None:
        room = occ.addBox(0, 0, 0, length, 1.5, 1.2)
        occ.cut([(3, room)], [(3, occ.addBox(x, 0.2, 0, 0.3, 1.0, 0.8)) for x in (0.9, 1.9)])

    basis = skfem.Basis(tetrahedra(build, size), skfem.ElementTetP2())
    return 343.0**2 * laplace.assemble(basis), mass.assemble(basis)


def crystal(cells: int, wave: tuple[float, float] = (1.1, 0.4)) -> Pencil:
    """Bloch waves in a square cell with a dielectric rod: complex Hermitian."""
    ring = [sp.diags([np.ones(cells - 1), [np.exp(1j * k)]], [1, 1 - cells], dtype=complex) for k in wave]
    second = [cells**2 * (2 * sp.eye(cells) - shift - shift.conj().T) for shift in ring]
    x = (np.arange(cells) + 0.5) / cells - 0.5
    permittivity = np.where(np.hypot(x[:, None], x) < 0.2, 8.9, 1.0)
    return sp.kronsum(*second, format="csr"), sp.diags(permittivity.ravel()).tocsr()


PARTS: dict[str, Callable[[], Pencil]] = {
    "housing": lambda: housing(0.01),
    "mount": lambda: mount(0.0065),
    "hull": lambda: hull((180, 36, 25)),
    "tower": lambda: tower((7, 9, 30)),
    "cabin": lambda: cabin(0.075),
    "cabin-large": lambda: cabin(0.0321),
    "crystal": lambda: crystal(300),
    "clip": lambda: housing(0.09, wall=0.02),
    "housing-large": lambda: housing(0.004),
    "hull-large": lambda: hull((420, 80, 55), bays=14),
    "hull-largest": lambda: hull((756, 144, 100), bays=14),
}


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"{__doc__}names: {' '.join(PARTS)}")
    for name in sys.argv[2:] or [name for name in PARTS if "large" not in name]:
        write(Path(sys.argv[1]), name, dict(zip("KM", PARTS[name](), strict=True)))
