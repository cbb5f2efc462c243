"""Checks the ccx built on slrf against stock ccx and SciPy."""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass, field
from math import nan
from pathlib import Path

import scipy_reference
from cases import Case, debian_cases, own_cases
from comparison import agree, agrees_with_scipy, differences, eigenvalue_tables, printed_values
from runs import Run, cached_run, run
from scipy_reference import Reference

# Those with an eigenproblem in Debian 12's calculix-ccx-test. Later packages have kinds that we cannot compare.
DEBIAN_DECKS = 67
# The others are unsymmetric.
LEAST_DECKS_ON_SLRF = 65
# Debian's cyclic decks take most of the time. This one is the quickest.
QUICK_CYCLIC_DECK = "segmentface"

# An eigenproblem of a run, from 0, and the number of a mode in it.
Mode = tuple[int, int]


@dataclass
class Verdict:
    solver: str
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def route_failures(case: Case, ours: Run, stock: Run) -> list[str]:
    problems = len(case.requested_modes)
    on_slrf = problems if case.fallback is None else 0
    expected_fallbacks = [reason for reason in ours.fallbacks if reason.startswith(case.fallback or "")]
    failures = []
    if len(ours.slrf_unknowns) != on_slrf or len(expected_fallbacks) != problems - on_slrf:
        failures.append(f"of {problems} eigenproblems slrf solved {len(ours.slrf_unknowns)}; {ours.fallbacks}")
    if ours.spooles_factorisations != stock.spooles_factorisations - on_slrf:
        failures.append(f"{ours.spooles_factorisations} factors by SPOOLES; stock has {stock.spooles_factorisations}")
    if (tables := len(eigenvalue_tables(ours))) < problems:
        failures.append(f"of {problems} eigenproblems the .dat file shows {tables}")
    expected_status = 0 if case.beyond_stock else stock.status
    if ours.status != expected_status:
        failures.append(f"the exit status is {ours.status}, not {expected_status}")
    if case.says not in ours.log:
        failures.append(f"the log does not say '{case.says}'")
    return failures


def printed_eigenvalues(result: Run) -> dict[Mode, float]:
    tables = eigenvalue_tables(result)
    return {(table.problem, mode): value for table in tables for mode, value in printed_values(table).items()}


def modes_off_stock(ours: Run, stock: Run) -> list[Mode]:
    expected = printed_eigenvalues(stock)
    return [mode for mode, value in printed_eigenvalues(ours).items() if not agree(value, expected.get(mode, nan))]


def scipy_failures(ours: Run, references: list[Reference], modes: list[Mode]) -> list[str]:
    values = printed_eigenvalues(ours)
    return [
        f"eigenvalue {mode} is {values[problem, mode]:.6e}; SciPy has {references[problem].values[mode - 1]:.6e}"
        for problem, mode in modes
        if not agrees_with_scipy(values[problem, mode], mode, references[problem])
    ]


def run_on_scipy_modes(case: Case, references: list[Reference], directory: Path, arguments: argparse.Namespace) -> Run:
    modes = directory / "scipy-modes"
    modes.write_bytes(b"".join(reference.values.tobytes() + reference.vectors.tobytes() for reference in references))
    variables = {"LD_PRELOAD": str(arguments.given_modes), "GIVEN_MODES": str(modes)}
    return run(arguments.stock, case.deck, directory / "stock-on-scipy", variables)


