#!/usr/bin/env python3
"""Solve one band of the mounted fish by three methods, as the model grows.

usage: bands.py SLRF_BINARY MODELS_DIR PLOT.svg

It prints the rows of the table in docs/paper.md. Keep the machine otherwise idle.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

SIZES = (50_000, 200_000, 600_000)
BAND = ("--interval", "16300", "19300")
MULTIGRID = ("--preconditioner", "multigrid", "--keep-preconditioner")
# The flags of each, and the largest model that it gets.
METHODS = {
    "complete factor": (("--preconditioner", "complete"), SIZES[-1]),
    "multigrid, one complex pole": (MULTIGRID, SIZES[-1]),
    "multigrid, fitted filter": ((*MULTIGRID, "--filter", "slrf", "--poles", "2"), SIZES[1]),
}

Curves = dict[str, list[tuple[int, float, int]]]


def solve(binary: str, folder: Path, flags: tuple[str, ...]) -> tuple[dict, int]:
    """The result, and its peak in megabytes."""
    files: list[str | Path] = [folder / "K.mtx", folder / "M.mtx", "--coordinates", folder / "coordinates.csv"]
    with tempfile.NamedTemporaryFile("r") as peak:
        timed = ["/usr/bin/time", "-f", "%M", "-o", peak.name]
        result = json.loads(subprocess.check_output([*timed, binary, "solve", *files, *BAND, *flags, "--json"]))
        if result["completeness"] != "proved":
            sys.exit(f"{folder} with {flags} is not proved")
        return result, int(peak.read()) // 1024


def draw(curves: Curves, path: Path) -> None:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, column, label in zip(figure.subplots(1, 2), (1, 2), ("seconds", "peak MB"), strict=True):
        for name, points in curves.items():
            axes.loglog([point[0] for point in points], [point[column] for point in points], "o-", label=name)
        axes.set(xlabel="unknowns", ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "slrf"}):
        figure.savefig(path, metadata={"Date": None})


def main(binary: str, models: Path, plot: Path) -> None:
    curves: Curves = {name: [] for name in METHODS}
    for size in SIZES:
        folder = models / f"mounted-{size}"
        if not (folder / "coordinates.csv").exists():
            subprocess.check_output([binary, "model", "mounted-fish", "--unknowns", str(size), "--out", folder])
        unknowns = 3 * len((folder / "coordinates.csv").read_text().splitlines())
        for name, (flags, largest) in METHODS.items():
            if size <= largest:
                result, peak = solve(binary, folder, flags)
                curves[name].append((unknowns, result["seconds"], peak))
                modes, applied = len(result["eigenvalues"]), result["stats"]["preconditioner_applications"]
                cells = f"{unknowns:,} | {modes} | {name} | {applied:,} | {result['seconds']:.1f} | {peak:,}"
                print(f"| {cells} |", flush=True)
    draw(curves, plot)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
