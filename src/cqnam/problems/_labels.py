"""The words by which problems are selected."""

from collections.abc import Iterable
from typing import Any

MEANINGS = {
    "unconstrained": "it has neither bounds nor constraints",
    "bounded": "it has bounds",
    "constrained": "it has constraints other than bounds",
    "equality": "it has equality constraints",
    "inequality": "it has inequality constraints",
    "linear-constraints": "it has constraints, and all are linear",
    "irregular": "the active constraints' gradients are linearly dependent at the minimiser",
    "smooth": "its functions are smooth, but for singularities far from the minimiser",
    "nonsmooth": "it has kinks, where jac gives a generalised gradient, and no Hessian",
    "convex": "the function is convex, any equalities are linear and any inequalities concave",
    "nonconvex": "it is not convex in that sense",
    "quadratic": "the function is a polynomial of degree 2 at most",
    "least-squares": "the function is a sum of squares",
    "multimodal": "it is known to have separate local minima",
    "degenerate": "the Hessian at the minimiser is singular, along the active constraints if any",
    "ill-conditioned": "that Hessian is regular, with a condition number above 10,000",
    "scalable": "n can be chosen",
    "two-variable": "it has two variables, and a window for pictures",
    "cqnam-paper": "it is one of the nine functions of the CQNAM paper",
}

OPPOSITES = {"nonsmooth": "smooth", "convex": "nonconvex"}  # one without the first has the second


def structure(bounds: Any, constraints: Iterable[dict[str, Any]]) -> set[str]:
    """The labels that follow from the bounds and the kinds of constraint."""
    kinds = {constraint["type"] for constraint in constraints}
    holds = {
        "unconstrained": not kinds and bounds is None,
        "bounded": bounds is not None,
        "constrained": bool(kinds),
        "equality": "eq" in kinds,
        "inequality": "ineq" in kinds,
    }
    return {label for label in holds if holds[label]}
