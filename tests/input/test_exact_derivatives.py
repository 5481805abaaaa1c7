"""`jac="jax"` and `jac="sympy"`, against derivatives in closed form."""

import runpy
import sys

import numpy as np
import pytest
from compiled import X0, rosenbrock, rosenbrock_gradient
from folders import ROOT
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen_hess
from support import assert_close, assert_same_run

from cqnam import curve_fit, diagnose, least_squares, minimize, minimize_batch
from cqnam._input import derivatives


@pytest.fixture(params=["jax", "sympy"])
def engine(request):
    pytest.importorskip(request.param)
    return request.param


@pytest.fixture
def maths(engine):
    """The module whose `exp` and `log` the engine understands."""
    return pytest.importorskip("jax.numpy" if engine == "jax" else "sympy")


def test_each_derivative_is_exact_in_double_precision(engine, maths):
    """The constant needs all 17 digits."""
    a, x, v = 0.12345678901234566, np.array([0.7, 1.9]), np.array([2.0, -3.0])
    exact = derivatives.differentiate(
        engine, "fun", lambda x, a: [a * x[0], maths.exp(x[0]) * x[1] ** 3, 5], (a,), 2
    )
    e, y = np.exp(x[0]), x[1]
    jacobian = [[a, 0], [e * y**3, 3 * e * y**2], [0, 0]]
    hessian = e * np.array([[y**3, 3 * y**2], [3 * y**2, 6 * y]])
    assert exact.jacobian(x)[0, 0] == a
    assert_close(exact.jacobian(x), jacobian, 1e-15)
    assert_close(exact.value(x), [a * x[0], e * y**3, 5], 1e-15)
    assert_close(exact.jacobian(x), jacobian, 1e-15)
    assert_close(exact.hessian(x, np.array([7.0, 2, 7])), 2 * hessian, 1e-15)
    assert_close(exact.hessian_product(x, v), hessian @ v, 1e-15)


@pytest.mark.parametrize("name", ["cqnam", "bfgs", "trust-exact"])
def test_a_method_gets_the_hessian_if_it_uses_one(engine, name):
    result = minimize(rosenbrock, X0, (2,), name, engine)
    assert result.success
    assert_close(result.x, [2, 4], 1e-9)
    assert (result.nhev > 0) == (name != "bfgs")
    assert result.nfev == result.njev


def test_a_larger_problem_gets_products(engine, monkeypatch):
    monkeypatch.setattr(derivatives, "WHOLE_HESSIAN_UP_TO", 1)
    result = minimize(rosenbrock, X0, method="trust-ncg", jac=engine, hess=engine)
    assert_close(result.x, [1, 1], 1e-9)
    assert result.nhev > result.nit


def test_the_users_own_hessian_is_kept(engine):
    calls = []
    result = minimize(
        rosenbrock, X0, (1,), "newton", engine, lambda x, a: calls.append(a) or rosen_hess(x)
    )
    assert result.success
    assert calls == [1] * result.nhev != []


@pytest.mark.parametrize("name", ["sqp", "ipm"])
def test_constraints_get_jacobians_and_hessians(engine, maths, name):
    """The least x + y on the disc of radius 2 has the multiplier √2 / 4. The others are slack."""
    traced = []

    def disc(x):
        traced.append(x)
        return x @ x

    constraints = [
        NonlinearConstraint(disc, 0, 4),
        {"type": "ineq", "fun": lambda x, a: [a - maths.exp(x[0]), a - x[1]], "args": (9,)},
        LinearConstraint([1, -1], -5, 5),
    ]
    result = minimize(lambda x: x[0] + x[1], [1, 0.5], (), name, engine, constraints=constraints)
    assert result.success
    assert_close(result.x, [-np.sqrt(2)] * 2, 1e-9)
    assert_close(result.v[0], [np.sqrt(2) / 4], 1e-8)
    assert result.nhev > 0
    assert not any(isinstance(x, np.ndarray) and x.dtype.kind == "f" for x in traced)


def test_one_constraint_may_name_an_engine(engine):
    circle = {"type": "eq", "fun": lambda x: x @ x - 2, "jac": engine}
    result = minimize(rosenbrock, [0.5, 0.5], jac=rosenbrock_gradient, constraints=circle)
    assert_close(result.x, [1, 1], 1e-9)


def test_fits_batches_and_diagnose_take_one(engine):
    t = np.arange(1.0, 5)
    y = 3 / (2 + t)
    fit = least_squares(lambda p, y: p[0] / (p[1] + t) - y, [1, 1], engine, args=(y,))
    assert_close(fit.x, [3, 2], 1e-13)
    assert_close(fit.jac, np.column_stack([y / 3, -y * y / 3]), 1e-13)
    grid = t.reshape(2, 2), y.reshape(2, 2)
    assert_close(curve_fit(lambda t, a, b: a / (b + t), *grid, jac=engine)[0], [3, 2], 1e-12)
    assert_close(curve_fit(lambda t, a: a, t, y, jac=engine)[0], [y.mean()], 1e-12)
    batch = minimize_batch(lambda x, a: (x[0] - a) ** 2, 0, (), "bfgs", engine, batch_args=[1, 2])
    assert_close(batch.x, [[1], [2]])
    assert diagnose(lambda x: x[0] ** 2 - x[1] ** 2, [0, 0], jac=engine).verdict == "saddle"


