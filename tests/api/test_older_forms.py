"""`leastsq` and the `fmin` family, beside SciPy's."""

import inspect
import math
import numbers
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import OptimizeWarning, rosen, rosen_der

import cqnam

START, WEIGHTS = [0.3, 0.1, 0.2], np.array([2.0, 3.0, 4.0])
T = np.linspace(0, 4, 12)
Y = 3 * np.exp(-0.7 * T) + 0.02 * np.sin(37 * T)
BY_VALUES, BY_GRADIENT = ("fmin", "fmin_powell"), ("fmin_bfgs", "fmin_cg", "fmin_ncg")
FAMILY = BY_VALUES + BY_GRADIENT


def bowl(x, weights=WEIGHTS):
    return np.sum(np.exp(x) - weights * x)


def slope(x, weights=WEIGHTS):
    return np.exp(x) - weights


def misfit(p, y=Y):
    return p[0] * np.exp(-p[1] * T) - y


def misfit_jacobian(p, y=Y):
    return np.column_stack([np.exp(-p[1] * T), -p[0] * T * np.exp(-p[1] * T)])


def call(library, name, fun=bowl, gradient=slope, start=START, **keywords):
    given = {"fprime": gradient} if name in BY_GRADIENT else {}
    return getattr(library, name)(fun, start, **{"disp": False} | given | keywords)


def form(value):
    """The types and shapes, whatever the numbers and the count of iterates."""
    if isinstance(value, tuple):
        return tuple(map(form, value))
    if isinstance(value, dict):
        return {key: form(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [form(value[0])]
    if isinstance(value, np.ndarray):
        return value.dtype.kind, value.shape
    return next(kind for kind in (numbers.Integral, numbers.Real, str) if isinstance(value, kind))


@pytest.mark.parametrize("name", [*FAMILY, "fmin_l_bfgs_b", "fmin_slsqp", "leastsq"])
def test_the_arguments_and_their_defaults_are_scipys(name):
    ours, theirs = (inspect.signature(getattr(each, name)).parameters for each in (cqnam, optimize))
    assert [key for key in ours if key in theirs] == list(theirs)
    unused = {"iprint", "disp"} if name == "fmin_l_bfgs_b" else set()
    assert all(ours[key].default == theirs[key].default for key in theirs.keys() - unused)


@pytest.mark.parametrize("retall", [False, True])
@pytest.mark.parametrize("full_output", [False, True])
@pytest.mark.parametrize("name", FAMILY)
def test_the_answer_is_scipys(name, full_output, retall):
    keywords = {"full_output": full_output, "retall": retall, "args": (WEIGHTS + 1,)}
    ours, theirs = (call(each, name, **keywords) for each in (cqnam, optimize))
    assert form(ours) == form(theirs)
    assert_allclose(ours[0] if full_output or retall else ours, np.log(WEIGHTS + 1), atol=2e-3)
    if full_output:
        assert ours[-1 - retall] == 0


@pytest.mark.parametrize("start", [0.5, [[0.5, 1.0], [0.0, 2.0]]])
@pytest.mark.parametrize("name", FAMILY)
def test_a_start_of_any_shape_is_flattened(name, start):
    x = call(cqnam, name, start=start, args=(2.0,))
    assert_allclose(x, np.full(np.size(start), math.log(2)), atol=2e-3, strict=True)


@pytest.mark.parametrize(
    ("name", "limit"),
    [*product(FAMILY, ["maxiter"]), *product(BY_VALUES, ["maxfun"])],
)
def test_a_limit_has_scipys_flag_and_warning(name, limit):
    endings = []
    for library in (optimize, cqnam):
        with pytest.warns((RuntimeWarning, OptimizeWarning)) as caught:
            *_, flag = call(library, name, rosen, rosen_der, disp=1, full_output=1, **{limit: 2})
        endings.append((flag, [warning.category for warning in caught]))
    assert endings[0] == endings[1]
    assert f"Raise {limit}," in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", FAMILY)
def test_values_that_are_not_finite_are_flagged(name):
    nan = call(cqnam, name, lambda x: math.nan, lambda x: x * math.nan, full_output=True)
    assert nan[-1] == 3


@pytest.mark.parametrize("name", FAMILY)
def test_the_callbacks_stop_is_no_success(name):
    def stop(intermediate_result):
        raise StopIteration

    assert call(cqnam, name, rosen, rosen_der, callback=stop, full_output=True)[-1] == 99


@pytest.mark.parametrize("name", [*FAMILY, "fmin_slsqp"])
def test_only_disp_prints(name, capsys):
    call(cqnam, name)
    assert not capsys.readouterr().out
    call(cqnam, name, disp=True)
    assert "success: True" in capsys.readouterr().out


@pytest.mark.parametrize("name", [*BY_GRADIENT, "fmin_l_bfgs_b", "fmin_slsqp"])
def test_a_list_of_args_is_spread(name):
    fun, gradient = lambda x, a, b: bowl(x, a + b), lambda x, a, b: slope(x, a + b)
    answer = call(cqnam, name, fun, start=[0.0], fprime=gradient, args=[1, 2])
    assert_allclose(answer[0], math.log(3), atol=2e-3)


def test_one_limit_lifts_the_default_of_the_other():
    start = np.zeros(8)
    assert call(cqnam, "fmin", rosen, start=start, full_output=True)[3:] == (1600, 1)
    assert call(cqnam, "fmin", rosen, start=start, full_output=True, maxiter=1e5)[3] > 1600


def test_a_given_epsilon_is_the_step():
    seen = []
    cqnam.fmin_bfgs(lambda x: seen.append(x[0]) or x @ x, [1.0], epsilon=0.125, maxiter=0, disp=0)
    assert 1.125 in seen


@pytest.mark.parametrize(
    ("fun", "keywords"),
    [
        (bowl, {"fprime": slope}),
        (bowl, {"approx_grad": True, "bounds": [(0, 1), (None, 1), (0, None)]}),
        (lambda x, w: (bowl(x, w), slope(x, w)), {"args": (WEIGHTS + 1,)}),
        (rosen, {"fprime": rosen_der, "maxiter": 2}),
        (rosen, {"fprime": rosen_der, "maxfun": 3}),
    ],
)
def test_fmin_l_bfgs_b(fun, keywords):
    ours, theirs = (each.fmin_l_bfgs_b(fun, START, **keywords) for each in (cqnam, optimize))
    assert form(ours) == form(theirs)
    assert ours[2]["warnflag"] == theirs[2]["warnflag"]
    if not ours[2]["warnflag"]:
        assert_allclose(ours[0], theirs[0], atol=1e-3)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"bounds": [(0, 1)] * 3, "fprime": slope},
        {"eqcons": [lambda x, w: x[0] - x[1]], "ieqcons": [lambda x, w: w[0] - x.sum()]},
        {"f_eqcons": lambda x, w: x[:2] - 1, "fprime_eqcons": lambda x, w: np.eye(2, 3)},
        {"f_ieqcons": lambda x, w: 1 - x, "fprime_ieqcons": lambda x, w: -np.eye(3)},
        {"iter": 1},
    ],
)
def test_fmin_slsqp(keywords):
    keywords = keywords | {"args": (WEIGHTS,), "acc": 1e-10, "full_output": True}
    ours, theirs = (call(each, "fmin_slsqp", **keywords) for each in (cqnam, optimize))
    assert form(ours) == form(theirs)
    assert ours[3] == theirs[3]
    if not ours[3]:
        assert_allclose(ours[0], theirs[0], atol=1e-4)


