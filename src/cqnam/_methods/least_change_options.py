"""The options of the method "least-change"."""

from cqnam._checks import count, number, one_of
from cqnam._methods.options import LineSearchOptions, option


class LeastChangeOptions(LineSearchOptions):
    """The options of `least-change`, whose model of the curvature is τI + UUᵀ."""

    form: str = option(
        "inverse", one_of("direct", "inverse"), "whether τI + UUᵀ is the Hessian or its inverse"
    )
    weight: str = option(
        "current",
        one_of("identity", "current", "implicit"),
        "the norm of the change in U: `identity`, the `current` model's, or BFGS's `implicit`",
    )
    rank: int = option(20, count(2), "the columns of U; the inverse form rounds it down to even")
    sphere: str = option(
        "more-sorensen",
        one_of("more-sorensen", "ye", "newton"),
        "the solver of the sphere problem: `more-sorensen`, `ye` or `newton`",
    )
    tau_low: float = option(0.3, number(0, 1, strict=True), "the least τ, over the secant's scale")
    tau_high: float = option(0.5, number(0, 1, strict=True), "the greatest τ, likewise")

    def check_together(self) -> None:
        super().check_together()
        if not self.tau_low <= self.tau_high:
            raise ValueError(
                f"options must have tau_low <= tau_high, but tau_low is {self.tau_low:g} and "
                f"tau_high is {self.tau_high:g}"
            )
