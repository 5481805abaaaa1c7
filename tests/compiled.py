"""The C functions of downstream/functions.c, built once, and their twins in Python."""

import ctypes
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

DOWNSTREAM = Path(__file__).parent / "downstream"
DOUBLES = ctypes.POINTER(ctypes.c_double)
OBJECTIVE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, *[DOUBLES] * 3, ctypes.c_void_p)
RESIDUALS = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int] * 2, *[DOUBLES] * 3, ctypes.c_void_p)
X0 = np.array([-1.2, 1.0])


def run_compiler(*arguments):
    """The compiler is not to run under a sanitizer that has been loaded for the tests."""
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    command = [os.environ.get("CC", "cc"), "-ffp-contract=off", *map(str, arguments)]
    subprocess.run(command, env=environment, check=True)


@cache
def library():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "functions.so")
        run_compiler("-shared", "-fPIC", DOWNSTREAM / "functions.c", "-o", path)
        return ctypes.CDLL(path)


def c_function(name):
    return (RESIDUALS if name == "hyperbola" else OBJECTIVE)((name, library()))


def address(name):
    return ctypes.cast(c_function(name), ctypes.c_void_p).value


def rosenbrock(x, a=1.0):
    r, s = x[1] - x[0] * x[0], a - x[0]
    return 100 * r * r + s * s


def rosenbrock_gradient(x, a=1.0):
    r, s = x[1] - x[0] * x[0], a - x[0]
    return np.array([-400 * r * x[0] - 2 * s, 200 * r])


def rosenbrock_with_gradient(x, a=1.0):
    return rosenbrock(x, a), rosenbrock_gradient(x, a)


def hyperbola(x, data):
    return x[0] / (x[1] + np.arange(len(data))) - data


def hyperbola_jacobian(x, data):
    d = x[1] + np.arange(len(data))
    return np.column_stack([1 / d, -x[0] / (d * d)])


def starts(k):
    return X0 + 0.3 * np.random.default_rng(0).standard_normal((k, 2))
