"""A resumed run is the unbroken one, and a file that is not its own is left alone."""

import shutil
import signal
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
from compiled import X0, c_function, rosenbrock, rosenbrock_gradient
from folders import ROOT, SAMPLES
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator
from support import FORMS, START, Spy, assert_same_run, bowl, bowl_gradient

from cqnam import diagnose, minimize
from cqnam._methods.table import QUASI_NEWTON
from cqnam._running.encoding import decode, encode
from cqnam._running.journal import FIRST_RECORD, MAGIC, Journal

SAMPLE = SAMPLES / "checkpoint-v1.cqnam"
CONFIRMATIONS = 2  # real calls of each function, at its first and its last recorded point


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.cqnam"


class PowerCut(BaseException):
    pass


class Mortal(Spy):
    """Ends the run at its call number `last`."""

    def __init__(self, function, last):
        super().__init__(function)
        self.last = last

    def __call__(self, x):
        if self.calls + 1 == self.last:
            raise PowerCut
        return super().__call__(x)


def check_resumption(path, fun, x0, **arguments):
    """Break a run twice, resume it, and compare it all with an unbroken one."""
    iterates, seen, whole = [], [], Spy(fun)
    options = {"history": True} | arguments.pop("options", {})
    expected = minimize(whole, x0, callback=iterates.append, options=options, **arguments)
    arguments |= {"callback": seen.append, "options": options | {"checkpoint": path}}
    third = whole.calls // 3
    for _ in range(2):
        with pytest.raises(PowerCut):
            minimize(Mortal(fun, third), x0, **arguments)
    rest = Spy(fun)
    result = minimize(rest, x0, **arguments)
    assert_same_run(result, expected)
    assert rest.calls <= whole.calls - 2 * (third - 1) + 2 * CONFIRMATIONS
    np.testing.assert_array_equal(seen, iterates)
    np.testing.assert_array_equal([state.x for state in result.history], iterates)

    finished, again = path.read_bytes(), Spy(fun)
    assert_same_run(minimize(again, x0, **arguments), expected)
    assert (again.calls, len(seen), path.read_bytes()) == (CONFIRMATIONS, len(iterates), finished)
    return result


