"""From the user's `fun` and `jac` to the core's objective."""

from typing import Any

import numpy as np

from cqnam._checks import function, per_variable, shown
from cqnam._methods import Method
from cqnam._options import Options
from cqnam_core.objective.base import Objective
from cqnam_core.objective.differences import Differences
from cqnam_core.objective.evaluator import Evaluator
from cqnam_core.objective.function import PythonFunction
from cqnam_core.objective.meter import Meter

SCHEMES = ("2-point", "3-point", "cs")


def make_objective(
    fun: Any, jac: Any, args: Any, n: int, meter: Meter, method: Method, options: Options
) -> Objective:
    function("fun", fun)
    args = args if isinstance(args, tuple) else (args,)
    if isinstance(jac, bool | np.bool_):
        jac = True if jac else None
    if jac is True or callable(jac):
        return Evaluator(PythonFunction(meter, n, fun, jac, args))
    if jac is not None and not (isinstance(jac, str) and jac in SCHEMES):
        kind = ValueError if isinstance(jac, str) else TypeError
        raise kind(f"jac must be callable, True, None or one of {SCHEMES}, but it is {shown(jac)}")

    absolute, relative = options.eps, options.finite_diff_rel_step
    if absolute is not None:
        absolute = per_variable("options['eps']", absolute, n)
    if relative is not None:
        relative = per_variable("options['finite_diff_rel_step']", relative, n)
    elif jac is None and method.relative_step:
        relative = np.full(n, method.relative_step)
    evaluator = Evaluator(PythonFunction(meter, n, fun, None, args))
    return Differences(evaluator, jac or method.scheme, absolute, relative)
