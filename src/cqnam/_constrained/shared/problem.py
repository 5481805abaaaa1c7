"""A constrained problem, assembled from the arguments of `minimize`."""

from itertools import accumulate, pairwise
from typing import Any

from cqnam._checks import Array, is_sparse, physical_memory
from cqnam._constrained.shared.hessian import LagrangianHessian, make_hessian
from cqnam._input.bounds import Box
from cqnam._input.constraints import Constraint, make_rows
from cqnam_core.objective import Constraints, Objective, Program

DENSE_UP_TO = 1500  # variables; beyond this no method keeps an n-by-n model unless it is told to


class Problem:
    """The core's `program`, with the Lagrangian's Hessian if there is one."""

    def __init__(
        self, objective: Objective, constraints: list[Constraint], start: Array, box: Box | None
    ) -> None:
        meter, self.constraints = objective.meter, constraints
        parts = [make_rows(each, start, box, meter) for each in constraints]
        blocks = [part.block for part in parts]
        edges = accumulate((block.m for block in blocks), initial=0)
        self.rows = [slice(*pair) for pair in pairwise(edges)]  # of each constraint
        self.limits = [part.limits[:2] for part in parts]
        stack = Constraints(meter, start.size, blocks, [part.limits for part in parts])
        sparse = start.size > DENSE_UP_TO or any(part.sparse for part in parts)
        self.program = Program(objective, stack, sparse)
        self.hessian: LagrangianHessian | None = None

    def take_hessian(self, hess: Any, hessp: Any, args: Any) -> None:
        if hess is not None or hessp is not None:
            args = args if isinstance(args, tuple) else (args,)
            self.hessian = make_hessian(
                self.program, hess, hessp, args, self.constraints, self.rows
            )

    def is_sparse(self) -> bool:
        """Whether any derivative is. A Hessian shows that only once it is called."""
        if self.hessian is not None and self.hessian.x is None:
            x, *_, v = self.program.iterate()
            self.hessian(x, v)
        return self.program.sparse or (self.hessian is not None and is_sparse(self.hessian.total))

    def check_size(self, method: str, matrices: int) -> None:
        """Refuse a dense method that would need this many arrays of n by m + n."""
        n, m = self.program.n, self.program.m
        if (needed := 8 * matrices * n * (m + n)) > physical_memory():
            raise ValueError(
                f"method {method!r} needs {needed / 1e9:.3g} GB for its matrices, since there are "
                f"{n} variables and {m} rows of constraints. The method 'ipm' keeps them sparse."
            )
