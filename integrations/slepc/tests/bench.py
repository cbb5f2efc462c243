"""Times one slepc4py program with SLEPc's default solver and with slrf. Usage: bench.py OUT"""

import sys
from pathlib import Path

from checks import Score, value_faults
from jobs import Job
from launch import run_jobs, switch_to_slrf

from models import cantilever

MODES = 20
INVERT = f"-eps_gen_hermitian -st_type sinvert -eps_target 0 -eps_nev {MODES}"
FACTOR = "-st_pc_type cholesky -st_pc_factor_mat_solver_type"


def main() -> None:
    out, model, score = Path(sys.argv[1]), cantilever((60, 12, 10), (6.0, 1.2, 1.0)), Score()
    print(f"| {MODES} modes of {model.k.shape[0]:,} unknowns | ranks | Krylov-Schur, s | slrf, s |\n|---|---|---|---|")
    for ranks, package in ((1, "cholmod"), (2, "mumps")):
        jobs = [Job(model, f"{INVERT} {FACTOR} {package}")]
        ((default,), _), ((ours,), _) = (run_jobs(jobs, ranks, options, out) for options in ("", switch_to_slrf(out)))
        print(f"| shift-invert with {package.upper()} | {ranks} | {default.seconds:.1f} | {ours.seconds:.1f} |")
        score.record(package, value_faults(ours.values, default.values[:MODES], "Krylov-Schur"))
        score.record(f"{package}, count", iter([] if len(ours.values) == MODES else [ours.error or default.error]))
    score.finish()


if __name__ == "__main__":
    main()
