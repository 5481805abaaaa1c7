"""`fit`: a model and data in, a `Fit` out."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from cqnam._checks import one_of
from cqnam._fitting.fit import LIKELIHOODS, Fit

check_distribution = one_of("normal", "poisson")


def fit(
    model: Callable[..., Any],
    x: Any,
    y: ArrayLike,
    p0: Any = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    bounds: Any = None,
    fixed: Any = None,
    constraints: Any = (),
    distribution: str = "normal",
    loss: Callable[..., Any] | str = "linear",
    jac: Callable[..., Any] | str | None = None,
    accuracy: float | None = None,
    *,
    nan_policy: str | None = None,
) -> Fit:
    """Fit ``model(x, *parameters)`` to y, with errors, intervals and a report.

    Parameters
    ----------
    model, x, y, sigma, absolute_sigma, jac, accuracy, nan_policy
        As in `curve_fit`. The model's signature names the parameters. An argument whose default is
        no number is left alone, with all that follow it.
    p0 : dict or array_like, optional
        Starting values. Those that it leaves out begin at their defaults, or at 1, and are searched
        for if the fit from there looks wrong.
    bounds : dict of (lower, upper), or (lower, upper), optional
        By name; or one pair, whose sides are one number or n. None is an open side.
    fixed : dict, or names, optional
        Parameters to hold at these values, or at those of `p0`.
    constraints
        As in `minimize`, on the vector of all parameters. A function whose arguments are
        parameters' names gets those instead.
    distribution : {"normal", "poisson"}
        With "poisson", y holds counts and the model gives their means.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"} or callable
        As in `least_squares`. A residual begins to count as an outlier at its `sigma`, so give one
        or two standard deviations for that. The errors then always come from the residuals.

    Returns
    -------
    Fit
        Also after a failure, which its `success` and its report then show.

    Raises
    ------
    ValueError, TypeError
        For bad input, before the first iteration.

    Examples
    --------
    >>> import numpy as np
    >>> line = fit(lambda t, a, b: a + b * t, [0, 1, 2, 3], [1.1, 2.9, 5.1, 6.9])
    >>> print(line.names, line.x.round(9), np.round(line.interval("b"), 3))
    ('a', 'b') [1.06 1.96] [1.717 2.203]
    """
    arguments = {name: value for name, value in locals().items() if name != "distribution"}
    kind = check_distribution("distribution", distribution)
    return Fit._of(LIKELIHOODS[kind](**arguments))
