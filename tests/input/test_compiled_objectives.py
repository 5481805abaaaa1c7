"""Compiled objectives and residuals, in every form in which they may arrive."""

import ctypes
import gc
import os
import signal
import sys
import threading
import time
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from compiled import (
    DOUBLES,
    OBJECTIVE,
    X0,
    address,
    c_function,
    hyperbola,
    hyperbola_jacobian,
    library,
    rosenbrock,
    rosenbrock_with_gradient,
    starts,
)
from scipy import LowLevelCallable
from support import assert_close, assert_same_run

from cqnam import curve_fit, diagnose, least_squares, minimize, minimize_batch

DATA = 3 / (2 + np.arange(6.0)) + 0.01 * np.cos(np.arange(6.0))


def by_cffi(name, signature=None):
    integers = "int, int" if name == "hyperbola" else "int"
    signature = signature or f"int(*)({integers}, double*, double*, double*, void*)"
    return pytest.importorskip("cffi").FFI().cast(signature, address(name))


FORMS = {
    "ctypes": c_function,
    "cffi": by_cffi,
    "LowLevelCallable": lambda name: LowLevelCallable(c_function(name)),
    "LowLevelCallable-cffi": lambda name: LowLevelCallable(by_cffi(name)),
}
each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@each_form
@pytest.mark.parametrize("jac", [True, None, "3-point"])
def test_the_run_is_that_of_the_twin_in_python(form, jac):
    twin = rosenbrock_with_gradient if jac is True else rosenbrock
    result = minimize(form("rosenbrock"), X0, args=(2,), jac=jac)
    assert_same_run(result, minimize(twin, X0, args=(2,), jac=jac))
    assert_close(result.x, [2, 4], 1e-7)


@pytest.mark.parametrize("maxiter", [3, 100])
def test_every_method_takes_one(method, maxiter):
    arguments = {"method": method, "jac": True, "options": {"maxiter": maxiter}}
    result = minimize(c_function("rosenbrock"), X0, **arguments)
    expected = minimize(rosenbrock_with_gradient, X0, **arguments)
    assert_same_run(result, expected)
    np.testing.assert_array_equal(result.jac, expected.jac)


@pytest.mark.parametrize("n", [2, 30, 50])
def test_a_solver_that_is_kept_changes_no_result_and_holds_nothing(n, rng):
    points, function = rng.uniform(2, 3, (3, n)), c_function("quartic")
    results = [minimize(function, x0, jac=True) for x0 in points]
    for x0, result in zip(points, results, strict=True):
        expected = minimize(function, x0, jac=True, options={})
        assert result.keys() == expected.keys()
        for name, value in expected.items():
            np.testing.assert_array_equal(result[name], value, name)
    data = np.ones(1)
    minimize(function, points[0], data, jac=True)
    references = weakref.ref(function), weakref.ref(data)
    del function, data
    gc.collect()
    assert [reference() for reference in references] == [None, None]


def test_it_combines_with_constraints_callbacks_and_diagnose():
    seen, disc = [], {"type": "ineq", "fun": lambda x: 1 - x @ x}
    result = minimize(
        c_function("rosenbrock"), X0, jac=True, constraints=disc, callback=seen.append
    )
    assert_same_run(result, minimize(rosenbrock_with_gradient, X0, jac=True, constraints=disc))
    assert len(seen) == result.nit
    assert diagnose(c_function("rosenbrock"), [1, 1], jac=True).verdict == "minimum"


def test_numba_gives_objectives_and_residuals():
    numba = pytest.importorskip("numba")
    integer, doubles = numba.types.intc, numba.types.CPointer(numba.types.float64)

    @numba.cfunc(integer(integer, doubles, doubles, doubles, numba.types.voidptr))
    def objective(n, x, value, gradient, data):
        value[0], gradient[0] = x[0] ** 4 - 32 * x[0], 4 * x[0] ** 3 - 32
        return 0

    @numba.cfunc(integer(integer, integer, doubles, doubles, doubles, doubles))
    def residuals(m, n, x, out, jacobian, data):
        out[0] = x[0] ** 3 - data[0]
        return 0

    assert_close(minimize(objective, [1.0], jac=True).x, [2])
    assert_close(least_squares(residuals, [1.0], args=(27,), n_residuals=1).x, [3])
    with pytest.raises(TypeError, match=r"its type is `int \(int, int, double \*"):
        minimize(residuals, [1.0])


class Parameters(ctypes.Structure):
    _fields_ = (("a", ctypes.c_double),)


@pytest.mark.parametrize(
    "data",
    [
        lambda: 2,
        lambda: [2, 7],
        lambda: np.array([7.0, 2.0])[::-1],
        lambda: np.array((2, 7), [("a", float), ("b", np.int32)]),
        lambda: ctypes.c_double(2),
        lambda: ctypes.pointer(ctypes.c_double(2)),
        lambda: Parameters(2),
        lambda: pytest.importorskip("cffi").FFI().new("double[]", [2]),
    ],
    ids=["number", "list", "strided", "record", "ctypes", "pointer", "structure", "cffi"],
)
def test_args_gives_the_data_and_keeps_it_alive(data):
    result = minimize(c_function("rosenbrock"), X0, (data(),), jac=True)
    assert_close(result.x, [2, 4])


