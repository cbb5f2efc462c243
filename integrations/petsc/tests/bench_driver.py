"""Counts the messages of slrf-petsc on 1, 2 and 4 ranks, and compares the results. Usage: bench_driver.py DRIVER"""

import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from files import write_petsc
from launch import run

from models import cantilever


def main(folder):
    model, first = cantilever((94, 19, 17), (6.0, 1.2, 1.0)), None
    write_petsc(folder / "K", model.k, ">i4")
    write_petsc(folder / "M", model.m, ">i4")
    np.savetxt(folder / "nodes", model.coordinates)
    files = f"{folder}/K {folder}/M --coordinates {folder}/nodes"
    print("| solves | ranks | iterations | sums | kB in them | exchanges | kB sent by a rank | difference | s |")
    print("|---" * 9 + "|")
    for solves in ("mumps", "gamg"):
        for ranks in (1, 2, 4):
            arguments = f"{files} --lowest 20 --preconditioner {solves} --json"
            process = run([sys.argv[1], *arguments.split()], ranks, f"-log_view :{folder}/log", seconds=600)
            result, log = json.loads(process.stdout), (folder / "log").read_text()
            values, stats = np.array(result["eigenvalues"]), result["stats"]
            first = values if first is None else first
            assert result["completeness"] == "proved" and len(values) == len(first)
            # Each exchange sends the rows at the edge of a rank to its neighbours. MUMPS's own messages are not logged.
            found = re.search(r"^VecScatterBegin +(\d+) (?:\S+ +){5}(\S+) (\S+)", log, re.MULTILINE)
            exchanges, messages, length = map(float, found.groups()) if found else (0, 0, 0)
            print(
                f"| {solves} | {ranks} | {stats['outer_iterations']} | {stats['global_sums']} "
                f"| {stats['global_sum_bytes'] / 1e3:,.0f} | {exchanges:,.0f} | {messages * length / ranks / 1e3:,.0f} "
                f"| {abs(values / first - 1).max():.0e} | {result['seconds']:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
