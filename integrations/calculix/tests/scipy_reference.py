"""Solves with SciPy the pencils that ccx writes under CCX_SLRF_DUMP."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

LARGEST_DENSE_ORDER = 2000
# ccx's shift, for frequencies and for buckling.
SHIFT = 1.0
# Modes beyond the wanted ones, to see a cluster that the request cuts through.
SPARE_MODES = 8
# Closer eigenvalues than this, relative to their size, leave the basis of their modes open.
CLUSTER_GAP = 1e-3
# An eigenvalue of this share of the largest is rounding.
NEGLIGIBLE = 1e-13


@dataclass
class Reference:
    """The modes that ccx asks for."""

    values: np.ndarray
    # A row for each.
    vectors: np.ndarray
    # How far the rounding in a factorisation of K can move each.
    rounding: np.ndarray
    # The numbers, from 1, of modes that belong together. A cluster that the request cuts through is in `cut` instead.
    clusters: list[list[int]]
    cut: list[int]
    stiffness: scipy.sparse.csr_matrix
    right: scipy.sparse.csr_matrix

    @property
    def has_travelling_waves(self) -> bool:
        """Whether a cyclic K couples real and imaginary parts, as at all nodal diameters but 0 and half the sectors."""
        half = self.stiffness.shape[0] // 2
        return abs(self.stiffness[half:, :half]).max() > NEGLIGIBLE * abs(self.stiffness).max()


def mode_shapes(k: scipy.sparse.csr_matrix, right: scipy.sparse.csr_matrix, buckling: bool, count: int) -> np.ndarray:
    # At ccx's shift, the factor of a free model is so nearly singular that it spoils the other modes.
    shift = SHIFT if buckling else -1e-8 * k.diagonal().sum() / right.diagonal().sum()
    if k.shape[0] > LARGEST_DENSE_ORDER:
        mode = "buckling" if buckling else "normal"
        start = np.random.default_rng(0).standard_normal(k.shape[0])
        return scipy.sparse.linalg.eigsh(k, count + SPARE_MODES, right, sigma=shift, v0=start, mode=mode)[1]
    # M may be singular and so may K. Hourglass modes can vanish in both, and are left out.
    definite = k if buckling else k - shift * right
    scales = definite.diagonal()[:, None] ** -0.5
    energies, motions = scipy.linalg.eigh(scales * definite.toarray() * scales.T)
    held = energies > NEGLIGIBLE * energies.max()
    basis = scales * motions[:, held] / np.sqrt(energies[held])
    reciprocals, vectors = scipy.linalg.eigh(basis.T @ (right @ basis))
    return basis @ vectors[:, np.abs(reciprocals) > NEGLIGIBLE * np.abs(reciprocals).max()]


def leading_bits(values: np.ndarray) -> np.ndarray:
    """Rounds each column to 26 bits of its largest entry."""
    unit = np.ldexp(1.0, np.frexp(np.abs(values).max(axis=0))[1] - 26)
    return np.round(values / unit) * unit


def precise_product(k: scipy.sparse.csr_matrix, x: np.ndarray) -> np.ndarray:
    """K x for a motion that is nearly rigid, and cancels to 15 digits. The product of the leading bits is exact."""
    k_head = scipy.sparse.csr_matrix((leading_bits(k.data), k.indices, k.indptr), k.shape)
    x_head = leading_bits(x).astype(np.longdouble)
    return np.asarray(k_head @ x_head + (k_head @ (x - x_head) + (k - k_head) @ x.astype(np.longdouble)), dtype=float)


def solve(stiffness_file: Path, count: int) -> Reference:
    geometric_file, mass_file = (Path(str(stiffness_file).replace("-K.mtx", f"-{name}.mtx")) for name in "GM")
    buckling = geometric_file.exists()
    k = scipy.io.mmread(stiffness_file).tocsr()
    right = scipy.io.mmread(geometric_file if buckling else mass_file).tocsr()
    vectors = mode_shapes(k, right, buckling, count)

    def quotients(x: np.ndarray, forces: np.ndarray) -> np.ndarray:
        return (x * forces).sum(axis=0) / (x * (right @ x)).sum(axis=0)

    def nearest(values: np.ndarray) -> np.ndarray:
        return np.argsort(-np.abs((values if buckling else 1) / (values - SHIFT)))

    candidates = vectors[:, nearest(quotients(vectors, k @ vectors))[: count + SPARE_MODES]]
    if not buckling:
        # The rounding in SciPy's factor mixes nearly rigid modes. A Rayleigh-Ritz step parts them again.
        projected = candidates.T @ precise_product(k, candidates), candidates.T @ (right @ candidates)
        candidates = candidates @ scipy.linalg.eigh(*projected)[1]
    values = quotients(candidates, precise_product(k, candidates))
    magnitudes = np.abs(candidates)
    energy = (magnitudes * (abs(k) @ magnitudes)).sum(axis=0)
    rounding = np.finfo(float).eps * energy / np.abs((candidates * (right @ candidates)).sum(axis=0))
    chosen, others = np.split(nearest(values), [count])
    chosen = chosen[np.argsort(values[chosen])]
    wanted, spare = values[chosen], values[others]

    def close(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.abs(a - b) <= CLUSTER_GAP * np.abs(a) + 2 * rounding[chosen].max()

    groups = np.split(np.arange(len(wanted)), np.flatnonzero(~close(wanted[1:], wanted[:-1])) + 1)
    is_cut = [close(wanted[group, None], spare).any() for group in groups]
    clusters = [(group + 1).tolist() for group, cut in zip(groups, is_cut, strict=True) if not cut]
    cut_modes = [int(mode) + 1 for group, cut in zip(groups, is_cut, strict=True) if cut for mode in group]
    return Reference(wanted, candidates[:, chosen].T, rounding[chosen], clusters, cut_modes, k, right)
