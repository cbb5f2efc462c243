"""Times one slepc4py program with SLEPc's solvers and with slrf. Usage: bench.py OUT [ROW...]"""

import sys
from pathlib import Path

from checks import Score, value_faults
from jobs import Job
from launch import run_jobs, switch_to_slrf

from models import cantilever

INVERT = "-st_type sinvert -eps_target 0 -st_pc_type cholesky -st_pc_factor_mat_solver_type"
GAMG = "-eps_smallest_real -st_type precond -st_pc_type gamg"
#: The two solvers take so many turns, and the median of each counts.
RUNS = 3
#: The solves and their options, the modes, the ranks, and SLEPc's solver.
ROWS = [
    ("CHOLMOD", f"{INVERT} cholmod", 20, 1, "krylovschur"),
    ("MUMPS", f"{INVERT} mumps", 20, 2, "krylovschur"),
    ("MUMPS", f"{INVERT} mumps", 100, 2, "krylovschur"),
    ("GAMG", GAMG, 20, 2, "lobpcg"),
]


def main() -> None:
    out, model, score = Path(sys.argv[1]), cantilever((94, 19, 17), (6.0, 1.2, 1.0)), Score()
    print(f"| {model.k.shape[0]:,} unknowns, with | modes | ranks | SLEPc's | s | slrf, s | ratio |")
    print("|---" * 7 + "|")
    for name, options, modes, ranks, peer in [ROWS[int(row)] for row in sys.argv[2:]] or ROWS:
        jobs = [Job(model, f"-eps_gen_hermitian -eps_nev {modes} {options}")]
        solvers = (f"-eps_type {peer}", switch_to_slrf(out))
        turns = [[run_jobs(jobs, ranks, own, out)[0][0] for own in solvers] for _ in range(RUNS)]
        theirs, ours = (sorted(own, key=lambda run: run.seconds)[RUNS // 2] for own in zip(*turns, strict=True))
        seconds = "failed" if theirs.error else f"{theirs.seconds:.1f}"
        ratio = "" if theirs.error else f"{ours.seconds / theirs.seconds:.2f}"
        print(f"| {name} | {modes} | {ranks} | {peer} | {seconds} | {ours.seconds:.1f} | {ratio} |", flush=True)
        if peer != "krylovschur":
            # LOBPCG can return values that are no eigenvalues, so it is no reference.
            (theirs,), _ = run_jobs([Job(model, f"-eps_gen_hermitian -eps_nev {modes} {INVERT} mumps")], ranks, "", out)
        score.record(name, value_faults(ours.values, theirs.values[:modes], "Krylov-Schur"))
        score.record(f"{name}, count", iter([] if "count: proved" in ours.view else [ours.error or ours.view]))
    score.finish()


if __name__ == "__main__":
    main()
