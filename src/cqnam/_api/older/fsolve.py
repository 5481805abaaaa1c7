"""`fsolve`: the older form of `root`."""

import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from cqnam._api.root import root


def fsolve(
    func: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    fprime: Callable[..., Any] | None = None,
    full_output: bool = False,
    col_deriv: bool = False,
    xtol: float | None = None,
    maxfev: int = 0,
    band: tuple[int, int] | None = None,
    epsfcn: float | None = None,
    factor: float = 100,
    diag: ArrayLike | None = None,
) -> Any:
    """`root`, with the arguments and the returns of SciPy's `fsolve`.

    Returns
    -------
    x : ndarray
        The root. If none was found, it is the best point seen, and a RuntimeWarning says so.
    infodict, ier, mesg : dict, int, str
        With `full_output`, in place of that warning. `infodict` has `nfev`, `fvec`, `fjac`, `r` and
        `qtf`, and with `fprime` also `njev`. The others are the `status` and the `message`.

    Examples
    --------
    >>> print(fsolve(lambda x: x**2 - 2, 1).round(12))
    [1.41421356]
    """
    options = {"xtol": xtol, "maxfev": maxfev, "band": band, "eps": epsfcn, "col_deriv": col_deriv}
    result = root(func, x0, args, jac=fprime, options=options)
    if full_output:
        names = ("nfev", *["njev"] * (fprime is not None), "fjac", "r", "qtf")
        info = {name: result[name] for name in names} | {"fvec": result["fun"]}
        return result["x"], info, result["status"], result["message"]
    if not result["success"]:
        warnings.warn(result["message"], RuntimeWarning, stacklevel=2)
    return result["x"]
