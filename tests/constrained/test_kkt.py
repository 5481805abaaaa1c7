"""The systems of a constrained Newton step, against NumPy's solve and eigenvalues."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import assert_close, generators, symmetric

from cqnam._constrained.shared.curvature import Model, ModelSystem
from cqnam._constrained.shared.kkt import make_kkt

each_form = pytest.mark.parametrize("form", [np.asarray, sparse.csc_array], ids=["dense", "sparse"])


def whole(hessian, jacobian, primal, dual):
    return np.block([[hessian + np.diag(primal), jacobian.T], [jacobian, -np.diag(dual)]])


@each_form
@given(rng=generators, m=st.integers(0, 5))
def test_inertia_and_solution_as_patterns_change(form, rng, m):
    system, n = make_kkt(form is not np.asarray), 6
    for _ in range(3):
        hessian = symmetric(rng, rng.uniform(-1, 4, n))
        jacobian = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.6) + np.eye(m, n)
        primal, dual = rng.choice([0, 1e3], n), rng.choice([0, 1e-6, 1e3], m)
        matrix, right = whole(hessian, jacobian, primal, dual), rng.normal(size=n + m)
        system.load(form(hessian), form(jacobian))
        assert system.factor(primal, dual) == ((np.linalg.eigvalsh(matrix) < 0).sum() == m)
        solution = np.concatenate(system.solve(right[:n], right[n:]))
        assert_close(solution, np.linalg.solve(matrix, right), 1e-6)


@each_form
def test_repeated_rows_give_the_step_of_one(form):
    system = make_kkt(form is not np.asarray)
    system.load(None, form(np.ones((2, 3))))
    assert system.factor(np.ones(3), np.zeros(2))
    assert_close(system.solve(np.zeros(3), np.full(2, 3.0))[0], np.ones(3), 1e-9)


@each_form
def test_terms_of_rank_one_are_added_exactly(form, rng):
    terms, signs = rng.normal(size=(4, 6)) / 4, np.array([1.0, -1, 1, -1])
    model, jacobian = Model(None, 3.0, terms, signs), rng.normal(size=(2, 6))
    hessian, right = 3 * np.eye(6) + terms.T * signs @ terms, rng.normal(size=8)
    assert_close(model.times(right[:6]), hessian @ right[:6])
    system = ModelSystem(make_kkt(form is not np.asarray))
    system.load(model, form(jacobian))
    assert system.factor(np.ones(6), np.zeros(2))
    expected = np.linalg.solve(whole(hessian, jacobian, np.ones(6), np.zeros(2)), right)
    assert_close(np.concatenate(system.solve(right[:6], right[6:])), expected, 1e-9)
