#!/usr/bin/env python3
"""Race slrf's direct solver and its reduction against Intel MKL PARDISO and SciPy, and print a table.

usage: race_factor.py MODELS_DIR [--runs N] [--cases solve,reduce]

Each run is a process of its own, timed from matrices in memory to the result. PARDISO runs twice: as it comes, with
two steps of refinement, and without any. The error is the largest |b - A x| / (|A| |x| + |b|) in the first columns,
evaluated in extended precision.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp
import scipy.sparse.linalg
from peers import TOLERANCE, Matrix, pardiso_inverse

#: Both models are free, so A is K + c M, with c near their first elastic eigenvalue.
SHIFTS = {"housing": 1e7, "hull": 1e3}
INTERFACE, MODES = 600, 30


def solve(who: str, k: Matrix, m: Matrix, shift: float, columns: int) -> dict:
    import slrf

    a, b = (k + shift * m).tocsr(), np.random.default_rng(0).normal(size=(columns, k.shape[0])).T
    start = time.perf_counter()
    x = slrf.Factor(a).solve(b) if who == "slrf" else pardiso_inverse(a, steps=int(who[-1])).matmat(b)
    seconds, x, b = time.perf_counter() - start, x[:, :8].astype(np.longdouble), b[:, :8]
    return {"seconds": seconds, "error": float((abs(b - a @ x) / (abs(a) @ abs(x) + abs(b))).max())}


def patches(k: Matrix) -> np.ndarray:
    """The rows of four patches of nodes that lie far apart, as bolts do."""
    graph, nodes, seed = abs(k[::3, ::3]), [], 0
    distances = np.full(graph.shape[0], np.inf)
    for _ in range(4):
        from_seed = sp.csgraph.shortest_path(graph, unweighted=True, indices=seed)
        nodes.append(np.argsort(from_seed, kind="stable")[: INTERFACE // 12])
        distances = np.minimum(distances, from_seed)
        seed = int(distances.argmax())
    return (3 * np.sort(np.concatenate(nodes))[:, None] + np.arange(3)).ravel()


def craig_bampton(k: Matrix, m: Matrix, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    inner = np.setdiff1d(np.arange(k.shape[0]), rows)
    (k_ii, k_ib), (m_ii, m_ib) = ((own[:, inner], own[:, rows]) for own in (k[inner], m[inner]))
    inverse = pardiso_inverse(k_ii)
    values, modes = sp.linalg.eigsh(k_ii, MODES, m_ii, sigma=0, OPinv=inverse, tol=TOLERANCE / 100)
    shapes = np.ascontiguousarray(inverse.matmat((-k_ib).toarray(order="F")))
    forces, entries = m_ii @ shapes, m_ib.tocoo()
    forces[entries.row, entries.col] += entries.data
    coupling = modes.T @ forces
    stiffness = scipy.linalg.block_diag(k[rows][:, rows] + k_ib.T @ shapes, np.diag(values))
    mass = np.asarray(m[rows][:, rows] + m_ib.T @ shapes + shapes.T @ forces)
    return stiffness, np.block([[mass, coupling.T], [coupling, np.eye(MODES)]])


def reduce(who: str, k: Matrix, m: Matrix) -> dict:
    import slrf

    rows, start = patches(k), time.perf_counter()
    if who == "slrf":
        model = slrf.reduce(k, m, rows, lowest=MODES)
    stiffness, mass = (model.stiffness, model.mass) if who == "slrf" else craig_bampton(k, m, rows)
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "values": scipy.linalg.eigvalsh(stiffness, mass)[6:26].tolist()}


def race(models: Path, runs: int, case: list[str], entrants: list[str]) -> list[dict]:
    """The last result of each entrant, with its median time."""
    results: dict[str, list[dict]] = {who: [] for who in entrants}
    for who in entrants * runs:
        command = [sys.executable, "-W", "ignore", __file__, str(models), "--one", who, *case]
        results[who].append(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
    return [own[-1] | {"seconds": statistics.median(run["seconds"] for run in own)} for own in results.values()]


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("models", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--cases", default="solve,reduce")
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        who, model, task = args.one
        k, m = (scipy.io.mmread(args.models / f"{model}.{tag}.mtx").tocsr() for tag in "KM")
        print(json.dumps(reduce(who, k, m) if task == "reduce" else solve(who, k, m, SHIFTS[model], int(task))))
        return
    if "solve" in args.cases:
        print("| model | columns | slrf, s | error | PARDISO, s | error | ratio | unrefined, s | error | ratio |")
        print("|---" * 10 + "|")
        for model, columns in ((model, columns) for model in SHIFTS for columns in ("1", "600")):
            ours, *theirs = race(args.models, args.runs, [model, columns], ["slrf", "pardiso-2", "pardiso-0"])
            cells = [f"{own['seconds']:.2f} | {own['error']:.1e}" for own in (ours, *theirs)]
            ratios = [f"{ours['seconds'] / own['seconds']:.2f}" for own in theirs]
            print("|", " | ".join([model, columns, *cells[:2], ratios[0], cells[2], ratios[1]]), "|", flush=True)
    if "reduce" in args.cases:
        ours, peer = race(args.models, args.runs, ["housing", "reduce"], ["slrf", "scipy"])
        np.testing.assert_allclose(ours["values"], peer["values"], rtol=1e-6)
        print(f"\nThe housing, reduced to {INTERFACE} unknowns and {MODES} modes: slrf {ours['seconds']:.2f} s, "
              f"SciPy with ARPACK and PARDISO {peer['seconds']:.2f} s, ratio {ours['seconds'] / peer['seconds']:.2f}")


if __name__ == "__main__":
    main()
