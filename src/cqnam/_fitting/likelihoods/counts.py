"""Poisson counts, as residuals whose sum of squares is the deviance."""

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.data import Data, refuse

# The residual of an empty bin, √(2μ), has no derivative at μ = 0. Its square is raised by 1.
# Weights for the information take a smaller mean for this one, lest they magnify rounding.
LEAST_MEAN = 1e-4
# A start with a negative mean is first pushed up to this mean, by a penalty of this weight.
SAFE_MEAN, PENALTY = 0.05, 100


def check_counts(data: Data, sigma: object, loss: object) -> None:
    if sigma is not None or loss != "linear":
        raise ValueError("distribution='poisson' takes no sigma or loss: the counts give their own")
    if data.y.dtype.kind == "c":
        raise TypeError("y must be real counts, since distribution is 'poisson'")
    refuse("y", data.y, data.y >= 0, "not be negative, since distribution is 'poisson'")


def deviance_residuals(excess: Array, counts: Array, raised: float = 1) -> Array:
    """From the means' excess over the counts. A negative mean gives NaN."""
    with np.errstate(all="ignore"):
        share = excess / counts
        full = np.sign(excess) * np.sqrt(2 * counts * np.abs(share - np.log1p(share)))
        return np.where(
            counts > 0, full, np.sqrt(2 * np.where(excess < 0, np.nan, excess) + raised)
        )


def deviance_slopes(excess: Array, counts: Array) -> Array:
    """Their derivatives by the means."""
    residuals, means = deviance_residuals(excess, counts), excess + counts
    with np.errstate(all="ignore"):
        slopes = np.where(np.abs(residuals) > 1e-6, excess / means / residuals, means**-0.5)
        return np.where(counts > 0, slopes, 1 / residuals)


def information_weights(excess: Array, counts: Array) -> Array:
    """The factors on the rows of their Jacobian J that make JᵀJ Fisher's information."""
    means = np.maximum(excess + counts, np.where(counts > 0, 0, LEAST_MEAN))
    return 1 / np.sqrt(means) / deviance_slopes(excess, counts)


def towards_positive_means(excess: Array, counts: Array) -> Array:
    shortfall = np.minimum(excess + counts - SAFE_MEAN, 0)
    return np.concatenate([excess / np.sqrt(np.maximum(counts, 1)), PENALTY * shortfall])
