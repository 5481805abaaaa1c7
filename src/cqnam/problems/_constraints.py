"""A problem's constraints, in the forms that SciPy's `minimize` takes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from cqnam._checks import Array, function, one_of, shown


def checked(constraints: Any) -> tuple[Any, ...]:
    """One constraint, several or None, as a tuple."""
    if constraints is None:
        return ()
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    found = tuple(constraints) if several else (constraints,)
    for i, constraint in enumerate(found):
        if isinstance(constraint, Mapping):
            one_of("eq", "ineq")(f"constraints[{i}]['type']", constraint.get("type"))
            function(f"constraints[{i}]['fun']", constraint.get("fun"))
        elif not (hasattr(constraint, "lb") and {"A", "fun"} & set(dir(constraint))):
            raise TypeError(
                f"constraints[{i}] must be a dict, a LinearConstraint or a NonlinearConstraint, "
                f"but it is {shown(constraint)}"
            )
    return found


def two_sided(constraint: Any) -> tuple[Callable[[Array], Any], Any, Any]:
    """The c, lower and upper of lower ≤ c(x) ≤ upper."""
    if isinstance(constraint, Mapping):
        upper = 0.0 if constraint["type"].lower() == "eq" else np.inf
        return bound(constraint["fun"], constraint.get("args", ())), 0.0, upper
    fun = constraint.A.dot if hasattr(constraint, "A") else constraint.fun
    return fun, constraint.lb, constraint.ub


def values(constraints: Iterable[Any], x: Array) -> tuple[Array, Array]:
    """The h and g of h(x) = 0 and g(x) ≥ 0."""
    equalities, inequalities = [np.empty(0)], [np.empty(0)]
    for fun, *sides in map(two_sided, constraints):
        c = np.ravel(fun(x.copy()))
        lower, upper = (np.full(c.shape, side) for side in sides)
        equal = lower == upper
        below, above = ~equal & (lower > -np.inf), ~equal & (upper < np.inf)
        equalities.append(c[equal] - lower[equal])
        inequalities += [c[below] - lower[below], upper[above] - c[above]]
    return np.concatenate(equalities), np.concatenate(inequalities)


def without_hessian(constraint: Any) -> Any:
    if not isinstance(constraint, Mapping):
        return constraint
    return {key: value for key, value in constraint.items() if key != "hess"}


def with_hessian(constraint: Any) -> Any:
    """SciPy reads a constraint's Hessian from a NonlinearConstraint only."""
    if not isinstance(constraint, Mapping) or not {"jac", "hess"} <= constraint.keys():
        return without_hessian(constraint)
    from scipy.optimize import NonlinearConstraint

    args = constraint.get("args", ())
    jac, hess = (bound(constraint[key], args) for key in ("jac", "hess"))
    return NonlinearConstraint(*two_sided(constraint), jac=jac, hess=hess)


def bound(fun: Callable[..., Any], args: Sequence[Any]) -> Callable[..., Any]:
    """The function with these as its last arguments."""
    return (lambda *first: fun(*first, *args)) if len(args) else fun
