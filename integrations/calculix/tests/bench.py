"""Times whole runs of stock ccx and of the ccx built on slrf, on two threads."""

import argparse
import sys
from pathlib import Path

from comparison import EIGENVALUE_TOLERANCE, eigenvalue_tables
from generated_decks import block, curved_panel, frequency_step
from runs import Run, run

MODES = 20
LEAST_UNKNOWNS = 50_000
TARGET_RATIO = 1 / 3
THREADS = {"OMP_NUM_THREADS": "2"}
MOST_RUNS = 3
ENOUGH_SECONDS = 40


def timed(ccx: Path, deck: str, directory: Path) -> tuple[Run, float]:
    """The last run and the best time."""
    seconds: list[float] = []
    while len(seconds) < MOST_RUNS and sum(seconds) < ENOUGH_SECONDS:
        result = run(ccx, deck, directory, THREADS)
        seconds.append(result.seconds)
    return result, min(seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("--ccx", "--stock", "--work"):
        parser.add_argument(name, type=lambda text: Path(text).resolve(), required=True)
    arguments = parser.parse_args()

    models = {
        "solid, C3D20R": block((40, 10, 10), (400.0, 120.0, 90.0), element="C3D20R"),
        "shell, S8R": curved_panel((60, 50)),
    }
    print(f"| {MODES} modes, U and S to .frd | unknowns | stock ccx, s | on slrf, s | ratio | eigenvalues differ by |")
    print("|---|---|---|---|---|---|", flush=True)
    failures = []
    for name, model in models.items():
        deck = model + frequency_step(str(MODES))
        directory = arguments.work / name.split(",")[0]
        stock, stock_seconds = timed(arguments.stock, deck, directory / "stock")
        ours, our_seconds = timed(arguments.ccx, deck, directory / "slrf")
        if stock.status or ours.status or not ours.slrf_unknowns:
            failures.append(f"{name}: a run failed or fell back; see {directory}")
            continue
        (our_table,), (stock_table,) = eigenvalue_tables(ours), eigenvalue_tables(stock)
        difference = max(abs(a[0] / b[0] - 1) for a, b in zip(our_table.rows, stock_table.rows, strict=True))
        unknowns, ratio = ours.slrf_unknowns[0], our_seconds / stock_seconds
        cells = f"{unknowns:,} | {stock_seconds:.1f} | {our_seconds:.1f} | {ratio:.2f} | {difference:.0e}"
        print(f"| {name} | {cells} |", flush=True)
        if not difference <= EIGENVALUE_TOLERANCE:
            failures.append(f"{name}: the eigenvalues differ")
        if unknowns < LEAST_UNKNOWNS:
            failures.append(f"{name}: there are fewer than {LEAST_UNKNOWNS:,} unknowns")
        if ratio > TARGET_RATIO:
            failures.append(f"{name}: the run takes more than a third of stock ccx's time")
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
