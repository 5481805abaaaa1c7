"""The options of `ipalm`."""

from typing import Any

from cqnam._checks import number, one_of
from cqnam._methods.options import Options, number_of_pairs, option

GREATEST_PENALTY = 1e12  # beyond this the rounding of c swamps f's gradient


def power(name: str, value: Any) -> float:
    nu: float = number(0, 1)(name, value)
    if not nu:
        raise ValueError(f"{name} must be above 0, but it is 0")
    return nu


class IpalmOptions(Options):
    """The options of `ipalm`."""

    nu: float = option(1.0, power, "the penalty is the violation's norm to the power 1 + nu")
    inner: str | None = option(
        None,
        one_of("amgs", "bfgs", "l-bfgs-b"),
        "the inner solver: `amgs` (accelerated proximal gradient), `bfgs` or `l-bfgs-b`; None is "
        "`bfgs` if the problem is small and dense, and otherwise `l-bfgs-b`",
    )
    initial_penalty: float = option(
        10.0,
        number(1 / GREATEST_PENALTY, GREATEST_PENALTY),
        "the first weight of the penalty, in the scaled problem",
    )
    maxcor: int = option(40, number_of_pairs, "pairs kept by `l-bfgs-b`")
