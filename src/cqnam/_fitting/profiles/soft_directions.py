"""A test of the Hessian's softest directions, for likelihoods that run a simulator.

The simulator's error gives a redundant direction a curvature of its own, and one value at a time
does not show that error. The profile does: it fails to rise as the curvature says, on both sides.
"""

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.likelihoods.of_user import UserLikelihood
from cqnam._fitting.profiles.interval import end
from cqnam._fitting.profiles.path import LowerMinimum, Path
from cqnam._fitting.profiles.quantity import parameter

# A parameter is tested if correlations inflate its error so many times, to this share of it.
INFLATED, UNCERTAIN = 30, 0.1
REFUTED = 3  # standard errors, within which the profile should have risen by one
SIMULATOR_NOISE = 0.02  # in a likelihood, as that of an integrator at its default tolerance


def drop_false_curvature(likelihood: UserLikelihood) -> None:
    """Move to the estimate's flat directions those whose curvature the profile refutes."""
    while likelihood.has_errors() and (direction := refuted_direction(likelihood)) is not None:
        estimate = likelihood.estimate
        likelihood.estimate = estimate._replace(noise=max(estimate.noise, SIMULATOR_NOISE))
        likelihood.measure_errors(np.column_stack([estimate.flat, direction]))


def refuted_direction(likelihood: UserLikelihood) -> Array | None:
    estimate, x = likelihood.estimate, likelihood.estimate.result["x"]
    errors = np.linalg.norm(estimate.factor, axis=1)
    is_uncertain = (errors > UNCERTAIN * np.abs(x)) & ~estimate.undetermined
    inflation = np.where(is_uncertain, errors / estimate.lengths, 0)
    j = int(inflation.argmax())
    if inflation[j] < INFLATED:
        return None
    likelihood.estimate = estimate._replace(noise=max(estimate.noise, SIMULATOR_NOISE))
    try:
        if (model := likelihood.expand(x, None)) is None:
            return None
        path, reached = Path(likelihood, parameter(j, likelihood.parameters.names), model), 0
        for side in (1, -1):
            t = end(path, side, 1)
            is_far = abs(t - x[j]) > REFUTED * errors[j]
            if not (
                is_far or t == path.quantity.limit(side, likelihood.box) or abs(t) < abs(x[j]) / 10
            ):
                return None
            reached += is_far
    except LowerMinimum:
        return None
    finally:
        likelihood.estimate = estimate
    return estimate.factor @ estimate.factor[j] if reached else None
