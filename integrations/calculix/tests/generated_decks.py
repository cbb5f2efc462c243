"""Writes ccx decks for structured meshes of steel blocks, panels and discs."""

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


def mesh(
    element: str,
    steps: Iterable[Index],
    cells: Index,
    place: Callable[[list[float]], Point],
    **node_sets: Callable[[Index], bool],
) -> str:
    """`place` maps the unit cube to space. The node sets ROOT and TIP are the ends of the first axis."""
    node_sets = {"ROOT": lambda index: index[0] == 0, "TIP": lambda index: index[0] == 2 * cells[0]} | node_sets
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
    for name, holds in node_sets.items():
        lines += [f"*NSET,NSET={name}", *(f"{number}," for index, number in numbers.items() if holds(index))]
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


def disc_sector(cells: Index, sectors: int, density: float = 7.85e-9) -> str:
    """One sector of a disc that is clamped at its bore. Its faces lean, so that it has no mirror symmetry."""

    def place(unit: list[float]) -> Point:
        radius, angle = 40.0 + 60.0 * unit[0], 2 * math.pi * unit[1] / sectors + 0.2 * unit[0] + 0.05 * unit[2]
        return radius * math.cos(angle), radius * math.sin(angle), 10.0 * unit[2]

    node_sets = {
        "LEFT": lambda index: index[1] == 0,
        "RIGHT": lambda index: index[1] == 2 * cells[1],
        # The left face follows the right one, and may have no supports of its own.
        "BORE": lambda index: index[0] == 0 and index[1] > 0,
    }
    return (
        mesh("C3D20", BRICK, cells, place, **node_sets)
        + steel(density)
        + "*SOLID SECTION,ELSET=EALL,MATERIAL=STEEL\n*BOUNDARY\nBORE,1,3\n"
        + "*SURFACE,NAME=BEHIND,TYPE=NODE\nLEFT\n*SURFACE,NAME=AHEAD,TYPE=NODE\nRIGHT\n"
        + "*TIE,CYCLIC SYMMETRY,NAME=FACES\nBEHIND,AHEAD\n"
        + f"*CYCLIC SYMMETRY MODEL,N={sectors},NGRAPH=2,TIE=FACES,ELSET=EALL\n0.,0.,0.,0.,0.,1.\n"
    )


def cyclic_step(modes: int, diameters: range, output: str = DISPLACEMENTS_AND_STRESSES) -> str:
    selection = f"*SELECT CYCLIC SYMMETRY MODES,NMIN={diameters[0]},NMAX={diameters[-1]}\n"
    return f"*STEP\n*FREQUENCY,STORAGE=YES\n{modes}\n{selection}{output}*END STEP\n"


def frequency_step(request: str, output: str = DISPLACEMENTS_AND_STRESSES) -> str:
    return f"*STEP\n*FREQUENCY\n{request}\n{output}*END STEP\n"


def buckle_step(modes: int, tip_load: float) -> str:
    """Each node of the tip is pushed along the first axis."""
    return f"*STEP\n*BUCKLE\n{modes}\n*CLOAD\nTIP,1,{-tip_load:.6e}\n{DISPLACEMENTS_AND_STRESSES}*END STEP\n"
