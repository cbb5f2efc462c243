"""The decks to check, and which solver each must take."""

import gzip
import re
from dataclasses import dataclass, field
from pathlib import Path

from generated_decks import block, buckle_step, cyclic_step, disc_sector, frequency_step

EIGENPROBLEM = re.compile(r"^\*(?:FREQUENCY|BUCKLE|HEATTRANSFER.*,FREQUENCY).*\n(\d+)", re.MULTILINE)
DIAMETERS = re.compile(r"^\*SELECTCYCLICSYMMETRYMODES,NMIN=(\d+),NMAX=(\d+)", re.MULTILINE)
# Their contact has friction under a shear load.
UNSYMMETRIC_DECKS = ("ringfcontact3", "ringfcontact4")


@dataclass
class Case:
    name: str
    deck: str
    # How the reason for falling back to ARPACK starts, if slrf is not to solve it.
    fallback: str | None = None
    variables: dict[str, str] = field(default_factory=dict)
    # What the log must say.
    says: str = ""
    # ARPACK refuses the request or is not reliable on it, so that only SciPy can tell the answer.
    beyond_stock: bool = False

    @property
    def requested_modes(self) -> list[int]:
        """One entry for each eigenproblem. A cyclic step has one for each nodal diameter."""
        counts = []
        for step in without_blanks(self.deck).split("\n*STEP"):
            diameters = DIAMETERS.search(step)
            repeats = int(diameters[2]) - int(diameters[1]) + 1 if diameters else 1
            counts += repeats * [int(count) for count in EIGENPROBLEM.findall(step)]
        return counts

    @property
    def is_cyclic(self) -> bool:
        return "\n*CYCLICSYMMETRYMODEL" in without_blanks(self.deck)


def without_blanks(deck: str) -> str:
    return re.sub(r"^\*\*.*\n|[ \r]", "", deck.upper(), flags=re.MULTILINE)


def debian_cases(folder: Path) -> list[Case]:
    """Every deck of calculix-ccx-test that has an eigenproblem."""
    cases = []
    for path in sorted(folder.glob("*.inp*")):
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        case = Case(path.name.split(".")[0], data.decode("latin-1"))
        if not re.search(rb"(?i)frequency|buckle", data) or not case.requested_modes:
            continue
        if case.name in UNSYMMETRIC_DECKS:
            case.fallback = "the matrices are unsymmetric"
        cases.append(case)
    return cases


def own_cases() -> list[Case]:
    """What Debian's decks leave out: selections other than the lowest modes, .frd output, refusals and variables."""
    cells, size = (8, 1, 1), (200.0, 10.0, 14.0)
    bar = block(cells, size)
    modes = bar + frequency_step("6")
    free = block(cells, size, clamped=False)
    # Its lowest eigenvalues lie so far below ccx's shift of 1 that others are nearer.
    heavy = block(cells, size, density=30.0)
    # A single row of these elements has motions with neither stiffness nor mass.
    hourglass = block(cells, size, element="C3D20R")
    truss = "*NODE\n1,0,0,0\n2,1,0,0\n*ELEMENT,TYPE=T3D2,ELSET=E\n1,1,2\n*MATERIAL,NAME=M\n*ELASTIC\n1000.,0.3\n"
    truss += "*DENSITY\n1.e-3\n*SOLID SECTION,ELSET=E,MATERIAL=M\n0.1\n*BOUNDARY\n1,1,3\n2,2,3\n"
    disc = disc_sector((3, 1, 1), 8)
    heavy_disc = disc_sector((3, 1, 1), 8, density=45.0)
    printed = "*NODE PRINT,NSET=NALL\nU\n*EL PRINT,ELSET=EALL\nS\n*NODE FILE\nU,RF\n*EL FILE\nS,E\n"
    two = {"OMP_NUM_THREADS": "2", "NUMBER_OF_CPUS": "4"}
    return [
        Case("own-stresses", modes, says="on up to 1 cpu(s); the count is proved"),
        Case("own-range", bar + frequency_step("10,1000.,5000.")),
        Case("own-free", free + frequency_step("10", "*NODE FILE\nU\n")),
        Case("own-heavy", heavy + frequency_step("3")),
        Case("own-cyclic", disc + cyclic_step(6, range(5), printed), says="6 modes of 63 complex unknowns"),
        Case("own-cyclic-odd", disc + cyclic_step(5, range(1, 3)), says="1 more mode(s) tie"),
        Case("own-cyclic-heavy", heavy_disc + cyclic_step(4, range(1, 3))),
        Case("own-cyclic-arpack", disc + cyclic_step(4, range(1, 3)), "CCX_EIGENSOLVER", {"CCX_EIGENSOLVER": "arpack"}),
        Case("own-buckling", bar + buckle_step(4, 10.0)),
        # Its first factor is 0.38, which ARPACK passes over.
        Case("own-overloaded", bar + buckle_step(3, 5000.0)),
        Case("own-pulled", bar + buckle_step(20, -10.0), fallback="the load has fewer buckling factors"),
        Case("own-hourglass", hourglass + frequency_step("3"), says="are held at rest", beyond_stock=True),
        Case("own-few-modes", truss + frequency_step("50"), says="the model has only", beyond_stock=True),
        Case("own-arpack", modes + buckle_step(2, 10.0), "CCX_EIGENSOLVER", {"CCX_EIGENSOLVER": "arpack"}),
        Case("own-threads", modes, variables=two, says="on up to 2 cpu(s);"),
        Case("own-solver-threads", modes, variables=two | {"CCX_NPROC_EQUATION_SOLVER": "3"}, says="up to 3 cpu(s);"),
    ]
