"""An objective with the C signature takes the same path as one in Python."""

import ctypes

import numpy as np
import pytest
from support import CENTRE, START, assert_close, bowl, bowl_gradient, bowl_with_gradient, evaluator

from cqnam_core import REASONS, bindings
from cqnam_core.control import Goal, Run
from cqnam_core.examine import BoxView
from cqnam_core.methods import Cqnam
from cqnam_core.objective import CompiledFunction, Differences, Evaluator, Meter

DOUBLES = ctypes.POINTER(ctypes.c_double)
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, DOUBLES, DOUBLES, DOUBLES, ctypes.c_void_p)


class CompiledBowl:
    """The bowl behind a C pointer. It spoils its argument, and ends the run at call `last`."""

    def __init__(self, last=None):
        self.last, self.values, self.gradients, self.data = last, [], 0, set()

    def __call__(self, n, x, value, gradient, data):
        point = np.ctypeslib.as_array(x, (n,))
        value[0] = bowl(point)
        if gradient:
            np.ctypeslib.as_array(gradient, (n,))[:] = bowl_gradient(point)
            self.gradients += 1
        point[:] = np.nan
        self.values.append(value[0])
        self.data.add(data)
        return len(self.values) == self.last

    def evaluator(self, joint=True, data=0):
        pointer = CALLBACK(self)
        address = ctypes.cast(pointer, ctypes.c_void_p).value
        return Evaluator(CompiledFunction(Meter(), 3, address, data, joint, pointer))


def run_for(objective):
    return Run(BoxView(Cqnam(objective, Goal(examines=True))))


def test_it_gets_its_data_and_gives_its_value_and_gradient():
    function, data = CompiledBowl(), ctypes.c_double()
    f, g, _ = bindings.evaluate(function.evaluator(data=ctypes.addressof(data)), START.copy())
    assert f == bowl(START)
    np.testing.assert_array_equal(g, bowl_gradient(START))
    assert function.data == {ctypes.addressof(data)}


@pytest.mark.parametrize("release_gil", [False, True])
def test_a_solve_equals_the_one_in_python(release_gil):
    function, twin = CompiledBowl(), evaluator(3, bowl_with_gradient, True)
    objective = function.evaluator()
    x = run_for(objective).minimise(START, release_gil)[0]
    np.testing.assert_array_equal(x, run_for(twin).minimise(START)[0])
    assert_close(x, CENTRE)
    assert objective.meter.nfev == twin.meter.nfev == len(function.values)


def test_the_gradient_is_null_when_it_is_not_wanted():
    function = CompiledBowl()
    x = run_for(Differences(function.evaluator(joint=False), "adaptive")).minimise(START, True)[0]
    assert_close(x, CENTRE, 1e-8)
    assert function.gradients == 0


def test_a_nonzero_return_ends_the_run_at_the_best_point():
    function = CompiledBowl(last=5)
    run = run_for(function.evaluator())
    x, f, *_ = run.minimise(START, True)
    assert REASONS[run.reason] == "callback"
    assert len(function.values) == 5
    assert f == bowl(x) == min(function.values[:4])


def test_one_run_serves_many_solves_alike():
    run = run_for(CompiledBowl().evaluator())
    first, calls = run.minimise(START)[0], run.method.objective.meter.nfev
    run.minimise(-10 * START)
    np.testing.assert_array_equal(run.minimise(START)[0], first)
    assert run.method.objective.meter.nfev == calls