def test_a_low_level_callable_may_bring_its_own_data():
    data = ctypes.cast(ctypes.pointer(ctypes.c_double(2)), ctypes.c_void_p)
    function = LowLevelCallable(c_function("rosenbrock"), data)
    assert_close(minimize(function, X0, jac=True).x, [2, 4])
    with pytest.raises(ValueError, match="has its data already"):
        minimize(function, X0, args=(3,))


def typed(*kinds, maker=ctypes.CFUNCTYPE):
    return maker(*kinds)(address("rosenbrock"))


INT, VOID = ctypes.c_int, ctypes.c_void_p
FLOATS = ctypes.POINTER(ctypes.c_float)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: typed(ctypes.c_double, INT, DOUBLES), r"is `double \(int, double \*\)`"),
        (lambda: typed(None, INT, *[DOUBLES] * 3, VOID), r"is `void \(int"),
        (lambda: typed(INT, INT, *[FLOATS] * 3, VOID), r"is `int \(int, float \*"),
        (lambda: typed(INT, ctypes.c_double, *[DOUBLES] * 3, VOID), r"is `int \(double,"),
        (lambda: typed(INT, INT, *[DOUBLES] * 3, INT), r"double \*, int\)`"),
        (lambda: c_function("hyperbola"), r"must have the type `int f\(int n, double \*x"),
        (lambda: LowLevelCallable(typed(ctypes.c_double, ctypes.c_double)), "its type is `double"),
        (lambda: by_cffi("rosenbrock", "double(*)(double)"), r"is `double\(double\)`"),
        (lambda: by_cffi("rosenbrock", "double*"), r"is `double \*`"),
        (lambda: library()["rosenbrock"], "argtypes"),
        (lambda: typed(INT, INT, *[DOUBLES] * 3, VOID, maker=ctypes.PYFUNCTYPE), "GIL"),
    ],
)
def test_a_wrong_signature_is_a_clear_error(make, words):
    for solve in (minimize, lambda fun, x0: minimize_batch(fun, [x0])):
        with pytest.raises(TypeError, match=words):
            solve(make(), X0)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"fun": OBJECTIVE()}, ValueError, "null pointer"),
        ({"jac": "cs"}, ValueError, "jac must be True if the compiled fun"),
        ({"jac": "sympy"}, ValueError, "jac must be True if the compiled fun"),
        ({"jac": np.ones_like}, TypeError, "jac must be True if the compiled fun"),
        ({"jac": True, "hess": "cs"}, ValueError, "no complex x"),
        ({"args": (1, 2)}, ValueError, "args must have one entry"),
        ({"args": "text"}, TypeError, "args must be a real number"),
        ({"args": np.array([None])}, TypeError, "args must hold numbers"),
    ],
)
def test_what_a_compiled_function_cannot_take_is_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        minimize(**{"fun": c_function("rosenbrock"), "x0": X0} | arguments)


def test_a_function_that_writes_no_gradient_is_found_out():
    def value_only(n, x, value, gradient, data):
        value[0] = x[0] ** 2
        return 0

    assert minimize(OBJECTIVE(value_only), [1.0], jac=True).reason == "not-finite"


@pytest.mark.parametrize("name", ["cqnam", "bfgs", "sqp"])
@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize("options", [None, {"workers": map}], ids=["core", "python"])
def test_after_a_nonzero_return_it_is_never_called_again(name, jac, options):
    for last in range(2, 20, 1 if options is None else 17):
        calls = np.array([0.0, last])
        result = minimize(c_function("counted"), X0, calls, name, jac, options=options)
        assert result.reason == "callback"
        assert calls[0] == last if options is None or jac else calls[0] <= last + 1
        assert np.isnan(result.fun) or result.fun == rosenbrock(result.x)


