"""What the default method and `diagnose` say of a point, and whether it is true."""

import numpy as np
import pytest
from landscapes import in_units, valley
from scipy import optimize
from scipy.optimize import rosen, rosen_der

from cqnam import diagnose, minimize


def complex_step(fun):
    return lambda x: np.array([fun(x + 1e-30j * e).imag * 1e30 for e in np.eye(len(x))])


# Each is stationary at the origin, which is no minimum; then the least value, in closed form.
TRAPS = {
    "saddle": (lambda x: x[0] ** 2 - x[1] ** 2 + x[1] ** 4, -1 / 4),
    "tilted saddle": (lambda x: x[0] * x[1] + x[0] ** 4 + x[1] ** 4, -1 / 8),
    "maximum": (lambda x: (x @ x - 1) ** 2 + x[0] ** 2, 0),
    "inflection": (lambda x: x[0] ** 3 + x[0] ** 4 + x[1] ** 2, -27 / 256),
    "inflection on a floor": (lambda x: 1 + x[0] ** 3 + x[0] ** 4 + x[1] ** 4, 1 - 27 / 256),
    "flat maximum": (lambda x: x[0] ** 6 - x[0] ** 4 + x[1] ** 2, -4 / 27),
    "between the axes": (
        lambda x: x[0] ** 4 + x[1] ** 4 - 3 * (x[0] * x[1]) ** 2 + x[0] ** 6 + x[1] ** 6,
        -1 / 27,
    ),
    "along a parabola": (
        lambda x: (x[1] - x[0] ** 2) * (x[1] - 2 * x[0] ** 2) + x[0] ** 6,
        -1 / 432,
    ),
}
each_trap = pytest.mark.parametrize(("fun", "least"), TRAPS.values(), ids=TRAPS)
with_and_without_gradient = pytest.mark.parametrize("exact", [True, False])


@each_trap
@with_and_without_gradient
def test_a_stationary_start_that_is_no_minimum_is_left(fun, least, exact):
    result = minimize(fun, [0.0, 0.0], jac=complex_step(fun) if exact else None)
    assert result.success, result.message
    assert result.fun == pytest.approx(least, abs=1e-12)


@each_trap
def test_diagnose_names_a_saddle(fun, least):
    diagnosis = diagnose(fun, [0.0, 0.0], jac=complex_step(fun))
    assert (diagnosis.verdict, diagnosis.success) == ("saddle", False)
    assert least - 1e-12 <= diagnosis.better.fun < diagnosis.fun


def test_a_saddle_that_the_descent_runs_into_is_left():
    fun, least = TRAPS["saddle"]
    assert minimize(fun, [1.0, 0.0], jac=complex_step(fun)).fun == pytest.approx(least)


@with_and_without_gradient
def test_a_level_direction_is_named_and_not_followed(exact):
    def fun(x):
        return (x[0] + x[1] - 2) ** 2 + (x[2] - 1) ** 2 + 5

    result = minimize(fun, [0.3, 0.1, 0.0], jac=complex_step(fun) if exact else None)
    assert result.verdict == "degenerate-minimum"
    assert result.message.endswith("x[0] - x[1] is not determined.")
    np.testing.assert_allclose(result.x, [1.1, 0.9, 1], atol=1e-5)
    np.testing.assert_allclose(np.abs(result.kernel[:, 0]), [0.5**0.5, 0.5**0.5, 0], atol=1e-6)


def test_a_curve_of_minima_gives_its_tangent():
    def fun(x):
        return (x[0] * x[1] - 6) ** 2 + (x[2] - 1) ** 4

    result = minimize(fun, [1.0, 2.0, 3.0], jac=complex_step(fun))
    a, b, c = result.x
    assert (a * b, c) == pytest.approx((6, 1), abs=1e-10)
    assert result.rank == 1
    np.testing.assert_allclose(result.kernel.T @ [b, a, 0], 0, atol=1e-4)
    np.testing.assert_allclose(result.kernel.T @ result.kernel, np.eye(2), atol=1e-12)


def test_a_variable_that_f_ignores():
    result = minimize(lambda x: (x[0] - 1) ** 2, [0.0, 7.0])
    assert result.x[1] == 7
    assert "x[1] is not determined." in result.message


def test_a_constant():
    result = minimize(lambda x: 3.0, [1.0, 2.0])
    assert (result.verdict, result.success, list(result.x)) == ("plateau", False, [1, 2])


