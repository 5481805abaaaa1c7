"""Checks of a `Problem`'s derivatives and of the conditions that hold at its minimiser."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import lsq_linear


def complex_step(function, x):
    return np.array([np.imag(function(x + 1e-30j * unit)) for unit in np.eye(len(x))]).T / 1e-30


def central_differences(function, x):
    steps = np.diag(1e-6 * np.maximum(np.abs(x), 1))
    return np.array([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in steps]).T


def assert_derivative(exact, function, x, *, analytic):
    """Each entry is compared to its own size, so that small ones cannot hide behind large ones."""
    expected = (complex_step if analytic else central_differences)(function, x)
    assert exact.shape == expected.shape
    assert exact.dtype == float
    relative, absolute = (1e-9, 1e-14) if analytic else (1e-5, 1e-7)
    allowed = relative * np.abs(expected) + absolute * np.abs(expected).max()
    assert (np.abs(exact - expected) <= allowed).all(), exact - expected


def assert_constraint_derivatives(constraint, x, rng, *, analytic):
    jacobian = constraint["jac"](x)
    assert_derivative(jacobian, constraint["fun"], x, analytic=analytic)
    if "hess" in constraint:
        v = rng.standard_normal(len(jacobian))
        hessian = constraint["hess"](x, v)
        assert_derivative(hessian, lambda y: v @ constraint["jac"](y), x, analytic=analytic)


def assert_derivatives(problem, x, rng):
    smooth = "smooth" in problem.labels
    assert_derivative(problem.jac(x), problem.fun, x, analytic=smooth)
    assert (problem.hess is not None) == smooth
    if smooth:
        assert_derivative(problem.hess(x), problem.jac, x, analytic=True)
        np.testing.assert_array_equal(problem.hess(x), problem.hess(x).T)
    for constraint in problem.constraints:
        assert ("hess" in constraint) == smooth
        assert_constraint_derivatives(constraint, x, rng, analytic=smooth)


def within_bounds(problem, x):
    return x if problem.bounds is None else x.clip(*problem.bounds.T)


class Conditions:
    """The constraints that are active at the minimiser, bounds included, and their multipliers.

    Where there are kinks, the gradients at the points `around` stand for the subdifferential.
    """

    def __init__(self, problem, around=None):
        self.problem, self.x = problem, problem.minimiser
        points = [self.x] if around is None else around
        self.gradients = np.array([problem.jac(y) for y in points])
        normals, floors, self.active = [np.empty((0, problem.n))], [], []
        for constraint in problem.constraints:
            sizes = np.abs(constraint["jac"](self.x)) @ np.maximum(np.abs(self.x), 1)
            self.active.append(active := constraint["fun"](self.x) <= 1e-12 * sizes)
            normals += [constraint["jac"](y)[active] for y in points]
            floors += [-np.inf if constraint["type"] == "eq" else 0] * (active.sum() * len(points))
        if problem.bounds is not None:
            for sign, side in zip((1, -1), problem.bounds.T, strict=True):
                normals.append(sign * np.eye(problem.n)[self.x == side])
                floors += [0] * len(normals[-1])
        self.normals = np.vstack(normals)

        # A convex combination of the gradients, less the normals times their multipliers.
        k, m = len(points), len(floors)
        matrix = np.block([[self.gradients.T, -self.normals.T], [np.ones(k), np.zeros(m)]])
        target = np.eye(problem.n + 1)[-1]
        norms, limits = np.linalg.norm(matrix, axis=0), ([0] * k + floors, np.inf)
        weights = lsq_linear(matrix / norms, target, limits, method="bvls", tol=1e-15).x / norms
        weights /= weights[:k].sum()
        self.residual, self.multipliers = matrix[:-1] @ weights, weights[k:]

    def lagrangian_hessian(self):
        hessian, used = self.problem.hess(self.x), 0
        for constraint, active in zip(self.problem.constraints, self.active, strict=True):
            v = np.zeros(active.size)
            v[active] = self.multipliers[used : (used := used + active.sum())]
            hessian = hessian - constraint["hess"](self.x, v)
        return hessian

    def curvatures(self, *, equilibrated):
        """That Hessian's eigenvalues along the active constraints.

        Scaling the variables to a unit diagonal tells a singular matrix from a badly scaled one.
        """
        hessian = self.lagrangian_hessian()
        diagonal = np.abs(np.diag(hessian))
        units = 1 / np.sqrt(np.where(equilibrated & (diagonal > 0), diagonal, 1))
        basis = units[:, None] * null_space(self.normals * units)
        return np.linalg.eigvalsh(basis.T @ hessian @ basis)
