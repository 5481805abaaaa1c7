"""The BFGS updates and the models built on them, against the textbook's formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SIZES, assert_close, generators, positive_definite

from cqnam._results.inverse_hessian import LimitedInverseHessian
from cqnam_core import bindings
from cqnam_core.curvature import DenseBFGS, StagedBFGS, SubspaceBFGS, TwoLoopBFGS

MODELS = {
    "dense": DenseBFGS,
    "self-scaling": lambda n: DenseBFGS(n, True),
    "subspace": SubspaceBFGS,
    "pairs": lambda n: StagedBFGS(n, 5),
    "pairs, then a matrix": lambda n: StagedBFGS(n, 5, 2),
    "two-loop": lambda n: TwoLoopBFGS(n, 5),
}


def inverse_update(matrix, s, y, stretch=1):
    left = np.eye(len(s)) - np.outer(s, y) / (s @ y)
    return left @ matrix @ left.T + stretch * np.outer(s, s) / (s @ y)


def from_lower(matrix):
    return np.tril(matrix) + np.tril(matrix, -1).T


def lower_only(matrix):
    """A copy whose upper triangle would spoil any result that read it."""
    return np.asfortranarray(np.where(np.tri(len(matrix), dtype=bool), matrix, np.nan))


def secant_pairs(rng, n, count):
    hessian = positive_definite(rng, n)
    return [(s, hessian @ s) for s in rng.standard_normal((count, n))]


def fresh(model, diagonal=None):
    bindings.reset_model(model, diagonal)
    return model


def teach(model, s, y, stretch=1):
    return bindings.update_model(model, np.zeros(model.n), np.zeros(model.n), s, y, stretch)


def as_matrix(model):
    return -np.array([bindings.model_direction(model, g) for g in np.eye(model.n)])


def descend(model, hessian, x, steps):
    """The iterates of damped quasi-Newton steps on a quadratic."""
    iterates = [x]
    for _ in range(steps):
        g = hessian @ x
        direction = bindings.model_direction(model, g)
        new_x = x - 0.7 * (g @ direction) / (direction @ hessian @ direction) * direction
        assert bindings.update_model(model, x, g, new_x, hessian @ new_x)
        iterates.append(x := new_x)
    return np.array(iterates)


@pytest.mark.parametrize("n", SIZES)
@given(rng=generators)
def test_direct_update(n, rng):
    before, [(s, y)] = positive_definite(rng, n), secant_pairs(rng, n, 1)
    after, product = lower_only(before), before @ s
    assert bindings.direct_bfgs_update(after, s, y)
    expected = before + np.outer(y, y) / (s @ y) - np.outer(product, product) / (s @ product)
    assert_close(from_lower(after), expected)


@pytest.mark.parametrize("n", SIZES)
@given(rng=generators, stretch=st.floats(0.5, 10))
def test_inverse_update(n, rng, stretch):
    before, [(s, y)] = positive_definite(rng, n), secant_pairs(rng, n, 1)
    after = lower_only(before)
    bindings.inverse_bfgs_update(after, s, y, stretch)
    assert_close(from_lower(after), inverse_update(before, s, y, stretch))
    assert_close(from_lower(after) @ y, stretch * s, 1e-11)


@pytest.mark.parametrize("n", SIZES)
def test_the_two_updates_stay_inverse_to_each_other(rng, n):
    direct, inverse = np.eye(n, order="F"), np.eye(n, order="F")
    for s, y in secant_pairs(rng, n, 10):
        bindings.direct_bfgs_update(direct, s, y)
        bindings.inverse_bfgs_update(inverse, s, y)
    assert_close(from_lower(direct) @ from_lower(inverse), np.eye(n))


@pytest.mark.parametrize("factor", [-1, 0, np.nan, np.inf])
def test_direct_update_skips_a_pair_without_positive_curvature(factor):
    matrix = np.eye(3, order="F")
    assert not bindings.direct_bfgs_update(matrix, np.ones(3), np.full(3, float(factor)))
    np.testing.assert_array_equal(matrix, np.eye(3))


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("self_scaling", [False, True])
@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_dense_model(rng, n, self_scaling, unit):
    diagonal = rng.uniform(1, 2, n)
    model, expected = fresh(DenseBFGS(n, self_scaling), diagonal), np.diag(diagonal)
    for k, (s, y) in enumerate(secant_pairs(rng, n, 6)):
        y, stretch = y * unit / 2**k, 1 + k % 2  # the curvature fades, as in a flat valley
        ratio = s @ y / (y @ expected @ y)
        if k == 0 or (self_scaling and ratio > 1):
            expected *= ratio
        expected = inverse_update(expected, s, y, stretch)
        assert teach(model, s, y, stretch)
    assert_close(model.inverse_hessian(), expected)
    assert_close(as_matrix(model), expected)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("count", [1, 3, 4, 9])
def test_two_loop_model_keeps_the_newest_pairs(rng, n, count):
    diagonal, pairs = rng.uniform(1, 2, n), secant_pairs(rng, n, count)
    model = fresh(TwoLoopBFGS(n, 3), diagonal)
    for s, y in pairs:
        assert teach(model, s, y)
    expected = np.diag(diagonal) * (s @ y) / (y @ (diagonal * y))
    for s, y in pairs[-3:]:
        expected = inverse_update(expected, s, y)
    assert_close(as_matrix(model), expected)
    assert_close(LimitedInverseHessian(*model.inverse_hessian(), n).todense(), expected)


@pytest.mark.parametrize("n", SIZES)
def test_two_loop_over_a_dense_model_continues_that_model(rng, n):
    first, *others = secant_pairs(rng, n, 5)
    dense, start = fresh(DenseBFGS(n)), fresh(DenseBFGS(n))
    teach(dense, *first)
    teach(start, *first)
    limited = fresh(TwoLoopBFGS(n, 4, start))
    for k, (s, y) in enumerate(others):
        teach(dense, s, y, 1 + k)
        teach(limited, s, y, 1 + k)
    assert_close(as_matrix(limited), dense.inverse_hessian())


def conjugate_gradients(hessian, x, steps):
    """The least points of the Krylov spaces, by their definition."""
    g, basis = hessian @ x, np.empty((len(x), 0))
    for _ in range(steps):
        basis = np.linalg.qr(np.c_[basis, hessian @ basis[:, -1] if basis.size else g])[0]
        yield x - basis @ np.linalg.solve(basis.T @ hessian @ basis, basis.T @ g)


@pytest.mark.parametrize(("memory", "first_stage"), [(2, None), (20, None), (3, 3), (2, 5)])
@pytest.mark.parametrize("n", [12, 40])
def test_inexact_steps_of_the_staged_model_span_the_conjugate_gradients(
    rng, n, memory, first_stage
):
    turn = np.linalg.qr(rng.standard_normal((n, n)))[0]
    hessian, x = turn * np.linspace(1, 10, n) @ turn.T, rng.standard_normal(n)
    steps = np.diff(descend(fresh(StagedBFGS(n, memory, first_stage)), hessian, x, 6), axis=0).T
    least = x - steps @ np.linalg.solve(steps.T @ hessian @ steps, steps.T @ hessian @ x)
    assert_close(least, list(conjugate_gradients(hessian, x, 6))[-1], 1e-8)


@pytest.mark.parametrize("first_stage", [None, 1, 2])
def test_the_staged_model_keeps_the_last_two_secant_equations_of_a_quadratic(rng, first_stage):
    model, pairs = fresh(StagedBFGS(30, 8, first_stage)), secant_pairs(rng, 30, 2)
    for s, y in pairs:
        assert teach(model, s, y)
    for s, y in pairs:
        assert_close(as_matrix(model) @ y, s)


@pytest.mark.parametrize("n", [5, 17, 70])
@pytest.mark.parametrize(("memory", "steps"), [(9, 0), (9, 4), (4, 4), (3, 4), (3, 6)])
def test_the_matrix_is_that_of_the_pairs(rng, n, memory, steps):
    diagonal = rng.uniform(1, 2, n)
    model = fresh(StagedBFGS(n, memory, 100), diagonal)
    for k in range(steps):  # each from another quadratic
        assert teach(model, *secant_pairs(rng, n, 1)[0], 1 + k % 2)
    expected = as_matrix(model)
    assert_close(model.inverse_hessian(), expected)
    assert_close(as_matrix(model), expected)


def test_the_staged_model_learns_the_units_of_the_variables(rng):
    """Three pairs can say little of 50 variables, so the rest is the diagonal's doing."""
    curvatures, model = np.geomspace(1, 1e4, 50), fresh(StagedBFGS(50, 3))
    for s in rng.standard_normal((20, 50)) / curvatures**0.5:
        teach(model, s, curvatures * s)
    assert np.linalg.cond(as_matrix(model) * curvatures) < 2


