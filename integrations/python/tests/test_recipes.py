"""The blocks of docs/recipes.md, and their results beside direct computations."""

import os
import re
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import spsolve


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    matplotlib.use("agg")
    text = (Path(__file__).parents[3] / "docs/recipes.md").read_text()
    names, before = {"folder": tmp_path_factory.mktemp("recipes")}, os.getcwd()
    os.chdir(names["folder"])
    try:
        exec("".join(re.findall(r"```python\n(.*?)```", text, re.S)), names)
    finally:
        os.chdir(before)
    return SimpleNamespace(**names)


def lowest(K, M, count):
    """By the reciprocals, of which dense LAPACK finds the largest accurately."""
    return 1 / scipy.linalg.eigvalsh(M.toarray(), K.toarray())[::-1][:count]


def test_the_frequency_response_meets_direct_solves(page):
    def direct(hertz):
        matrix = (1 + 1j * page.loss) * page.K - (2 * np.pi * hertz) ** 2 * page.M
        return page.force @ spsolve(matrix, page.force)

    exact = np.array([direct(hertz) for hertz in page.hertz[::7]])
    corrected, truncated = (abs(own[::7] - exact) for own in (page.response, page.truncated))
    # What is left of a mode's error is the share (f / its frequency)², and those left out lie above 1500 Hz.
    assert (corrected <= (page.hertz[::7] / 1500) ** 2 * truncated + 1e-7 * abs(exact)).all()
    assert np.median(corrected / abs(exact)) < 1e-3
    assert (page.folder / "response.png").read_bytes().startswith(b"\x89PNG")


def test_whirl_meets_the_whole_quadratic_problem(page):
    K, M, D = (own.toarray() for own in (page.K, page.M, page.C + 1000.0 * page.G))
    companion = np.block([[0 * K, np.eye(len(K))], [-np.linalg.solve(K, M), -np.linalg.solve(K, D)]])
    roots = 1 / np.linalg.eigvals(companion)
    exact = sorted(roots[roots.imag > 0], key=abs)[:4]
    np.testing.assert_allclose(page.s[:4], exact, rtol=2e-3)
    np.testing.assert_allclose(page.damping_ratios[:4], -np.real(exact) / np.abs(exact), rtol=3e-2)
    assert page.frequencies[3] > 1.05 * page.frequencies[2]
    s, x = page.s[0], page.whirls[:, 0]
    assert np.linalg.norm(x + np.linalg.solve(K, (s * s * M + s * D) @ x)) < 1e-3 * np.linalg.norm(x)


def test_derivatives_meet_differences(page):
    step = 5.0
    ahead, behind = (lowest(page.K + own * page.spring, page.M + 1e-6 * own * page.spring, 4) for own in (step, -step))
    # Backwards, the two branches of a double eigenvalue change places.
    differences = (ahead - behind[[1, 0, 3, 2]]) / (2 * step)
    np.testing.assert_allclose(page.slopes[:4], differences, atol=1e-3 * abs(differences).max())
    assert np.count_nonzero(abs(differences) > 1e-2 * abs(differences).max()) == 2


def test_tracking_follows_modes_through_crossings(page):
    curves, (first, _, second) = np.array(page.curves), lowest(page.K, page.M, 3)
    np.testing.assert_allclose(curves, [[first, factor * first, second] for factor in page.factors], rtol=1e-6)
    assert curves[-1, 1] > curves[-1, 2]
