"""A solver that is kept between calls, and an array that is used again, show in no way."""

import gc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_equal

from cqnam import minimize

WEIGHTS = np.array([1.0, 3, 9])
START = np.array([2.0, -1, 0.5])


def bowl(x):
    return WEIGHTS @ (x - 1) ** 2


def slope(x):
    return 2 * WEIGHTS * (x - 1)


PROBLEMS = [
    (bowl, slope),
    (bowl, lambda x: -slope(x)),
    (lambda x: np.sum((x - 1) ** 4), lambda x: 4 * (x - 1) ** 3),
    (lambda x: (x.sum() - 1) ** 2, lambda x: np.full(3, 2 * (x.sum() - 1))),
    (lambda x: WEIGHTS @ np.abs(x - 1), lambda x: WEIGHTS * np.sign(x - 1)),
    (lambda x: bowl(x) if x[0] > 1.5 else np.nan, slope),
    (lambda x: bowl(x) + 1e-3 * np.sin(1e9 * x).sum(), slope),
    (lambda x: np.float32(1 + bowl(x)), slope),
    (lambda x: x.sum(), np.ones_like),
    (lambda x: np.exp(-x).sum(), lambda x: -np.exp(-x)),
    (lambda x: 1.0, np.zeros_like),
    (lambda x: np.nan, slope),
]


@pytest.mark.parametrize("differenced", [False, True])
@pytest.mark.parametrize("tol", [None, 1e-6])
def test_a_solve_does_not_depend_on_the_one_before(rng, differenced, tol):
    """With `options` a solver is made afresh."""

    def solve(k, options):
        fun, jac = PROBLEMS[k]
        with np.errstate(all="ignore"):
            return dict(
                minimize(fun, START, jac=None if differenced else jac, tol=tol, options=options)
            )

    fresh = [solve(k, {}) for k in range(len(PROBLEMS))]
    for k in rng.integers(len(PROBLEMS), size=80):
        assert_equal(solve(k, None), fresh[k])


def test_it_keeps_nothing_of_the_users_alive():
    def fun(x, data):
        return bowl(x)

    data = np.ones(3)
    references = weakref.ref(fun), weakref.ref(data)
    minimize(fun, START, (data,))
    del fun, data
    gc.collect()
    assert [reference() for reference in references] == [None, None]


def test_a_function_may_itself_call_minimize():
    def outer(x):
        return minimize(lambda y: bowl(y) + bowl(x), START, jac=slope).fun

    assert np.allclose(minimize(outer, START, jac=slope).x, 1)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x.setflags(write=False),
        lambda x: x.resize((3, 1), refcheck=False),
        lambda x: x.resize(5, refcheck=False),
    ],
)
def test_each_array_is_fresh_whatever_became_of_the_last(spoil):
    def fun(x):
        assert (x.shape, x.flags.writeable) == ((3,), True)
        value = bowl(x)
        spoil(x)
        return value

    assert np.allclose(minimize(fun, START, jac=slope).x, 1)


@pytest.mark.parametrize("hold", [weakref.ref, lambda x: x[:].view])
def test_an_array_that_can_still_be_reached_never_changes(hold):
    seen = []

    def fun(x):
        assert all(reach() is None or np.array_equal(reach(), copy) for reach, copy in seen)
        seen.append((hold(x), x.copy()))
        return bowl(x)

    assert minimize(fun, START, jac=slope).success
