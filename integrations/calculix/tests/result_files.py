"""Reads ccx's .dat, .frd and .eig files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

REAL = re.compile(r"-?\d\.\d+(?:E[-+]\d\d|[-+]\d{3})|NaN|-?Infinity")
EIGENVALUES = "EIGENVALUEOUTPUT"
BUCKLING_FACTORS = "BUCKLINGFACTOROUTPUT"


@dataclass
class Table:
    """`title` is the heading without blanks and numbers, `labels` the rest of each row, such as a node's number."""

    title: str
    time: list[float]
    # Which eigenproblem of the run came last before it, from 0.
    problem: int
    # If it is the output of one mode, that mode's number from 1.
    mode: int | None
    labels: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    @property
    def holds_eigenvalues(self) -> bool:
        return self.title.startswith((EIGENVALUES, BUCKLING_FACTORS))

    @property
    def entries(self) -> np.ndarray:
        return np.array([entry for row in self.rows for entry in row])


def reals(line: str) -> list[float]:
    # Fortran drops the E of an exponent with three digits.
    return [float(re.sub(r"(?<=\d)(?=[-+])", "E", text)) for text in REAL.findall(line)]


def read_dat(path: Path) -> list[Table]:
    tables: list[Table] = []
    heading = ""
    problem = -1
    mode = None
    of_this_mode: list[Table] = []
    for line in path.read_text().splitlines():
        words = "".join(REAL.sub("", line).split())
        if number := re.fullmatch(r"EIGENVALUENUMBER(\d+)", words):
            mode, of_this_mode = int(number[1]), []
        elif line.strip() and not re.fullmatch(r"\d*[LFB]?|TOTAL", words):
            heading += line + "\n"
        elif line.strip():
            if heading:
                table = Table("".join(REAL.sub("", heading).split()), reals(heading), problem, mode)
                # Nothing marks the end of the last mode's output, but the next step's has another time or repeats it.
                if any(table.time != other.time or table.title == other.title for other in of_this_mode):
                    table.mode = mode = None
                table.problem = problem = problem + table.holds_eigenvalues
                of_this_mode.append(table)
                tables.append(table)
                heading = ""
            tables[-1].labels.append(words)
            tables[-1].rows.append(reals(line))
    return tables


def read_frd(path: Path) -> list[Table]:
    """The result blocks. Their `problem` counts only the eigenproblems that write some."""
    tables: list[Table] = []
    problem, time = -1, 0.0
    mode: int | None = None
    stated_mode = None
    result_set = ""
    for line in path.read_text(errors="replace").splitlines():
        if line.startswith("    1PMODE"):
            stated_mode = int(line[24:36])
        elif line.startswith("  100C"):
            if line[7:12] != result_set:
                result_set, time, previous = line[7:12], float(line[12:24]), mode
                # Buckling modes have no number. They follow the static solution, whose time is 0.
                is_buckling_mode = line[56:58] == " 4" and time != 0
                mode = (previous or 0) + 1 if is_buckling_mode else stated_mode
                problem += mode is not None and (previous is None or mode != previous + 1)
            stated_mode = None
        elif line.startswith(" -4"):
            tables.append(Table(line[5:13].strip(), [time], problem, mode))
        elif line.startswith((" -1", " -2")) and tables:
            tables[-1].labels.append(line[3:13].strip())
            tables[-1].rows.append([float(line[at : at + 12]) for at in range(13, len(line.rstrip()), 12)])
    return tables


@dataclass
class EigFile:
    flags: list[int]
    values: np.ndarray
    # The reference state of a perturbation step, K and M.
    model: np.ndarray
    vectors: np.ndarray


def read_eig(path: Path, order: int, count: int) -> EigFile:
    """For a model without cyclic symmetry."""
    data = path.read_bytes()
    # The reference state has a length that the file does not give. The number of modes follows it.
    at = next(at for at in range(12, len(data), 8) if int.from_bytes(data[at : at + 4], "little") == count)
    state, rest = np.frombuffer(data[12:at]), np.frombuffer(data[at + 4 :])
    return EigFile(
        flags=np.frombuffer(data[:12], np.int32).tolist(),
        values=rest[:count],
        model=np.concatenate([state, rest[count : -order * count]]),
        vectors=rest[-order * count :].reshape(count, order),
    )
