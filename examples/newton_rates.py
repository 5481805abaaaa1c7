"""Print and plot how fast Newton's method converges, and where it does not.

The experiments are those of Daniil Merkulov's lecture on Newton and quasi-Newton methods
(fmin.xyz): the quadratic rate beside the quasi-Newton methods' superlinear one, the rate 2/3 on
x⁴, whose Hessian vanishes at the minimum, and the need for damping on √(1 + x²).
"""

import argparse
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import cqnam

Errors = dict[str, NDArray[np.float64]]  # each run's distances from the minimiser
FLOOR = 1e-16  # smaller errors are drawn here


def errors(x0: ArrayLike, method: str, problem: dict[str, Any], **options: Any) -> NDArray[Any]:
    """The distances of the iterates from the minimiser, which is 0 in every problem here."""
    result = cqnam.minimize(x0=x0, method=method, **problem, options=options | {"return_all": True})
    return np.linalg.norm(result.allvecs, axis=1)


def strongly_convex() -> Errors:
    a = np.random.default_rng(0).standard_normal((20, 8))
    problem = {
        "fun": lambda x: np.sum(np.expm1(a @ x) - a @ x),
        "jac": lambda x: np.expm1(a @ x) @ a,
    }
    second = problem | {"hess": lambda x: a.T * np.exp(a @ x) @ a}
    x0 = np.full(8, 0.5)
    return {
        name: errors(x0, name, second if name == "newton" else problem, gtol=1e-12)
        for name in ("newton", "bfgs", "dfp", "sr1")
    }


def quartic() -> Errors:
    problem = {"fun": lambda x: x**4, "jac": lambda x: 4 * x**3, "hess": lambda x: 12 * x**2}
    return {"full steps": errors(1, "newton", problem, line_search=None, maxiter=30)}


def hyperbola() -> Errors:
    problem = {
        "fun": lambda x: np.hypot(1, x),
        "jac": lambda x: x / np.hypot(1, x),
        "hess": lambda x: np.hypot(1, x) ** -3,
    }
    return {
        "full steps from 0.9": errors(0.9, "newton", problem, line_search=None, gtol=1e-12),
        "full steps from 1.1": errors(1.1, "newton", problem, line_search=None, maxiter=5),
        "damped from 1.1": errors(1.1, "newton", problem, gtol=1e-12),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", default="newton_rates.png", help="the file to write")
    picture = parser.parse_args().picture
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise SystemExit('The plot needs matplotlib: pip install ".[plot]"') from None

    experiments = {
        "Strongly convex, n = 8": strongly_convex(),
        "x⁴: the linear rate 2/3": quartic(),
        "√(1 + x²): a full step maps x to −x³": hyperbola(),
    }
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    for axes, (title, runs) in zip(figure.subplots(1, 3), experiments.items(), strict=True):
        print(title)
        for label, run in runs.items():
            ratios = " ".join(f"{ratio:9.3g}" for ratio in (run[1:] / run[:-1])[-3:])
            print(f"  {label:20} {len(run) - 1:3} iterations; last ratios of errors {ratios}")
            axes.semilogy(np.maximum(run, FLOOR), ".-", label=label)
        axes.set(title=title, xlabel="iteration", ylabel="distance from the minimiser")
        axes.legend(fontsize="small")
    figure.savefig(picture)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
