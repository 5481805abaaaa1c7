"""A run whose calls are dear: it spreads them over workers, and keeps them in a checkpoint."""

from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from cqnam._checks import Array, function
from cqnam._input.arguments import WithArguments
from cqnam._input.compiled import OBJECTIVE, as_compiled, call_objective
from cqnam._input.hessian import is_function_of_x
from cqnam._input.objective import Functions, scheme_of
from cqnam._input.observer import Observer
from cqnam._methods.table import CONSTRAINED_DEFAULT
from cqnam._results.result import Result
from cqnam._running.checkpoint import Checkpoint
from cqnam._running.lookahead import spread
from cqnam_core.objective import Meter

if TYPE_CHECKING:
    from cqnam._running.setup import Setup

# The options that may change when a run is resumed, since none of them bends its path.
FREE_OPTIONS = {
    *("maxiter", "maxfev", "maxtime", "workers", "checkpoint"),
    *("disp", "iprint", "history", "return_all"),
}


def run_long(
    setup: "Setup",
    given: Functions,
    meter: Meter,
    observer: Observer | None,
    start: Array,
    earlier: Any,
) -> Result:
    compiled = as_compiled(given.fun, OBJECTIVE)
    scheme = scheme_of(given.jac, compiled is not None)
    if compiled is None:
        fun: Any = WithArguments(function("fun", given.fun), *given.args)
    else:
        fun = partial(call_objective, compiled.with_args(given.args), scheme is None)
    jac, hess, hessp = (
        WithArguments(each, *given.args) if is_function_of_x(each) else each for each in given[1:4]
    )
    given, lookahead = Functions(fun, jac, hess, hessp, (), given.rows), None

    with ExitStack() as stack:
        if setup.settings.workers is not None:
            lookahead = spread(fun, setup.settings.workers, compiled is not None, meter, stack)
            given = given._replace(fun=lookahead)
        if setup.settings.checkpoint is not None:
            problem = fingerprint(setup, given, scheme, start)
            checkpoint = stack.enter_context(Checkpoint(setup.settings.checkpoint, problem))
            given = on_record(given, checkpoint)
            if lookahead is not None:
                lookahead.is_known = partial(checkpoint.holds, "fun")
            if observer is not None:
                observer.is_news = checkpoint.is_news
        result = setup.run(given, meter, observer, start, earlier)
        if lookahead is not None:
            result["nfev"] += lookahead.unused()
    return result


def fingerprint(
    setup: "Setup", given: Functions, scheme: str | None, start: Array
) -> dict[str, Any]:
    """What a checkpoint must have in common with this run, by the names that the user knows."""
    settings = setup.settings
    problem = {
        "x0": start,
        "method": None if setup.method is CONSTRAINED_DEFAULT else setup.method.name,
        "jac": scheme if scheme is not None else "callable" if callable(given.jac) else True,
        "hess": None if given.hess is None else form_of(given.hess),
        "hessp": given.hessp is not None,
        "bounds": setup.box,
        "tol": setup.tol,
    }
    for i, row in enumerate(given.rows):
        forms = form_of(row.jac), row.hess is not None
        problem[f"constraints[{i}]"] = (row.low, row.high, row.kept, row.matrix, *forms)
    for name, value in vars(settings).items():
        default = settings.declared[name].default
        if name not in FREE_OPTIONS and (hasattr(value, "shape") or value != default):
            problem[f"options[{name!r}]"] = value
    return problem


def form_of(derivative: Any) -> str:
    if isinstance(derivative, str | None):
        return derivative or "2-point"
    return "callable" if is_function_of_x(derivative) else type(derivative).__name__


def on_record(given: Functions, checkpoint: Checkpoint) -> Functions:
    def recording(name: str, each: Any) -> Any:
        return checkpoint.recording(name, each) if is_function_of_x(each) else each

    rows = [
        row._replace(
            fun=recording(f"the fun of constraints[{i}]", row.fun),
            jac=recording(f"the jac of constraints[{i}]", row.jac),
            hess=recording(f"the hess of constraints[{i}]", row.hess),
        )
        for i, row in enumerate(given.rows)
    ]
    fun, jac, hess, hessp = map(recording, given._fields[:4], given)
    return Functions(fun, jac, hess, hessp, (), rows)
