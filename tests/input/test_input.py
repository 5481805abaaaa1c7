"""Good input in all its forms, and errors that name what is wrong with bad input."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from support import CENTRE, START, Spy, assert_close, assert_same_run, bowl, bowl_gradient

from cqnam import minimize
from cqnam._methods import table

STARTS = {
    "list": [3, 1, 2],
    "tuple": (3.0, 1, Fraction(2)),
    "integers": np.array([3, 1, 2], dtype=np.uint8),
    "float32": np.array([3, 1, 2], dtype=np.float32),
    "big-endian": np.array([3, 1, 2], dtype=">f8"),
    "read-only": np.frombuffer(np.array([3.0, 1, 2]).tobytes()),
    "strided": np.array([2.0, 0, 1, 0, 3])[::-2],
    "series": pd.Series([3, 1, 2], index=list("abc")),
    "frame": pd.DataFrame({"start": [3, 1, 2]}),
}


@pytest.mark.parametrize("x0", STARTS.values(), ids=STARTS)
def test_good_starts(x0):
    assert_same_run(minimize(bowl, x0), minimize(bowl, np.array([3.0, 1, 2])))


@pytest.mark.parametrize("x0", [3, 3.0, np.float32(3), np.array(3.0)])
def test_a_scalar_start_is_one_variable(method, x0):
    result = minimize(lambda x: (x - 1) ** 2, x0, method=method, jac=lambda x: 2 * (x[0] - 1))
    assert result.x.shape == (1,)
    assert_close(result.x, [1], 1e-6)


@pytest.mark.parametrize("convert", [float, np.array, lambda f: [f], lambda f: np.array([[f]])])
def test_good_values(convert):
    assert_same_run(minimize(lambda x: convert(bowl(x)), START), minimize(bowl, START))


@pytest.mark.parametrize(
    "convert", [list, tuple, pd.Series, lambda g: g[:, None], lambda g: np.repeat(g, 2)[::2]]
)
def test_good_gradients(convert):
    result = minimize(bowl, START, jac=lambda x: convert(bowl_gradient(x)))
    assert_same_run(result, minimize(bowl, START, jac=bowl_gradient))


@pytest.mark.parametrize("args", [(CENTRE,), CENTRE], ids=["tuple", "bare"])
def test_args_reach_both_functions(method, args):
    result = minimize(lambda x, c: (x - c) @ (x - c), START, args, method, lambda x, c: 2 * (x - c))
    assert_close(result.x, CENTRE, 1e-6)


def test_names_of_methods_ignore_letter_case(method):
    assert minimize(bowl, START, method=method.upper(), tol=1).method == method


def test_an_unknown_method_lists_the_known_and_names_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'bfgs'") as caught:
        minimize(bowl, START, method="bgfs")
    assert all(name in str(caught.value) for name in table.METHODS)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"fun": 3}, TypeError, "fun must be callable, but it is 3"),
        ({"x0": None}, TypeError, "x0 must be a real number.* None"),
        ({"x0": "1.5"}, TypeError, "x0 must be a real number.* '1.5'"),
        ({"x0": [1j, 0, 0]}, TypeError, "x0 must be a real number"),
        ({"x0": [[1], [2, 3]]}, TypeError, "x0 must be a real number"),
        ({"x0": [10**400, 0, 0]}, TypeError, "x0 must be a real number"),
        ({"x0": []}, ValueError, r"x0 must .* at least one entry.* \(0,\)"),
        ({"x0": np.eye(3)}, ValueError, r"x0 must have one dimension.* \(3, 3\)"),
        ({"x0": [0, np.nan, 0]}, ValueError, r"x0\[1\] is nan"),
        ({"x0": [0, 0, -np.inf]}, ValueError, r"x0\[2\] is -inf"),
        ({"x0": np.ma.masked_equal([1, 2, 3], 2)}, ValueError, "x0 must have no masked"),
        ({"method": 3}, ValueError, "method must be one of"),
        ({"jac": "5-point"}, ValueError, "jac must be .* '5-point'"),
        ({"jac": np.ones(3)}, TypeError, "jac must be callable"),
        ({"tol": -1}, ValueError, "tol must be at least 0, but it is -1"),
        ({"tol": np.nan}, ValueError, "tol must be .* nan"),
        ({"tol": "1e-6"}, TypeError, "tol must be a number"),
        ({"callback": []}, TypeError, "callback must be callable"),
        ({"options": [1]}, TypeError, "options must be a dict"),
    ],
)
def test_bad_arguments_are_refused_before_any_call(arguments, error, message):
    fun = Spy(bowl)
    with pytest.raises(error, match=message):
        minimize(**{"fun": fun, "x0": START} | arguments)
    assert not fun.calls


@pytest.mark.parametrize(
    ("fun", "jac", "error", "message"),
    [
        (lambda x: None, None, TypeError, "fun must return one real number.* None"),
        (lambda x: "1", None, TypeError, "fun must return one real number.* '1'"),
        (lambda x: 1j, None, TypeError, "fun must return one real number.* 1j"),
        (lambda x: x, None, ValueError, r"fun must return one real number.* \(3,\)"),
        (lambda x: (1.0, x), None, TypeError, "pass jac=True"),
        (bowl, True, TypeError, r"fun must return the pair \(value, gradient\)"),
        (lambda x: (1.0, x[:2]), True, ValueError, r"its gradient.* \(3,\).* \(2,\)"),
        (bowl, lambda x: None, TypeError, "jac must return .* None"),
        (bowl, lambda x: np.eye(3), ValueError, r"jac must return .* \(3,\).* \(3, 3\)"),
        (lambda x: bowl(x.real), "cs", TypeError, "returns a complex number"),
    ],
)
def test_bad_returns_are_refused_before_the_first_iteration(method, fun, jac, error, message):
    if table.METHODS[method].by_values and jac not in (None, True):
        pytest.skip("the method uses no gradient")
    iterates = []
    with pytest.raises(error, match=message):
        minimize(fun, START, method=method, jac=jac, callback=iterates.append)
    assert not iterates


@pytest.mark.parametrize("name", ["bfgs", "cqnam-paper"])
@pytest.mark.parametrize(
    "structure", [{"bounds": [(0, 1)] * 3}, {"constraints": {"type": "eq", "fun": sum}}]
)
def test_a_method_never_drops_bounds_or_constraints(name, structure):
    with pytest.raises(ValueError, match=next(iter(structure))):
        minimize(bowl, START, method=name, **structure)


@pytest.mark.parametrize("name", [name for name, row in table.METHODS.items() if row.matrices])
def test_a_dense_method_refuses_what_cannot_fit_and_names_one_that_can(name):
    fun = Spy(np.sum)
    with pytest.raises(ValueError, match=r"needs .* GB.*'cqnam'"):
        minimize(fun, np.zeros(2_000_000), method=name)
    assert not fun.calls