@pytest.mark.parametrize(("fun", "jac"), FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("name", [None, *QUASI_NEWTON, "sqp", "ipm"])
def test_a_resumed_run_has_the_iterates_of_an_unbroken_one(path, name, fun, jac):
    bounds = [(1.5, 3), (None, None), (None, 0)] if name == "l-bfgs-b" else None
    assert check_resumption(path, fun, START, method=name, jac=jac, bounds=bounds).success


@pytest.mark.parametrize("name", [None, "sqp", "ipm"])
@pytest.mark.parametrize("form", ["differences", "dense", "sparse"])
def test_the_constraints_functions_are_on_record_too(path, name, form):
    matrix = sparse.csr_array if form == "sparse" else np.array
    radius, normal = Spy(lambda x: x @ x), Spy(lambda x: matrix([2 * x]))
    exact = {"jac": normal, "hess": lambda x, v: matrix(2 * v[0] * np.eye(2))}
    disc = NonlinearConstraint(radius, 0, 1, **{} if form == "differences" else exact)
    arguments = {"constraints": [disc, LinearConstraint([1, 1], 0)], "method": name}
    if form != "differences":
        arguments |= {"jac": rosenbrock_gradient, "hess": rosen_hess}
    assert check_resumption(path, rosenbrock, X0, **arguments).success
    radius.points.clear(), normal.points.clear()
    minimize(rosenbrock, X0, options={"checkpoint": path}, **arguments)
    assert (radius.calls, normal.calls) == (CONFIRMATIONS, CONFIRMATIONS * (form != "differences"))


@pytest.mark.parametrize(
    "arguments",
    [
        {"jac": "cs"},
        {"jac": rosenbrock_gradient, "hess": rosen_hess},
        {"jac": rosenbrock_gradient, "hessp": rosen_hess_prod},
        {"jac": rosenbrock_gradient, "hess": lambda x: aslinearoperator(rosen_hess(x))},
    ],
    ids=["complex", "hess", "hessp", "operator"],
)
def test_every_form_of_derivative_resumes(path, arguments):
    assert check_resumption(path, rosenbrock, X0, **arguments).success


@pytest.mark.parametrize("wrap", [np.float32, lambda f: [f], lambda f: np.nan if f > 100 else f])
def test_every_form_of_value_resumes(path, wrap):
    check_resumption(path, lambda x: wrap(rosenbrock(x)), X0)


@pytest.mark.parametrize("limit", [{"maxiter": 5}, {"maxfev": 9}, {"maxtime": 0}])
@pytest.mark.parametrize("name", ["cqnam", "sqp", "ipm"])
def test_a_run_that_met_a_limit_goes_on_with_a_higher_one(path, name, limit):
    seen, arguments = [], {"method": name, "jac": rosenbrock_gradient}
    expected = minimize(rosenbrock, X0, **arguments)
    options, arguments["callback"] = {"checkpoint": path}, seen.append
    assert minimize(rosenbrock, X0, options=options | limit, **arguments).reason in limit
    assert_same_run(minimize(rosenbrock, X0, options=options, **arguments), expected)
    assert len(seen) == expected.nit


@pytest.mark.parametrize("jac", [True, None])
def test_a_compiled_function_resumes(path, jac):
    function, calls, options = c_function("counted"), np.array([0.0, 30]), {"checkpoint": path}
    assert minimize(function, X0, calls, jac=jac, options=options).reason == "callback"
    result = minimize(function, X0, calls, jac=jac, options=options)
    assert_same_run(result, minimize(c_function("rosenbrock"), X0, jac=jac))
    assert calls[0] == result.nfev + 1 + CONFIRMATIONS


@pytest.mark.parametrize("last", [1, 2, 3])
def test_a_compiled_function_may_end_the_run_while_it_is_being_confirmed(path, last):
    function, calls, options = c_function("counted"), np.zeros(2), {"checkpoint": path}
    minimize(function, X0, calls, jac=True, options=options | {"maxiter": 3})
    calls[:], before = (0, last), path.read_bytes()
    assert minimize(function, X0, calls, jac=True, options=options).reason == "callback"
    assert (calls[0], path.read_bytes()) == (last, before)


def test_workers_are_not_sent_what_is_on_record(path):
    first, rest, options = Spy(bowl), Spy(bowl), {"checkpoint": path}
    minimize(first, START, options=options | {"maxfev": 42})
    result = minimize(rest, START, options=options | {"workers": map})
    assert_same_run(result, minimize(bowl, START))
    assert first.calls + rest.calls == result.nfev + CONFIRMATIONS


def test_the_other_methods_refuse_it(path, method):
    if method not in (*QUASI_NEWTON, "sqp", "ipm"):
        with pytest.raises(ValueError, match=f"{method!r} cannot use options.'checkpoint'.*bfgs"):
            minimize(bowl, START, method=method, options={"checkpoint": path})
    with pytest.raises(ValueError, match="cannot use"):
        diagnose(bowl, START, options={"checkpoint": path})
    assert not path.exists()


def assert_refused(path, words, fun=bowl, x0=START, **arguments):
    before = path.read_bytes()
    arguments = {"jac": bowl_gradient, "callback": lambda x: None} | arguments
    options = arguments.pop("options", {}) | {"checkpoint": path}
    with pytest.raises(ValueError, match=words) as caught:
        minimize(fun, x0, options=options, **arguments)
    assert str(path) in str(caught.value)
    assert path.read_bytes() == before


@pytest.fixture
def halfway(path):
    minimize(bowl, START, jac=bowl_gradient, options={"checkpoint": path, "maxiter": 3})
    return path


def unless_at_the_start(function, factor):
    return lambda x: function(x) * (1 if np.array_equal(x, START) else factor)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"x0": START + 1e-12}, "differs in x0"),
        ({"x0": START[:2]}, "differs in x0"),
        ({"method": "bfgs"}, "differs in method"),
        ({"jac": None}, "differs in jac"),
        ({"bounds": [(-9, 9)]}, "differs in bounds"),
        ({"tol": 1e-3}, "differs in tol"),
        ({"options": {"c2": 0.5}}, r"differs in options\['c2'\]"),
        ({"constraints": LinearConstraint([1, 1, 1], 0)}, r"constraints\[0\]"),
        ({"fun": lambda x: bowl(x) + 1e-6}, "fun is off by 1e-06"),
        ({"fun": lambda x: np.nan}, "fun returns something else"),
        ({"jac": lambda x: 2 * bowl_gradient(x)}, "jac is off by"),
        ({"fun": unless_at_the_start(bowl, 1.001)}, "fun is off by"),
        ({"fun": unless_at_the_start(bowl, 1.001), "options": {"maxiter": 2}}, "fun is off by"),
    ],
)
def test_a_file_from_another_problem_is_refused_and_left_untouched(halfway, change, words):
    assert_refused(halfway, f"is from another problem.*{words}", **change)


def test_a_function_that_rounds_otherwise_is_the_same_function(halfway):
    options = {"checkpoint": halfway, "seed": 0}
    assert minimize(
        lambda x: bowl(x) * (1 + 1e-15), START, jac=bowl_gradient, options=options
    ).success


def test_any_changed_or_missing_byte_is_noticed(halfway):
    sound = halfway.read_bytes()
    for place in [*range(FIRST_RECORD + 14), *range(FIRST_RECORD, len(sound), 7), len(sound) - 1]:
        halfway.write_bytes(sound[:place] + bytes([sound[place] ^ 0x80]) + sound[place + 1 :])
        assert_refused(halfway, "is damaged")
        if place:
            halfway.write_bytes(sound[:place])
            assert_refused(halfway, "is damaged")


