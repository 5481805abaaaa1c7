"""The options of `reduced-sqp`."""

from cqnam._checks import flag, one_of
from cqnam._methods.options import Options, option


class ReducedSqpOptions(Options):
    """The options of `reduced-sqp`."""

    correction: bool = option(
        False, flag, "follow every step by one back to the constraints, not only a refused step"
    )
    line_search: str | None = option(
        "armijo", one_of("armijo", None), "`armijo` on a merit function, or None for full steps"
    )
