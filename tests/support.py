"""Functions, random data and spies that several test files share."""

import os
import sys
import time
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from cqnam_core.objective import Differences, Evaluator, Meter, PythonFunction

# Loops are written out up to 4, and give way to BLAS above 12 for matrices and 24 for vectors.
SIZES = (1, 2, 3, 4, 5, 12, 13, 24, 25, 60)

# The command `cqnam`. It heeds SIGINT, which a shell's background job would inherit as ignored.
INTERRUPTIBLE = [
    sys.executable,
    "-c",
    "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
    "runpy.run_module('cqnam', run_name='__main__')",
]

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)

CENTRE = np.array([1.0, -2.0, 0.5])
START = np.array([2.5, -0.75, -1.0])
WEIGHTS = np.array([1.0, 2.0, 4.0])


def bowl(x):
    """A convex function that any method can minimise, and none in a few steps."""
    error = x - CENTRE
    return WEIGHTS @ error**2 + (error @ error) ** 2 / 4


def bowl_gradient(x):
    error = x - CENTRE
    return (2 * WEIGHTS + error @ error) * error


def bowl_with_gradient(x):
    return bowl(x), bowl_gradient(x)


# The ways to give the bowl's gradient, as (fun, jac).
FORMS = {
    "callable": (bowl, bowl_gradient),
    "joint": (bowl_with_gradient, True),
    "differences": (bowl, None),
}


class Spy:
    """A function that records a copy of each point at which it is called."""

    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.function(x)

    @property
    def calls(self):
        return len(self.points)


def evaluator(n, fun, jac=None):
    return Evaluator(PythonFunction(Meter(), n, fun, jac))


def differences(n, fun, scheme, **steps):
    return Differences(evaluator(n, fun), scheme, **steps)


def symmetric(rng, eigenvalues):
    """A column-major matrix with these eigenvalues and random eigenvectors."""
    q = np.linalg.qr(rng.standard_normal((len(eigenvalues),) * 2))[0]
    matrix = q * eigenvalues @ q.T
    return np.asfortranarray(matrix + matrix.T) / 2


def positive_definite(rng, n):
    return symmetric(rng, rng.uniform(0.1, 10, n))


def assert_close(actual, expected, tolerance=1e-12):
    """Compare relative to the largest expected entry, as a backward-stable kernel allows."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.max(np.abs(expected)))


def assert_same_run(result, expected):
    np.testing.assert_array_equal(result.x, expected.x)
    for name in ("fun", "nit", "nfev", "njev", "reason", "verdict"):
        assert result[name] == expected[name], name


def until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_running(pid):
    """A process that has ended may stay in the table, if no one collects orphans."""
    try:
        os.kill(pid, 0)
        return not Path("/proc").exists() or ") Z" not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False
