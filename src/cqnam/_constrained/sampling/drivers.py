"""`gradient-sampling` and `sqp-gs`, for functions that have kinks."""

import numpy as np

from cqnam._checks import physical_memory
from cqnam._constrained.sampling.sampled_descent import KEPT, Descent
from cqnam._constrained.sampling.sampled_sqp import SqpDescent
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.scaled import Iterates, Scaled, drive
from cqnam._methods.sampling_options import SamplingOptions
from cqnam_core.methods import Driver


def gradient_sampling(problem: Problem, options: SamplingOptions) -> Driver:
    return sampling(problem, options, Descent)


def sqp_gs(problem: Problem, options: SamplingOptions) -> Driver:
    return sampling(problem, options, SqpDescent)


def sampling(problem: Problem, options: SamplingOptions, kind: type[Descent]) -> Driver:
    n, m = problem.program.n, problem.program.m
    size, rng = options.sample_size or 2 * n, np.random.default_rng(options.seed)
    if (needed := 8 * KEPT * size * (n + 2) * (5 + 10 * m)) > physical_memory():
        raise ValueError(
            f"gradient sampling needs {needed / 1e9:.3g} GB for samples of {size} points, since "
            f"there are {n} variables and {m} rows of constraints. Lower options['sample_size']."
        )

    def iterates(scaled: Scaled) -> Iterates:
        descent: Descent | None = kind(scaled, scaled.start, options.initial_radius, size, rng)
        while descent is not None:
            yield from descent.iterates()
            if not descent.has_converged():
                return False
            descent = descent.escape()
        return True

    return drive(problem, iterates, smooth=False)
