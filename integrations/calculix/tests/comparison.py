"""Compares the result files of two runs, as far as the choice of a basis for the modes leaves them fixed."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.linalg
from result_files import EigFile, Table, is_cyclic_eig, read_dat, read_eig, read_frd
from runs import Run
from scipy_reference import Reference

# One unit in the last digit that .dat prints for an eigenvalue.
EIGENVALUE_TOLERANCE = 1e-6
# Two units in the last digit that .frd prints, relative to the largest entry of the same kind.
FIELD_TOLERANCE = 2e-5

PARTICIPATION = "PARTICIPATIONFACTORS"
EFFECTIVE_MASS = "EFFECTIVEMODALMASS"
# Sums over all modes, in later versions of ccx.
MASS_FRACTIONS = "FRACTIONOFTOTALS"
TURNING_DIRECTION = "EIGENMODETURNINGDIRECTION"
# ccx's estimate of the discretisation error: a ratio of principal stresses, and not linear in a mode.
ERROR_ESTIMATE = "ERROR"


def eigenvalue_tables(run: Run) -> list[Table]:
    return [table for table in read_dat(run.file("dat")) if table.holds_eigenvalues]


def printed_values(table: Table) -> dict[int, float]:
    """The first column, by the number of the mode. Stock ccx leaves complex frequencies unsorted."""
    values = [row[0] for row in table.rows]
    return dict(zip(map(int, table.labels), sorted(values) if table.holds_complex_frequencies else values, strict=True))


def agree(ours: float, theirs: float) -> bool:
    return abs(ours - theirs) <= EIGENVALUE_TOLERANCE * abs(theirs)


def agrees_with_scipy(value: float, mode: int, reference: Reference) -> bool:
    expected, rounding = reference.values[mode - 1], reference.rounding[mode - 1]
    both_are_zero = max(abs(value), abs(expected)) <= rounding
    return agree(value, expected) or both_are_zero


def eigenvalue_differences(ours: Table, theirs: Table, reference: Reference | None) -> Iterator[str]:
    """SciPy may settle a difference, but only one that rounding explains: it sees the matrices that slrf sees."""
    for (mode, value), expected in zip(printed_values(ours).items(), printed_values(theirs).values(), strict=True):
        settled = (
            reference is not None
            and agrees_with_scipy(value, mode, reference)
            and abs(value - expected) <= 2 * reference.rounding[mode - 1]
        )
        if not (agree(value, expected) or settled):
            yield f"eigenvalue {mode} is {value:.6e}, not {expected:.6e}"


def field_differences(what: str, ours: np.ndarray, theirs: np.ndarray, scale: float) -> Iterator[str]:
    error = np.abs(ours - theirs).max(initial=0.0)
    if not error <= FIELD_TOLERANCE * scale:
        yield f"{what} differs by {error:.1e} of {scale:.1e}"


def rotated_onto(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Each row belongs to one mode of a cluster. For a single mode this only chooses the sign."""
    return (ours.T @ scipy.linalg.orthogonal_procrustes(ours.T, theirs.T)[0]).T


def per_mode_differences(
    title: str, ours: dict[int, np.ndarray], theirs: dict[int, np.ndarray], reference: Reference, scale: float
) -> Iterator[str]:
    for cluster in reference.clusters:
        if modes := [mode for mode in cluster if mode in theirs]:
            a, b = (np.array([side[mode] for mode in modes]) for side in (ours, theirs))
            if title.startswith(EFFECTIVE_MASS):
                a, b = a.sum(axis=0), b.sum(axis=0)
            else:
                a = rotated_onto(a, b)
            yield from field_differences(f"{title[:30]} of modes {modes}", a, b, scale)


def rows_by_mode(table: Table) -> dict[int, np.ndarray]:
    # The factors of a steady state come after the frequency of their mode.
    first = 1 if table.time else 0
    pairs = zip(table.labels, table.rows, strict=True)
    return {int(label): np.array(row[first:]) for label, row in pairs if label.isdigit()}


def entries_by_mode(tables: list[Table]) -> dict[int, np.ndarray]:
    """Where a file leaves out the second mode of a cyclic pair, that is i times the first."""
    entries = {table.mode or 0: table.entries for table in tables}
    for mode in (table.mode for table in tables if table.is_complex and table.mode and table.mode % 2):
        real, imaginary = np.split(entries[mode], 2)
        entries.setdefault(mode + 1, np.concatenate([-imaginary, real]))
    return entries


def turning_differences(ours: Table, theirs: Table, reference: Reference) -> Iterator[str]:
    """Rounding decides the direction of a standing wave, and the basis that of equal complex modes."""
    pairs = [cluster for cluster in reference.clusters if len(cluster) == 2 and reference.has_travelling_waves]
    for mode in (mode for pair in pairs for mode in pair):
        if ours.labels[mode - 1] != theirs.labels[mode - 1]:
            yield f"mode {mode} of nodal diameter {ours.nodal_diameter} turns the other way"


