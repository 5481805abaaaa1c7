"""`ipalm`: the inexact power augmented Lagrangian method of Bodard et al. (2024).

An iteration roughly minimises f + y·h + β φ(h) within the bounds, and then takes the dual step
y ← y + β ∇φ(h). The paper gives that step a length σ of its own, and raises β in every iteration.
We follow Birgin and Martínez (2014): σ is β, y is kept bounded, and β grows only when ‖h‖ falls
too slowly. y then tends to the multipliers at a finite β, so the inner problems stay solvable.

The paper's inner solver is an accelerated proximal gradient method, here `amgs`. It is not the
default, since its steps shrink as β grows.
"""

import math
from collections.abc import Callable, Generator
from functools import partial

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.lagrangian.augmented import AugmentedLagrangian
from cqnam._constrained.lagrangian.proximal_bfgs import ProximalBfgs
from cqnam._constrained.shared.constants import INNER_FORCING
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled, drive
from cqnam._methods.ipalm_options import GREATEST_PENALTY, IpalmOptions
from cqnam.prox import Box
from cqnam_core.control import Goal, Method
from cqnam_core.methods import Amgs, Driver, LimitedMemory
from cqnam_core.objective import Objective

REQUIRED_REDUCTION = 0.25  # the fraction of ‖h‖ that an iteration may leave without a rise in β
ROUNDINGS = 100  # an h within this many of the rows' errors cannot be expected to fall
BETA_GROWTH = 10
GREATEST_MULTIPLIER = 1e12
TIGHTENING = 0.2  # the inner tolerance falls by this factor at least, so that it tends to zero
INNER_ITERATIONS = 500
DENSE_UP_TO = 300  # variables and rows together, for `bfgs` to be the default

# Moves the Lagrangian's `point` until its residual is within a tolerance, and gives multipliers.
Inner = Callable[[AugmentedLagrangian, float], Array]


def ipalm(problem: Problem, options: IpalmOptions) -> Driver:
    if problem.program.keeps:
        raise ValueError(
            "method 'ipalm' cannot honour keep_feasible, since it nears the constraints from "
            "outside; 'ipm' can"
        )
    if options.inner == "bfgs":
        problem.check_size("ipalm", 6 * (1 + problem.program.m // problem.program.n))
    return drive(problem, lambda scaled: iterates(scaled, options))


def iterates(
    problem: Scaled, options: IpalmOptions
) -> Generator[tuple[Iterate, Array], None, None]:
    point, y, beta = problem.start, problem.v, options.initial_penalty
    minimise, tolerance, last = inner_solver(problem, options), 1 / TIGHTENING, math.inf
    while beta <= GREATEST_PENALTY:
        lagrangian = AugmentedLagrangian(problem, point, y, beta, options.nu)
        aim = min(INNER_FORCING * lagrangian.residual(), TIGHTENING * tolerance)
        v = minimise(lagrangian, aim)
        if lagrangian.has_strayed():
            minimise, beta = inner_solver(problem, options), BETA_GROWTH * beta
            continue
        point = lagrangian.point
        h, y = lagrangian.dual_step(point.c)
        y = y.clip(-GREATEST_MULTIPLIER, GREATEST_MULTIPLIER)
        yield point, v
        size, noise = np.linalg.norm(h), np.linalg.norm(problem.rounding()[1][h != 0])
        if size > max(REQUIRED_REDUCTION * last, ROUNDINGS * noise) and not lagrangian.unfinished:
            beta *= BETA_GROWTH
        tolerance, last = max(aim, lagrangian.residual()) or tolerance, float(size)
        point = problem.differentiate(Sample(*point[:3])) or point  # differences may be finer now


def inner_solver(problem: Scaled, options: IpalmOptions) -> Inner:
    small = not problem.sparse and problem.n + problem.m <= DENSE_UP_TO
    name = options.inner or ("bfgs" if small else "l-bfgs-b")
    if name == "bfgs":
        return ProximalBfgs(problem).minimise
    box = problem.lower, problem.upper
    bounded = np.isfinite(box).any()

    def limited_memory(objective: Objective, goal: Goal) -> Method:
        if bounded:
            objective.confine(*box)
        return LimitedMemory(objective, goal, options.maxcor)

    solver = (
        partial(Amgs, prox=Box(*box) if bounded else None) if name == "amgs" else limited_memory
    )

    def minimise(lagrangian: AugmentedLagrangian, tolerance: float) -> Array:
        start = lagrangian.point
        noise = lagrangian.noise(lagrangian.dual_step(start.c)[1])
        end = lagrangian.minimise(solver, start.x, noise, tolerance, INNER_ITERATIONS)
        return lagrangian.dual_step(end.c)[1]

    return minimise
