"""The cases of a race, in groups."""

from math import inf
from typing import NamedTuple


class Case(NamedTuple):
    model: str
    lower: float
    # Without an end, so many of the lowest modes are asked for.
    upper: float
    modes: int
    # For a pencil that the usual peers do not take.
    own_peer: str = ""


GROUPS = {
    "paper": {
        "beam-20": Case("beam", 0, 60, 20),
        "beam-100": Case("beam", 0, 339.5, 100),
        "platform-20": Case("platform", 0, 120, 20),
        "platform-100": Case("platform", 0, 705.8, 100),
        "fish-20": Case("fish", 0, 1405, 20),
        "fish-101": Case("fish", 0, 9450, 101),
    },
    "parts": {
        "housing-30": Case("housing", 0, 4.15e8, 30),
        "mount-21": Case("mount", 0, 1.64e7, 21),
        "hull-106": Case("hull", 0, 6e4, 106),
        "tower-55": Case("tower", 0, 2550, 55),
        "tower-3": Case("tower", 0, 20, 3),
        "cabin-199": Case("cabin", 0, 1.535e7, 199),
        "cabin-band": Case("cabin", 1.2e7, 1.535e7, 58),
        "crystal-16": Case("crystal", 0, 100, 16),
        "clip-6": Case("clip", 0, 7.1e8, 6),
        "beam-1": Case("beam", 0, 0.5, 1),
    },
    "others": {
        "plate-20": Case("plate", 0, 85000, 20),
        "laplace-20": Case("laplace", 0, 136.6, 20),
        "tied-20": Case("tied", 0, inf, 20, "pardiso"),
        "panel-20": Case("panel", 0, inf, 20, "buckling"),
    },
    "large": {
        "beam-large-20": Case("beam-large", 0, 60, 20),
        "fish-large-20": Case("fish-large", 0, 1370, 20),
        "housing-large-29": Case("housing-large", 0, 4.05e8, 29),
        "hull-large-163": Case("hull-large", 0, 6000, 163),
    },
}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}
