"""Reads ccx's .dat, .frd and .eig files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

REAL = re.compile(r"-?\d\.\d+(?:E[-+]\d\d|[-+]\d{3})|NaN|-?Infinity")
EIGENVALUES = "EIGENVALUEOUTPUT"
BUCKLING_FACTORS = "BUCKLINGFACTOROUTPUT"
# The headings of the two halves of a cyclic mode's output.
REAL_PART, IMAGINARY_PART = "REALPART", "IMAGINARYPART"
# The .frd blocks whose rows hold magnitudes and then phases.
POLAR_BLOCKS = ("PDISP", "PSTRESS", "PFORC")


@dataclass
class Table:
    """`title` is the heading without blanks and numbers, `labels` the rest of each row, such as a node's number.

    The imaginary part of a cyclic mode follows the real part in the same table, as one phase belongs to both.
    """

    title: str
    time: list[float]
    # Which eigenproblem of the run came last before it, from 0.
    problem: int
    # If it is the output of one mode, that mode's number from 1.
    mode: int | None
    labels: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    nodal_diameter: int | None = None
    is_complex: bool = False

    @property
    def holds_eigenvalues(self) -> bool:
        return self.title.startswith((EIGENVALUES, BUCKLING_FACTORS))

    @property
    def holds_complex_frequencies(self) -> bool:
        """What ccx prints in place of eigenvalues if there is friction, in no particular order."""
        return self.title.startswith(EIGENVALUES) and "EIGENVALUE" not in self.title.removeprefix(EIGENVALUES)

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
    real_parts: list[Table] = []
    for line in path.read_text().splitlines():
        fields = REAL.sub("", line).split()
        words = "".join(fields)
        if re.fullmatch(r"(STEP|INCREMENT)\d+", words):
            continue  # Later versions of ccx put these before a heading.
        if number := re.fullmatch(r"EIGENVALUENUMBER(\d+)", words):
            mode, of_this_mode = int(number[1]), []
        elif mode and words in (REAL_PART, IMAGINARY_PART):
            real_parts = list(of_this_mode)
        elif line.strip() and not re.fullmatch(r"\d*[LFB]?|TOTAL", words):
            heading += line + "\n"
        elif line.strip():
            title = "".join(REAL.sub("", heading).split())
            if real_parts and title == real_parts[0].title:
                table = real_parts.pop(0)
                table.is_complex = True
            elif heading:
                table = Table(title, reals(heading), problem, mode)
                # Nothing marks the end of the last mode's output, but the next step's has another time or repeats it.
                if any(table.time != other.time or table.title == other.title for other in of_this_mode):
                    table.mode = mode = None
                table.problem = problem = problem + table.holds_eigenvalues
                of_this_mode.append(table)
                tables.append(table)
            heading = ""
            if "DIAMETER" in table.title:
                table.nodal_diameter = int(fields.pop(0))
            table.labels.append("".join(fields))
            table.rows.append(reals(line))
    return tables


def make_cartesian(polar: Table) -> None:
    nodes = len([label for label in polar.labels if label])
    magnitudes, degrees = np.hsplit(polar.entries.reshape(nodes, -1), 2)
    values = magnitudes * np.exp(1j * np.radians(degrees))
    polar.rows, polar.is_complex = values.real.tolist() + values.imag.tolist(), True


def read_frd(path: Path) -> list[Table]:
    """The result blocks. Their `problem` counts only the eigenproblems that write some.

    A cyclic run writes only the first mode of each pair.
    """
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
                problem += mode is not None and (previous is None or mode - previous not in (1, 2))
            stated_mode = None
        elif line.startswith(" -4"):
            title = line[5:13].strip()
            if mode and title.endswith("I") and tables[-1].title.startswith(title[:-1]):
                tables[-1].is_complex = True
            else:
                tables.append(Table(title, [time], problem, mode))
        elif line.startswith(" -3") and tables and tables[-1].mode and tables[-1].title in POLAR_BLOCKS:
            make_cartesian(tables[-1])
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


def is_cyclic_eig(path: Path) -> bool:
    return bool(np.fromfile(path, np.int32, count=1)[0])


def read_eig(path: Path, order: int, counts: list[int]) -> list[EigFile]:
    """One entry for each nodal diameter, which ends its flags. Only the first has a model."""
    data = path.read_bytes()
    diameter_size = 4 * is_cyclic_eig(path)
    parts = []
    for count in reversed(counts[1:]):
        start = len(data) - 8 * (1 + count + count * order)
        values, vectors = np.split(np.frombuffer(data[start + 8 :]), [count])
        flags = np.frombuffer(data[start : start + 8], np.int32).tolist()
        parts.insert(0, EigFile(flags, values, np.empty(0), vectors.reshape(count, order)))
        data = data[:start]
    count = counts[0]
    # The reference state has a length that the file does not give. The number of modes follows it.
    places = range(12 + diameter_size, len(data), 8)
    at = next(at for at in places if int.from_bytes(data[at : at + 4], "little") == count)
    state, rest = np.frombuffer(data[12 : at - diameter_size]), np.frombuffer(data[at + 4 :])
    first = EigFile(
        flags=np.frombuffer(data[:12] + data[at - diameter_size : at], np.int32).tolist(),
        values=rest[:count],
        model=np.concatenate([state, rest[count : -order * count]]),
        vectors=rest[-order * count :].reshape(count, order),
    )
    return [first, *parts]
