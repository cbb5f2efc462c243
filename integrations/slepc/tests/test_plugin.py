"""Runs program.py and membrane.c with and without the plugin, on 1 and 2 ranks. Usage: test_plugin.py OUT"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cases import IS_COMPLEX, SLICING, Case, all_cases, between, nearest
from checks import TOLERANCE, Score, value_faults, vector_faults
from jobs import Outcome
from launch import run, run_jobs, switch_to_slrf

OUT = Path(sys.argv[1])


def outcome_faults(case: Case, outcome: Outcome, stderr: str) -> Iterator[str]:
    if case.error or outcome.error:
        if not case.error or not re.search(case.error, outcome.error):
            yield f"expected the error '{case.error}', got '{outcome.error}'"
        return
    if outcome.reason != case.reason:
        yield f"the converged reason is {outcome.reason}"
    yield from vector_faults(case.job, outcome, case.tolerance)
    if outcome.matrices_changed:
        yield "the program's matrices have changed"
    for text in (f"type: {case.solver}", case.shows, case.warning):
        if text not in outcome.view:
            yield f"EPSView lacks '{text}':\n{outcome.view}"
    if case.solver != "slrf":
        yield from value_faults(outcome.values[: len(case.values)], case.values, "LAPACK")
        return
    yield from value_faults(outcome.values, case.values, "LAPACK")
    warnings = re.findall("slrf warning: .*", outcome.view)
    if bool(warnings) != bool(case.warning) or not all(warning in stderr for warning in warnings):
        yield f"the warnings {warnings} are unexpected, or not on standard error"
    if "given: the entries" in outcome.view and outcome.petsc_factorisations:
        yield "PETSc factored a matrix too"
    iterations = [(i + 1, 0) for i in range(outcome.iterations)]
    if outcome.monitored != [*iterations, (outcome.iterations, len(outcome.values))]:
        yield f"the monitor saw {outcome.monitored}"


def default_faults(ours: Outcome, default: Outcome) -> Iterator[str]:
    if "type: krylovschur" not in default.view:
        yield f"the default solver did not run: {default.error}"
    # Krylov-Schur may return more than was asked for.
    yield from value_faults(ours.values, default.values[: len(ours.values)], "Krylov-Schur")


def warm_start_faults(cold: Outcome, warm: Outcome) -> Iterator[str]:
    if not 0 < 2 * warm.iterations < cold.iterations:
        yield f"{warm.iterations} iterations from the modes, {cold.iterations} from nothing"


def test_python_program(score: Score, ranks: int) -> None:
    cases = all_cases(ranks)
    outcomes, stderr = run_jobs([case.job for case in cases], ranks, switch_to_slrf(OUT), OUT)
    by_name = {case.name: outcome for case, outcome in zip(cases, outcomes, strict=True)}
    for case in cases:
        score.record(f"{ranks} ranks, {case.name}", outcome_faults(case, by_name[case.name], stderr))
    score.record(f"{ranks} ranks, initial space", warm_start_faults(by_name["cold start"], by_name["warm start"]))
    compared = [case for case in cases if case.like_default]
    defaults, _ = run_jobs([case.job for case in compared], ranks, "", OUT)
    for case, default in zip(compared, defaults, strict=True):
        score.record(f"{ranks} ranks, {case.name}, beside the default", default_faults(by_name[case.name], default))


def numbers(pattern: str, text: str) -> np.ndarray:
    return np.array(re.findall(pattern, text), dtype=float)


def c_program_faults(options: str, expected: np.ndarray, ranks: int) -> Iterator[str]:
    command = [str(OUT / "membrane"), *options.split()]
    ours = run([*command, "-eps_view", "-eps_monitor_conv", "-malloc_dump"], ranks, switch_to_slrf(OUT))
    has_default = not (IS_COMPLEX and "-eps_interval" in options)
    default = run(command, ranks, "") if has_default else ours
    if ours.returncode or default.returncode or ours.stderr or "type: slrf" not in ours.stdout:
        yield f"a run failed:\n{ours.stdout}{ours.stderr}{default.stderr}"
        return
    values = numbers(r"pair (\S+)", ours.stdout)
    yield from value_faults(values, expected, "the closed form")
    if has_default:
        yield from value_faults(values, numbers(r"pair (\S+)", default.stdout)[: len(values)], "Krylov-Schur")
    if not np.all(numbers(r"pair \S+ (\S+)", ours.stdout) <= TOLERANCE):
        yield f"a residual is too large:\n{ours.stdout}"
    monitored = numbers(r"converged value \(error\) #\d+ (\S+)", ours.stdout)
    if len(monitored) != len(values) or not np.allclose(monitored, values, rtol=1e-5, atol=0):  # it prints 6 digits
        yield f"the monitor printed {monitored}"
    if re.search(r"\d+ bytes \w+\(\)", ours.stdout):
        yield f"memory was not freed:\n{ours.stdout}"


def test_c_program(score: Score, ranks: int) -> None:
    x, y = (2 - 2 * np.cos(np.pi * np.arange(1, points + 1) / (points + 1)) for points in (24, 19))
    modes = np.sort(np.add.outer(x, y).ravel())
    selections = {
        "-eps_smallest_real -eps_nev 5": modes[:5],
        "-eps_nev 3": modes[:-4:-1],
        "-st_type sinvert -eps_target 1.1 -eps_nev 6": nearest(modes, 1.1),
        f"{SLICING.removeprefix('-eps_gen_hermitian ')} -eps_interval 0.5,0.9": between(modes, 0.5, 0.9),
    }
    for options, expected in selections.items():
        score.record(f"{ranks} ranks, C, {options}", c_program_faults(options, expected, ranks))


def main() -> None:
    score = Score()
    for ranks in (1, 2):
        test_python_program(score, ranks)
        test_c_program(score, ranks)
    score.finish()


if __name__ == "__main__":
    main()
