"""Options are checked, documented and obeyed."""

import numpy as np
import pytest
from scipy.optimize import OptimizeWarning
from support import CENTRE, START, WEIGHTS, Spy, assert_close, assert_same_run, bowl, bowl_gradient

from cqnam import minimize
from cqnam._methods.table import METHODS


def test_every_method_declares_the_common_options_and_their_meanings(method):
    declared = METHODS[method].options.declared
    common = {"maxiter", "maxfev", "maxtime", "disp", "history", "workers", "seed", "checkpoint"}
    assert common <= set(declared)
    assert all(option.meaning for option in declared.values())


def test_the_declared_defaults_are_the_real_ones(method):
    defaults = {name: option.default for name, option in METHODS[method].options.declared.items()}
    given = dict(defaults)
    result = minimize(bowl, START, method=method, options=given)
    assert_same_run(result, minimize(bowl, START, method=method))
    assert given == defaults


def test_an_unknown_option_warns_at_the_caller_and_names_the_nearest(method):
    with pytest.warns(OptimizeWarning, match="'max_iter'.*Did you mean 'maxiter'") as caught:
        assert minimize(bowl, START, method=method, options={"max_iter": 1}).success
    assert caught[0].filename == __file__


def test_an_option_like_no_other_lists_them_all():
    with pytest.warns(OptimizeWarning, match="Its options are maxiter, "):
        minimize(bowl, START, options={"zzz": 1})


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("maxiter", -1, ValueError),
        ("seed", 2.5, ValueError),
        ("maxiter", "10", TypeError),
        ("maxiter", True, TypeError),
        ("maxfev", 0, ValueError),
        ("maxtime", np.nan, ValueError),
        ("gtol", -1e-6, ValueError),
        ("norm", 0.5, ValueError),
        ("eps", 0, ValueError),
        ("eps", [1e-6, 1e-6], ValueError),
        ("disp", "yes", TypeError),
        ("seed", -1, ValueError),
        ("line_search", "exact", ValueError),
        ("c1", 0.95, ValueError),
        ("c2", 1, ValueError),
        ("hess_inv0", -np.eye(3), ValueError),
        ("hess_inv0", np.eye(2), ValueError),
        ("hess_inv0", np.ones(3), ValueError),
    ],
)
def test_a_bad_value_names_its_option(name, value, error):
    fun = Spy(bowl)
    with pytest.raises(error, match=name):
        minimize(fun, START, method="bfgs", options={name: value})
    assert not fun.calls


@pytest.mark.parametrize("maxiter", [1e4, np.int64(10_000), np.inf, 10**30])
def test_a_count_may_be_any_whole_number(maxiter):
    assert minimize(bowl, START, options={"maxiter": maxiter}).success


def test_maxfun_is_maxfev(method):
    assert minimize(bowl, START, method=method, options={"maxfun": 3}).reason == "maxfev"


@pytest.mark.parametrize("norm", [1, 2, 3, np.inf])
def test_gtol_overrules_tol_in_the_chosen_norm(norm):
    result = minimize(bowl, START, jac=bowl_gradient, tol=10, options={"gtol": 1e-3, "norm": norm})
    assert_close(result.optimality, np.linalg.norm(result.jac, norm))
    assert result.optimality <= 1e-3


@pytest.mark.parametrize("name", ["ftol", "xrtol"])
def test_a_loose_tolerance_on_f_or_x_ends_the_run_sooner(name):
    loose = minimize(bowl, START, method="bfgs", jac=bowl_gradient, options={name: 1e-4})
    assert loose.success
    assert loose.nit < minimize(bowl, START, method="bfgs", jac=bowl_gradient).nit
    assert_close(loose.x, CENTRE, 1e-2)


@pytest.mark.parametrize(
    ("name", "steps"), [("eps", [1e-4] * 3), ("finite_diff_rel_step", [2.5e-4, 1e-4, 1e-4])]
)
def test_steps_of_differences(name, steps):
    fun = Spy(bowl)
    minimize(fun, START, jac="2-point", options={name: 1e-4, "maxiter": 0})
    assert_close(fun.points[1:4] - START, np.diag(steps), 1e-10)


@pytest.mark.parametrize("search", ["wolfe", "Strong-Wolfe", "armijo", "parabolic", None])
@pytest.mark.parametrize("name", ["cqnam", "bfgs"])
def test_every_line_search_converges(name, search):
    result = minimize(bowl, START, method=name, jac=bowl_gradient, options={"line_search": search})
    assert result.success
    assert_close(result.x, CENTRE, 1e-8)


def test_the_exact_inverse_hessian_solves_a_quadratic_in_one_step():
    result = minimize(
        lambda x: (WEIGHTS @ x**2, 2 * WEIGHTS * x),
        START,
        method="bfgs",
        jac=True,
        tol=1e-12,
        options={"hess_inv0": np.diag(0.5 / WEIGHTS)},
    )
    assert (result.success, result.nit, result.nfev) == (True, 1, 2)


def test_only_disp_prints(method, capfd):
    minimize(bowl, START, method=method)
    assert capfd.readouterr() == ("", "")
    result = minimize(bowl, START, method=method, options={"disp": True})
    assert capfd.readouterr() == (f"{result}\n", "")
