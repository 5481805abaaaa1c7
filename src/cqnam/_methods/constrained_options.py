"""The options of the constrained methods."""

import math

from cqnam._checks import number
from cqnam._methods.options import Options, number_of_pairs, option


class SqpOptions(Options):
    """The options of `sqp`, which is also called `SLSQP`."""

    iprint: int = option(1, number(-math.inf), "accepted and unused: see `disp` and `history`")


class IpmOptions(Options):
    """The options of `ipm`."""

    initial_barrier_parameter: float = option(
        0.1, number(0, strict=True), "the first weight of the barrier, in the scaled problem"
    )
    maxcor: int = option(10, number_of_pairs, "pairs kept of a sparse problem with no Hessian")


class DefaultOptions(SqpOptions, IpmOptions):
    """The options of the default with constraints: those of both `sqp` and `ipm`."""

    declared = SqpOptions.declared | IpmOptions.declared
