"""Print the calls that profile intervals take, beside those of Minuit's MINOS.

python bench/intervals.py
"""

import numpy as np
from iminuit import Minuit

import cqnam

T = np.linspace(0.05, 4, 30)
SAMPLES = 10


def bump(t, height, centre, width):
    return height * np.exp(-0.5 * ((t - centre) / width) ** 2)


# Each model, its true parameters and the noise.
MODELS = {
    "saturation": (lambda t, v, k: v * t / (k + t), [10, 3], 0.5),
    "decay": (lambda t, a, k, c: a * np.exp(-k * t) + c, [6, 0.7, 1], 0.4),
    "two decays": (
        lambda t, a, k, b, m: a * np.exp(-k * t) + b * np.exp(-m * t),
        [5, 4, 3, 0.5],
        0.1,
    ),
    "dose and response": (
        lambda t, lo, hi, c, h: lo + (hi - lo) / (1 + (c / t) ** h),
        [1, 5, 1.5, 3],
        0.25,
    ),
    "two peaks": (
        lambda t, *p: bump(t, *p[:3]) + bump(t, *p[3:6]) + p[6],
        [3, 1.3, 0.3, 2, 2.5, 0.4, 1],
        0.15,
    ),
}


def compare(model, truth, noise, seed):
    """The calls for all 95% intervals by `fit`, `fit_likelihood` and MINOS; and the worst
    disagreement of an end with MINOS's, in standard errors.
    """
    y = model(T, *truth) + noise * np.random.default_rng(seed).standard_normal(T.size)
    calls = 0

    def counted(t, *p):
        nonlocal calls
        calls += 1
        return model(t, *p)

    def chi2(p):
        return np.sum((counted(T, *p) - y) ** 2) / noise**2

    minuit = Minuit(chi2, truth)
    minuit.tol = 1e-4
    minuit.migrad().hesse()
    before, errors = calls, minuit.minos(cl=0.95).merrors.values()
    theirs = calls - before
    wanted = np.array([[e.lower, e.upper] for e in errors]) + np.array(minuit.values)[:, None]
    counts, worst = [], 0
    for fit in (
        cqnam.fit(counted, T, y, truth, noise, absolute_sigma=True),
        cqnam.fit_likelihood(lambda p: chi2(p) / 2, truth),
    ):
        before, ends = calls, [fit.interval(name) for name in fit.names]
        counts.append(calls - before)
        worst = max(worst, np.abs((ends - wanted) / fit.stderr[:, None]).max())
    return *counts, theirs, worst


def main():
    np.seterr(invalid="ignore")  # MINOS goes where a model is not defined
    print("| model | parameters | `fit` | `fit_likelihood` | MINOS | median disagreement |")
    print("|---|---|---|---|---|---|")
    for name, (model, truth, noise) in MODELS.items():
        *calls, miss = np.median([compare(model, truth, noise, s) for s in range(SAMPLES)], axis=0)
        counts = " | ".join(f"{each / (2 * len(truth)):.0f}" for each in calls)
        print(f"| {name} | {len(truth)} | {counts} | {miss:.0e} |")


if __name__ == "__main__":
    main()