UNBOUNDED = {
    "plane": lambda x: x[0] + 2 * x[1],
    "trough": lambda x: x[0] + x[1] ** 2,
    "slanted trough": lambda x: x[0] + x[1] + (x[0] - x[1]) ** 2,
    "saddle": lambda x: x[0] ** 2 - x[1] ** 2,
    "cubic": lambda x: x[0] ** 3 + x[1] ** 2,
    "exponential": lambda x: x[1] ** 2 - np.exp(x[0]),
    "logarithm": lambda x: x[1] ** 2 - np.log(1 + x[0] ** 2),
}


@pytest.mark.parametrize("fun", UNBOUNDED.values(), ids=UNBOUNDED)
@with_and_without_gradient
def test_an_unbounded_problem_is_named(fun, exact, rng):
    for x0 in rng.normal([0.5, 1.0], 0.1, (8, 2)):
        with np.errstate(all="ignore"):
            result = minimize(fun, x0, jac=complex_step(fun) if exact else None)
        assert (result.verdict, result.reason, result.success) == ("unbounded", "diverged", False)
        assert np.isfinite(result.x).all()


WRONG = {
    "reversed": lambda x: rosen_der(x)[::-1],
    "negated": lambda x: -rosen_der(x),
    "shifted": lambda x: rosen_der(x + 0.1),
    "one entry lost": lambda x: rosen_der(x) * [0, 1],
    "zero": lambda x: np.zeros(2),
}


@pytest.mark.parametrize("jac", WRONG.values(), ids=WRONG)
@pytest.mark.parametrize("name", ["cqnam", "bfgs", "l-bfgs"])
def test_a_wrong_gradient_is_named(jac, name):
    result = minimize(rosen, [-1.2, 1], jac=jac, method=name)
    assert (result.reason, result.success) == ("bad-gradient", False)
    assert "gradient" in result.message


def test_the_users_own_differences_are_no_wrong_gradient():
    result = minimize(rosen, [-1.2, 1], jac=lambda x: optimize.approx_fprime(x, rosen, 1e-9))
    assert result.success, result.message
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


def test_a_start_where_f_is_not_finite_is_left():
    with np.errstate(all="ignore"):
        result = minimize(lambda x: x @ np.log(x), [0.0, 0.0])
    np.testing.assert_allclose(result.x, 1 / np.e, rtol=1e-9)


@pytest.mark.parametrize("cast", [np.float32, lambda value: float(np.float32(value))])
def test_an_objective_in_float32(cast):
    result = minimize(lambda x: cast(1 + rosen(x.astype(np.float32))), [-1.2, 1])
    assert result.success, result.message
    np.testing.assert_allclose(result.x, 1, atol=2e-3)


@pytest.mark.parametrize("name", ["bfgs", "l-bfgs"])
def test_a_kink_is_no_false_success(name):
    def fun(x):
        return 8 * abs(x[0] ** 2 - x[1]) + (1 - x[0]) ** 2

    def jac(x):
        side = 8 * np.sign(x[0] ** 2 - x[1])
        return np.array([2 * side * x[0] - 2 * (1 - x[0]), -side])

    result = minimize(fun, [-1.2, 1], jac=jac, method=name)
    assert result.fun > 1  # the steps have stalled on the kink, far from the minimum
    assert (result.verdict, result.reason) == ("unfinished", "precision")
    assert "kink" in result.message


@pytest.mark.parametrize("name", ["cqnam", "bfgs"])
@pytest.mark.parametrize("offset", [1e6, 1.7e9])
def test_a_smooth_loss_far_from_the_start_is_no_kink(name, offset):
    y = offset + np.array([-2, -1, 0, 1, 2])
    result = minimize(
        lambda x: np.hypot(x - y, 1).sum(),
        [0.0],
        jac=lambda x: [((x - y) / np.hypot(x - y, 1)).sum()],
        method=name,
    )
    assert result.success, result.message
    assert result.x == pytest.approx(offset, abs=1e-5)


def crease(x):
    return 10 * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2


def trough(x):
    return 3 * abs(x[0] - x[1]) + 0.2 * abs(x[0] + x[1] - 1)


def trough_slope(x):
    return 3 * np.sign(x[0] - x[1]) * np.array([1, -1]) + 0.2 * np.sign(x[0] + x[1] - 1)


