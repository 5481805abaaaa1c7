"""The options of the first-order methods."""

from typing import Any

from cqnam._checks import flag, number, shown
from cqnam._methods.options import Options, option


def decay_rate(name: str, value: Any) -> float:
    rate: float = number(0, 1)(name, value)
    if rate == 1:
        raise ValueError(f"{name} must be below 1, but it is 1")
    return rate


def proximal_term(name: str, value: Any) -> Any:
    from cqnam.prox import Term

    if isinstance(value, type) or not isinstance(value, Term):
        raise TypeError(
            f"{name} must be an object with the methods value(x) and prox(x, step), such as "
            f"cqnam.prox.L1(0.1), but it is {shown(value)}"
        )
    return value


class FirstOrderOptions(Options):
    """The options of `gradient-descent`."""

    step: float | None = option(
        None, number(0, strict=True), "a fixed step length; None finds each by backtracking"
    )


class MomentumOptions(FirstOrderOptions):
    """The options of `heavy-ball` and `nesterov`."""

    momentum: float | None = option(
        None, decay_rate, "the share of the velocity that is kept; None is (k − 1) / (k + 2)"
    )
    restart: bool | None = option(
        None, flag, "drop a velocity that points uphill; None does unless `momentum` is given"
    )


class RadamOptions(FirstOrderOptions):
    """The options of `radam`."""

    beta1: float = option(0.9, decay_rate, "the decay rate of the mean gradient")
    beta2: float = option(0.999, decay_rate, "the decay rate of the mean squared gradient")
    epsilon: float = option(
        1e-4, number(0, strict=True), "added to each root mean square, as a share of the largest"
    )
    initial_barrier_parameter: float = option(
        0.1, number(0, strict=True), "with bounds or constraints, where the central path begins"
    )

    def for_solver(self) -> dict[str, Any]:
        given = super().for_solver()
        return {name: given[name] for name in given if name != "initial_barrier_parameter"}


class AmgsOptions(FirstOrderOptions):
    """The options of `amgs`."""

    prox: Any = option(None, proximal_term, "a convex term to add to `fun`; see `cqnam.prox`")
    restart: bool = option(True, flag, "begin afresh when an iterate moves against the gradient")
