"""Writes ccx decks for structured meshes of steel blocks and panels."""

import itertools
import math
from collections.abc import Callable, Iterable

Index = tuple[int, ...]
Point = tuple[float, float, float]

# An element's nodes in ccx's order, as steps on a grid of half elements.
QUAD_CORNERS = [(0, 0), (2, 0), (2, 2), (0, 2)]
QUAD_EDGES = [(1, 0), (2, 1), (1, 2), (0, 1)]
BRICK = [
    *[(*corner, height) for height in (0, 2) for corner in QUAD_CORNERS],
    *[(*edge, height) for height in (0, 2) for edge in QUAD_EDGES],
    *[(*corner, 1) for corner in QUAD_CORNERS],
]
DISPLACEMENTS = "*NODE FILE\nU\n"
DISPLACEMENTS_AND_STRESSES = DISPLACEMENTS + "*EL FILE\nS\n"


def mesh(element: str, steps: Iterable[Index], cells: Index, place: Callable[[list[float]], Point]) -> str:
    """`place` maps the unit cube to space. The node sets ROOT and TIP are the ends of the first axis."""
    numbers: dict[Index, int] = {}
    elements = []
    for number, cell in enumerate(itertools.product(*map(range, cells)), 1):
        indices = [tuple(2 * c + s for c, s in zip(cell, step, strict=True)) for step in steps]
        fields = [str(number), *(str(numbers.setdefault(index, len(numbers) + 1)) for index in indices)]
        elements.append(",\n".join(",".join(fields[at : at + 16]) for at in range(0, len(fields), 16)))
    lines = ["*NODE,NSET=NALL"]
    for index, number in numbers.items():
        x, y, z = place([i / (2 * count) for i, count in zip(index, cells, strict=True)])
        lines.append(f"{number},{x:.12g},{y:.12g},{z:.12g}")
    lines += [f"*ELEMENT,TYPE={element},ELSET=EALL", *elements]
    for name, end in (("ROOT", 0), ("TIP", 2 * cells[0])):
        lines += [f"*NSET,NSET={name}", *(f"{number}," for index, number in numbers.items() if index[0] == end)]
    return "\n".join(lines) + "\n"


def steel(density: float) -> str:
    return f"*MATERIAL,NAME=STEEL\n*ELASTIC\n210000.,0.3\n*DENSITY\n{density:.6e}\n"


def block(cells: Index, size: Point, density: float = 7.85e-9, clamped: bool = True, element: str = "C3D20") -> str:
    """A block of 20-node bricks."""
    return (
        mesh(element, BRICK, cells, lambda unit: (unit[0] * size[0], unit[1] * size[1], unit[2] * size[2]))
        + steel(density)
        + "*SOLID SECTION,ELSET=EALL,MATERIAL=STEEL\n"
        + ("*BOUNDARY\nROOT,1,3\n" if clamped else "")
    )


def curved_panel(cells: Index) -> str:
    """A sixth of a cylinder in 8-node shells, 2 mm thick and held along both arcs."""

    def place(unit: list[float]) -> Point:
        angle = unit[1] * math.pi / 3
        return 1000.0 * unit[0], 800.0 * math.sin(angle), 800.0 * math.cos(angle)

    return (
        mesh("S8R", QUAD_CORNERS + QUAD_EDGES, cells, place)
        + steel(7.85e-9)
        + "*SHELL SECTION,ELSET=EALL,MATERIAL=STEEL\n2.\n*BOUNDARY\nROOT,1,3\nTIP,1,3\n"
    )


def frequency_step(request: str, output: str = DISPLACEMENTS_AND_STRESSES) -> str:
    return f"*STEP\n*FREQUENCY\n{request}\n{output}*END STEP\n"


def buckle_step(modes: int, tip_load: float) -> str:
    """Each node of the tip is pushed along the first axis."""
    return f"*STEP\n*BUCKLE\n{modes}\n*CLOAD\nTIP,1,{-tip_load:.6e}\n{DISPLACEMENTS_AND_STRESSES}*END STEP\n"
