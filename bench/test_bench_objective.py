"""The kernels that call the objective. It is cheap, so that their own cost shows."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize._numdiff import approx_derivative

from cqnam_core import bindings
from cqnam_core.objective import Differences, Evaluator, Meter, PythonFunction

pytestmark = pytest.mark.parametrize("n", [4, 400])

# Rows give φ′h, φ″h², φ‴h³ and φ⁗h⁴ from φ at −2h, ..., 2h.
STENCIL = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1], [-6, 12, 0, -12, 6]]) / 12
STENCIL = np.vstack([STENCIL, [1, -4, 6, -4, 1]])


def quartic(x):
    return x.dot(x) ** 2


def gradient(x):
    return 4 * x.dot(x) * x


def evaluator(n, jac=gradient):
    return Evaluator(PythonFunction(Meter(), n, quartic, jac))


@pytest.fixture
def x(n):
    """A unit vector, so that the minimum is a unit step along −x."""
    return np.full(n, n**-0.5)


@pytest.mark.parametrize("who", ["cqnam", "python"])
def test_evaluation(benchmark, n, x, who):
    if who == "cqnam":
        f, *_ = benchmark(bindings.value_and_gradient, evaluator(n), x)
    else:
        f, _ = benchmark(lambda: (float(quartic(x.copy())), np.array(gradient(x.copy()))))
    assert f == pytest.approx(1)


@pytest.mark.parametrize("who", ["cqnam", "scipy"])
@pytest.mark.parametrize("scheme", ["2-point", "3-point", "cs"])
def test_differences(benchmark, n, x, scheme, who):
    if who == "cqnam":
        _, g = benchmark(bindings.value_and_gradient, Differences(evaluator(n, None), scheme), x)
    else:
        g = benchmark(approx_derivative, quartic, x, scheme)
    np.testing.assert_allclose(g, gradient(x), rtol=1e-4)


@pytest.mark.parametrize("who", ["cqnam", "numpy"])
def test_stencil_and_cube_root_step(benchmark, n, x, who):
    direction, h = -x, 0.1

    def twin():
        first, _, _, fourth = STENCIL @ [quartic(x + j * h * direction) for j in range(-2, 3)]
        return h * np.cbrt(-6 * first / fourth)

    if who == "cqnam":
        _, step = benchmark(bindings.stencil, evaluator(n), x, direction, h)
    else:
        step = benchmark(twin)
    assert step == pytest.approx(1)


@pytest.mark.parametrize("who", ["wolfe", "strong-wolfe", "scipy"])
def test_wolfe_search(benchmark, n, x, who):
    direction = -gradient(x)
    if who == "scipy":
        step, *_ = benchmark(scipy.optimize.line_search, quartic, gradient, x, direction)
    else:
        step = benchmark(bindings.line_search, evaluator(n), x, direction, who)
    assert quartic(x + step * direction) < 1


@pytest.mark.parametrize("who", ["cqnam", "scipy-brent"])
def test_parabolic_search(benchmark, n, x, who):
    direction = np.eye(n)[0] - 3 * x

    def phi(t):
        return quartic(x + t * direction)

    if who == "cqnam":
        step = benchmark(bindings.line_search, evaluator(n), x, direction, "parabolic")
    else:
        step = benchmark(scipy.optimize.brent, phi, brack=(0, 1), tol=1e-3)
    assert step == pytest.approx(-(x @ direction) / (direction @ direction), rel=0.1)
