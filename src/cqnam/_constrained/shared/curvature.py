"""Models of the Lagrangian's Hessian, each as a matrix plus a few terms of rank one."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.kkt import Kkt
from cqnam._constrained.shared.scaled import Iterate, Scaled
from cqnam_core.curvature import DampedBFGS

# Powell's damping keeps sᵀy at least this fraction of sᵀBs, so that B stays positive definite.
DAMPING_THRESHOLD = 0.2
SCALE_RANGE = 1e-8, 1e8  # of the limited-memory model's multiple of I, in the scaled problem


def gradient_change(old: Iterate, new: Iterate, v: Array) -> Array:
    """The y of the secant equation: the change in the Lagrangian's gradient, at multipliers v."""
    return new.g - old.g + v @ new.jacobian - v @ old.jacobian


class Model(NamedTuple):
    """matrix + diagonal I + Σ signᵢ uᵢuᵢᵀ, where `matrix` may be None and the uᵢ are rows."""

    matrix: Any
    diagonal: float = 0.0
    terms: Array = np.empty((0, 0))
    signs: Array = np.empty(0)

    def times(self, d: Array) -> Array:
        product = self.diagonal * d
        if self.matrix is not None:
            product += self.matrix @ d
        if self.signs.size:
            product += (self.signs * (self.terms @ d)) @ self.terms
        return product


class Curvature:
    """The user's Hessian where there is one; else BFGS, with limited memory if all is sparse."""

    def __init__(self, problem: Scaled, memory: int) -> None:
        self.problem, self.memory = problem, memory
        self.reset()

    def reset(self) -> None:
        self.pairs: deque[tuple[Array, Array]] = deque(maxlen=self.memory)
        self.limited = Model(None, 1.0)
        self.bfgs = (
            None if self.problem.sparse or self.problem.exact else DampedBFGS(self.problem.n)
        )

    def at(self, x: Array, v: Array) -> Model:
        if (matrix := self.problem.hessian(x, v)) is not None:
            self.exact = True
            return Model(matrix)
        self.exact = False
        return self.limited if self.bfgs is None else Model(self.bfgs.export())

    def update(self, old: Iterate, new: Iterate, v: Array, free: Any = 1.0) -> None:
        """The damped BFGS update, unless the Hessian was exact. `free` is 0 for fixed variables."""
        if self.exact:
            return
        s, y = new.x - old.x, free * gradient_change(old, new, v)
        if self.bfgs is not None:
            self.bfgs.update(s, y)
            return
        bs = self.limited.times(s)
        sy, sbs = s @ y, s @ bs
        if not sbs > 0:
            return
        if sy < 0:  # as in `DampedBFGS`
            y = DAMPING_THRESHOLD * bs
        elif sy < DAMPING_THRESHOLD * sbs:
            theta = (1 - DAMPING_THRESHOLD) * sbs / (sbs - sy)
            y = theta * y + (1 - theta) * bs
        self.pairs.append((s, y))
        self.unroll(float(np.clip(s @ y / (s @ s), *SCALE_RANGE)))

    def unroll(self, diagonal: float) -> None:
        """Unroll the BFGS updates of `diagonal` I into terms: Nocedal and Wright, procedure 7.6."""
        terms = np.zeros((2 * len(self.pairs), self.problem.n))
        signs = np.tile([1.0, -1.0], len(self.pairs))
        for k, (s, y) in enumerate(self.pairs):
            bs = Model(None, diagonal, terms[: 2 * k], signs[: 2 * k]).times(s)
            if (sbs := s @ bs) > 0:
                terms[2 * k], terms[2 * k + 1] = y / np.sqrt(s @ y), bs / np.sqrt(sbs)
        self.limited = Model(None, diagonal, terms, signs)


class ModelSystem:
    """A `Kkt` whose W is a `Model`. Terms of rank one are added by Woodbury's formula."""

    def __init__(self, system: Kkt) -> None:
        self.system = system

    def load(self, model: Model, jacobian: Any) -> None:
        self.model = model
        self.system.load(model.matrix, jacobian)

    def factor(self, primal: Array, dual: Array) -> bool:
        if not self.system.factor(primal + self.model.diagonal, dual):
            return False
        if self.model.signs.size:
            zero, n = np.zeros(dual.size), primal.size
            self.solutions = np.array(
                [np.hstack(self.system.solve(u, zero)) for u in self.model.terms]
            )
            capacitance = np.diag(self.model.signs) + self.solutions[:, :n] @ self.model.terms.T
            if not np.isfinite(capacitance).all():
                return False
            self.inverse = np.linalg.pinv(capacitance, rcond=1e-15)
        return True

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        dx, dv = self.system.solve(top, bottom)
        if not self.model.signs.size:
            return dx, dv
        change = (self.inverse @ (self.model.terms @ dx)) @ self.solutions
        return dx - change[: dx.size], dv - change[dx.size :]
