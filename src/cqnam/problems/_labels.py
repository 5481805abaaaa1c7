"""The words by which problems are selected."""

MEANINGS = {
    "unconstrained": "it has neither bounds nor constraints",
    "bounded": "it has bounds",
    "constrained": "it has constraints other than bounds",
    "equality": "it has equality constraints",
    "inequality": "it has inequality constraints",
    "linear-constraints": "it has constraints, and all are linear",
    "irregular": "the active constraints' gradients are linearly dependent at the minimiser",
    "smooth": "its functions have continuous derivatives",
    "nonsmooth": "it has kinks, at which jac gives the gradient on one side",
    "convex": "the function and the feasible set are convex",
    "nonconvex": "the function or the feasible set is not convex",
    "quadratic": "the function is a polynomial of degree 2 at most",
    "least-squares": "the function is a sum of squares",
    "multimodal": "it has more than one local minimum",
    "degenerate": "the Hessian is singular at the minimiser, along the active constraints if any",
    "ill-conditioned": "that Hessian is regular, with a condition number above 1e6 or soon to pass it as n grows",
    "scalable": "n can be chosen",
    "two-variable": "its usual size is 2, and it has a window for pictures",
}

OPPOSITES = {"nonsmooth": "smooth", "convex": "nonconvex"}