def test_other_files_and_later_formats_are_refused(path):
    path.write_text("The results of last year's work.\n")
    assert_refused(path, "is not a checkpoint")
    fields = MAGIC + struct.pack("<IQ", 2, FIRST_RECORD)
    path.write_bytes(fields + struct.pack("<I", zlib.crc32(fields)))
    assert_refused(path, "has the format 2")


def test_a_file_that_is_in_use_is_refused(halfway):
    other = Journal(str(halfway))
    list(other.records())
    assert_refused(halfway, "in use by another run")
    other.close()


def test_a_bad_path_fails_before_any_call_and_bad_input_makes_no_file(path):
    fun = Spy(bowl)
    with pytest.raises(FileNotFoundError, match="missing"):
        minimize(fun, START, options={"checkpoint": path / "missing"})
    with pytest.raises(IsADirectoryError):
        minimize(fun, START, options={"checkpoint": path.parent})
    with pytest.raises(TypeError, match="must be a file's path"):
        minimize(fun, START, options={"checkpoint": 3})
    with pytest.raises(ValueError, match="eps"):
        minimize(fun, START, options={"checkpoint": path, "eps": [1, 1]})
    assert not fun.calls
    assert not path.exists()


def test_an_empty_file_is_a_new_one(path):
    path.touch()
    assert_same_run(minimize(bowl, START, options={"checkpoint": str(path)}), minimize(bowl, START))


# The system cuts a write short at the size limit, and then signals. The child waits there.
CHILD = """
import os, resource, signal, sys
from cqnam import minimize
from cqnam._running import long_run
from support import START, bowl

def wait(*_):
    os.write(1, b"writing\\n")
    signal.pause()

signal.signal(signal.SIGXFSZ, wait)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
minimize(bowl, START, options={"checkpoint": sys.argv[1]})
"""
RECORD = 12 + 16 + 3 + 8  # bytes for one value: the frame, the key, the type and the number


def test_a_kill_during_a_write_loses_nothing_that_was_complete(path):
    expected = minimize(bowl, START, options={"checkpoint": path})
    finished = path.read_bytes()
    path.unlink()
    size = len(finished) - 50 * RECORD + 20
    command = [sys.executable, "-B", "-c", CHILD, path, str(size)]
    with subprocess.Popen(command, cwd=ROOT / "tests", stdout=subprocess.PIPE) as child:
        line = child.stdout.readline()
        child.kill()
    assert (line, child.returncode, path.stat().st_size) == (b"writing\n", -signal.SIGKILL, size)
    rest = Spy(bowl)
    assert_same_run(minimize(rest, START, options={"checkpoint": path}), expected)
    assert rest.calls == 50 + CONFIRMATIONS
    assert path.read_bytes() == finished


def test_a_write_may_be_cut_at_any_byte(path):
    """Each file here is what a kill would leave: an old committed length, and part of the rest."""
    options = {"checkpoint": path, "maxfev": 4}
    expected = minimize(bowl, START, options=options)
    finished, fields = path.read_bytes(), MAGIC + struct.pack("<IQ", 1, FIRST_RECORD)
    preamble = fields + struct.pack("<I", zlib.crc32(fields))
    for size in range(FIRST_RECORD, len(finished), 3):
        path.write_bytes(preamble + finished[FIRST_RECORD:size] + bytes(size % 2 * 100))
        assert_same_run(minimize(bowl, START, options=options), expected)
        assert path.read_bytes() == finished


def sample_problem(path, fun, normal):
    """The arithmetic of this problem is exact at its start, on any machine."""
    disc = NonlinearConstraint(lambda x: x @ x, 0, 1, jac=normal)
    options = {"checkpoint": path, "maxiter": 0}
    return minimize(fun, [0.5, 0.5], method="ipm", jac=True, constraints=disc, options=options)


def test_the_sample_of_format_1_still_opens(path):
    def normal(x):
        return sparse.csr_array([2 * x])

    shutil.copy(SAMPLE, path)
    assert sample_problem(path, lambda x: (x @ [3, 4], np.array([3.0, 4])), normal).fun == 3.5
    with pytest.raises(ValueError, match="fun is off by 1"):
        sample_problem(path, lambda x: (x @ [3, 4], np.array([3.0, 5])), normal)


@given(
    arrays.arrays(
        st.sampled_from(["f8", ">f8", "f4", "c16", "i4"]), arrays.array_shapes(min_dims=0)
    )
)
def test_an_array_comes_back_from_its_bytes_with_its_precision(array):
    value, decoded = decode(encode((1.5, array.T)))
    np.testing.assert_array_equal(decoded, array.T)
    assert value == 1.5
    assert decoded.itemsize == (8 if array.dtype.kind == "i" else array.itemsize)


@given(st.integers(0, 10**6), st.binary(max_size=3))
def test_bytes_that_are_no_value_raise_a_value_error_at_worst(place, junk):
    sound = encode((1.0, sparse.csr_array(np.eye(2))))
    place %= len(sound)
    with pytest.raises(ValueError):  # noqa: PT011
        decode(sound[:place] + junk[: len(sound) - place - 1])
