"""What the user asked to see of each iteration: the callback and the records."""

import inspect
from collections.abc import Callable
from typing import Any

from cqnam._checks import Array, function
from cqnam._methods.options import Options
from cqnam._results.result import Result
from cqnam_core.objective import Meter


def wants_result(callback: Callable[..., object]) -> bool:
    """Whether a callback has SciPy's form `callback(intermediate_result)`."""
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # a built-in with no signature, such as list.append
        return False


def wants_state(callback: Callable[..., object]) -> bool:
    """Whether it has the older form of SciPy's `trust-constr`, `callback(x, state)`."""
    try:
        parameters = inspect.signature(callback).parameters.values()
    except (TypeError, ValueError):
        return False
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) == 2


def can_take_state(callback: Callable[..., object]) -> bool:
    """Whether that form would do, though the callback does not insist on it."""
    try:
        inspect.signature(callback).bind("x", "state")
    except (TypeError, ValueError):
        return False
    return True


class Observer:
    """Called by the core after each iteration, with arrays of its own."""

    def __init__(self, callback: Any, options: Options, meter: Meter, x0: Array) -> None:
        self.callback = None if callback is None else function("callback", callback)
        self.wants_result = callback is not None and wants_result(callback)
        self.wants_state = callback is not None and wants_state(callback)
        self.meter, self.nit = meter, 0
        self.is_news: Callable[[int, Array], bool] | None = None  # a checkpoint's test
        self.complete_state: Callable[[Result], None] | None = None
        self.history: list[Result] | None = [] if options.history else None
        self.iterates = [x0.copy()] if options.return_all else None

    def serve_trust_constr(self, complete_state: Callable[[Result], None]) -> None:
        """As in SciPy's method, a callback that can take the state gets it, and may end the run."""
        self.complete_state = complete_state
        self.wants_state = self.callback is not None and can_take_state(self.callback)

    def __call__(self, x: Array, f: float, g: Array, optimality: float) -> None:
        self.nit += 1
        if self.history is not None:
            self.history.append(self.state(x.copy(), f, g.copy(), optimality))
        if self.iterates is not None:
            self.iterates.append(x.copy())
        if self.callback is None or (self.is_news is not None and not self.is_news(self.nit, x)):
            return
        if self.wants_result:
            stop = self.callback(intermediate_result=self.state(x, f, g, optimality))
            if self.complete_state is not None and stop:
                raise StopIteration
        elif not self.wants_state:
            self.callback(x)
        elif self.callback(x.copy(), self.state(x, f, g, optimality)):
            raise StopIteration

    def state(self, x: Array, f: float, g: Array, optimality: float) -> Result:
        counts = {"nit": self.nit, "nfev": self.meter.nfev, "njev": self.meter.njev}
        state = Result(x=x, fun=f, jac=g, optimality=optimality, **counts)
        if self.complete_state is not None:
            self.complete_state(state)
        return state

    def records(self) -> dict[str, Any]:
        """The fields that the result gains."""
        fields: dict[str, Any] = {"history": self.history}
        return fields if self.iterates is None else fields | {"allvecs": self.iterates}
