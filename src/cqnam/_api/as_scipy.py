"""Our methods as `method=` arguments for SciPy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

from cqnam._api.minimize import minimize
from cqnam._methods.table import choose

if TYPE_CHECKING:
    from collections.abc import Callable

    from scipy.optimize import OptimizeResult

ARGUMENTS = ("jac", "hess", "hessp", "bounds", "constraints", "tol", "callback")


class CustomName(str):
    """The key under which `shgo` finds the arguments of a custom method, and nothing more.

    lmfit matches a method's name by its first letters, and runs Nelder–Mead in silence if none
    fits. So this name refuses such a match.
    """

    def startswith(self, *_: Any) -> NoReturn:
        raise TypeError(
            "as_scipy() gives a function, but this library takes only a method's name here. "
            "With lmfit, use Minimizer.scalar_minimize(method=as_scipy())."
        )


@dataclass(frozen=True)
class SciPyMethod:
    """SciPy calls this with its own arguments and the user's options, all as keywords."""

    method: str | None

    def __call__(self, fun: Any, x0: Any, args: Any = (), **options: Any) -> "OptimizeResult[Any]":
        from scipy.optimize import OptimizeResult

        arguments = {name: options.pop(name) for name in ARGUMENTS if name in options}
        result: OptimizeResult[Any] = OptimizeResult()
        result.update(minimize(fun, x0, args, self.method, options=options, **arguments))
        return result

    def lower(self) -> str:
        """`shgo` takes every method for a string."""
        return CustomName("_custom")


def as_scipy(method: str | None = None) -> "Callable[..., Any]":
    """One of our methods, in the form that `scipy.optimize.minimize` takes as its `method`.

    Any library that passes a method on to SciPy can then use it. The result is SciPy's
    `OptimizeResult`, with all our fields in it.

    Examples
    --------
    >>> from scipy import optimize
    >>> result = optimize.minimize(optimize.rosen, [-1.2, 1], method=as_scipy())
    >>> print(result.verdict, result.x.round(9))
    minimum [1. 1.]
    """
    choose(method)
    return SciPyMethod(method)
