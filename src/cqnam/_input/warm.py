"""Starting from what an earlier result has learnt of the curvature."""

from collections.abc import Mapping
from typing import Any

import numpy as np

WARM_DRIVERS = {
    "cqnam.Cqnam": "warm.WarmCqnam",
    "limited_memory.LimitedMemory": "warm.WarmLimitedMemory",
}


def warmed(
    driver: str, arguments: dict[str, Any], earlier: Mapping[str, Any], n: int
) -> tuple[str, dict[str, Any]]:
    """The driver and its arguments, with the earlier inverse Hessian where that can be used."""
    inverse: Any = earlier.get("hess_inv")
    if getattr(inverse, "shape", None) != (n, n):
        return driver, arguments
    if driver in WARM_DRIVERS:
        return WARM_DRIVERS[driver], arguments | {"hess_inv": inverse}
    if driver.startswith("quasi_newton.") and arguments.get("hess_inv0") is None:
        matrix = inverse.todense() if hasattr(inverse, "todense") else inverse
        return driver, arguments | {"hess_inv0": np.array(matrix, float, order="F")}
    return driver, arguments
