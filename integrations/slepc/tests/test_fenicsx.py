"""Runs fenicsx.py with and without the plugin. Usage: test_fenicsx.py OUT"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from checks import Score, value_faults
from launch import HERE, run, switch_to_slrf

OUT = Path(sys.argv[1])


def solve(ranks: int, diagonal: int, options: str) -> tuple[np.ndarray, str]:
    process = run([sys.executable, str(HERE / "fenicsx.py"), str(diagonal)], ranks, options)
    if process.returncode:
        sys.exit(process.stderr)
    return np.array(re.findall(r"pair (\S+)", process.stdout), float), process.stdout


def faults(ranks: int, diagonal: int, options: str, usual: np.ndarray) -> Iterator[str]:
    values, view = solve(ranks, diagonal, f"{switch_to_slrf(OUT)} -eps_view {options}")
    yield from value_faults(values, usual, "Krylov-Schur")
    if "type: slrf" not in view or "count: proved" not in view:
        yield f"slrf has not proved the count:\n{view}"


def main() -> None:
    score, usual = Score(), solve(1, 0, "")[0][:8]
    for ranks in (1, 2, 4):
        for diagonal, options in ((0, ""), (1, "-eps_slrf_skip_isolated")):
            score.record(f"{ranks} ranks, {diagonal} in M", faults(ranks, diagonal, options, usual))
    score.finish()


if __name__ == "__main__":
    main()
