"""`sqp`, whose loop is in the core."""

from cqnam._constrained.shared.problem import Problem
from cqnam._methods.options import Options
from cqnam_core.methods import Driver, Sqp


def sqp(problem: Problem, options: Options) -> Driver:
    problem.check_size("sqp", 5)
    return Sqp(problem.program, None if problem.hessian is None else problem.hessian.dense)