def test_fmin_slsqp_can_print_each_iteration(capsys):
    _, _, nit, *_ = cqnam.fmin_slsqp(bowl, START, iprint=2, full_output=True)
    table, _ = capsys.readouterr().out.split("success")
    assert len(table.strip().splitlines()) == 1 + nit


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"args": 2 * Y},
        {"epsfcn": 1e-12, "diag": [1, 2], "factor": 10, "gtol": 1e-9},
        {"Dfun": misfit_jacobian},
        {"Dfun": lambda p, y: misfit_jacobian(p).T, "col_deriv": True, "args": (Y,)},
    ],
)
def test_leastsq(keywords):
    ours, theirs = (
        each.leastsq(misfit, [1, 1], full_output=True, **keywords) for each in (cqnam, optimize)
    )
    assert form(ours) == form(theirs)
    assert_allclose(ours[0], theirs[0], rtol=1e-6)
    assert_allclose(ours[1], theirs[1], rtol=1e-3)
    assert ours[4] in (1, 2, 3, 4)
    x, ier = cqnam.leastsq(misfit, [1, 1], **keywords)
    assert (x.tolist(), ier) == (ours[0].tolist(), ours[4])


def test_leastsq_gives_no_covariance_of_redundant_parameters():
    _, covariance, *_, ier = cqnam.leastsq(lambda p: p.sum() * T - Y, [1, 2], full_output=True)
    assert covariance is None
    assert ier in (1, 2, 3, 4)


@pytest.mark.parametrize(
    ("fun", "keywords", "ier"), [(misfit, {"maxfev": 2}, 5), (lambda p: T * math.nan, {}, 6)]
)
def test_leastsq_warns_of_a_failure_unless_the_output_is_full(fun, keywords, ier):
    with pytest.warns(RuntimeWarning):
        assert cqnam.leastsq(fun, [1, 1], **keywords)[1] == ier
    _, covariance, *_, full_ier = cqnam.leastsq(fun, [1, 1], full_output=True, **keywords)
    assert (covariance, full_ier) == (None, ier)


def test_leastsq_refuses_wrong_sizes():
    with pytest.raises(TypeError, match="12 residuals and 2 variables"):
        cqnam.leastsq(misfit, [1, 1], Dfun=lambda p: np.eye(3))
    with pytest.raises(TypeError, match="each of 2 variables"):
        cqnam.leastsq(lambda p: p.sum(), [1, 1])
