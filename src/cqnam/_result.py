"""The result of a solve."""

from enum import StrEnum
from typing import Any

import numpy as np


class Reason(StrEnum):
    """Why a run ended."""

    CONVERGED = "converged"
    PRECISION = "precision"
    MAXITER = "maxiter"
    MAXFEV = "maxfev"
    MAXTIME = "maxtime"
    CALLBACK = "callback"
    NOT_FINITE = "not-finite"
    BAD_GRADIENT = "bad-gradient"
    DIVERGED = "diverged"


class Verdict(StrEnum):
    """What kind of point a run ended at. It is numerical evidence, not a proof."""

    MINIMUM = "minimum"
    DEGENERATE_MINIMUM = "degenerate-minimum"
    STATIONARY = "stationary"
    SADDLE = "saddle"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNFINISHED = "unfinished"


SUCCESSES = frozenset({Verdict.MINIMUM, Verdict.DEGENERATE_MINIMUM, Verdict.STATIONARY})


class Result(dict[str, Any]):
    """The outcome of a solve. It reads by attribute and by key, pickles, and prints as a report.

    Attributes
    ----------
    x, fun, jac : ndarray, float, ndarray
        The point, with the value and the gradient there. After a failure it is the best point seen.
    success : bool
        Whether the verdict is ``minimum``, ``degenerate-minimum`` or ``stationary``.
    reason : Reason
        Why the run ended.
    verdict : Verdict
        What the point is.
    message : str
        The same in words, with the measured values and, after a failure, what to try.
    status : int
        0 for success, 1 for a limit, 2 for a stall, 3 for values that are not finite and 99 for
        the callback's stop, as in SciPy; 4 for a wrong gradient, 5 for divergence.
    rank, kernel : int, ndarray or None
        The Hessian's numerical rank, and an orthonormal n-by-k basis of the flat directions.
        None if the curvature was not examined.
    optimality, maxcv : float
        The first-order residual and the constraint violation at `x`.
    v, v_bounds : list of ndarray, ndarray or None
        The multipliers of the constraints and of the bounds; the Lagrangian is f + v·c.
    hess_inv : ndarray, operator or None
        The method's estimate of the inverse Hessian.
    nit, nfev, njev, nhev : int
        Iterations, and calls of `fun`, `jac` and `hess`. Differences count in `nfev` call by call,
        and in `njev` once for each gradient.
    method : str
        The method that ran.
    history : list of Result or None
        A record of each iteration, if the option ``history`` asked for it.
    """

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"this result has no field {name!r}") from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        if name not in self:
            raise AttributeError(f"this result has no field {name!r}")
        del self[name]

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        return report(self, _REPORTED)


_REPORTED = (
    *("success", "verdict", "reason", "message", "method", "x", "fun", "cost"),
    *("optimality", "rank", "nit", "nfev", "njev"),
)


def report(fields: dict[str, Any], names: tuple[str, ...]) -> str:
    """The named fields that have a value, one to a paragraph, with long arrays cut short."""
    import textwrap

    names = tuple(name for name in names if fields.get(name) is not None) or tuple(fields)
    width = max(map(len, names), default=0)
    lines = []
    for name in names:
        value = fields[name]
        if isinstance(value, np.ndarray):
            text = np.array2string(value, precision=12, threshold=8, edgeitems=3, separator=", ")
        else:
            text = f"{value:.12g}" if isinstance(value, float) else str(value)
        lines.append(
            textwrap.fill(
                " ".join(text.split()),
                width=100,
                initial_indent=f"{name:>{width}}: ",
                subsequent_indent=" " * (width + 2),
                break_on_hyphens=False,
            )
            or f"{name:>{width}}:"
        )
    return "\n".join(lines)
