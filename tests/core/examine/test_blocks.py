"""Separable functions, whose flat directions may be as many as their variables."""

import pickle
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from cqnam import diagnose, minimize


class Sum(NamedTuple):
    both: object
    start: np.ndarray
    coordinates: object  # of x − x*, block by block: the flat ones, the constant ones, the stiff
    minimiser: np.ndarray


def separable(blocks, size, flat, *, constant=0, bend=0, skew=0, curvature=0, seed=0):
    """Rotated quartic valleys, each in `size` variables that are scattered among the others."""
    rng = np.random.default_rng(seed)
    n, stiff = blocks * size, size - flat - constant
    axes, places = np.linalg.qr(rng.normal(size=(blocks, size, size)))[0], rng.permutation(n)
    minimiser, stiffness = rng.uniform(-2, 2, n), rng.uniform(1, 20, (blocks, stiff))
    lift = bend * rng.uniform(-1, 1, (blocks, stiff))

    def coordinates(v):
        return np.einsum("bij,bj->bi", axes, v[places].reshape(blocks, size))

    def both(x):
        z, _, y = np.split(coordinates(x - minimiser), [flat, flat + constant], axis=1)
        y = y - lift * (z * z).sum(axis=1, keepdims=True)
        pull = stiffness * y
        slope = z**3 * (4 + skew * (4 * np.sin(z) + z * np.cos(z))) + 2 * curvature * z
        slope -= 2 * z * (pull * lift).sum(axis=1, keepdims=True)
        gradient = np.empty(n)
        turned = np.hstack([slope, np.zeros((blocks, constant)), pull])
        gradient[places] = np.einsum("bij,bi->bj", axes, turned).ravel()
        valleys = z**4 * (1 + skew * np.sin(z)) + curvature * z * z
        return 1 + valleys.sum() + (pull * y).sum() / 2, gradient

    return Sum(both, minimiser + rng.uniform(-0.5, 0.5, n), coordinates, minimiser)


def error(problem, result):
    return np.abs(result.x - problem.minimiser).max()


@settings(max_examples=15)
@given(st.integers(2, 6), st.integers(1, 2), st.integers(0, 10**6))
def test_any_blocks_give_their_digits_and_rank(size, flat, seed):
    problem = separable(30, size, flat, seed=seed)
    result = minimize(problem.both, problem.start, jac=True)
    assert (result.verdict, result.rank) == ("degenerate-minimum", 30 * (size - flat))
    assert error(problem, result) < 1e-11


@pytest.mark.parametrize(("bend", "skew"), [(0.5, 0), (0, 0.3), (0.5, 0.3)])
def test_blocks_with_no_symmetry(bend, skew):
    problem = separable(100, 3, 1, bend=bend, skew=skew)
    result = minimize(problem.both, problem.start, jac=True)
    assert (result.verdict, result.rank) == ("degenerate-minimum", 200)
    assert error(problem, result) < 1e-10


def test_the_calls_hardly_grow_with_the_blocks():
    few, many = (separable(blocks, 4, 2) for blocks in (25, 2500))
    calls = [minimize(each.both, each.start, jac=True).nfev for each in (few, many)]
    assert calls[1] < 2.5 * calls[0] < 500


@pytest.mark.parametrize(("blocks", "is_sparse"), [(100, False), (400, True)])
@pytest.mark.parametrize("spread", [1, 1e3])
def test_the_kernel_is_orthonormal_and_flat(blocks, is_sparse, spread):
    problem = separable(blocks, 3, 2)
    units = np.resize([1, spread], 3 * blocks)

    def both(x):
        value, gradient = problem.both(x / units)
        return value, gradient / units

    result = pickle.loads(pickle.dumps(minimize(both, problem.start * units, jac=True)))
    assert sparse.issparse(result.kernel) == is_sparse
    kernel = result.kernel.toarray() if is_sparse else result.kernel
    np.testing.assert_allclose(kernel.T @ kernel, np.eye(2 * blocks), atol=1e-12)
    mixed = kernel @ np.random.default_rng(0).normal(size=2 * blocks) / units
    assert np.abs(problem.coordinates(mixed)[:, 2]).max() < 1e-5 * np.abs(mixed).max()
    assert f"each of {2 * blocks} directions" in result.message


def test_constant_directions_are_told_from_those_that_rise():
    problem = separable(40, 4, 1, constant=1)
    result = minimize(problem.both, problem.start, jac=True)
    assert result.rank == 80
    assert np.abs(problem.coordinates(result.x - problem.minimiser)[:, [0, 2, 3]]).max() < 1e-11
    assert result.message.count("each of 40 directions") == 2


def test_a_slight_curvature_counts_in_every_block():
    problem = separable(400, 3, 1, curvature=1e-7)
    result = minimize(problem.both, problem.start, jac=True)
    assert (result.verdict, result.rank) == ("minimum", 1200)


def test_blocks_at_a_saddle_are_all_left():
    def both(x):
        return ((x * x - 1) ** 2).sum(), 4 * x * (x * x - 1)

    result = minimize(both, np.resize([0.0, 1.5], 400), jac=True)
    assert result.verdict == "minimum"
    np.testing.assert_allclose(np.abs(result.x), 1, atol=1e-12)


def test_the_inverse_hessian_is_that_of_the_blocks():
    problem = separable(40, 3, 2, curvature=1e-3, bend=0.5)
    result = minimize(problem.both, problem.start, jac=True)
    v = np.random.default_rng(0).normal(size=120)
    image = (problem.both(result.x + 1e-6 * v)[1] - problem.both(result.x - 1e-6 * v)[1]) / 2e-6
    np.testing.assert_allclose(result.hess_inv @ image, v, atol=1e-2)


def test_variables_on_bounds_are_in_no_block():
    weights, lower = np.arange(1.0, 101), np.resize([1.0, -5, -5, -5], 100)
    result = minimize(
        lambda x: weights @ x**4,
        np.full(100, 2.0),
        jac=lambda x: 4 * weights * x**3,
        bounds=[(low, None) for low in lower],
    )
    assert result.kernel.shape == (100, 75)
    assert not result.kernel[::4].any()
    np.testing.assert_allclose(result.x, np.maximum(lower, 0), atol=1e-11)


def test_diagnose_takes_a_sparse_kernel():
    problem = separable(600, 2, 1)
    found = diagnose(problem.both, problem.minimiser, jac=True)
    assert (found.verdict, found.rank) == ("degenerate-minimum", 600)


def test_one_block_with_a_tail_decides_the_verdict():
    def both(x):
        return 1 + np.exp(x[0]) + (x[1:] ** 4).sum(), np.r_[np.exp(x[0]), 4 * x[1:] ** 3]

    start = np.random.default_rng(0).uniform(-2, 2, 1200)
    assert minimize(both, start, jac=True).verdict == "at-infinity"


def test_one_block_at_an_inflection_is_left():
    def both(x):
        return x[0] ** 3 + (x**4).sum(), 4 * x**3 + 3 * x[0] ** 2 * (np.arange(x.size) == 0)

    start = np.r_[0, np.random.default_rng(0).uniform(-2, 2, 1199)]
    assert minimize(both, start, jac=True).x[0] == pytest.approx(-0.75)
