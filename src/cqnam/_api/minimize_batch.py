"""`minimize_batch`: many small problems in one call."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, flag, function, real_array, shown
from cqnam._input.compiled import OBJECTIVE, Compiled, as_compiled, plain_memory
from cqnam._input.derivatives import import_engine, is_engine
from cqnam._input.hessian import check_hess
from cqnam._input.objective import make_function
from cqnam._results.batch_result import BatchResult, Records, summarise, summarise_interrupted
from cqnam._results.interruption import carry
from cqnam._running.batch_chunk import Chunk, Job, solve_chunk
from cqnam._running.dispatch import Dispatcher, Flag, at_work, divide
from cqnam._running.setup import Setup
from cqnam._running.workers import Pool
from cqnam._running.workspace import refuse_options_of_one_call
from cqnam_core.objective import Meter


def minimize_batch(
    fun: Any,
    starts: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Callable[..., Any] | str | bool | None = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    batch_args: Any = (),
    workers: Any = 1,
    progress: bool = True,
) -> BatchResult:
    """Minimise from many starts, or for many sets of data. Each solve is that of `minimize`.

    Parameters
    ----------
    fun, args, method, jac, hess, hessp, bounds, constraints, tol, options
        As in `minimize`, and shared by all problems. Limits hold for each problem by itself.
    starts : array_like
        A row for each of k problems. With `batch_args`, one vector may serve them all.
    batch_args : tuple of sequences
        Arguments that differ, each with k entries: problem i calls ``fun(x, a[i], b[i], *args)``.
        A compiled `fun` takes one array, and gets the address of its row i as `data`.
    workers : int, map-like callable, Executor or Dask client
        A count starts threads for a compiled `fun`, and otherwise processes; -1 is one for each
        core. The results do not depend on it.
    progress : bool
        Whether to show the progress of a long batch, if the error stream is a terminal.

    Returns
    -------
    Result
        `x` is k by n. `fun`, `success`, `status`, `reason`, `verdict`, `optimality`, `maxcv`,
        `nit`, `nfev` and `njev` have k entries. So has `error`, which is None unless a problem's
        function raised an exception or its worker died; it then has the text, `status` is -1, and
        `x` is NaN. `best` has the fields and the `index` of the lowest success, or failing that of
        the best point; it is None if no point is finite. An exception that ends the whole batch,
        such as Ctrl-C, carries the finished part as ``cqnam_result``.

    Examples
    --------
    >>> batch = minimize_batch(lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4, [[-2.0], [2.0]])
    >>> print(batch.x.round(3).ravel(), batch.success, batch.best.index)
    [-1.03   0.967] [ True  True] 0
    """
    args = args if isinstance(args, tuple) else (args,)
    batch_args = batch_args if isinstance(batch_args, tuple) else (batch_args,)
    points = read_starts(starts, count_problems(batch_args))
    k, n = points.shape
    constraints = list(constraints) if hasattr(constraints, "__next__") else constraints
    setup = Setup(n, method, hess, hessp, bounds, constraints, tol, options)
    refuse_options_of_one_call(setup, "a batch")
    if (compiled := as_compiled(fun, OBJECTIVE)) is not None:
        batch_args = tuple(plain_memory(each, "batch_args") for each in batch_args)
        compiled.with_args(batch_args + args, "args with batch_args" if batch_args else "args")
    check_functions(setup, compiled or function("fun", fun), jac)

    # The workers get only what has passed the checks, so that no warning is repeated.
    arguments = (n, method, setup.hess, setup.hessp, bounds, constraints, tol, vars(setup.settings))
    job, records = Job(compiled or fun, jac, args, arguments, Flag()), Records.blank(k, n)

    def chunk_for(problems: range) -> Chunk:
        span = slice(problems.start, problems.stop)
        return Chunk(job, points[span], [getattr(each, "iloc", each)[span] for each in batch_args])

    pool = Pool(workers, threads=compiled is not None)
    dispatcher, shows = (
        Dispatcher(pool, solve_chunk, chunk_for, records),
        flag("progress", progress),
    )
    try:
        with at_work(pool, job.cancelled):
            dispatcher.run(divide(k, pool), shows, "problems")
    except BaseException as error:
        carry(error, partial(finished_part, error, dispatcher, setup.method.name))
        raise
    return summarise(records, setup.method.name)


def finished_part(
    error: BaseException, dispatcher: Dispatcher[Records], method: str
) -> BatchResult:
    return summarise_interrupted(dispatcher.salvage(), method, error)


def check_functions(setup: Setup, fun: Any, jac: Any) -> None:
    """Raise now what every problem would, as far as that shows without a call."""
    if is_engine(jac) and not isinstance(fun, Compiled):
        import_engine(jac)
        jac = True
    objective = setup.objective(*make_function(fun, jac, (), setup.n, Meter()))
    if setup.hess is not None and not is_engine(setup.hess):
        check_hess(setup.hess)
    if setup.hessp is not None:
        function("hessp", setup.hessp)
    if not setup.constrained:
        setup.make_run(objective)


def count_problems(batch_args: tuple[Any, ...]) -> int | None:
    for each in batch_args:
        try:
            len(getattr(each, "iloc", each)[:0])
        except (TypeError, IndexError, KeyError):
            raise TypeError(
                f"batch_args must hold arrays or lists with an entry for each problem, "
                f"but it has {shown(each)}"
            ) from None
    lengths = [len(each) for each in batch_args]
    if len(set(lengths)) > 1:
        raise ValueError(f"the entries of batch_args must have one length, but they have {lengths}")
    return lengths[0] if lengths else None


def read_starts(starts: Any, k: int | None) -> Array:
    points = real_array("starts", starts)
    if k is not None and points.ndim < 2:
        points = np.broadcast_to(points, (k, points.size))
    if points.ndim != 2 or not points.shape[1] or k not in (None, len(points)):
        rows = "a row for each problem" if k is None else f"{k} rows, as batch_args has"
        raise ValueError(f"starts must be a matrix with {rows}, but its shape is {points.shape}")
    if np.ma.is_masked(starts):
        raise ValueError("starts must have no masked entries, but it has some")
    if not (finite := np.isfinite(points)).all():
        i, j = np.argwhere(~finite)[0]
        raise ValueError(f"starts must be finite, but starts[{i}, {j}] is {points[i, j]}")
    return points
