"""`fit_likelihood`: a negative log-likelihood in, a `Fit` out."""

from collections.abc import Callable
from typing import Any

from cqnam._fitting.fit import Fit
from cqnam._fitting.likelihoods.of_user import UserLikelihood


def fit_likelihood(
    nll: Callable[..., Any],
    p0: Any,
    jac: Callable[..., Any] | str | bool | None = None,
    bounds: Any = None,
    fixed: Any = None,
    constraints: Any = (),
    accuracy: float | None = None,
) -> Fit:
    """Minimise a negative log-likelihood, and measure its Hessian for the errors.

    Parameters
    ----------
    nll : callable
        The negative log-likelihood itself, so half of a χ². It takes the parameters by name if `p0`
        is a dict, and else one array, whose entries are named ``x[0]``, ``x[1]`` and so on.
    p0 : dict or array_like
        Starting values. Those that a dict leaves out begin at their defaults, or at 1.
    jac : callable, bool or str, optional
        The gradient, with the arguments of `nll`; or as in `minimize`.
    bounds, fixed, constraints
        As in `fit`. A pair of bounds is (lower, upper), and not one for each of two parameters.
    accuracy : float, optional
        The relative accuracy of the values. By default their noise is measured.

    Returns
    -------
    Fit
        It has no model, and so no residuals, band or plot.

    Raises
    ------
    ValueError, TypeError
        For bad input, before the first iteration. There may be up to 5000 parameters.

    Examples
    --------
    >>> import numpy as np
    >>> counts = fit_likelihood(lambda rate: 4 * rate - 9 * np.log(rate), {"rate": 1})
    >>> print(counts.x.round(9), counts.stderr.round(4), np.round(counts.interval("rate"), 2))
    [2.25] [0.75] [1.08 4.06]
    """
    return Fit._of(UserLikelihood(nll, p0, jac, bounds, fixed, constraints, accuracy))
