"""The bar chart of a race."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

NAMES = {"cholmod": "SLEPc + CHOLMOD, told the count", "slicing": "SLEPc slicing + MUMPS"}


def draw(times: dict[str, tuple[float, float]], peer: str, path: Path) -> None:
    """`times` holds the seconds of slrf and of the peer for each case."""
    figure = Figure(figsize=(7, 1.0 + 0.42 * len(times)), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(times))
    for side, (label, colour) in enumerate([("slrf", "#0072b2"), (NAMES.get(peer, peer), "#b0b0b0")]):
        seconds = [pair[side] for pair in times.values()]
        bars = axes.barh(places + 0.4 * side - 0.2, seconds, 0.38, color=colour, label=label)
        axes.bar_label(bars, fmt="%.2f", padding=2, fontsize=8)
    axes.set_yticks(places, list(times))
    axes.invert_yaxis()
    axes.set(xlabel="seconds, from matrices in memory to eigenpairs", ylabel="model and number of modes")
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0.08)
    axes.legend(frameon=False, loc="upper right")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "slrf"}):
        figure.savefig(path, metadata={"Date": None})
