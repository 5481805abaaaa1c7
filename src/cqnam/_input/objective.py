"""From the user's `fun` and `jac` to the core's objective."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cqnam._checks import function, per_variable, shown
from cqnam._input.compiled import OBJECTIVE, as_compiled, check_compiled_jac
from cqnam._input.derivatives import ENGINES, differentiate, is_engine
from cqnam._methods.options import Options
from cqnam._methods.table import Method
from cqnam_core.objective import (
    CompiledFunction,
    Differences,
    Evaluator,
    Function,
    Meter,
    Objective,
    PythonFunction,
)

if TYPE_CHECKING:
    from cqnam._input.constraints import Constraint

SCHEMES = ("2-point", "3-point", "cs")
NAMES = SCHEMES + ENGINES
OWN_SCHEME = ""  # stands for the method's


class Functions(NamedTuple):
    """All that the user has given a run to call."""

    fun: Any
    jac: Any
    hess: Any
    hessp: Any
    args: tuple[Any, ...]
    rows: "list[Constraint]"


def scheme_of(jac: Any, compiled: bool) -> str | None:
    """The scheme of differences that `jac` asks for; None if it gives the gradient."""
    if compiled:
        jac = check_compiled_jac(jac)
    if jac is True or callable(jac) or jac is np.True_:
        return None
    if jac is None or jac is False or jac is np.False_:
        return OWN_SCHEME
    if isinstance(jac, str) and jac in NAMES:
        return jac
    raise (ValueError if isinstance(jac, str) else TypeError)(
        f"jac must be callable, True, None or one of {NAMES}, but it is {shown(jac)}"
    )


def make_function(
    fun: Any, jac: Any, args: tuple[Any, ...], n: int, meter: Meter
) -> tuple[Function, str | None]:
    """The raw function, and the scheme of differences if it has no gradient."""
    if (compiled := as_compiled(fun, OBJECTIVE)) is not None:
        scheme, (address, data, owner) = scheme_of(jac, True), compiled.with_args(args)
        return CompiledFunction(meter, n, address, data, scheme is None, owner), scheme
    function("fun", fun)
    if (scheme := scheme_of(jac, False)) is None:
        return PythonFunction(meter, n, fun, jac if callable(jac) else True, args), None
    if is_engine(scheme):
        joint = differentiate(scheme, "fun", fun, args, n).value_and_gradient
        return PythonFunction(meter, n, joint, True), None
    return PythonFunction(meter, n, fun, None, args), scheme


def objective_over(
    raw: Function, scheme: str | None, method: Method, options: Options
) -> Objective:
    evaluator = Evaluator(raw, options.accuracy or 0)
    if scheme is None:
        return evaluator
    absolute, relative = options.eps, options.finite_diff_rel_step
    if absolute is not None:
        absolute = per_variable("options['eps']", absolute, raw.n)
    if relative is not None:
        relative = per_variable("options['finite_diff_rel_step']", relative, raw.n)
    elif scheme == OWN_SCHEME and method.relative_step:
        relative = np.full(raw.n, method.relative_step)
    return Differences(evaluator, scheme or method.scheme, absolute, relative)


def make_objective(
    fun: Any, jac: Any, args: Any, n: int, meter: Meter, method: Method, options: Options
) -> Objective:
    args = args if isinstance(args, tuple) else (args,)
    return objective_over(*make_function(fun, jac, args, n, meter), method, options)
