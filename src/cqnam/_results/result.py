"""The result of a solve."""

import sys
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
    NONSMOOTH_MINIMUM = "nonsmooth-minimum"
    AT_INFINITY = "at-infinity"
    PLATEAU = "plateau"


SUCCESSES = frozenset(
    {Verdict.MINIMUM, Verdict.DEGENERATE_MINIMUM, Verdict.NONSMOOTH_MINIMUM, Verdict.STATIONARY}
)


class Result(dict[str, Any]):
    """The outcome of a solve. It reads by attribute and by key, pickles, and prints as a report.

    It is a dict, and passes for SciPy's ``OptimizeResult`` under `isinstance`. A field that a
    method cannot fill is None. `least_squares` describes the fields that differ in a fit.

    Attributes
    ----------
    x, fun, jac : ndarray, float, ndarray
        The point, with the value and the gradient there. After a failure it is the best point seen.
        `jac` is NaN where it is not known: at such a point if it would take differences, and for
        a fixed variable if the gradient, or in ``sqp`` a constraint's, is by differences.
    fun_error : float
        The standard deviation of the noise in `fun`: as measured, or as the option ``accuracy``
        states it, or else that of rounding.
    success : bool
        Whether the verdict is ``minimum``, ``degenerate-minimum``, ``nonsmooth-minimum`` or
        ``stationary``.
    reason : Reason
        Why the run ended.
    verdict : Verdict
        What the point is.
    message : str
        The same in words, with the measured values and, after a failure, what to try.
    status : int
        0 for success, 1 for a limit, 2 for a stall or infeasibility, 3 for values that are not
        finite, 4 for a wrong gradient, 5 for divergence and 99 for the callback's stop.
        ``sqp`` and the default with constraints follow SLSQP: 9 for a limit, 8 for a stall or a
        wrong gradient and 4 for infeasibility. ``trust-constr`` follows its namesake: 1 for
        success, or 2 if that is short of `tol`; 0 for a limit, 3 for the callback's stop, 4 for
        infeasibility and -1 for any other failure.
    rank, kernel : int, ndarray or None
        The Hessian's numerical rank, and an orthonormal n-by-k basis of the flat directions.
        None if the curvature was not examined. If n > 1000 and k > 24, and each direction has
        only a few variables, the basis is a `scipy.sparse.csc_array`.
    direction : ndarray or None
        The direction in which x runs away, if one was found.
    optimality, maxcv : float
        The first-order residual and the constraint violation at `x`.
    v, v_bounds : list of ndarray, ndarray or None
        The multipliers of each constraint, and of the bounds if there are any. The Lagrangian is
        f + v·c + v_bounds·x.
    hess_inv : ndarray, LinearOperator or None
        A quasi-Newton method's estimate of the inverse Hessian. It is an operator, with
        ``todense()``, if bounds were given or the method kept no matrix. ``sr1``, ``cqnam-paper``
        and the constrained methods give none.
    hess_inv_measured : bool
        Whether `hess_inv` is the inverse of the Hessian as measured at a regular minimum, off all
        bounds, and so fit for standard errors. Otherwise it is only the method's model, as it
        often is from 40 variables on. `fit_likelihood` always measures.
    nit, nfev, njev, nhev : int
        Iterations, and calls of `fun`, `jac` and `hess` or `hessp`. Differences count in `nfev`
        call by call, and in `njev` once for each gradient.
    method : str
        The method that ran.
    history : list of Result or None
        With the option ``history``, each iteration's `x`, `fun`, `jac`, `optimality`, `nit`,
        `nfev` and `njev`. A callback's ``intermediate_result`` has the same fields.
    allvecs : list of ndarray
        Only with the option ``return_all``: the start and each iterate.
    final_simplex : (ndarray, ndarray)
        Only from ``nelder-mead``: the vertices as rows, from the lowest up, and their values.
    direc : ndarray
        Only from ``powell``: its last directions, as rows.
    hess : ndarray, sparse matrix, LinearOperator or None
        Only from ``newton``, ``newton-cg``, ``dogleg``, ``trust-ncg`` and ``trust-exact``: what the
        function `hess` gives at `x`, or a HessianUpdateStrategy's last estimate.
    multipliers : ndarray
        Only from ``sqp`` and the default with constraints: `v` in SLSQP's form. The equalities
        come first, then each finite limit of the inequalities, and the Lagrangian is f − m·c.
    grad, lagrangian_grad, constr, constr_violation, niter, execution_time
        Only from ``trust-constr``, whose callback gets them too, with `v`: `jac`, the Lagrangian's
        gradient, each constraint's values, `maxcv`, `nit` and the seconds taken.
    """

    __slots__ = ()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Makes `isinstance(result, OptimizeResult)` true, for any program that can ask it.

        Inheriting from that class would import `scipy.optimize`, and double the start-up time.
        """
        return getattr(sys.modules.get("scipy.optimize"), "OptimizeResult", type(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (), None, None, iter(self.items())  # the default heeds `__class__`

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
