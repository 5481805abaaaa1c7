"""A constraint, for SciPy's code to call and for us to measure."""

import math
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cqnam._checks import Array, is_sparse, real_array, returned_array
from cqnam._input.constraints import Constraint, make_rows
from cqnam_core.objective import Gate, Meter


class Row:
    """SciPy and we both ask for its values at each point, and share one call."""

    def __init__(self, constraint: Constraint, start: Array, gate: Gate) -> None:
        if np.any(constraint.kept):
            raise ValueError(
                f"this method cannot honour {constraint.name}.keep_feasible; 'ipm' can"
            )
        checked = make_rows(constraint._replace(jac=None), start, None, Meter())
        self.low, self.high = (np.full(checked.block.m, side) for side in checked.limits[:2])
        self.name, self.fun, self.gate = constraint.name, constraint.fun, gate
        self.last: tuple[Array, Array] | None = None
        if self.fun is None:
            matrix = constraint.matrix
            dense = matrix.toarray() if is_sparse(matrix) else matrix
            self.matrix = np.atleast_2d(real_array(self.name, dense))

    def values(self, x: Array) -> Array:
        if self.fun is None:
            return self.matrix @ x
        if self.last is None or (self.last[0] != x).any():
            returned = self.gate.call(self.fun, (x.copy(),))
            self.last = x, returned_array(f"the fun of {self.name}", returned).flatten()
        return self.last[1].copy()

    def violation(self, x: Array) -> float:
        values = self.values(x)
        if not np.isfinite(values).all():
            return math.inf
        return float(np.maximum(self.low - values, values - self.high).max(initial=0))

    def for_scipy(self, whole: Any, free: Any) -> LinearConstraint | NonlinearConstraint:
        """In the `free` variables z, of which `whole` makes x."""
        if self.fun is not None:
            return NonlinearConstraint(lambda z: self.values(whole(z)), self.low, self.high)
        fixed_part = self.matrix @ whole(0)
        return LinearConstraint(self.matrix[:, free], self.low - fixed_part, self.high - fixed_part)