def test_the_staged_model_takes_no_units_from_a_hessian_that_has_none(rng):
    turn, model = np.linalg.qr(rng.standard_normal((200, 200)))[0], fresh(StagedBFGS(200, 3))
    descend(model, turn * np.geomspace(1, 1e4, 200) @ turn.T, rng.standard_normal(200), 30)
    assert np.ndim(model.inverse_hessian()[0]) == 0


@pytest.mark.parametrize(("n", "steps"), [(2, 2), (12, 3), (12, 8), (60, 10), (60, 25)])
@given(rng=generators)
def test_subspace_model_takes_the_dense_models_steps(n, steps, rng):
    """It does so both before and after the subspace outgrows a third of the space."""
    hessian, x = positive_definite(rng, n), rng.standard_normal(n)
    subspace, dense = fresh(SubspaceBFGS(n)), fresh(DenseBFGS(n, True))
    # A gradient that is within 1e-4 of the subspace is projected on it.
    assert_close(descend(subspace, hessian, x, steps), descend(dense, hessian, x, steps), 1e-4)
    assert_close(subspace.inverse_hessian(), dense.inverse_hessian(), 1e-3)


def test_subspace_model_keeps_identical_blocks_identical(rng):
    block, x = positive_definite(rng, 4), rng.standard_normal(4)
    many = descend(fresh(SubspaceBFGS(60)), np.kron(np.eye(15), block), np.tile(x, 15), 12)
    one = descend(fresh(DenseBFGS(4, True)), block, x, 12)
    assert_close(many, np.tile(one, 15), 1e-10)


