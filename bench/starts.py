"""Print how often `curve_fit` is right with no p0, beside SciPy's, for docs/data-and-starts.md."""

import warnings
from collections.abc import Sequence
from functools import wraps
from typing import Any

import numpy as np
import scipy.optimize

import cqnam
from comparisons.curves import HELD_BACK, TUNED, Curve
from report.markdown import table

SEEDS = 10
AS_GOOD = 1.01  # times the sum of squares of the fit from the planted parameters
ROUNDING = 1e-16  # of the data's own sum of squares


def in_parts(z: Any) -> Any:
    return np.concatenate([z.real, z.imag]) if np.iscomplexobj(z) else z


def attempt(library: Any, curve: Curve, seed: int) -> tuple[bool, int]:
    """Whether the fit is right, and its calls. SciPy gets complex data in parts, and x by itself."""
    x, y, truth, options = curve.sample(np.random.default_rng([seed, *curve.name.encode()]))
    sigma, calls = 1 if options["sigma"] is None else options["sigma"], []

    def squares(p: Any) -> float:
        return float(np.sum(np.abs((curve.model(x, *p) - y) / sigma) ** 2))

    @wraps(curve.model)
    def counted(_: Any, *p: float) -> Any:
        calls.append(p)
        return curve.model(x, *p) if library is cqnam else in_parts(curve.model(x, *p))

    with warnings.catch_warnings(action="ignore"):
        least = squares(cqnam.curve_fit(curve.model, x, y, truth, **options)[0])
        data = (x, y) if library is cqnam else (None, in_parts(y))
        try:
            found = squares(library.curve_fit(counted, *data, **options)[0])
        except (RuntimeError, ValueError):
            return False, len(calls)
    return found <= AS_GOOD * least + ROUNDING * np.sum(np.abs(y / sigma) ** 2), len(calls)


def row(name: str, curves: Sequence[Curve], seeds: int) -> list[str]:
    cells = [name, str(len(curves) * seeds)]
    for library in (cqnam, scipy.optimize):
        fits = [attempt(library, curve, seed) for curve in curves for seed in range(seeds)]
        right, calls = np.transpose(fits)
        cells += [str(right.sum()), f"{np.median(calls):.0f}"]
    return cells


if __name__ == "__main__":
    heads = ["models", "fits", "cqnam is right", "median calls", "SciPy is right", "median calls"]
    groups = {f"{len(TUNED)} used in tuning": TUNED, f"{len(HELD_BACK)} held back": HELD_BACK}
    print(table(heads, [row(name, curves, SEEDS) for name, curves in groups.items()]))
