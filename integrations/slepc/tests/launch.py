"""Runs programs on some ranks of this machine, with or without the plugin."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from jobs import Job, Outcome

HERE = Path(__file__).parent

# Shared memory and the loopback interface only. Ranks may outnumber cores, so they must not spin.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_osc": "sm",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_plm": "isolated",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def switch_to_slrf(out: Path) -> str:
    return f"-dll_append {out}/libslrf_slepc.so -eps_type slrf"


def run(command: list[str], ranks: int, petsc_options: str, seconds: int = 120) -> subprocess.CompletedProcess[str]:
    """A deadlock ends as a failure."""
    environment = {**os.environ, **OPEN_MPI, "PETSC_OPTIONS": petsc_options}
    environment.pop("LD_LIBRARY_PATH", None)
    mpirun = ["timeout", "--kill-after=10", str(seconds), "mpirun", "--bind-to", "none"]
    return subprocess.run([*mpirun, "-n", str(ranks), *command], env=environment, capture_output=True, text=True)


def has_complex_scalars() -> bool:
    """Asked of another process, since one that has started MPI cannot call mpirun."""
    program = "from petsc4py import PETSc; print(PETSc.ScalarType)"
    return "complex" in run([sys.executable, "-c", program], 1, "").stdout


def run_jobs(jobs: list[Job], ranks: int, petsc_options: str, out: Path) -> tuple[list[Outcome], str]:
    """The outcomes of program.py, and its standard error."""
    with tempfile.TemporaryDirectory(dir=out) as folder:
        asked, answered = Path(folder, "jobs"), Path(folder, "outcomes")
        asked.write_bytes(pickle.dumps(jobs))
        command = [sys.executable, str(HERE / "program.py"), str(asked), str(answered)]
        process = run(command, ranks, petsc_options, seconds=400)
        if process.returncode:
            output = process.stdout[-400:] + process.stderr
            sys.exit(f"program.py ended with {process.returncode} on {ranks} ranks:\n{output}")
        return pickle.loads(answered.read_bytes()), process.stderr
