"""Factor, solve_shifted and reduce."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
import slrf
from pencils import chain, membrane, spectrum, with_phases
from pyyeti.nastran import bulk
from scipy.sparse.linalg import splu

K, M = membrane()
ORDER = K.shape[0]
EDGE = np.arange(23)
RHS = np.random.default_rng(0).normal(size=(ORDER, 3))


def assert_close(found, expected, share=1e-11):
    assert found.shape == expected.shape and abs(found - expected).max() <= share * abs(expected).max()


@pytest.mark.parametrize("A", [K - M, with_phases(K - M), K - (1 + 0.1j) * M], ids=["real", "hermitian", "symmetric"])
@pytest.mark.parametrize("trans", "NTH")
def test_a_factor_stands_in_for_splu(A, trans):
    ours, theirs = slrf.Factor(A), splu(A.tocsc())
    for b in (RHS, RHS[:, 0], RHS[:, :1], np.asfortranarray(RHS), RHS[::-1, ::2].astype(A.dtype) * A.data[1]):
        assert_close(ours.solve(b, trans), theirs.solve(b.astype(A.dtype), trans))
    assert ours.shape == theirs.shape


def test_types_follow_the_matrix_and_the_right_hand_side():
    exact = np.linalg.solve(K.toarray(), RHS)
    assert_close(slrf.Factor(K).solve(1j * RHS), 1j * exact)
    assert_close(slrf.Factor(K.toarray()).solve(RHS.tolist()), exact)
    single = slrf.Factor(K.astype(np.float32)).solve(RHS.astype(np.float32))
    assert single.dtype == np.float32
    assert_close(single, exact, 1e-4)
    assert_close(slrf.Factor(sp.diags([2, 4], dtype=int)).solve([1, 1]), np.array([0.5, 0.25]))


def test_inertia_counts_eigenvalues_through_updates():
    factor, values = slrf.Factor(K, analyse_only=True), spectrum(K, M)
    for shift in (0.0, 0.7, 5.0):
        below = int((values < shift).sum())
        assert factor.update(K - shift * M).inertia() == (below, 0, ORDER - below)


def test_a_singular_matrix_takes_balanced_loads():
    free = chain(50, 2, -1) - sp.diags(np.isin(np.arange(50), [0, 49]) * 1.0)
    factor, balanced = slrf.Factor(free), np.arange(50) - 24.5
    assert_close(free @ factor.solve(balanced), balanced)
    assert factor.inertia() == (0, 1, 49)
    with pytest.raises(slrf.SingularMatrixError, match="no solution"):
        factor.solve(np.ones(50))


def test_a_solver_solves_under_its_constraints():
    tie = sp.csr_array(([1.0, -1.0], ([0, 0], [3, 200])), (1, ORDER))
    solver = slrf.Solver(K, M, constraints=tie)
    solver.solve(lowest=4)
    saddle = sp.bmat([[K - 0.5 * M, tie.T], [tie, None]]).toarray()
    exact = np.linalg.solve(saddle, np.vstack([RHS, np.zeros(3)]))[:-1]
    assert_close(solver.solve_shifted(0.5, RHS), exact)
    assert_close(solver.solve_shifted(0.5, RHS[:, 1]), exact[:, 1])


def test_a_reduced_model_is_the_projection_on_its_basis():
    part = slrf.reduce(K, M, EDGE, interval=(0, 0.5), loads=RHS, basis=True)
    T, inner = part.basis, K[23:, 23:].toarray()
    assert part.modes == (spectrum(K[23:, 23:], M[23:, 23:]) < 0.5).sum() == T.shape[1] - 26
    assert_close(part.stiffness[:23, :23], K[:23, :23] - K[:23, 23:] @ np.linalg.solve(inner, K[23:, :23].toarray()))
    assert_close(part.mass, T.T @ (M @ T), 1e-8)
    assert_close(T @ np.linalg.solve(part.stiffness, part.loads), np.linalg.solve(K.toarray(), RHS), 1e-7)
    excess = part.free_values / spectrum(K, M)[: len(part.free_values)] - 1
    assert len(excess) > 5 and (excess > 0).all() and (excess < part.free_values / part.cutoff).all()


@pytest.mark.parametrize("turned", [lambda matrix: matrix, with_phases], ids=["real", "complex"])
def test_other_programs_read_its_files(tmp_path, turned):
    dofs = np.column_stack([10 + np.arange(ORDER) // 3, 1 + np.arange(ORDER) % 3])
    part = slrf.reduce(turned(K), turned(M), [(12, 3), (10, 1), (90, 2)], dofs=dofs, lowest=4, loads=RHS[:, :2])
    assert part.interface.tolist() == [8, 0, 241]
    for name in ("part.npz", "part.mtx", "part.pch"):
        part.write(tmp_path / name, first_point=5001)
    archive, cards = np.load(tmp_path / "part.npz"), bulk.rddmig(tmp_path / "part.pch")
    labels = [(12, 3), (10, 1), (90, 2), *((5001 + index, 0) for index in range(6))]
    assert archive["interface"].tolist() == [8, 0, 241]
    for name, card, expected in (("K", "kaax", part.stiffness), ("M", "maax", part.mass), ("F", "pax", part.loads)):
        np.testing.assert_array_equal(archive[name], expected)
        np.testing.assert_array_equal(sp.coo_array(scipy.io.mmread(tmp_path / f"part.{name}.mtx")).toarray(), expected)
        table = cards[card].loc[labels]
        np.testing.assert_allclose((table if name == "F" else table[labels]).to_numpy(), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: slrf.Factor(sp.triu(K)), "both triangles"),
        (lambda: slrf.Factor(K).solve(RHS[1:]), "rows"),
        (lambda: slrf.Factor(K).solve(np.nan * RHS), "not finite"),
        (lambda: slrf.Factor(K).solve(RHS, "X"), "trans"),
        (lambda: slrf.Factor(K).update(1j * K), "complex"),
        (lambda: slrf.Factor(sp.linalg.aslinearoperator(K)), "A"),
        (lambda: slrf.reduce(K, M, EDGE), "one of interval"),
        (lambda: slrf.reduce(K, M, [-1], lowest=1), "rows from 0"),
        (lambda: slrf.reduce(K, M, [0.5], lowest=1), "interface"),
        (lambda: slrf.reduce(K, M, EDGE, hz=(1, 2)), "from 0"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(slrf.InputError, match=cause):
        call()
