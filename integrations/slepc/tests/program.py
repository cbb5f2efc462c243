"""An ordinary slepc4py program, whose solver is chosen by options. Usage: program.py JOBS OUTCOMES (pickles)."""

import pickle
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from jobs import Job, Outcome
from petsc4py import PETSc
from slepc4py import SLEPc

WORLD = PETSc.COMM_WORLD


class Products:
    def __init__(self, matrix: PETSc.Mat) -> None:
        self.matrix = matrix

    def mult(self, _shell: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.matrix.mult(x, y)


def distribute(matrix: sp.csr_matrix, job: Job) -> PETSc.Mat:
    n, block = matrix.shape[0], 3 if job.model.coordinates is not None else 2 if "baij" in job.storage else 1
    cuts = [n // block * rank // WORLD.size * block for rank in range(WORLD.size + 1)]
    if job.first_rank_has_all_rows:
        cuts[1:] = [n] * WORLD.size
    rows = matrix[cuts[WORLD.rank] : cuts[WORLD.rank + 1]].sorted_indices()
    size = ((rows.shape[0], n), (rows.shape[0], n))
    values = rows.data.astype(PETSc.ScalarType)
    stored = PETSc.Mat().createAIJ(size, bsize=block, csr=(rows.indptr, rows.indices, values))
    if job.storage == "shell":
        return PETSc.Mat().createPython(size, Products(stored)).setUp()
    if job.storage == "sbaij":
        stored.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return stored if job.storage == "aij" else stored.convert(job.storage)


def spread(values: np.ndarray, matrix: PETSc.Mat) -> PETSc.Vec:
    vector = matrix.createVecRight()
    vector.array[:] = values[slice(*vector.getOwnershipRange())]
    return vector


def gathered(vector: PETSc.Vec) -> np.ndarray:
    scatter, whole = PETSc.Scatter.toAll(vector)
    scatter.scatter(vector, whole)
    scatter.destroy()
    return whole.array.copy()


def deflate(eps: SLEPc.EPS) -> None:
    k = eps.getOperators()[0]
    eps.setDeflationSpace(spread(np.ones(k.size[0]), k))


def stop_by_own_test(eps: SLEPc.EPS) -> None:
    eps.setStoppingTest(lambda *_: 0)


def fail_in_monitor(eps: SLEPc.EPS) -> None:
    def monitor(*_: object) -> None:
        raise RuntimeError("the monitor gave up")

    eps.setMonitor(monitor)


def fail_in_product(eps: SLEPc.EPS) -> None:
    def mult(*_: object) -> None:
        raise RuntimeError("the product gave up")

    eps.getOperators()[0].getPythonContext().mult = mult


def precondition_by_stored_matrix(eps: SLEPc.EPS) -> None:
    eps.getST().setPreconditionerMat(eps.getOperators()[0].getPythonContext().matrix)


def declare_definite(eps: SLEPc.EPS) -> None:
    for matrix in eps.getOperators():
        matrix.setOption(PETSc.Mat.Option.SPD, True)


def factorisations() -> int:
    return sum(PETSc.Log.Event(name).getPerfInfo()["count"] for name in ("MatLUFactorNum", "MatCholFctrNum"))


def view(eps: SLEPc.EPS) -> str:
    with tempfile.NamedTemporaryFile("r") as file:
        viewer = PETSc.Viewer().createASCII(file.name)
        eps.view(viewer)
        viewer.destroy()
        return file.read()


def fingerprint(matrices: list[PETSc.Mat]) -> np.ndarray:
    return np.array([gathered(a * spread(np.sin(np.arange(a.size[0])), a)) for a in matrices])


def solve(job: Job, eps: SLEPc.EPS) -> Outcome:
    outcome = Outcome()
    matrices = [distribute(matrix, job) for matrix in (job.model.k, job.model.m) if matrix is not None]
    k, before = matrices[0], fingerprint(matrices)
    if job.model.coordinates is not None:
        k.setNearNullSpace(PETSc.NullSpace().createRigidBody(spread(job.model.coordinates.ravel(), k)))
    eps.setOperators(*matrices)
    eps.cancelMonitor()
    eps.setMonitor(lambda _eps, iteration, converged, *_: outcome.monitored.append((iteration, converged)))
    if job.initial_space is not None:
        eps.setInitialSpace([spread(column, k) for column in job.initial_space.T])
    if job.setup:
        globals()[job.setup](eps)
    eps.setFromOptions()
    factored, start = factorisations(), time.perf_counter()
    eps.solve()
    outcome.seconds = time.perf_counter() - start
    outcome.petsc_factorisations = factorisations() - factored
    outcome.reason, outcome.iterations, outcome.view = eps.getConvergedReason(), eps.getIterationNumber(), view(eps)
    count, x = eps.getConverged(), k.createVecRight()
    outcome.values, outcome.vectors = np.zeros(count), np.zeros((k.size[0], count), PETSc.ScalarType)
    for i in range(count):
        outcome.values[i] = eps.getEigenpair(i, x).real
        outcome.vectors[:, i] = gathered(x)
    outcome.matrices_changed = not np.array_equal(before, fingerprint(matrices))
    return outcome


def main() -> None:
    PETSc.Log.begin()
    database, outcomes, eps = PETSc.Options(), [], SLEPc.EPS()
    given = database.getAll()
    for job in pickle.loads(Path(sys.argv[1]).read_bytes()):
        if not job.continues:
            eps.destroy()
            eps = SLEPc.EPS().create()
        PETSc.Sys.Print(f"job {len(outcomes)}: {job.options} {job.setup}")
        database.insertString(job.options)
        try:
            outcomes.append(solve(job, eps))
        # Newer versions of slepc4py wrap each of SLEPc's errors in a SystemError.
        except (PETSc.Error, RuntimeError, SystemError) as error:
            outcomes.append(Outcome(error=f"{error} {error.__cause__ or ''}"))
        for name in database.getAll():
            database.delValue(name)
        for name, value in given.items():
            database.setValue(name, value)
    eps.destroy()
    if WORLD.rank == 0:
        Path(sys.argv[2]).write_bytes(pickle.dumps(outcomes))


if __name__ == "__main__":
    main()
