"""The sections of the performance page, in its order, under their names on the command line."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from comparisons import (
    bandwidth,
    compiled,
    dense_constraints,
    fitting,
    growth,
    limited_memory,
    many_fits,
    named_methods,
    roots,
    sparse_constraints,
    start_up,
    timing,
    unconstrained,
    workers,
)


class Section(NamedTuple):
    title: str
    method: str
    measure: Callable[[bool], dict[str, Any]]  # takes `quick`; JSON can hold what it returns


COMPARISONS = {
    "small-whole": unconstrained.SMALL_WHOLE,
    "medium-whole": unconstrained.MEDIUM_WHOLE,
    "small": unconstrained.SMALL,
    "medium": unconstrained.MEDIUM,
    "large": limited_memory.LARGE,
    "compiled": compiled.COMPILED,
    "dense": dense_constraints.DENSE,
    "sparse": sparse_constraints.SPARSE,
    "curve-fit": fitting.CURVE_FIT,
    "curve-fit-batch": many_fits.CURVE_FIT_BATCH,
    "least-squares": fitting.LEAST_SQUARES,
    "root": roots.ROOT,
    "named": named_methods.NAMED,
    "import": start_up.START_UP,
    "workers": workers.WORKERS,
}

SECTIONS = {
    **{
        name: Section(comparison.title, comparison.method, partial(timing.measure, comparison))
        for name, comparison in COMPARISONS.items()
    },
    "bandwidth": Section(bandwidth.TITLE, bandwidth.METHOD, bandwidth.measure),
    "growth": Section(growth.TITLE, growth.METHOD, growth.measure),
    "curve": Section(growth.CURVE_TITLE, growth.CURVE_METHOD, growth.measure_curve),
}
