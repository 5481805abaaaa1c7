"""Print what a default call costs in calls, beside its peers, for docs/reliability.md."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.optimize
from scipy.special import expit, gammaln

import cqnam
from comparisons import peers
from comparisons.race import Array
from cqnam import problems
from cqnam.problems import Problem
from digits import digits
from report.markdown import table

TIGHTEST = {"ftol": 0, "gtol": 0, "maxfun": 20_000, "maxiter": 20_000}
Model = Callable[[Array], tuple[float, Array]]
scipy_minimize: Any = scipy.optimize.minimize


def regression(n: int, counts: bool, rng: np.random.Generator) -> Model:
    """A ridge regression of counts or of classes, on neighbouring features that are correlated."""
    features = rng.normal(size=(8 * n + 100, n))
    features += 0.6 * np.roll(features, 1, axis=1)
    truth = features @ rng.normal(0, 0.5 / np.sqrt(n), n)
    data = rng.poisson(np.exp(truth)) if counts else rng.binomial(1, expit(truth))

    def both(w: Array) -> tuple[float, Array]:
        z = features @ w
        total, mean = (np.exp(z),) * 2 if counts else (np.logaddexp(0, z), expit(z))
        return total.sum() - data @ z + w @ w, (mean - data) @ features + 2 * w

    return both


def smoothing(n: int, rng: np.random.Generator) -> Model:
    """A smooth curve through data with heavy tails."""
    data = np.sin(np.arange(n) / 50) + 0.2 * rng.standard_t(3, n)

    def both(x: Array) -> tuple[float, Array]:
        misfit, rise = np.hypot(x - data, 1), np.diff(x)
        pull = 10 * np.diff(rise, prepend=0, append=0)
        return misfit.sum() + 5 * rise @ rise, (x - data) / misfit - pull

    return both


def models(sizes: tuple[int, ...]) -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    cases = [
        (kind, regression(n, kind == "Poisson regression", rng), n)
        for kind in ("logistic regression", "Poisson regression")
        for n in sizes
    ]
    for name, both, n in [*cases, ("robust smoothing", smoothing(10_000, rng), 10_000)]:
        ours = cqnam.minimize(both, np.zeros(n), jac=True)
        theirs = scipy_minimize(both, np.zeros(n), jac=True, method="L-BFGS-B", options=TIGHTEST)
        slopes = (f"{np.abs(result.jac).max():.0e}" for result in (ours, theirs))
        yield [name, f"{n:,}", f"{ours.nfev}", f"{theirs.nfev}", *slopes]


def likelihoods() -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    lives, returns = 3 * rng.weibull(1.7, 400), 1 + 2 * rng.standard_t(5, 800)

    def weibull(p: Array) -> Any:
        ratio = lives / p[1]
        return np.sum(ratio ** p[0] - (p[0] - 1) * np.log(ratio) - np.log(p[0] / p[1]))

    def student(p: Array) -> Any:
        centre, width, freedom = p
        constant = (
            gammaln(freedom / 2) - gammaln((freedom + 1) / 2) + np.log(width**2 * freedom) / 2
        )
        tails = np.log1p(((returns - centre) / width) ** 2 / freedom)
        return np.sum(constant + (freedom + 1) / 2 * tails)

    for name, nll, start in (("Weibull", weibull, [1.2, 2.0]), ("Student", student, [0.5, 1.5, 4])):
        theirs = "not measured"
        if peers.is_installed("Minuit"):
            minuit = peers.load("Minuit").Minuit(nll, start)
            minuit.errordef = minuit.LIKELIHOOD
            theirs = str(minuit.migrad().hesse().nfcn)
        yield [name, str(len(start)), str(cqnam.minimize(nll, start).nfev), theirs]


def flat_problems() -> Iterator[tuple[str, Problem]]:
    yield "Powell's function, in blocks of 4", problems.get("extended-powell", 20_000)
    for n, flat, bent in ((2000, 50, False), (2000, 50, True), (100_000, 4, False)):
        shape = "bent" if bent else "straight"
        yield f"a dense valley, {shape}", problems.degenerate(n, n - flat, curved=bent)


def flat_row(name: str, problem: Problem) -> list[str]:
    x0 = problem.x0 + np.random.default_rng(0).uniform(-0.1, 0.1, problem.n)
    ours = cqnam.minimize(problem.fun, x0, jac=problem.jac)
    theirs = scipy_minimize(problem.fun, x0, jac=problem.jac, method="L-BFGS-B", options=TIGHTEST)
    flat = "not found" if ours.rank is None else f"{problem.n - ours.rank:,}"
    figures = (f"{digits(problem, each.x):.1f} in {each.njev:,}" for each in (ours, theirs))
    return [name, f"{problem.n:,}", flat, *figures]


if __name__ == "__main__":
    heads = ["model", "n", "cqnam's calls", "L-BFGS-B's", "cqnam's last gradient", "L-BFGS-B's"]
    print(table(heads, list(models((20, 200, 1200)))), end="\n\n")
    print(table(["likelihood", "n", "cqnam's calls", "Minuit's"], list(likelihoods())), end="\n\n")
    heads = ["problem", "n", "flat directions found", "cqnam's digits, in gradients", "L-BFGS-B's"]
    print(table(heads, [flat_row(*case) for case in flat_problems()]))
