"""The updates, the models' directions and the eigensplit. Our times include a call from Python."""

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import BFGS, LbfgsInvHessProduct

from cqnam_core import bindings
from cqnam_core.curvature import DenseBFGS, StagedBFGS, TwoLoopBFGS
from cqnam_core.linalg import Eigensolver

PAIRS = 10


def secant_pairs(rng, n):
    s = rng.standard_normal((PAIRS, n))
    return s, s * np.linspace(1, 10, n)


@pytest.mark.parametrize("who", ["cqnam", "scipy"])
@pytest.mark.parametrize("n", [4, 40, 400])
@pytest.mark.parametrize("form", ["direct", "inverse"])
def test_bfgs_update(benchmark, rng, form, n, who):
    (s, *_), (y, *_) = secant_pairs(rng, n)
    if who == "cqnam":
        update = bindings.direct_bfgs_update if form == "direct" else bindings.inverse_bfgs_update
        matrix = np.eye(n, order="F")
        benchmark(update, matrix, s, y)
        matrix = np.tril(matrix) + np.tril(matrix, -1).T
    else:
        peer = BFGS(init_scale=1.0)
        peer.initialize(n, "hess" if form == "direct" else "inv_hess")
        benchmark(peer.update, s, y)
        matrix = peer.get_matrix()
    np.testing.assert_allclose(*((matrix @ s, y) if form == "direct" else (matrix @ y, s)))


@pytest.mark.parametrize("who", ["dense", "staged", "two-loop", "scipy-dense", "scipy-two-loop"])
@pytest.mark.parametrize("n", [4, 40, 400])
def test_direction(benchmark, rng, n, who):
    s, y = secant_pairs(rng, n)
    if who == "scipy-dense":
        peer = BFGS()
        peer.initialize(n, "inv_hess")
        for pair in zip(s, y, strict=True):
            peer.update(*pair)
        direction = benchmark(peer.dot, -y[-1])
    elif who == "scipy-two-loop":
        direction = benchmark(LbfgsInvHessProduct(s, y).matvec, -y[-1])
    else:
        kinds = {"staged": StagedBFGS, "two-loop": TwoLoopBFGS}
        model = kinds[who](n, PAIRS) if who in kinds else DenseBFGS(n)
        bindings.reset_model(model)
        for pair in zip(s, y, strict=True):
            bindings.update_model(model, np.zeros(n), np.zeros(n), *pair)
        direction = benchmark(bindings.model_direction, model, y[-1])
    assert direction @ y[-1] < 0


@pytest.mark.parametrize("who", ["cqnam", "scipy", "numpy"])
@pytest.mark.parametrize("n", [4, 40, 400])
def test_eigensplit(benchmark, rng, n, who):
    factor = rng.standard_normal((n, n // 2))
    matrix = np.asfortranarray(factor @ factor.T)

    def split(eigh):
        values, vectors = eigh(matrix)
        order = np.argsort(-np.abs(values))
        rank = np.count_nonzero(np.abs(values) > 1e-11 * abs(values[order[0]]))
        return values[order], vectors[:, order], rank

    if who == "cqnam":
        *_, rank = benchmark(bindings.eigensplit, Eigensolver(n), matrix, 1e-11)
    else:
        *_, rank = benchmark(split, scipy.linalg.eigh if who == "scipy" else np.linalg.eigh)
    assert rank == n // 2
