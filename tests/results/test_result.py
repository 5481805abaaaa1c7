"""A result reads by attribute and by key, pickles, and prints as a short report."""

import copy
import json
import pickle

import numpy as np
import pytest
from support import START, assert_same_run, bowl, bowl_gradient

from cqnam import Reason, Result, Verdict, minimize, problems
from cqnam._methods.table import METHODS
from cqnam_core import REASONS, VERDICTS

FIELDS = {
    *("x", "fun", "jac", "nit", "nfev", "njev", "nhev", "success", "status", "message", "hess_inv"),
    *("reason", "verdict", "rank", "kernel", "optimality", "maxcv", "v", "v_bounds"),
    *("method", "history"),
}


@pytest.fixture
def result(method):
    return minimize(bowl, START, method=method, jac=bowl_gradient)


def test_fields_have_plain_types_and_describe_x(result, method):
    assert set(result) >= FIELDS
    assert result.success is True
    status = 1 if method == "trust-constr" else 0
    assert (result.status, result.method, result.maxcv) == (status, method, 0)
    assert {type(result[name]) for name in ("nit", "nfev", "njev", "nhev", "status")} == {int}
    assert type(result.fun) is float
    assert result.fun == bowl(result.x)
    gradient = np.nan if METHODS[method].by_values else bowl_gradient(result.x)
    np.testing.assert_array_equal(result.jac, gradient)
    np.testing.assert_equal(result.optimality, np.abs(result.jac).max())


def test_attributes_are_keys():
    result = Result(fun=1.0)
    result.note = "mine"
    del result.fun
    assert result == {"note": "mine"}
    assert result.note == "mine"
    assert dir(result) == ["note"]
    with pytest.raises(AttributeError, match="'fun'"):
        _ = result.fun
    with pytest.raises(AttributeError, match="'fun'"):
        del result.fun


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_it_pickles_and_copies(result, clone):
    twin = clone(result)
    assert type(twin) is Result
    assert twin.verdict is result.verdict
    assert_same_run(twin, result)


def test_a_large_result_pickles_with_its_operator_and_prints_briefly():
    problem = problems.get("extended-powell", 20_000)
    result = minimize(problem.fun, problem.x0, jac=problem.jac, options={"maxiter": 3})
    twin = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(twin.hess_inv @ result.jac, result.hess_inv @ result.jac)
    assert len(str(result)) < 1000


def test_the_report_is_short_and_says_the_outcome(result):
    lines = [line.strip() for line in str(result).splitlines()]
    assert {"success: True", f"verdict: {result.verdict}", f"nfev: {result.nfev}"} <= set(lines)
    assert len(lines) <= 20
    assert max(map(len, lines)) <= 100
    assert repr(result) == str(result)


def test_a_result_with_other_fields_prints_them():
    assert repr(Result()) == ""
    assert repr(Result(a=1, long=0.5)) == "   a: 1\nlong: 0.5"


def test_reasons_and_verdicts_are_the_cores_strings():
    assert set(Reason) == set(REASONS) - {"running", "raised"}
    assert set(Verdict) == set(VERDICTS)
    assert json.dumps([Reason.NOT_FINITE, Verdict.SADDLE]) == '["not-finite", "saddle"]'
