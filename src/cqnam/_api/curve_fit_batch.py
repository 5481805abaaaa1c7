"""`curve_fit_batch`: one model, fitted to each of many rows of data."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, flag, function
from cqnam._fitting.batches.batch import fit_all
from cqnam._fitting.batches.chunk import FitJob, sides
from cqnam._fitting.batches.data import Table, are_within, as_plain, read_table
from cqnam._fitting.batches.jitted import is_jitted
from cqnam._fitting.batches.model import Model
from cqnam._fitting.batches.survey import survey
from cqnam._fitting.data import read_data
from cqnam._input.bounds import Box, check_within
from cqnam._input.compiled import inspect_compiled
from cqnam._input.derivatives import import_engine, is_engine
from cqnam._results.fit_batch_result import (
    FitBatchResult,
    FitRecords,
    summarise_fits,
    summarise_interrupted_fits,
)
from cqnam._results.interruption import carry
from cqnam._running.dispatch import Flag
from cqnam._squares.options import read_box, read_options
from cqnam._squares.run import scheme_of

TRIED_STARTS = 16  # rows of p0, spread over all, among which one at least should suit the model


def curve_fit_batch(
    model: Callable[..., Any],
    x: Any,
    ydata: ArrayLike,
    p0: ArrayLike,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    bounds: Any = (-math.inf, math.inf),
    jac: Callable[..., Any] | str | None = None,
    accuracy: float | None = None,
    workers: Any = 1,
    *,
    progress: bool = True,
) -> FitBatchResult:
    """Fit ``model(x, *parameters)`` to each row of `ydata`, such as every pixel's or spectrum's.

    Parameters
    ----------
    model : callable
        As in `curve_fit`. One call serves many fits if it is written in NumPy's elementwise
        operations, or compiled by ``numba.njit``. Any other is called for one fit at a time.
    x : array_like or any object
        The model's first argument, as in `curve_fit`. All rows share it.
    ydata : array_like
        A row of m measurements, real or complex, for each of k fits. Masked entries are left out.
        A memory map, a data frame or an array of another type is converted a chunk at a time.
    p0 : array_like
        The n parameters' start, or a row of them for each fit.
    sigma : float or array_like, optional
        The standard deviations: one for all, m for every row, or k by m. A point whose `sigma` is
        infinite or masked is left out.
    absolute_sigma, bounds, accuracy
        As in `curve_fit`, and shared by all rows.
    jac : callable or str, optional
        As in `curve_fit`. It serves the fits that are made one at a time.
    workers : int, map-like callable, Executor or Dask client
        As in `minimize_batch`. A count starts threads for a model that runs in Numba's code, and
        otherwise processes. The results do not depend on it.
    progress : bool
        Whether to show the progress of a long batch, if the error stream is a terminal.

    Returns
    -------
    Result
        `x` and `stderr` are k by n, and `cov` is k by n by n. The errors are infinite for a
        parameter that the row does not determine, and NaN if its fit is unfinished. `chi2`, the
        weighted sum of squares, has k entries, as have `success`, `verdict` and `error`. The last
        is None unless the row's own data are unusable, the model raised an exception or the worker
        died; it then has the text, and `x` is NaN. An exception that ends the whole batch, such as
        Ctrl-C, carries the finished part as ``cqnam_result``.

    Raises
    ------
    ValueError, TypeError
        For bad input that all rows share, before the first fit. An exception that the model raises
        at a common `p0` comes out too.

    Examples
    --------
    >>> rows = [[1.1, 2.9, 5.1, 6.9], [0, 1, 2, math.nan], [4.1, 2.9, 2.1, 0.9]]
    >>> fits = curve_fit_batch(lambda t, a, b: a + b * t, [0, 1, 2, 3], rows, [1, 1])
    >>> print(fits.x[:, 1].round(4), fits.stderr[:, 1].round(4), fits.success)
    [ 1.96   nan -1.04] [0.0566    nan 0.0566] [ True False  True]
    """
    table = read_table(ydata, sigma, p0)
    (k, m), n = table.y.shape, table.starts.shape[-1]
    check_functions(model, jac, n)
    box, options = read_box(bounds, n), read_options(accuracy=accuracy)
    if table.starts.ndim == 1:
        check_within("p0", table.starts, box)
    absolute_sigma, progress = flag("absolute_sigma", absolute_sigma), flag("progress", progress)
    plain = Model(model, jac, read_data(x, np.zeros(m), None, None, None).x, m, table.is_complex)
    with np.errstate(all="ignore"):
        found = survey(plain, some_starts(table, sides(box, n)), sides(box, n))

    job, records = (
        FitJob(plain, found, box, options, absolute_sigma, Flag()),
        FitRecords.blank(k, n),
    )
    try:
        fit_all(job, table, workers, progress, records)
    except BaseException as error:
        carry(error, partial(summarise_interrupted_fits, records, error))
        raise
    return summarise_fits(records)


def check_functions(model: Any, jac: Any, n: int) -> None:
    """Raise now what every row would, as far as that shows without a call."""
    if inspect_compiled(model) is not None:
        raise TypeError("model must be a Python function, or one that numba.njit compiles")
    check_arguments("model", function("model", model), n)
    if callable(jac):
        check_arguments("jac", jac, n)
    elif is_engine(jac):
        import_engine(jac)
    else:
        scheme_of(jac)


def check_arguments(name: str, f: Callable[..., Any], n: int) -> None:
    try:
        signature = inspect.signature(f, follow_wrapped=is_jitted(f))
    except (TypeError, ValueError):
        return
    try:
        signature.bind(*range(1 + n))
    except TypeError:
        raise TypeError(
            f"{name} must take x and the {n} parameters of p0, but its arguments are {signature}"
        ) from None


def some_starts(table: Table, box: Box) -> Array:
    """The common start, or a few of the rows' own at which the model may be called."""
    if table.starts.ndim == 1:
        return as_plain(table.starts, float)
    stride = len(table.starts) // TRIED_STARTS + 1
    starts = as_plain(table.part(slice(None, None, stride)).starts, float)
    return starts[are_within(starts, box).all(axis=1)]