def layout(table: Table) -> tuple[str, int | None, int | None, list[str]]:
    directions = "FB" if table.title.startswith(TURNING_DIRECTION) else ""
    return table.title, table.mode, table.nodal_diameter, [label.rstrip(directions) for label in table.labels]


def table_differences(ours: list[Table], theirs: list[Table], references: list[Reference]) -> Iterator[str]:
    """Without references, the tables that depend on the basis are compared only in their layout."""
    if list(map(layout, ours)) != list(map(layout, theirs)):
        yield "the tables or their rows are not the same"
        return
    kinds: dict[tuple[str, int, bool], list[tuple[Table, Table]]] = defaultdict(list)
    for a, b in zip(ours, theirs, strict=True):
        kinds[b.title, b.problem, b.mode is not None].append((a, b))
    for (title, problem, of_modes), pairs in kinds.items():
        reference = references[problem] if references and problem >= 0 else None
        scale = max(np.abs(b.entries).max(initial=0.0) for _, b in pairs)
        if pairs[0][1].holds_eigenvalues:
            for a, b in pairs:
                yield from eigenvalue_differences(a, b, reference)
        elif title.startswith(TURNING_DIRECTION):
            if reference:
                for a, b in pairs:
                    yield from turning_differences(a, b, reference)
        elif title.startswith(MASS_FRACTIONS) and (reference is None or reference.cut):
            continue
        elif of_modes:
            if reference and title != ERROR_ESTIMATE:
                mine, other = (entries_by_mode([pair[side] for pair in pairs]) for side in (0, 1))
                yield from per_mode_differences(title, mine, other, reference, scale)
        elif title.startswith((PARTICIPATION, EFFECTIVE_MASS)):
            if reference:
                rows = [(rows_by_mode(a), rows_by_mode(b)) for a, b in pairs]
                scale = max(np.abs(row).max() for _, other in rows for row in other.values())
                for mine, other in rows:
                    yield from per_mode_differences(title, mine, other, reference, scale)
        else:
            a_times, b_times = (np.array([t for pair in pairs for t in pair[side].time]) for side in (0, 1))
            yield from field_differences(f"the time of {title[:30]}", a_times, b_times, b_times.max(initial=0.0))
            a_all, b_all = (np.concatenate([pair[side].entries for pair in pairs]) for side in (0, 1))
            yield from field_differences(title[:30], a_all, b_all, scale)


def eig_differences(ours: Run, theirs: Run, references: list[Reference]) -> Iterator[str]:
    if ours.file("eig").stat().st_size != theirs.file("eig").stat().st_size:
        yield ".eig has another size"
        return
    stored = references if is_cyclic_eig(theirs.file("eig")) else references[-1:]
    order, counts = stored[0].right.shape[0], [len(reference.values) for reference in stored]
    mine, other = (read_eig(run.file("eig"), order, counts) for run in (ours, theirs))
    for a, b, reference in zip(mine, other, stored, strict=True):
        yield from stored_mode_differences(a, b, reference)


def stored_mode_differences(a: EigFile, b: EigFile, reference: Reference) -> Iterator[str]:
    if a.flags != b.flags:
        yield ".eig has other flags"
    if not np.allclose(a.values, b.values, rtol=EIGENVALUE_TOLERANCE, atol=0):
        yield ".eig has other eigenvalues"
    if not np.allclose(a.vectors @ (reference.right @ a.vectors.T), np.eye(len(a.values)), rtol=0, atol=1e-8):
        yield "the modes in .eig are not M-orthonormal"
    yield from field_differences("the model in .eig", a.model, b.model, np.abs(b.model).max(initial=0.0))
    # A motion whose stiffness and mass both vanish in rounding may enter a mode at any size. Its forces leave it out.
    for name, matrix in (("K x", reference.stiffness), ("M x", reference.right)):
        mine, other = (side.vectors @ matrix for side in (a, b))
        by_mode = dict(enumerate(mine, 1)), dict(enumerate(other, 1))
        yield from per_mode_differences(f"{name} in .eig", *by_mode, reference, np.abs(other).max())


def differences(ours: Run, theirs: Run, references: list[Reference]) -> list[str]:
    """There is one reference for each eigenproblem of a run on slrf, and none for a run on ARPACK."""
    found = list(table_differences(read_dat(ours.file("dat")), read_dat(theirs.file("dat")), references))
    if references:
        found += table_differences(read_frd(ours.file("frd")), read_frd(theirs.file("frd")), references)
        if theirs.file("eig").exists():
            found += eig_differences(ours, theirs, references)
    return found