def check(case: Case, arguments: argparse.Namespace) -> Verdict:
    directory = arguments.work / case.name
    ours = run(arguments.ccx, case.deck, directory / "slrf", case.variables | {"CCX_SLRF_DUMP": "pencil"})
    stock = cached_run(arguments.stock, case.deck, directory / "stock", {})
    solver = f"ARPACK: {ours.fallbacks[0][:70]}" if ours.fallbacks else "slrf"
    verdict = Verdict(solver, route_failures(case, ours, stock))
    if verdict.failures:
        return verdict
    if stock.status != 0:
        verdict.notes.append(f"stock ccx stops with status {stock.status} too")

    references = [
        scipy_reference.solve(ours.directory / f"pencil{number}-K.mtx", count)
        for number, count in enumerate(case.requested_modes if case.fallback is None else [], 1)
    ]
    if case.beyond_stock:
        modes = [(0, mode) for mode in range(1, len(references[0].values) + 1)]
        same_modes = modes == list(printed_eigenvalues(ours))
        verdict.failures += scipy_failures(ours, references, modes) if same_modes else [f"SciPy has {len(modes)} modes"]
        return verdict
    verdict.notes += [f"the next mode ties, so the shapes of {r.cut} are open" for r in references if r.cut]

    found = differences(ours, stock, references)
    off = modes_off_stock(ours, stock) if references else []
    if off:
        verdict.failures += scipy_failures(ours, references, off)
        verdict.notes.append(f"stock is off in eigenvalues {[mode for _, mode in off]}, where SciPy gives ours")
    if found and references:
        preload = {"LD_PRELOAD": str(arguments.converged_arpack)}
        converged = cached_run(arguments.stock, case.deck, directory / "stock-converged", preload)
        found, condition = differences(ours, converged, references), "its ARPACK is made to converge"
        # Only where rounding keeps even that from the right eigenvalues.
        if found and modes_off_stock(ours, converged):
            given = run_on_scipy_modes(case, references, directory, arguments)
            found, condition = differences(ours, given, references), "it is given SciPy's modes"
        verdict.notes.append(f"the results are stock's once {condition}")
    verdict.failures += found
    return verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("--ccx", "--stock", "--converged-arpack", "--given-modes", "--deck-folder", "--work"):
        parser.add_argument(name, type=lambda text: Path(text).resolve(), required=True)
    parser.add_argument("--quick", action="store_true", help="only one of Debian's decks with cyclic symmetry")
    parser.add_argument("decks", nargs="*", help="by default all")
    arguments = parser.parse_args()

    debian = debian_cases(arguments.deck_folder)
    if len(debian) != DEBIAN_DECKS:
        parser.error(
            f"{arguments.deck_folder} has {len(debian)} decks with an eigenproblem, not {DEBIAN_DECKS}: install "
            "Debian 12's calculix-ccx-test with its documentation, or unpack it and set DECK_FOLDER"
        )
    cases = debian + own_cases()
    if unknown := set(arguments.decks) - {case.name for case in cases}:
        parser.error(f"no such decks: {' '.join(sorted(unknown))}")
    chosen = [case for case in cases if not arguments.decks or case.name in arguments.decks]
    if arguments.quick:
        chosen = [case for case in chosen if case not in debian or not case.is_cyclic or case.name == QUICK_CYCLIC_DECK]

    solvers: Counter[str] = Counter()
    failed = []
    for case in chosen:
        verdict = check(case, arguments)
        print(f"{'FAIL' if verdict.failures else 'ok':4} {case.name:18} {verdict.solver}", flush=True)
        for line in verdict.failures[:8] or verdict.notes:
            print(f"{'':24}{line}")
        solvers[verdict.solver] += case in debian
        if verdict.failures:
            failed.append(case.name)

    print(f"\nOf the {len(debian)} decks with an eigenproblem in calculix-ccx-test:")
    for solver, count in (+solvers).most_common():
        print(f"{count:4} ran on {solver}")
    if left_out := len(debian) - solvers.total():
        print(f"{left_out:4} were left out on request")
    elif solvers["slrf"] < LEAST_DECKS_ON_SLRF:
        failed.append(f"(fewer than {LEAST_DECKS_ON_SLRF} decks ran on slrf)")
    print(f"FAILED: {' '.join(failed)}" if failed else f"All {len(chosen)} decks that ran, with our own, agree.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
