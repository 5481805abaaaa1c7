"""The options of `reduced-sqp`."""

from cqnam._checks import flag, one_of
from cqnam._options import Options, option


class ReducedSqpOptions(Options):
    correction: bool = option(False, flag, "follow each step by a second one to the constraints")
    line_search: str | None = option(
        "armijo", one_of("armijo", None), "`armijo` on a merit function, or None for full steps"
    )
