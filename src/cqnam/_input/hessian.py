"""From the user's `hess` and `hessp` to the core's second derivatives."""

from typing import Any

import numpy as np

from cqnam._checks import WrongKind, function, shown
from cqnam._input.compiled import OBJECTIVE, as_compiled
from cqnam._input.objective import SCHEMES
from cqnam._methods.table import Method
from cqnam._results.result import Reason, Result
from cqnam_core.objective import (
    ComplexStep,
    Hessian,
    HessianMatrix,
    HessianProducts,
    Meter,
    Objective,
    UpdatedHessian,
)


def is_update_strategy(hess: Any) -> bool:
    """Whether it has the methods of SciPy's `HessianUpdateStrategy`."""
    return not isinstance(hess, type) and all(
        hasattr(hess, name) for name in ("initialize", "update", "get_matrix")
    )


def is_function_of_x(hess: Any) -> bool:
    return callable(hess) and not (
        hasattr(hess, "matvec") or isinstance(hess, type) or is_update_strategy(hess)
    )


def check_hess(hess: Any) -> Any:
    if is_function_of_x(hess) or is_update_strategy(hess):
        return hess
    if not (isinstance(hess, str) and hess in SCHEMES):
        kind = ValueError if isinstance(hess, str) else WrongKind
        raise kind(
            f"hess must be a function of x, a HessianUpdateStrategy, None or one of {SCHEMES}, "
            f"but it is {shown(hess)}"
        )
    return hess


def make_hessian(
    objective: Objective, method: Method, fun: Any, jac: Any, hess: Any, hessp: Any, args: Any
) -> Hessian | None:
    """As in SciPy, `hess` overrules `hessp`. None leaves the method to its own approximations."""
    args = args if isinstance(args, tuple) else (args,)
    if hess is None:
        return HessianProducts(objective, function("hessp", hessp), args)
    if is_update_strategy(check_hess(hess)):
        return UpdatedHessian(objective, hess) if method.hessian == "any" else None
    if is_function_of_x(hess):
        return HessianMatrix(objective, hess, args)
    if hess != "cs":
        return Hessian(objective, hess == "3-point") if method.hessian == "any" else None
    if as_compiled(fun, OBJECTIVE) is not None:
        raise ValueError('hess="cs" cannot be used with a compiled fun, which takes no complex x')
    joint = jac is True or jac is np.True_
    if not (joint or callable(jac)):
        raise ValueError(f'hess="cs" needs jac to be callable or True, but it is {shown(jac)}')
    return ComplexStep(objective, fun if joint else jac, args, joint)


def add_hess(result: Result, hessian: Hessian, meter: Meter) -> None:
    """Add the Hessian at x, if it comes as a matrix. That takes one more call at most."""
    if isinstance(hessian, HessianMatrix):
        may_call = result["reason"] not in (Reason.MAXTIME, Reason.NOT_FINITE)
        result["hess"] = hessian.at(result["x"], may_call)
        result["nhev"] = meter.nhev
