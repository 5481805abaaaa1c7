"""Plot correct digits against calls at a degenerate minimum, for cqnam and for SciPy.

The function has ten variables. It is quartic along two directions of a bent valley, and its least
value is 1. SciPy's methods run with their tolerances at zero.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

import cqnam

Array = NDArray[np.float64]

rng = np.random.default_rng(0)
AXES = np.linalg.qr(rng.normal(size=(10, 10)))[0]
MINIMISER = rng.normal(size=10)
START = MINIMISER + rng.uniform(-1, 1, 10)
STIFFNESS, BEND = rng.uniform(1, 30, 8), rng.uniform(-0.5, 0.5, (8, 2))


def valley(x: Array) -> tuple[float, Array]:
    z, y = np.split(AXES @ (x - MINIMISER), [2])
    y, rest = y - BEND @ z**2, np.expm1(z) - z
    pull = STIFFNESS * y
    slope = 2 * rest * np.expm1(z) - 2 * z * (pull @ BEND)
    return 1 + rest @ rest + pull @ y / 2, np.r_[slope, pull] @ AXES


def progress(minimize: Callable[..., Any], **arguments: Any) -> tuple[list[int], list[float]]:
    """The calls made and the digits reached, after each iteration and at the end."""
    made, calls, digits = [0], [], []

    def counted(x: Array) -> tuple[float, Array]:
        made[0] += 1
        return valley(x)

    def record(x: Array) -> None:
        calls.append(made[0])
        digits.append(-np.log10(np.abs(x - MINIMISER).max() + 1e-16))

    record(minimize(counted, START, jac=True, callback=record, **arguments).x)
    return calls, digits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", default="digits.png")
    picture = parser.parse_args().picture
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise SystemExit('The plot needs matplotlib: pip install ".[plot]"') from None

    runs = {
        "cqnam": progress(cqnam.minimize),
        "SciPy BFGS": progress(optimize.minimize, method="BFGS", tol=0),
        "SciPy L-BFGS-B": progress(optimize.minimize, method="L-BFGS-B", tol=0),
    }
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for label, (calls, digits) in runs.items():
        print(f"{label:15} {digits[-1]:4.1f} digits after {calls[-1]} calls")
        axes.plot(calls, digits, "o-", drawstyle="steps-post", markevery=[-1], label=label)
    axes.set(xlabel="calls of the function and its gradient", ylabel="correct digits of x")
    axes.set_title("A quartic minimum in a bent valley, n = 10")
    axes.legend()
    figure.savefig(picture)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
