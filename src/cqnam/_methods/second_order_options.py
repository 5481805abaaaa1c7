"""The options of the trust-region methods and of Broyden's class."""

import math

from cqnam._checks import count, number
from cqnam._methods.options import Options, QuasiNewtonOptions, option


class TrustRegionOptions(Options):
    """The options of `dogleg`, `trust-ncg` and `sr1`."""

    initial_trust_radius: float | None = option(
        None, number(0, strict=True), "the first radius; None is a quarter of ‖x0‖, or 1 at 0"
    )
    max_trust_radius: float = option(math.inf, number(0), "no step is longer than this")
    eta: float = option(
        0.15, number(0, 0.25), "accept a step if f falls by this share of the model's decrease"
    )

    def check_together(self) -> None:
        first, greatest = self.initial_trust_radius or 0, self.max_trust_radius
        if not greatest or first > greatest:
            raise ValueError(
                "options['max_trust_radius'] must be positive and at least initial_trust_radius, "
                f"but it is {greatest:g}"
            )


class ExactStepOptions(TrustRegionOptions):
    """The options of `trust-exact`."""

    subproblem_maxiter: int = option(25, count(1), "most factorisations for one step")


class BroydenOptions(QuasiNewtonOptions):
    """The options of `broyden`."""

    theta: float = option(0.5, number(0, 1), "the update, from 0 for BFGS to 1 for DFP")


class DfpOptions(QuasiNewtonOptions):
    """The options of `dfp`, which needs a more exact search than `bfgs`."""

    c2: float = option(0.1, number(0, 1, strict=True), "the constant of the curvature condition")
