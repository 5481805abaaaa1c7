"""The options of `gradient-sampling` and `sqp-gs`."""

from cqnam._checks import count, number
from cqnam._methods.options import Options, option


class SamplingOptions(Options):
    """The options of `gradient-sampling` and `sqp-gs`."""

    sample_size: int | None = option(
        None, count(1), "new gradients in an iteration; None is 2n, and the theory needs n + 1"
    )
    initial_radius: float = option(
        0.1, number(0, 1, strict=True), "the first sampling radius, as a share of the scales"
    )
