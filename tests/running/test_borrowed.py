"""The methods that run SciPy's code. `exemptions.py` says which shared tests they are spared."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess
from support import CENTRE, START, Spy, assert_close, assert_same_run, bowl, bowl_gradient

from cqnam import minimize, minimize_batch, problems
from cqnam._methods.borrowed import BORROWED, BORROWED_WITH_ROWS

each = pytest.mark.parametrize("name", BORROWED)
each_with_rows = pytest.mark.parametrize("name", BORROWED_WITH_ROWS)
X0, BOX = np.array([-0.5, 0.7, 0.2]), [(-1, 0.8), (None, 2), (0, None)]
BALL = {"type": "ineq", "fun": lambda x, radius: radius**2 - x @ x, "args": (1.0,)}
EXAMINE = {"examine": True}


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("TNC", {"jac": rosen_der}),
        ("TNC", {"jac": rosen_der, "bounds": BOX, "tol": 1e-9}),
        ("TNC", {"jac": rosen_der, "bounds": [(-1, 2), (0.7, 0.7), (0, 2)]}),
        ("TNC", {"jac": rosen_der, "options": {"scale": 1 + X0, "offset": X0, "maxfun": 500}}),
        ("TNC", {"options": {"maxfun": 1000}}),
        ("COBYLA", {"constraints": BALL, "tol": 1e-2, "options": {"rhobeg": 0.5}}),
        ("COBYLA", {"bounds": BOX, "constraints": LinearConstraint([1, 1, 1], 1, 1), "tol": 1e-2}),
        ("COBYQA", {"constraints": BALL, "bounds": BOX, "tol": 1e-3}),
        ("COBYQA", {"options": {"f_target": 3, "initial_tr_radius": 0.5}}),
        ("trust-krylov", {"jac": rosen_der, "hess": rosen_hess, "options": {"inexact": False}}),
        ("trust-krylov", {"jac": rosen_der, "hessp": scipy.optimize.rosen_hess_prod, "tol": 1e-7}),
        ("trust-krylov", {"jac": rosen_der, "hess": "3-point"}),
    ],
)
def test_the_points_and_the_fields_are_scipys(name, keywords):
    spies = Spy(rosen), Spy(rosen)
    ours = minimize(spies[0], X0, method=name, **keywords)
    theirs = scipy.optimize.minimize(spies[1], X0, method=name, **keywords)
    assert {x.tobytes() for x in spies[0].points} == {x.tobytes() for x in spies[1].points}
    assert ours.nfev == spies[0].calls <= spies[1].calls
    assert theirs.keys() <= ours.keys()
    for field in theirs.keys() & {"x", "fun", "success", "status", "nit", "hess"}:
        np.testing.assert_array_equal(ours[field], theirs[field])


@each
def test_ours_in_place_of_scipys_does_not_recurse(name, monkeypatch):
    for module in (scipy.optimize, scipy.optimize._minimize):
        monkeypatch.setattr(module, "minimize", lambda *_, **__: pytest.fail("it came back"))
    result = minimize(bowl, START, method=name)
    assert (result.success, result.verdict, result.method) == (True, None, name)
    assert_close(result.x, CENTRE, 1e-3)


def test_a_scale_alone_has_the_offset_zero():
    alone, both = (
        minimize(bowl, START, method="tnc", options={"scale": [1, 2, 3], **more})
        for more in ({}, {"offset": 0})
    )
    assert_same_run(alone, both)


def test_an_older_scipy_is_named(monkeypatch):
    monkeypatch.delattr(scipy.optimize._minimize, "_minimize_cobyqa")
    with pytest.raises(ImportError, match=r"needs SciPy 1\.14"):
        minimize(bowl, START, method="cobyqa")


def test_cobyqa_within_cobyqa_is_refused_and_does_not_hang():
    with pytest.raises(RuntimeError, match="within another"):
        minimize(lambda x: minimize(bowl, x, method="cobyqa").fun, START, method="cobyqa")
    assert minimize(bowl, START, method="cobyqa", tol=0.1).success


@each
def test_a_value_that_is_not_finite_is_stepped_back_from(name):
    with np.errstate(invalid="ignore", divide="ignore"):
        result = minimize(lambda x: np.sum(x - 0.01 * np.log(x)), [3, 0.5], method=name)
    assert result.success, result.message
    assert_close(result.x, [0.01, 0.01], 0.02)


@each
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_function_that_is_finite_nowhere_is_no_success(name, bad):
    result = minimize(lambda x: bad, START, method=name, tol=0.1)
    assert (result.success, result.reason) == (False, "not-finite")


@each_with_rows
@pytest.mark.parametrize("fun", [lambda x: -1 - x @ x, lambda x: np.nan])
def test_an_infeasible_point_is_no_success(name, fun):
    result = minimize(bowl, START, method=name, constraints={"type": "ineq", "fun": fun}, tol=0.1)
    assert not result.success
    assert result.status != 0


def test_a_large_gradient_is_no_success():
    problem = problems.get("ql")
    assert scipy.optimize.minimize(problem.fun, problem.x0, method="tnc", jac=problem.jac).success
    result = minimize(problem.fun, problem.x0, method="tnc", jac=problem.jac)
    assert (result.success, result.status) == (False, 6)
    assert "not stationary" in result.message


@each_with_rows
@pytest.mark.parametrize("kind", [StopIteration, np.linalg.LinAlgError])
def test_a_constraints_exception_comes_out_with_the_best_feasible_point(name, kind):
    def limit(x):
        if fun.calls == 12:
            raise kind
        return x[0] - 2

    fun = Spy(bowl)
    with pytest.raises(kind) as caught:
        minimize(fun, START, method=name, constraints=NonlinearConstraint(limit, 0, np.inf))
    result = caught.value.cqnam_result
    assert result.nfev == fun.calls == 12
    assert result.fun == min(bowl(x) for x in fun.points if x[0] >= 2 - 1e-8)


def test_a_hessians_exception_is_not_taken_for_scipys():
    def hessp(x, v):
        raise np.linalg.LinAlgError

    with pytest.raises(np.linalg.LinAlgError):
        minimize(bowl, START, method="trust-krylov", jac=bowl_gradient, hessp=hessp)


def test_a_hessian_that_is_not_finite_ends_the_run():
    result = minimize(bowl, START, method="trust-krylov", hess=lambda x: np.full((3, 3), np.nan))
    assert result.reason == "not-finite"


@each_with_rows
def test_fixed_variables_are_in_every_point_that_the_user_sees(name):
    seen, box = [], [(None, None), (3, 3), (None, None)]
    total = LinearConstraint([1, 1, 1], 5, 5)
    result = minimize(bowl, START, method=name, bounds=box, constraints=total, callback=seen.append)
    assert result.success
    assert {x[1] for x in (*seen, result.x)} == {3}
    assert result.x.sum() == pytest.approx(5)


@each_with_rows
@pytest.mark.parametrize("total", [3, 4])
def test_with_all_fixed_the_constraints_decide(name, total):
    row = LinearConstraint([1, 1, 1], total, total)
    result = minimize(bowl, START, method=name, bounds=[(1, 1)] * 3, constraints=row)
    assert (result.success, result.nfev) == (total == 3, 1)


@each_with_rows
def test_maxiter_ends_those_that_use_values(name):
    result = minimize(bowl, START, method=name, options={"maxiter": 6})
    assert (result.reason, result.nfev if name == "cobyla" else result.nit) == ("maxiter", 6)


@each_with_rows
def test_keep_feasible_is_refused(name):
    with pytest.raises(ValueError, match="keep_feasible"):
        minimize(bowl, START, method=name, constraints=LinearConstraint([1, 0, 0], 0, 9, True))


@each
def test_examine_gives_a_verdict_and_counts_every_call(name):
    fun = Spy(lambda x: (x[0] - 1) ** 4 + (x[0] + x[1]) ** 2)
    result = minimize(fun, [3.0, 0.0], method=name, options=EXAMINE)
    assert (result.verdict, result.rank, result.method) == ("degenerate-minimum", 1, name)
    assert result.nfev == fun.calls
    assert_close(result.x, [1, -1], 1e-5)


@pytest.mark.parametrize("name", ["tnc", "trust-krylov"])
def test_examine_finds_a_saddle(name):
    keywords = {"x0": [1.0, 0.0], "method": name, "jac": lambda x: 2 * x * [1, -1]}
    assert minimize(lambda x: x[0] ** 2 - x[1] ** 2, **keywords).success
    result = minimize(lambda x: x[0] ** 2 - x[1] ** 2, **keywords, options=EXAMINE)
    assert (result.success, result.verdict) == (False, "saddle")


@each_with_rows
def test_examine_takes_constraints(name):
    result = minimize(bowl, START, method=name, constraints=BALL, options=EXAMINE)
    expected = minimize(bowl, START, constraints=BALL)
    assert result.verdict == "minimum"
    assert_close(result.x, expected.x, 1e-7)
    assert_close(result.v, expected.v, 1e-5)


@each
@pytest.mark.parametrize("more", [0, 1, 5])
def test_a_limit_holds_in_the_examination(name, more):
    plain, fun = minimize(bowl, START, method=name), Spy(bowl)
    result = minimize(fun, START, method=name, options=EXAMINE | {"maxfev": plain.nfev + more})
    assert (result.reason, result.nfev) == ("maxfev", fun.calls)
    assert fun.calls <= plain.nfev + more
    assert result.fun <= plain.fun


@each
@pytest.mark.parametrize("more", [0, 5])
def test_an_exception_in_the_examination_carries_both_parts(name, more):
    plain = minimize(bowl, START, method=name)
    fun = Spy(lambda x: bowl(x) if fun.calls <= plain.nfev + more else {}["the user's"])
    with pytest.raises(KeyError) as caught:
        minimize(fun, START, method=name, options=EXAMINE)
    assert caught.value.cqnam_result.nfev == fun.calls
    assert caught.value.cqnam_result.fun <= plain.fun


def test_a_batch_needs_verdicts():
    with pytest.raises(ValueError, match="needs options\\['examine'\\]"):
        minimize_batch(bowl, [START], method="tnc")
    assert minimize_batch(bowl, [START], method="tnc", options=EXAMINE).success.all()
