"""Runs slrf-petsc on 1, 2 and 4 ranks, beside LAPACK and the slrf command. Usage: test_driver.py DRIVER COMMAND"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse as sp
from checks import TOLERANCE, Score, value_faults
from files import triplets, write_petsc
from launch import run

from models import Model, cantilever, free_membrane, membrane, with_phases

DRIVER, COMMAND = (os.path.abspath(path) for path in sys.argv[1:3])
SOLID, FREE, HERMITIAN = cantilever((12, 3, 3), (6.0, 1.2, 1.0)), free_membrane(), with_phases(membrane())
INFLUENCE = np.kron(np.ones((SOLID.k.shape[0] // 3, 1)), np.eye(3))


def write_files():
    for name, model in (("", SOLID), ("free-", FREE)):
        scipy.io.mmwrite(f"{name}K.mtx", model.k, symmetry="symmetric", precision=17)
        scipy.io.mmwrite(f"{name}M.mtx", model.m, symmetry="general", precision=17)
    scipy.io.mmwrite("H.mtx", HERMITIAN.k, symmetry="hermitian", precision=17)
    write_petsc("HM.dat", HERMITIAN.m, ">i4")
    write_petsc("K.dat", SOLID.k, ">i4")
    write_petsc("M.dat", sp.triu(SOLID.m, format="csr"), ">i8")
    Path("job.sti").write_text(triplets(sp.triu(SOLID.k)).replace("e", "D"))
    # As a spreadsheet saves it, with a size line, and with each entry in two halves.
    halves = 2 * triplets(SOLID.m / 2, "{},{},{:.17e}\r\n")
    size = f"{SOLID.m.shape[0]},{SOLID.m.shape[0]},{halves.count(chr(10))}\r\n"
    Path("M.csv").write_bytes(f"\ufeffrow,column,value\r\n{size}{halves}".encode())
    np.savetxt("nodes.csv", SOLID.coordinates, delimiter=",", header="x,y,z", comments="")
    np.savetxt("influence.txt", INFLUENCE)

    banner, chain = "%%MatrixMarket matrix coordinate real", triplets(sp.diags([-1.0, 2.0], [-1, 0], (50, 50)))
    bad = {
        "chain.mtx": f"{banner} symmetric\n50 50 99\n{chain}",
        "short.mtx": f"{banner} symmetric\n50 50 100\n{chain}",
        "triangle.mtx": f"{banner} general\n50 50 99\n{chain}",
        "outside.mtx": f"{banner} symmetric\n% a comment\n50 50 100\n{chain}51 1 1.0\n",
        "nan.mtx": f"{banner} symmetric\n50 50 100\n{chain}\n1 1 nan\n",
        "huge.mtx": f"{banner} symmetric\n1000000000 1000000000 99\n{chain}",
        "dense.mtx": "%%MatrixMarket matrix array real general\n1 1\n1.0\n",
        "comma.txt": chain.replace(".", ","),
        "empty.txt": "",
    }
    for name, text in bad.items():
        Path(name).write_text(text)
    Path("K.gz").write_bytes(gzip.compress(Path("K.mtx").read_bytes()))
    Path("short.dat").write_bytes(Path("K.dat").read_bytes()[:-8])


def drive(arguments, ranks):
    return run([DRIVER, *arguments.split()], ranks, "")


def solution_faults(arguments, ranks, model, expected) -> Iterator[str]:
    process = drive(f"--json --vectors x.npy {arguments}", ranks)
    if process.returncode or not process.stdout.startswith("{"):
        yield f"it ended with {process.returncode}: {process.stdout}{process.stderr}"
        return
    result, x = json.loads(process.stdout), np.load("x.npy")
    values = np.array(result["eigenvalues"])
    yield from value_faults(values, expected, "LAPACK")
    if (result["status"], result["completeness"], result["stats"]["ranks"]) != ("converged", "proved", ranks):
        yield f"it says {result['status']} and {result['completeness']}, on {result['stats']['ranks']} ranks"
    gaps = [x.conj().T @ (model.m @ x) - np.eye(len(values))]
    gaps.append((x.conj().T @ (model.k @ x) - np.diag(values)) / abs(values).max(initial=1))
    if x.shape != (model.k.shape[0], len(values)) or not abs(np.array(gaps)).max(initial=0) <= TOLERANCE:
        yield "the vectors do not diagonalise the pencil"


def keys(value, path=""):
    if isinstance(value, dict):
        return {path} | {key for name, inner in value.items() for key in keys(inner, f"{path}.{name}")}
    return keys(value[0], path) if isinstance(value, list) and value else {path}


def large_faults(ranks) -> Iterator[str]:
    """MUMPS orders these in parallel. The second is indefinite, and has no couplings to order by."""
    order = 24_000
    chain, index = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (order // 3, order // 3)), np.arange(1, 5)
    nodes = np.array([[4.0, 1, 0.5], [1, 3, 1], [0.5, 1, 2]])
    of_chain = np.outer(4 * np.sin(index * np.pi / (2 * order // 3 + 2)) ** 2, np.linalg.eigvalsh(nodes))
    for k, expected in (
        (1e4 * sp.kron(chain, nodes, "csr") + sp.identity(order), 1 + np.sort(of_chain.ravel())[:4] * 1e4),
        (sp.diags(np.arange(order) - 2.5, format="csr"), np.arange(4) - 2.5),
    ):
        write_petsc("large.dat", k, ">i4")
        model = Model(k, sp.identity(order, format="csr"))
        yield from solution_faults("large.dat --lowest 4", ranks, model, expected)


def command_faults(ranks) -> Iterator[str]:
    arguments = "K.mtx M.mtx --mass-fraction 0.7 --influence influence.txt --json"
    ours = json.loads(drive(arguments, ranks).stdout)
    theirs = json.loads(subprocess.run([COMMAND, "solve", *arguments.split()], capture_output=True).stdout)
    if keys(ours) != keys(theirs) | {".stats.ranks"}:
        yield f"the keys differ in {keys(ours) ^ keys(theirs)}"
    for key in ("eigenvalues", "frequencies_hz"):
        yield from value_faults(np.array(ours[key]), np.array(theirs[key]), "the command")
    for key in ("total_masses", "effective_masses", "cumulative"):
        own, other = (np.array(result["participation"][key]) for result in (ours, theirs))
        if own.shape != other.shape or not abs(own - other).max() <= 1e-6 * other.max():
            yield f"{key} are {own}, but the command has {other}"


def ending_faults(arguments, status, text) -> Iterator[str]:
    before = set(Path().iterdir())
    process = drive(arguments, 2)
    output = process.stderr if status == 2 else process.stdout
    if process.returncode != status or output.count(text) != 1:
        yield f"it ended with {process.returncode}: {process.stdout}{process.stderr}"
    if set(Path().iterdir()) != before:
        yield "it has left a file"


def spectrum(model):
    return scipy.linalg.eigh(model.k.toarray(), model.m.toarray(), eigvals_only=True)


def main():
    score, solid = Score(), spectrum(SOLID)
    write_files()
    gaps = (solid[1:] + solid[:-1]) / 2
    hz = np.sqrt(gaps) / (2 * np.pi)
    on_all = [
        (f"K.mtx M.mtx --interval 0 {gaps[11]}", SOLID, solid[:12]),
        ("K.dat M.dat --lowest 9 --preconditioner gamg --coordinates nodes.csv", SOLID, solid[:9]),
        (f"job.sti M.csv --hz --interval {hz[39]} {hz[51]}", SOLID, solid[40:52]),
    ]
    nearest = np.sort(solid[np.argsort(abs(solid - gaps[70] * 1.001))[:5]])
    on_two = [
        (f"K.mtx M.mtx --nearest 5 --shift={gaps[70] * 1.001}", SOLID, nearest),
        (f"K.mtx M.mtx --lowest 4 --above {gaps[20]}", SOLID, solid[21:25]),
        ("K.mtx M.mtx --highest 3", SOLID, solid[-3:]),
        (f"K.mtx M.mtx --interval -1 {solid[0] / 2}", SOLID, solid[:0]),
        ("free-K.mtx free-M.mtx --lowest 6 --verify -- -mat_mumps_icntl_20 0", FREE, spectrum(FREE)[:6]),
    ]
    endings = [
        ("--help", 0, "Usage:"),
        ("chain.mtx --lowest 2", 0, f"    2   {4 * np.sin(np.pi / 51) ** 2:.10e}"),
        ("K.mtx M.mtx --lowest 9 --preconditioner jacobi --max-iterations 2", 1, "out_of_iterations"),
        ("K.mtx M.mtx", 2, "give one of --interval"),
        ("K.mtx --lowest 2.5", 2, "--lowest takes a whole number"),
        ("K.mtx --lowest 2 -pc_type gamg", 2, "PETSc's options go after --"),
        ("K.mtx --lowest 2 --preconditioner magic", 2, "no preconditioner 'magic'"),
        ("K.mtx --lowest 2 --vectors nowhere/x.npy", 2, "nowhere/x.npy: No such file"),
        ("absent.mtx --lowest 2 --vectors y.npy", 2, "absent.mtx: No such file"),
        ("K.mtx chain.mtx --lowest 2", 2, "but M has 50"),
        ("chain.mtx --lowest 2 --influence influence.txt", 2, "but K has 50"),
        ("short.mtx --lowest 2", 2, "promises 100 entries, but there are 99"),
        ("triangle.mtx --lowest 2", 2, "symmetric"),
        ("outside.mtx --lowest 2", 2, "outside.mtx:103: the row and the column"),
        ("nan.mtx --lowest 2", 2, "nan.mtx:103: expected up to 4 finite numbers"),
        ("huge.mtx --lowest 2", 2, "1000000000 rows, but fewer entries"),
        ("dense.mtx --lowest 1", 2, "coordinate format"),
        ("comma.txt --lowest 2", 2, "comma.txt:1: expected up to 4 finite numbers, with decimal points"),
        ("empty.txt --lowest 2", 2, "no lines of numbers"),
        ("K.gz --lowest 2", 2, "uncompressed"),
        ("short.dat --lowest 2", 2, "cut short"),
    ]
    if "complex scalars" in drive("--version", 1).stdout:
        on_two = [("H.mtx HM.dat --lowest 5", HERMITIAN, spectrum(HERMITIAN)[:5])]
    else:
        endings.append(("H.mtx HM.dat --lowest 5", 2, "a PETSc with real scalars"))
    for ranks, cases in ((1, on_all), (2, on_all + on_two), (4, on_all)):
        for arguments, model, expected in cases:
            score.record(f"{ranks} ranks, {arguments}", solution_faults(arguments, ranks, model, expected))
    for ranks in (2, 3):
        score.record(f"{ranks} ranks, large", large_faults(ranks))
    score.record("beside the command", command_faults(3))
    for arguments, status, text in endings:
        score.record(arguments, ending_faults(arguments, status, text))
    score.finish()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
