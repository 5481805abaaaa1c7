"""Limits, callbacks and records. A run that is cut short returns the best point seen."""

from collections import deque

import numpy as np
import pytest
from support import FORMS, START, Spy, assert_same_run, bowl, bowl_gradient

from cqnam import Result, minimize
from cqnam._methods.table import METHODS

each_form = pytest.mark.parametrize(("fun", "jac"), FORMS.values(), ids=FORMS)
# For the callback's stop and for a limit, where a method follows its namesake in SciPy.
STATUSES = {
    "sqp": (99, 9),
    "trust-constr": (3, 0),
    "tnc": (99, 3),
    "cobyla": (30, 3),
    "cobyqa": (3, 5),
}


def assert_cut_short(result, reason, spy):
    assert (result.success, result.reason, result.verdict) == (False, reason, "unfinished")
    stopped, limited = STATUSES.get(result.method, (99, 1))
    assert result.status == (stopped if reason == "callback" else limited)
    assert reason in result.message
    assert result.fun == bowl(result.x) == min(map(bowl, spy.points))
    assert result.nfev == spy.calls
    if not np.isnan(result.jac).all():
        np.testing.assert_allclose(result.jac, bowl_gradient(result.x), atol=1e-4)


@each_form
@pytest.mark.parametrize("maxiter", [0, 1, 3])
def test_maxiter(method, fun, jac, maxiter):
    spy = Spy(fun)
    result = minimize(spy, START, method=method, jac=jac, options={"maxiter": maxiter})
    assert_cut_short(result, "maxiter", spy)
    assert result.nit == maxiter


@each_form
def test_maxfev_holds_wherever_in_the_run_it_falls(method, fun, jac):
    whole = minimize(fun, START, method=method, jac=jac)
    for maxfev in np.unique(np.r_[1:6, np.linspace(1, whole.nfev - 1, 20, dtype=int)]):
        spy = Spy(fun)
        result = minimize(spy, START, method=method, jac=jac, options={"maxfev": maxfev})
        assert spy.calls <= maxfev
        if result.success:  # only the examination was cut
            assert result.verdict == "stationary"
            np.testing.assert_allclose(result.x, whole.x, atol=1e-6)
        else:
            assert_cut_short(result, "maxfev", spy)


@each_form
def test_limits_that_just_suffice_change_nothing(method, fun, jac):
    free = minimize(fun, START, method=method, jac=jac)
    options = {"maxfev": free.nfev, "maxiter": free.nit + 1, "maxtime": np.inf}
    assert_same_run(minimize(fun, START, method=method, jac=jac, options=options), free)


@each_form
def test_with_no_time_only_the_start_is_evaluated(method, fun, jac):
    spy = Spy(fun)
    result = minimize(spy, START, method=method, jac=jac, options={"maxtime": 0})
    assert_cut_short(result, "maxtime", spy)
    np.testing.assert_array_equal(spy.points, [START])


@pytest.mark.usefixtures("needs_gradient")
def test_tol_is_met_and_saves_calls(method):
    loose = minimize(bowl, START, method=method, jac=bowl_gradient, tol=1e-3)
    assert (loose.success, loose.reason) == (True, "converged")
    assert loose.optimality == np.abs(bowl_gradient(loose.x)).max() <= 1e-3
    assert loose.nfev < minimize(bowl, START, method=method, jac=bowl_gradient).nfev


@pytest.mark.usefixtures("needs_gradient")
def test_a_start_within_tol_costs_one_call(method):
    if method in ("gradient-sampling", "sqp-gs"):
        pytest.skip("one gradient shows nothing of a function with kinks")
    result = minimize(bowl, START, method=method, jac=bowl_gradient, tol=1e3)
    assert (result.success, result.nit, result.nfev, result.njev) == (True, 0, 1, 1)


def test_callback_gets_each_iterate_and_may_overwrite_it(method):
    spy = Spy(lambda x: x.fill(np.nan))
    result = minimize(bowl, START, method=method, jac=bowl_gradient, callback=spy)
    assert spy.calls == result.nit
    assert_same_run(result, minimize(bowl, START, method=method, jac=bowl_gradient))


def test_callback_may_ask_for_the_intermediate_result(method):
    states = []

    def callback(intermediate_result):
        states.append(intermediate_result)

    result = minimize(bowl, START, method=method, jac=bowl_gradient, callback=callback)
    assert [state.nit for state in states] == list(range(1, result.nit + 1))
    for state in states:
        assert isinstance(state, Result)
        assert state.fun == bowl(state.x)
        gradient = np.nan if METHODS[method].by_values else bowl_gradient(state.x)
        np.testing.assert_array_equal(state.jac, gradient)


@pytest.mark.parametrize("container", [list, deque])
def test_callback_may_be_a_built_in(method, container):
    iterates = container()
    assert minimize(bowl, START, method=method, callback=iterates.append).nit == len(iterates)


@each_form
def test_stop_iteration_ends_the_run(method, fun, jac):
    spy, allowed = Spy(fun), iter(range(1))
    result = minimize(spy, START, method=method, jac=jac, callback=lambda x: next(allowed))
    assert_cut_short(result, "callback", spy)
    assert result.nit == 2


def test_a_callback_of_two_arguments_ends_the_run_by_returning_true():
    result = minimize(bowl, START, method="trust-constr", callback=lambda x, state: state.nit == 2)
    assert (result.reason, result.nit) == ("callback", 2)


def test_what_a_callback_returns_is_ignored(method):
    assert minimize(bowl, START, method=method, callback=lambda x: True).success


def test_a_callbacks_exception_comes_out(method):
    with pytest.raises(KeyError, match="the user's"):
        minimize(bowl, START, method=method, callback=lambda x: {}["the user's"])


def test_history_and_return_all_record_what_the_callback_saw(method):
    spy, options = Spy(lambda x: x.fill(np.nan)), {"history": True, "return_all": True}
    result = minimize(bowl, START, method=method, callback=spy, options=options)
    np.testing.assert_array_equal([record.x for record in result.history], spy.points)
    np.testing.assert_array_equal(result.allvecs, [START, *spy.points])
    assert minimize(bowl, START, method=method).history is None