@pytest.mark.parametrize("name", ["cqnam", "bfgs"])
@pytest.mark.parametrize(("fun", "jac"), [(crease, None), (trough, None), (trough, trough_slope)])
def test_a_jump_in_the_gradient_does_not_pass_for_noise(name, fun, jac, rng):
    results = [minimize(fun, x0, jac=jac, method=name) for x0 in 2 * rng.normal(size=(25, 2))]
    stalled = [result for result in results if result.fun > 1e-6]
    assert {(result.verdict, result.reason) for result in stalled} <= {("unfinished", "precision")}
    if name == "cqnam":
        assert {result.verdict for result in results} == {"nonsmooth-minimum"}
    else:
        assert any(result.success for result in results) == (fun is trough)


@pytest.mark.parametrize("name", ["cqnam", "bfgs"])
def test_a_variable_that_shrinks_by_many_decades_is_no_false_success(name):
    """Meyer's model from a far start: the amplitude falls to 1e-48 on the way to the answer."""
    t = np.arange(50.0, 130, 5)
    data = 0.0056 * np.exp(6181 / (t + 345))

    def fun(x):
        miss = x[0] * np.exp(x[1] / (t + x[2])) - data
        return miss @ miss

    with np.errstate(all="ignore"):
        result = minimize(
            fun, [2, 4e5, 2.5e4], jac=complex_step(fun), method=name, options={"maxiter": 50_000}
        )
    assert result.success
    assert result.fun < 1e-9


@pytest.mark.parametrize("n", [100, 3000])
def test_a_large_regular_minimum_is_examined(n):
    def both(x):
        r = (3 - x) * x + 1 - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0]
        return r @ r / 2, (3 - 2 * x) * r - np.r_[r[1:], 0] - 2 * np.r_[0, r[:-1]]

    result = minimize(both, -np.ones(n), jac=True)
    assert result.success
    assert result.rank == n
    assert result.optimality < 1e-11  # which is about 1e-13 in x


@pytest.mark.parametrize("units", [1, 1e-8, 1e8])
@pytest.mark.parametrize("flat", [0, 2])
def test_diagnose_judges_scipys_answer(flat, units):
    plain = valley("quartic", 5, flat, floor=1)
    found = optimize.minimize(plain.fun, plain.start, jac=plain.jac)
    scaled = in_units(plain, units)
    diagnosis = diagnose(scaled.fun, found.x * units, jac=scaled.jac)
    assert diagnosis.verdict == ("degenerate-minimum" if flat else "minimum")
    assert diagnosis.kernel.shape == (5, flat)
    assert ("is not determined" in str(diagnosis).replace("\n", " ")) == bool(flat)
    assert diagnosis.fun == scaled.fun(found.x * units)
    np.testing.assert_allclose(diagnosis.better.x / units, plain.minimiser, atol=1e-10)
    assert diagnose(scaled.fun, scaled.start, jac=scaled.jac).verdict == "unfinished"


def test_diagnose_sees_a_saddle_that_is_only_nearly_hit():
    assert diagnose(TRAPS["saddle"][0], [1e-7, -1e-8]).verdict == "saddle"


def test_diagnose_judges_on_the_free_variables():
    diagnosis = diagnose(lambda x: x[0] + x[1] ** 4, [0.0, 0.0], bounds=[(0, 1), (None, None)])
    assert diagnosis.verdict == "degenerate-minimum"
    np.testing.assert_allclose(np.abs(diagnosis.kernel), [[0], [1]])
    with pytest.raises(ValueError, match=r"x\[0\]"):
        diagnose(lambda x: x[0], [-1.0], bounds=[(0, 1)])


def test_diagnose_where_f_is_not_finite():
    diagnosis = diagnose(lambda x: np.nan, [1.0])
    assert (diagnosis.verdict, diagnosis.better) == ("unfinished", None)
    assert "not finite" in diagnosis.message


@pytest.mark.parametrize("tiny", [1e-12, 1e-17])
def test_a_start_that_is_all_but_zero_is_not_taken_for_a_scale(tiny):
    def f(x, sign):
        return 1 + (x[0] - 1) ** 2 + sign * x[1] ** 2 + x[1] ** 4

    assert diagnose(f, [1, tiny], (1,)).verdict == "minimum"
    assert diagnose(f, [1, tiny], (-1,)).verdict == "saddle"
    assert minimize(f, [1, tiny], (-1,)).fun == pytest.approx(0.75)
