"""The default method at n ≈ 4 and n = 400, beside SciPy's BFGS and L-BFGS-B and NLopt's L-BFGS."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize

import cqnam
from comparisons import clock, peers
from comparisons.race import OURS, Array, Comparison, Outcome, Race
from cqnam import problems
from cqnam.problems import Problem

RADIUS = 1e-4
GAP = 1e-4  # above the least value, within which a whole call must end
TIME_LIMIT = 2.0
NLOPT_PAIRS = 20  # the fewest that our default keeps; NLopt's choice is thousands, and slower

Gradient = Callable[[Array], Array]
# It takes a problem, the gradient to call, and whether to switch off its own stopping tests.
Solver = Callable[[Problem, Gradient, bool], Array]


def by_cqnam(problem: Problem, jac: Gradient, tireless: bool) -> Any:
    return cqnam.minimize(problem.fun, problem.x0, jac=jac).x


def by_scipy(method: str, problem: Problem, jac: Gradient, tireless: bool) -> Any:
    limits = {"maxiter": 10**6} | ({} if method == "BFGS" else {"maxfun": 10**6})
    settings = {"tol": 0, "options": limits} if tireless else {}
    minimize: Any = scipy.optimize.minimize
    return minimize(problem.fun, problem.x0, jac=jac, method=method, **settings).x


def by_nlopt(nlopt: Any, problem: Problem, jac: Gradient, tireless: bool) -> Any:
    last = problem.x0.copy()

    def objective(x: Array, gradient: Array) -> float:
        gradient[:] = jac(x)
        if not tireless:  # NLopt returns no point if it stalls
            last[:] = x
        return float(problem.fun(x))

    optimiser = nlopt.opt(nlopt.LD_LBFGS, problem.n)
    optimiser.set_vector_storage(NLOPT_PAIRS)
    optimiser.set_min_objective(objective)
    if tireless:
        optimiser.set_param("tolg", 1e-300)
    with suppress(nlopt.RoundoffLimited, nlopt.runtime_error):  # its ways to say that it stalled
        return optimiser.optimize(problem.x0)
    return last


def solvers() -> dict[str, Solver]:
    found: dict[str, Solver] = {OURS: by_cqnam}
    found |= {f"SciPy {method}": partial(by_scipy, method) for method in ("BFGS", "L-BFGS-B")}
    if peers.is_installed("NLopt"):
        found["NLopt"] = partial(by_nlopt, peers.load("NLopt"))
    return found


class Stop(Exception):
    """Ends a solve from within its gradient."""


def watched(solver: Solver, problem: Problem, to_minimiser: bool) -> Outcome:
    """Solve until the minimiser is reached, or else as the solver sees fit. Watching is untimed.

    The outcome is noted before `Stop` is raised, since NLopt calls on and then swallows it.
    """
    assert problem.jac is not None
    gradient, calls, began = problem.jac, 0, clock.now()
    stopped: Outcome | None = None

    def jac(x: Array) -> Array:
        nonlocal calls, stopped
        moment = clock.now()
        calls += 1
        reached = to_minimiser and bool(np.linalg.norm(x - problem.minimiser) <= RADIUS)
        if stopped is None and (reached or moment - began > TIME_LIMIT):
            stopped = Outcome(reached, calls, cut_short=not reached, seconds=moment - began)
        if stopped:
            raise Stop
        clock.rewind(moment)
        return gradient(x)

    with suppress(Stop):
        x = solver(problem, jac, to_minimiser)
    if stopped or to_minimiser:
        return stopped or Outcome(False, calls)
    seconds = clock.now() - began
    return Outcome(problem.fun(x) - problem.minimum <= GAP, calls, seconds=seconds)


def scattered(problem: Problem) -> Problem:
    """From a start whose blocks differ. Equal blocks stay equal, which hides the real size."""
    shift = np.random.default_rng(0).uniform(-0.2, 0.2, problem.n)
    return replace(problem, name=f"{problem.name}, scattered start", x0=problem.x0 + shift)


def valley(n: int, flat: int) -> Problem:
    return replace(problems.degenerate(n, n - flat, curved=True), name=f"bent valley, n = {n}")


def small_problems(quick: bool) -> list[Problem]:
    found = [*map(problems.get, problems.names("cqnam-paper")), valley(4, 1), valley(10, 2)]
    return found[-3:] if quick else found


def medium_problems(quick: bool) -> list[Problem]:
    n = 40 if quick else 400
    paper = [problems.get(name, n) for name in problems.names("cqnam-paper") if name != "genrosnb"]
    blocks = [problems.get(name, n) for name in ("extended-rosenbrock", "extended-powell")]
    found = [*paper, *map(scattered, blocks), valley(n, 3)]
    return found[-3:] if quick else found


def races(chosen: Callable[[bool], list[Problem]], to_minimiser: bool, quick: bool) -> list[Race]:
    return [
        Race(
            problem.name,
            {who: partial(watched, by, problem, to_minimiser) for who, by in solvers().items()},
            lambda outcome: outcome,
        )
        for problem in chosen(quick)
    ]


SMALL_WHOLE = Comparison(
    "n ≈ 4, the whole default call",
    f"""The default method, on the nine functions of [the paper](paper.md) and two bent quartic
    valleys from `cqnam.problems`, with their gradients. Every solver has its default tolerances,
    and must end within {GAP:g} of the least value. The answers are not alike: the peers stop at a
    small gradient, while cqnam goes on to the last digits and then examines the point. With `tol`
    it would stop as they do. The time includes that in the functions. NLopt runs its L-BFGS with
    {NLOPT_PAIRS} pairs. A run is cut short after {TIME_LIMIT:g} s. Calls are those of the
    gradient.""",
    partial(races, small_problems, False),
    ("NLopt",),
)
MEDIUM_WHOLE = Comparison(
    "n = 400, the whole default call",
    """As at n ≈ 4. `genrosnb` is left out, since no solver in the paper reaches its minimiser at
    this size. The standard starts repeat one block, which hides the real size, so two more problems
    start from scattered points.""",
    partial(races, medium_problems, False),
    ("NLopt",),
)
SMALL = Comparison(
    f"n ≈ 4, to within {RADIUS:g} of the minimiser",
    f"""The same problems as for the whole call. The clock stops at the first gradient that is
    asked for within {RADIUS:g} of the minimiser. The peers' own stopping tests are off.""",
    partial(races, small_problems, True),
    ("NLopt",),
)
MEDIUM = Comparison(
    f"n = 400, to within {RADIUS:g} of the minimiser",
    "The same problems as for the whole call, with the clock stopped as at n ≈ 4.",
    partial(races, medium_problems, True),
    ("NLopt",),
)
