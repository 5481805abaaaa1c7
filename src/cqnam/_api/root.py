"""`root`: n equations in n variables."""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, finite_vector, function, limit, number, one_of, real_array
from cqnam._input.arguments import WithArguments
from cqnam._input.bounds import check_within
from cqnam._input.derivatives import differentiate, is_engine
from cqnam._methods.options import unknown_option_category
from cqnam._results.result import Result
from cqnam._squares.options import read_box
from cqnam._squares.roots import RootOptions, find_root

SCIPYS_METHODS = (
    *("lm", "broyden1", "broyden2", "anderson", "linearmixing", "diagbroyden"),
    *("excitingmixing", "krylov", "df-sane"),
)
OPTIONS = ("xtol", "maxfev", "eps", "band", "col_deriv", "jac_sparsity", "factor", "diag")
check_method = one_of("hybr", *SCIPYS_METHODS)


def root(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str = "hybr",
    jac: Callable[..., Any] | str | bool | None = None,
    tol: float | None = None,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    bounds: Any = None,
) -> Result:
    """Find where n functions of n variables are zero. The arguments are those of SciPy's `root`.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns the n residuals. NaN, infinity or an OverflowError means
        "step back".
    x0 : array_like
        The start, which is flattened.
    args : tuple
        Further arguments of `fun` and `jac`.
    method : str
        "hybr" is ours. SciPy's other methods run its own code, and return its own result.
    jac : callable, bool or {"2-point", "3-point", "cs", "jax", "sympy"}, optional
        The Jacobian, dense or sparse. True means that `fun` returns it too.
    tol : float, optional
        The option ``xtol``.
    callback : callable, optional
        ``callback(x, residuals)`` or ``callback(intermediate_result)``, after each iteration.
    options : dict, optional
        ``xtol`` stops at this relative step, or at 1e-7, at a regular root; by default the run goes
        on until the digits run out. ``maxfev`` limits the calls, apart from those for differences.
        ``eps`` is the square of their relative step. ``band`` gives the numbers of diagonals below
        and above the main one, and ``jac_sparsity`` any other pattern. ``col_deriv`` says that
        `jac` returns the transpose. ``factor`` and ``diag`` have no effect.
    bounds : (lower, upper) or Bounds, optional
        As in `least_squares`, and for "hybr" alone.

    Returns
    -------
    Result
        `fun` holds the residuals, and `success` says that they are zero to the accuracy of their
        terms. The verdict is then ``minimum`` at a regular root, or ``stationary`` if showing that
        would have added much to the calls. At a singular one it is ``degenerate-minimum``, with the
        Jacobian's `rank` and `kernel`. A least residual that is not zero is ``infeasible``.
        `status` is 1 for success, 2 for a limit, 3 for a stall and else 5. `fjac`, `r` and `qtf`
        are the QR factors of the last dense Jacobian or its estimate, as in SciPy.

    Raises
    ------
    ValueError, TypeError
        For bad input, before the first iteration.

    Examples
    --------
    >>> result = root(lambda x: [x[0] ** 2 + x[1] ** 2 - 1, x[1] - 1], [0.5, 0.5])
    >>> print(result.success, result.x.round(9) + 0, result.rank)
    True [0. 1.] 1
    """
    if (chosen := check_method("method", method)) != "hybr":
        if bounds is not None:
            raise ValueError(f"bounds need method='hybr', but method is {method!r}")
        theirs: Result = scipys_root()(fun, x0, args, chosen, jac, tol, callback, options)
        return theirs
    given = {"xtol": tol, **(options or {})}
    if unknown := [name for name in given if name not in OPTIONS]:
        message = f"Unknown solver options: {', '.join(map(str, unknown))}"
        warnings.warn(message, unknown_option_category(), stacklevel=2)
    start = finite_vector("x0", real_array("x0", x0).ravel())
    box = read_box(bounds, start.size)
    check_within("x0", start, box)
    args = args if isinstance(args, tuple) else (args,)
    fun, jac = read_functions(function("fun", fun), jac, args, given.get("col_deriv"), start.size)
    settings = RootOptions(
        number(0)("xtol", given["xtol"] or 0),
        limit(0)("maxfev", given.get("maxfev") or 0) or None,
        math.sqrt(number(0)("eps", given.get("eps") or 0)) or None,
        given.get("jac_sparsity") if given.get("band") is None else band(given["band"], start.size),
        box,
        None if callback is None else function("callback", callback),
    )
    return find_root(fun, jac, start, settings)


@cache
def scipys_root() -> Any:
    """From a copy of its module, since a program may have put ours in place of the original."""
    spec = find_spec("scipy.optimize._root")
    assert spec is not None
    assert spec.loader is not None
    spec.loader.exec_module(module := module_from_spec(spec))
    return module.root


def read_functions(fun: Any, jac: Any, args: tuple[Any, ...], transposed: Any, n: int) -> Any:
    """`fun` as a function from x to a vector, and `jac` as one of x, or else a scheme or None."""
    fun = WithArguments(fun, *args) if args else fun
    if is_engine(jac):
        exact = differentiate(jac, "fun", fun, (), n)
        return exact.value, exact.jacobian
    if callable(jac):
        jac = WithArguments(jac, *args) if args else jac
    elif jac and not isinstance(jac, str):
        joint = Joint(fun)
        fun, jac = joint.value, joint.jacobian
    if transposed and callable(jac):
        by_columns = jac
        jac = lambda x: np.transpose(by_columns(x))  # noqa: E731
    return partial(residuals, fun), jac or None


def residuals(fun: Callable[[Array], Any], x: Array) -> Any:
    try:
        values = fun(x)
    except OverflowError:  # as from `math`, where NumPy gives infinity
        return np.full(x.size, np.nan)
    return values if values is None or np.ndim(values) == 1 else np.ravel(values)


class Joint:
    """A function that returns the residuals and their Jacobian, as two functions."""

    def __init__(self, both: Callable[[Array], Any]) -> None:
        self.both, self.x, self.matrix = both, b"", None

    def value(self, x: Array) -> Any:
        self.x, (values, self.matrix) = x.tobytes(), self.both(x)
        return values

    def jacobian(self, x: Array) -> Any:
        if x.tobytes() != self.x:
            self.value(x)
        return self.matrix


def band(widths: Any, n: int) -> Any:
    from scipy.sparse import diags_array

    below, above = (min(limit(0)("band", width), n - 1) for width in widths[:2])
    return diags_array([1.0] * (below + above + 1), offsets=range(-below, above + 1), shape=(n, n))