@each_form
@pytest.mark.parametrize("jac", [True, None])
def test_residuals_give_the_fit_of_their_twin(form, jac):
    arguments = {"args": (DATA,), "bounds": (0, 10), "loss": "soft_l1"}
    result = least_squares(form("hyperbola"), [1, 1], jac, n_residuals=6, **arguments)
    expected = least_squares(hyperbola, [1, 1], jac and hyperbola_jacobian, **arguments)
    assert result.success
    for name in ("x", "fun", "jac", "nfev", "njev", "verdict"):
        np.testing.assert_array_equal(result[name], expected[name])


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize("x0", [[1, 1], [-1, 1]], ids=["later", "at once"])
def test_residuals_can_end_the_run(jac, x0):
    result = least_squares(c_function("hyperbola"), x0, jac, args=(-DATA,), n_residuals=6)
    assert (result.success, result.reason) == (False, "callback")


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"n_residuals": None}, TypeError, "n_residuals must be given"),
        ({"n_residuals": 0}, ValueError, "n_residuals must be at least 1"),
        ({"n_residuals": 2**31}, ValueError, "n_residuals must be below"),
        ({"kwargs": {"a": 1}}, ValueError, "kwargs must be empty"),
        ({"jac": "cs"}, ValueError, "jac must be True if the compiled fun"),
        ({"fun": OBJECTIVE(lambda *_: 0)}, TypeError, r"the type `int f\(int m, int n,"),
        ({"fun": hyperbola, "n_residuals": 5}, ValueError, "n_residuals is 5, but fun has 6"),
    ],
)
def test_bad_calls_with_residuals_are_refused(arguments, error, words):
    good = {"fun": c_function("hyperbola"), "x0": [1, 1], "args": (DATA,), "n_residuals": 6}
    with pytest.raises(error, match=words):
        least_squares(**good | arguments)


def test_curve_fit_points_to_least_squares():
    with pytest.raises(TypeError, match="least_squares takes compiled residuals"):
        curve_fit(c_function("hyperbola"), [1, 2], [1, 2], [1])


@contextmanager
def ctrl_c_once(begun):
    """Send Ctrl-C when `begun()`. Only a solve that has let go of the GIL lets this thread run."""

    def press():
        while not (begun() or over.is_set()):
            time.sleep(0.005)
        if not over.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    over, thread = threading.Event(), threading.Thread(target=press)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    thread.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        over.set()
        thread.join()
        signal.signal(signal.SIGINT, handler)


ENDLESS = {"method": "gradient-descent", "options": {"step": 1e-9, "maxiter": np.inf}, "jac": True}


@pytest.mark.parametrize(
    "solve",
    [
        lambda f, data: minimize(f, X0, data, **ENDLESS),
        lambda f, data: minimize_batch(f, starts(4), data, **ENDLESS),
        lambda f, data: minimize_batch(f, starts(4), data, workers=2, **ENDLESS),
        lambda f, data: minimize_batch(f, starts(10**6), data, jac=True),
    ],
    ids=["one", "batch", "threads", "short solves"],
)
def test_ctrl_c_stops_it_within_a_second(solve):
    """The measure is the process's own time, so that a busy machine does not count."""
    data, pressed = np.array([1e4, 0]), []

    def begun():
        pressed[:] = [time.process_time()]
        return data[1]

    with ctrl_c_once(begun):
        solve(c_function("slow"), data)
    for thread in threading.enumerate():
        if thread.name.startswith("cqnam") and thread.is_alive():
            thread.join(60)
    assert time.process_time() - pressed[0] < 1


def test_eight_threads_give_the_serial_results():
    function = c_function("rosenbrock")

    def solve(x0):
        fit = least_squares(c_function("hyperbola"), 2 + x0, args=(DATA,), n_residuals=6)
        return [*minimize(function, x0).x, *minimize(function, x0, jac=True).x, *fit.x]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(solve, starts(200))) == list(map(solve, starts(200)))


def test_solves_nest():
    """The least value of Rosenbrock's function on x[0] ≤ 0 is a², which is least at a = 0."""
    left = [(None, 0), (None, None)]

    def outer(n, a, value, gradient, data):
        inner = minimize(c_function("rosenbrock"), X0, 1 + a[0] ** 2, jac=True, bounds=left)
        value[0], gradient[0] = inner.fun, -2 * a[0] * inner.jac[0]
        return 0

    result = minimize(OBJECTIVE(outer), [1.5], jac=True)
    assert result.success
    assert abs(result.x[0]) < 1e-8
    assert_close(result.fun, 1)


def test_memory_is_flat_over_20000_solves_failing_ones_included():
    """A leak of one object in any of the kinds of solve would pass the allowance many times."""
    good, stops, calls = (
        LowLevelCallable(c_function("rosenbrock")),
        c_function("counted"),
        np.zeros(2),
    )

    def raises(x):
        raise ZeroDivisionError

    def solve(rounds):
        for _ in range(rounds):
            calls[:] = 0, 3
            minimize(good, X0, jac=True)
            minimize(stops, X0, calls, "bfgs")
            minimize(good, [1e200, 0], method="l-bfgs", jac=True)
            with suppress(ZeroDivisionError):
                minimize(raises, X0, method="bfgs")
            with suppress(ValueError):
                minimize(good, X0, jac="cs")
        gc.collect()
        return sys.getallocatedblocks()

    before = solve(100)
    assert solve(3700) - before < 200
    tracemalloc.start()  # which sees the arenas too, but makes each solve far slower
    try:
        solve(200)
        assert tracemalloc.get_traced_memory()[0] < 20_000
    finally:
        tracemalloc.stop()