@pytest.mark.parametrize("kind", MODELS)
def test_a_reset_model_is_its_diagonal(rng, kind):
    model, diagonal = fresh(MODELS[kind](30)), rng.uniform(1, 2, 30)
    descend(model, positive_definite(rng, 30), np.ones(30), 3)
    assert_close(as_matrix(fresh(model)), np.eye(30))
    assert_close(as_matrix(fresh(model, diagonal)), np.diag(diagonal))


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("entry", [-1.0, 0.0, np.nan, np.inf])
def test_a_model_learns_nothing_from_a_bad_pair(rng, kind, entry):
    model, g = fresh(MODELS[kind](30)), rng.standard_normal(30)
    descend(model, positive_definite(rng, 30), np.ones(30), 6)
    before = bindings.model_direction(model, g)
    assert not teach(model, np.ones(30), np.full(30, entry))
    assert_close(bindings.model_direction(model, g), before)


def power_law(order, left):
    """The fit to a unit step on |t|ᵖ that leaves this share of the distance to its minimum."""
    start = 1 / (1 - left)
    end = start - 1
    slopes = [-order * t ** (order - 1) for t in (start, end)]
    return bindings.power_law(start**order, slopes[0], end**order, slopes[1]), end, slopes


@given(st.floats(2.6, 7.9), st.floats(0.3, 0.9))
def test_power_law_secant_finds_the_order_and_the_minimum(order, left):
    (found, stretch), distance, (slope, new_slope) = power_law(order, left)
    assert found == pytest.approx(order, rel=1e-2)
    assert stretch * new_slope / (slope - new_slope) == pytest.approx(distance, rel=2e-2)


@pytest.mark.parametrize("order", [1.5, 2, 2.4, 9, 30])
def test_other_orders_are_not_fitted(order):
    assert power_law(order, 0.6)[0][0] == 0


@given(st.floats(-0.2, 0.8))
def test_without_a_power_law_the_curvature_is_that_of_a_cubic_at_the_end(c):
    """f = −3t + 2t² + ct³, from 0 to 1, where it rises."""
    order, stretch = bindings.power_law(0, -3, c - 1, 1 + 3 * c)
    assert order == 0
    assert (4 + 3 * c) / stretch == pytest.approx(4 + 6 * c)


@pytest.mark.parametrize(
    "step",
    [(1, -1, np.exp(-1), -np.exp(-1)), (1, -4, 0.1, 0.5), (1, -1, 2, -0.5), (1, -1, 0, np.nan)],
    ids=["exponential", "overshoot", "rise", "nan"],
)
def test_power_law_secant_refuses_steps_that_no_power_fits(step):
    order, stretch = bindings.power_law(*step)
    assert order == 0
    assert 0.66 <= stretch <= 1.25
