"""Which constrained methods a run takes, and in what order."""

from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from typing import Any

from cqnam._constrained.shared.problem import Problem
from cqnam._methods.options import Options
from cqnam._methods.table import METHODS
from cqnam_core.methods import Driver

# On a dense problem `sqp` is the quicker at any size. But it holds several arrays like the
# Jacobian, so beyond this many entries it is left for second.
SQP_ENTRIES = 20_000_000


@cache
def maker(method: str) -> Callable[[Problem, Any], Driver]:
    module, _, name = METHODS[method].constrained.rpartition(".")
    make: Callable[[Problem, Any], Driver] = getattr(
        import_module(f"cqnam._constrained.{module}"), name
    )
    return make


class Drivers:
    """The named method or, with None, the default's. Each is made when its turn comes."""

    def __init__(self, problem: Problem, method: str | None, options: Options) -> None:
        self.problem, self.named, self.options = problem, method, options
        self.last = method or "sqp"  # the name of the one that ran last

    def __iter__(self) -> Iterator[tuple[Driver, int | None]]:
        """Each driver, with the iterations that it may take before the next has its turn."""
        names = [self.named] if self.named else self.defaults()
        for name in names:
            self.last, most = name, 200 + 20 * self.problem.program.n
            yield maker(name)(self.problem, self.options), None if name == names[-1] else most

    def defaults(self) -> list[str]:
        program = self.problem.program
        if self.problem.is_sparse():
            return ["ipm"]
        small = program.n * program.m <= SQP_ENTRIES
        return ["sqp", "ipm"] if small and not program.keeps else ["ipm", "sqp"]
