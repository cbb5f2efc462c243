"""The jobs of the test, each with what must come of it. The eigenvalues are dense LAPACK's."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from jobs import Job
from launch import has_complex_scalars

import models
from models import Model

GHEP = "-eps_gen_hermitian"
LOWEST = f"{GHEP} -eps_smallest_real -eps_nev 6"
INVERT = f"{GHEP} -st_type sinvert -eps_nev 6"
SLICING = f"{GHEP} -st_type sinvert -st_pc_type cholesky -st_pc_factor_mat_solver_type mumps -st_mat_mumps_icntl_13 1"
SKIP = "-eps_slrf_skip_isolated"
CONVERGED, OUT_OF_ITERATIONS, BREAKDOWN = 1, -1, -2

# With complex scalars there is no hypre, and MUMPS gives no inertia, without which SLEPc takes no interval.
IS_COMPLEX = has_complex_scalars()


@dataclass
class Case:
    name: str
    job: Job
    values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    like_default: bool = False  # SLEPc's default solver is run on it too
    reason: int = CONVERGED
    error: str = ""  # a regular expression
    warning: str = ""
    shows: str = ""  # in EPSView
    tolerance: float = 1e-8
    solver: str = "slrf"


def spectrum(model: Model) -> np.ndarray:
    return scipy.linalg.eigh(model.k.toarray(), None if model.m is None else model.m.toarray(), eigvals_only=True)


def nearest(values: np.ndarray, target: float, count: int = 6) -> np.ndarray:
    return values[np.argsort(abs(values - target))[:count]]


def largest(values: np.ndarray, count: int) -> np.ndarray:
    return values[np.argsort(-abs(values))[:count]]


def between(values: np.ndarray, lower: float, upper: float) -> np.ndarray:
    return values[(lower <= values) & (values <= upper)]


MEMBRANE, FREE = models.membrane(), models.free_membrane()
MODES = spectrum(MEMBRANE)
STANDARD = Model(MEMBRANE.k)
STANDARD_MODES = spectrum(STANDARD)


def selections(ranks: int) -> list[Case]:
    softened = Model(MEMBRANE.k - 300 * MEMBRANE.m, MEMBRANE.m)
    two_sided = Model(MEMBRANE.k - (STANDARD_MODES[0] + STANDARD_MODES[-1] + 0.01) / 2 * sp.identity(len(MODES)))
    tiny = Model(sp.csr_matrix(two_sided.k[:7, :7] - 0.6 * sp.identity(7)))
    entries, proved = "given: the entries", "count: proved"
    multigrid, factors = (entries, entries) if ranks == 1 else ("preconditioner gamg", "MUMPS factors")
    compared = [
        Case("smallest real", Job(MEMBRANE, LOWEST), MODES[:6], shows=multigrid),
        Case("smallest magnitude", Job(MEMBRANE, f"{GHEP} -eps_smallest_magnitude -eps_nev 6"), MODES[:6]),
        Case("shift-invert alone", Job(MEMBRANE, INVERT), MODES[:6], shows=factors),
        Case("target", Job(MEMBRANE, f"{INVERT} -eps_target 700"), nearest(MODES, 700), shows=proved),
        Case("interval", Job(MEMBRANE, f"{SLICING} -eps_interval 300,700"), between(MODES, 300, 700), shows=proved),
        Case("largest real", Job(MEMBRANE, f"{GHEP} -eps_largest_real -eps_nev 3"), MODES[:-4:-1]),
        Case("no options", Job(STANDARD, ""), STANDARD_MODES[-1:]),
        Case("largest of both signs", Job(two_sided, "-eps_hermitian -eps_nev 6"), largest(spectrum(two_sided), 6)),
        Case("standard", Job(STANDARD, "-eps_hermitian -eps_smallest_real -eps_nev 6"), STANDARD_MODES[:6]),
        Case("no problem type", Job(MEMBRANE, "-st_type sinvert -eps_target 90 -eps_nev 6"), nearest(MODES, 90)),
        Case("target 0, indefinite K", Job(softened, f"{INVERT} -eps_target 0"), nearest(MODES - 300, 0)),
        Case("smallest real, indefinite K", Job(softened, LOWEST), MODES[:6] - 300),
        Case("free body", Job(FREE, f"{INVERT} -eps_target -1"), spectrum(FREE)[:6]),
    ]
    on_mode, uncounted = MODES[20], "Neither a count" if IS_COMPLEX and ranks > 1 else ""
    return [replace(case, like_default=not IS_COMPLEX or case.name != "interval") for case in compared] + [
        Case("target, no shift-invert", Job(MEMBRANE, f"{GHEP} -eps_target 700 -eps_nev 6"), nearest(MODES, 700)),
        Case("target on a mode", Job(MEMBRANE, f"{INVERT} -eps_target {on_mode:.17g}"), nearest(MODES, on_mode)),
        Case("magnitude, indefinite K", Job(softened, f"{GHEP} -eps_smallest_magnitude"), nearest(MODES - 300, 0, 1)),
        Case("free body, no shift", Job(FREE, LOWEST), spectrum(FREE)[:6]),
        Case("interval alone", Job(MEMBRANE, f"{GHEP} -eps_interval 0,200"), between(MODES, 0, 200)),
        Case("empty interval", Job(MEMBRANE, f"{GHEP} -eps_interval 1,2"), shows=proved),
        Case("open below", Job(MEMBRANE, f"{GHEP} -eps_interval -inf,100"), between(MODES, 0, 100)),
        Case("open above", Job(MEMBRANE, f"{GHEP} -eps_interval 9000,inf"), MODES[MODES > 9000], warning=uncounted),
        Case("largest, the ends meet", Job(tiny, "-eps_nev 6"), largest(spectrum(tiny), 6)),
        Case("proved by default", Job(MEMBRANE, LOWEST), MODES[:6], shows=proved),
        Case("proved with shift-invert", Job(MEMBRANE, INVERT), MODES[:6], shows=proved),
        Case("proof on demand", Job(MEMBRANE, f"{LOWEST} -eps_slrf_verify always"), MODES[:6], shows=proved),
    ]


def storages(ranks: int) -> list[Case]:
    block = models.cantilever((10, 3, 3), (2.0, 1.0, 0.7))
    stored = "given: the entries" if ranks == 1 else "MUMPS factors"
    target, near = f"{INVERT} -eps_target 700", nearest(MODES, 700)
    preconditioned = Job(MEMBRANE, LOWEST, "shell", "precondition_by_stored_matrix")
    return [
        *(Case(kind, Job(MEMBRANE, target, kind), near, shows=stored) for kind in ("baij", "sbaij", "dense")),
        Case("shell", Job(MEMBRANE, LOWEST, "shell"), MODES[:6], shows="count: proved by a check"),
        Case("shell, target", Job(MEMBRANE, f"{INVERT} -eps_target 60", "shell"), nearest(MODES, 60)),
        Case("shell, largest", Job(STANDARD, "-eps_nev 2", "shell"), STANDARD_MODES[:-3:-1]),
        Case("shell, preconditioned", preconditioned, MODES[:6], shows="and the preconditioner"),
        Case("declared definite", Job(MEMBRANE, target, setup="declare_definite"), near),
        Case("near null space", Job(block, LOWEST), spectrum(block)[:6]),
        Case("all rows on one rank", Job(MEMBRANE, LOWEST, first_rank_has_all_rows=True), MODES[:6]),
        Case("all rows on one rank, target", Job(MEMBRANE, target, first_rank_has_all_rows=True), near),
    ]


def dirichlet_rows() -> list[Case]:
    def pencil(k: float, m: float, clear_columns: bool = True) -> Model:
        rows = models.with_dirichlet_rows
        return Model(rows(FREE.k, k, clear_columns), rows(FREE.m, m, clear_columns))

    ones, rows_only = np.ones(np.count_nonzero(~models.membrane_interior())), pencil(1, 1, clear_columns=False)
    whole_mass, standard = Model(pencil(1, 0).k, FREE.m), Model(pencil(1, 0).k)
    diagonal = Model(sp.diags([3.0, -1.0, 2.0, 5.0]).tocsr(), sp.diags([1.0, 2.0, 4.0, 0.0]).tocsr())
    interval = f"{GHEP} -eps_interval 0,100"
    return [
        Case("Dirichlet 1 and 0", Job(pencil(1, 0), INVERT), MODES[:6], like_default=True),
        Case("Dirichlet 1 and 0, smallest", Job(pencil(1, 0), LOWEST), MODES[:6]),
        Case("Dirichlet 0 and 0", Job(pencil(0, 0), INVERT), MODES[:6]),
        Case("Dirichlet 1e8 and 1", Job(pencil(1e8, 1), INVERT), MODES[:6], like_default=True),
        Case("Dirichlet 1 and 1", Job(pencil(1, 1), INVERT), ones[:6], warning="6 of the 6 eigenvalues belong to"),
        Case("Dirichlet 1 and 1, skipped", Job(pencil(1, 1), f"{INVERT} {SKIP}"), MODES[:6]),
        Case("Dirichlet, interval", Job(pencil(4, 4), interval), np.r_[ones, between(MODES, 0, 100)], warning="rows"),
        Case("Dirichlet in K alone", Job(whole_mass, INVERT), spectrum(whole_mass)[:6]),
        Case("Dirichlet, standard", Job(standard, "-eps_smallest_real -eps_nev 6"), STANDARD_MODES[:6]),
        Case("Dirichlet, columns left", Job(pencil(1, 0, clear_columns=False), INVERT), MODES[:6]),
        Case("Dirichlet, columns left, wanted", Job(rows_only, INVERT), error="columns were not zeroed"),
        Case("Dirichlet, columns left, skipped", Job(rows_only, f"{INVERT} {SKIP}"), MODES[:6]),
        Case("too few modes", Job(diagonal, LOWEST), np.array([-0.5, 0.5, 3]), reason=BREAKDOWN, warning="fewer"),
    ]


def settings(ranks: int) -> list[Case]:
    stiffer = Model(2 * MEMBRANE.k, MEMBRANE.m)
    vectors = scipy.linalg.eigh(MEMBRANE.k.toarray(), MEMBRANE.m.toarray(), subset_by_index=(0, 11))[1]
    target, near = f"{INVERT} -eps_target 700", nearest(MODES, 700)
    krylov_schur = f"{GHEP} -eps_type krylovschur -eps_tol 1e-12"
    pc = "bjacobi" if IS_COMPLEX else "hypre"
    by_pc = "given: the entries" if ranks == 1 else f"preconditioner {pc}"
    return [
        Case("tight tolerance", Job(MEMBRANE, f"{LOWEST} -eps_tol 1e-11"), MODES[:6], tolerance=1e-11),
        Case("test by norms", Job(MEMBRANE, f"{LOWEST} -eps_conv_norm"), MODES[:6]),
        Case("one iteration", Job(MEMBRANE, f"{LOWEST} -eps_max_it 1", "shell"), reason=OUT_OF_ITERATIONS),
        Case("cold start", Job(MEMBRANE, LOWEST, "shell"), MODES[:6]),
        Case("warm start", Job(MEMBRANE, LOWEST, "shell", initial_space=vectors), MODES[:6]),
        Case("the program's PC", Job(MEMBRANE, f"{INVERT} -st_pc_type {pc}"), MODES[:6], shows=by_pc),
        Case("as for LOBPCG", Job(MEMBRANE, f"{LOWEST} -st_type precond"), MODES[:6]),
        Case("shift in place", Job(MEMBRANE, f"{target} -st_matmode inplace"), near),
        Case("shift beside target", Job(MEMBRANE, f"{target} -st_shift 5"), near, warning="not the ST's shift 5"),
        Case("first solve", Job(MEMBRANE, target), near),
        Case("changed K", Job(stiffer, GHEP, continues=True), nearest(2 * MODES, 700)),
        Case("more modes", Job(stiffer, f"{GHEP} -eps_nev 9", continues=True), nearest(2 * MODES, 700, 9)),
        Case("then Krylov-Schur", Job(MEMBRANE, krylov_schur, continues=True), near, solver="krylovschur"),
        Case("then another size", Job(FREE, f"{GHEP} -eps_nev 6", continues=True), nearest(spectrum(FREE), 700)),
    ]


def refusals(ranks: int) -> list[Case]:
    # On several ranks slrf sees only products, and its own message comes through.
    unsymmetric = "only Hermitian" if ranks == 1 else "the operator K is not symmetric"
    n = len(MODES)
    drift = Model((MEMBRANE.k + 0.1 * sp.eye(n, k=1)).tocsr(), MEMBRANE.m)
    twice_one_mass = sp.diags(2.0 * MEMBRANE.m.diagonal() * (np.arange(n) == 9))
    negative_mass = Model(MEMBRANE.k, (MEMBRANE.m - twice_one_mass).tocsr())
    by_option = {
        "-eps_gen_indefinite": "EPS_GHIEP",
        "-rg_type interval -rg_interval_endpoints 0,100,-1,1": "region",
        "-eps_gen_non_hermitian -eps_two_sided": "left eigenvectors",
        "-eps_gen_non_hermitian -eps_largest_imaginary": "imaginary",
        "-eps_balance oneside": "balancing",
        "-eps_conv_abs": "convergence test",
        "-eps_all": "needs an interval",
        "-st_type cayley": "'cayley'",
    }
    return [
        *(Case(option, Job(MEMBRANE, option), error=cause) for option, cause in by_option.items()),
        Case("unsymmetric", Job(drift, "-eps_smallest_real"), error=unsymmetric),
        Case("unsymmetric, declared Hermitian", Job(drift, f"{INVERT} -eps_target 700"), error=unsymmetric),
        Case("unsymmetric shell", Job(drift, LOWEST, "shell"), error="K is not symmetric"),
        Case("negative mass", Job(negative_mass, LOWEST), error="semidefinite"),
        Case("negative mass, target", Job(negative_mass, f"{INVERT} -eps_target 700"), error="semidefinite"),
        Case("deflation", Job(FREE, LOWEST, setup="deflate"), error="deflation space"),
        Case("stopping test", Job(MEMBRANE, LOWEST, setup="stop_by_own_test"), error="stopping test"),
        # Newer versions of slepc4py replace the program's exception by PETSc's trace.
        Case("failing monitor", Job(MEMBRANE, LOWEST, setup="fail_in_monitor"), error="monitor gave up|EPSMonitor"),
        Case("failing product", Job(MEMBRANE, LOWEST, "shell", "fail_in_product"), error="product gave up|MatMult"),
    ]


def hermitian() -> list[Case]:
    turned, near = models.with_phases(MEMBRANE), nearest(MODES, 700)
    clamped = models.with_phases(Model(models.with_dirichlet_rows(FREE.k, 1), models.with_dirichlet_rows(FREE.m, 0)))
    symmetric = Model((1 + 0.1j) * MEMBRANE.k, MEMBRANE.m)
    return [
        Case("Hermitian, smallest", Job(turned, LOWEST), MODES[:6], like_default=True, shows="count: proved"),
        Case("Hermitian, shift-invert", Job(turned, INVERT), MODES[:6], shows="count: proved"),
        Case("Hermitian, target", Job(turned, f"{INVERT} -eps_target 700"), near, like_default=True),
        Case("Hermitian, interval", Job(turned, f"{GHEP} -eps_interval 300,700"), between(MODES, 300, 700)),
        Case("Hermitian, shell", Job(turned, LOWEST, "shell"), MODES[:6]),
        Case("Hermitian, Dirichlet", Job(clamped, INVERT), MODES[:6]),
        Case("complex symmetric", Job(symmetric, "-eps_smallest_real"), error="Hermitian|not symmetric"),
    ]


def all_cases(ranks: int) -> list[Case]:
    cases = selections(ranks) + storages(ranks) + dirichlet_rows() + settings(ranks) + refusals(ranks)
    return cases + hermitian() if IS_COMPLEX else cases
