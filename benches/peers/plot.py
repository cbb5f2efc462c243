"""The bar chart of a race."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure


def draw(times: dict[str, tuple[float, float]], path: Path) -> None:
    """`times` holds the seconds of slrf and of the best peer for each case."""
    figure = Figure(figsize=(7, 0.8 + 0.22 * len(times)), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(times))
    axes.barh(places, 1, 0.7, color="#dddddd")
    bars = axes.barh(places, [ours / theirs for ours, theirs in times.values()], 0.7, color="#0072b2")
    axes.bar_label(bars, [f"{ours:.3g} s of {theirs:.3g} s" for ours, theirs in times.values()], padding=4, fontsize=8)
    axes.set_yticks(places, list(times), fontsize=9)
    axes.invert_yaxis()
    axes.set(xlabel="slrf's time as a share of the best peer's", ylabel="model and number of modes")
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(y=0.01)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "slrf"}):
        figure.savefig(path, metadata={"Date": None})