def test_a_checkpoint_resumes(engine, tmp_path):
    options = {"checkpoint": tmp_path / "run"}
    minimize(rosenbrock, X0, (2,), jac=engine, options=options | {"maxiter": 5})
    result = minimize(rosenbrock, X0, (2,), jac=engine, options=options)
    assert_same_run(result, minimize(rosenbrock, X0, (2,), jac=engine))


def test_a_point_outside_the_domain_means_step_back(engine, maths):
    result = minimize(lambda x: x[0] - 0.01 * maths.log(x[0]), [3.0], method="bfgs", jac=engine)
    assert_close(result.x, [0.01], 1e-9)


def test_a_function_that_the_engine_cannot_follow_is_explained(engine):
    with pytest.raises(TypeError) as caught:
        minimize(lambda x: np.exp(x).sum(), X0, jac=engine)
    assert any(f'jac="{engine}"' in note and "numpy" in note for note in caught.value.__notes__)
    with pytest.raises(ValueError, match="fun must return one real number, but it returned 2"):
        minimize(lambda x: x * x, X0, jac=engine)
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, X0, jac=engine)
    with pytest.raises(ValueError, match=f"hess='{engine}' needs jac='{engine}'"):
        minimize(rosenbrock, X0, hess=engine)


def test_jax_keeps_the_programs_precision_and_follows_branches():
    jax = pytest.importorskip("jax")

    def branching(x):
        return (x[0] - 1 / 3) ** 2 if x[0] < 1 else 4 * x[0] / 3 - 8 / 9

    assert_close(minimize(branching, [3.0], method="bfgs", jac="jax").x, [1 / 3], 1e-14)
    assert jax.numpy.ones(1).dtype == np.float32


@pytest.mark.parametrize("form", [list, np.array])
def test_jax_follows_an_index_that_depends_on_x(form):
    jnp = pytest.importorskip("jax.numpy")
    levels = form([1.0, 2.0])
    exact = derivatives.differentiate("jax", "fun", lambda x: levels[jnp.argmax(x)] * x @ x, (), 2)
    assert exact.value_and_gradient(np.array([3.0, 4]))[1].tolist() == [12, 16]
    assert exact.value_and_gradient(np.array([4.0, 3]))[1].tolist() == [8, 6]


@pytest.mark.parametrize(
    ("formula", "near_the_point"),
    [
        ("Abs(x / y - 3) ** 3", "(3 - x / y) ** 3"),
        ("Abs(log(y)) * x", "-log(y) * x"),
        ("sign(x / y) * x**2", "x**2"),
        ("floor(x * y) * ceiling(x) * y**3", "2 * y**3"),
        ("Mod(x, y) ** 2", "(x - 2 * y) ** 2"),
        ("floor(x)", "1"),
    ],
)
def test_sympy_differentiates_between_kinks_and_jumps(formula, near_the_point):
    sympy, point = pytest.importorskip("sympy"), np.array([1.5, 0.7])

    def fun(x, text):
        return sympy.sympify(text, {"x": x[0], "y": x[1]})

    found, smooth = (
        derivatives.differentiate("sympy", "fun", fun, (text,), 2)
        for text in (formula, near_the_point)
    )
    for name in ("value", "jacobian", "hessian"):
        assert_close(getattr(found, name)(point), getattr(smooth, name)(point), 1e-13)


def test_sympy_gives_a_power_of_abs_its_slope_at_zero():
    pytest.importorskip("sympy")
    exact = derivatives.differentiate("sympy", "fun", lambda x: (abs(x) ** 1.5).sum(), (), 2)
    assert exact.jacobian(np.array([0.0, -4])).tolist() == [[0, -3]]


def test_sympy_compiles_a_sum_of_thousands_of_terms():
    sympy, n = pytest.importorskip("sympy"), 3500
    exact = derivatives.differentiate("sympy", "fun", lambda x: 1 / sympy.Add(*x), (), n)
    assert exact.value(np.ones(n)).tolist() == [1 / n]


def test_a_complex_value_from_sympy_is_outside_the_domain():
    sympy = pytest.importorskip("sympy")
    exact = derivatives.differentiate("sympy", "fun", lambda x: sympy.LambertW(x[0]), (), 1)
    assert_close(exact.value(np.array([np.e])), [1], 1e-15)
    assert np.isnan(exact.value(np.array([-1.0]))).all()


def test_sympy_takes_pieces_and_never_text():
    sympy = pytest.importorskip("sympy")
    result = minimize(
        lambda x: abs(x[0]) + sympy.Max(x[0], 0) ** 2 + (x[0] - 3) ** 2, [4], jac="sympy"
    )
    assert_close(result.x, [1.25])
    for returned in ("x_0**2", sympy.Symbol("y"), None):
        with pytest.raises(TypeError, match="must return formulas in x alone"):
            minimize(lambda x, value: value, X0, (returned,), jac="sympy")


@pytest.mark.parametrize("name", ["jax", "sympy"])
def test_a_missing_package_gives_its_install_command(name, monkeypatch):
    monkeypatch.setitem(sys.modules, name, None)
    for solve in (minimize, least_squares, lambda fun, x0, jac: minimize_batch(fun, [x0], jac=jac)):
        with pytest.raises(ImportError, match=rf'pip install "\.\[{name}\]"'):
            solve(rosenbrock, X0, jac=name)


def test_the_pytorch_example_recovers_its_network():
    pytest.importorskip("torch")
    example = runpy.run_path(str(ROOT / "examples" / "pytorch_model.py"))
    result, error = example["train"]()
    assert result.success
    assert result.nhev > 0
    assert error < 1e-10
