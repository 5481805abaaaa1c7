"""Whether a fit looks wrong, by its ending and its residuals. That takes no call of the model."""

import math

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.data import Data
from cqnam._fitting.regression import RegressionRun, in_parts
from cqnam._results.conclusion import REASON_OF, VERDICT_OF
from cqnam._results.result import Reason, Verdict

EXACT = 1e-20  # of the data's sum of squares: ten digits, which no other minimum will beat
POOR = 0.5  # of the data's variance; a fit that leaves more may have missed the signal
AMPLE_FREEDOM = 30  # with fewer degrees, a pattern can hide, so less may be left in proportion
NOTHING = 0.9  # of the data's variance; a fit that leaves more has explained nothing
# In standard deviations of a serial correlation of white noise, which passes these once in 100.
DRIFT, RIPPLE = 2.5, 3.5
SLIGHT = 0.02  # the share of the cost that so small a correlation can hide is not worth a search
OUTLYING = 4  # times the median size; a robust fit is judged with larger residuals cut to that


class Critic:
    """Judges the whitened residuals of fits of `n` parameters to the data."""

    def __init__(self, data: Data, n: int, robust: bool) -> None:
        self.n, self.robust, self.size = n, robust, data.y.size
        y, level = data.whiten(data.y.ravel()), data.whiten(np.ones(self.size))
        mean = np.median(data.y.real) if robust else level.dot(y) / level.dot(level)
        self.variation = in_parts(y - mean * level, data)  # the residuals of the best constant
        self.floor = EXACT * np.vdot(y, y).real
        self.coordinates = data.coordinates()

    def is_exact(self, residuals: Array) -> bool:
        return bool(residuals.dot(residuals) <= self.floor)

    def is_content(self, residuals: Array) -> bool:
        """Whether the fit leaves little of the data, and that little is noise."""
        freedom = max(residuals.size - self.n, 0)
        share = POOR * min(freedom / AMPLE_FREEDOM, 1)
        return self.leaves_less(residuals, share) and self.is_noise(residuals)

    def explains_nothing(self, residuals: Array) -> bool:
        """Whether the data have a pattern, and the fit follows it no better than a constant."""
        return not (
            self.is_exact(residuals)
            or self.leaves_less(residuals, NOTHING)
            or self.is_noise(self.variation)
        )

    def has_spike(self, residuals: Array) -> bool:
        """Whether one residual is far larger than the largest of m normal ones, √(2 log m)."""
        squares = self.trimmed(residuals) ** 2
        return bool(squares.max() > 4 * (1 + math.log(squares.size)) * squares.mean())

    def leaves_less(self, residuals: Array, share: float) -> bool:
        left, whole = self.trimmed(residuals), self.trimmed(self.variation)
        return bool(left.dot(left) < share * whole.dot(whole))

    def is_noise(self, residuals: Array) -> bool:
        """Whether neighbours are unrelated, in the order given and along each coordinate."""
        residuals = self.trimmed(residuals)
        parts = residuals.reshape(-1, self.size)
        return self.is_white(residuals) and all(
            self.is_white(parts[:, x.argsort(kind="stable")].ravel())
            for x in self.coordinates
            if np.count_nonzero(x[1:] < x[:-1])
        )

    def is_white(self, r: Array) -> bool:
        """A slow misfit shows at lag 1, and a fast oscillation at lag 1 or 2.

        Each smooth function that is fitted lowers the correlations of noise by about 1 / m.
        """
        squares, bias = float(r.dot(r)) or 1.0, min(self.n / r.size, 0.5)
        first = float(r[1:].dot(r[:-1])) / squares + bias
        second = float(r[2:].dot(r[:-2])) / squares + bias
        deviation = max(1 / math.sqrt(r.size), SLIGHT / DRIFT)
        return -RIPPLE < first / deviation < DRIFT and abs(second) < RIPPLE * deviation

    def trimmed(self, residuals: Array) -> Array:
        if not self.robust:
            return residuals
        limit = OUTLYING * np.median(np.abs(residuals))
        return np.asarray(np.clip(residuals, -limit, limit))


def is_suspect(run: RegressionRun, critic: Critic) -> bool:
    """Whether another start might fit better. None can after a stop, or if y is not finite."""
    if REASON_OF[run.run.reason] is Reason.CALLBACK or not math.isfinite(critic.floor):
        return False
    if not (VERDICT_OF[run.run.verdict] is Verdict.MINIMUM or has_ended(run)):
        return True
    residuals = run.objective.residuals(run.end[0])
    return not (critic.is_exact(residuals) or (is_regular(run) and critic.is_content(residuals)))


def is_cut_short(run: RegressionRun) -> bool:
    return REASON_OF.get(run.run.evidence["halt"]) is Reason.MAXFEV


def has_ended(run: RegressionRun) -> bool:
    """Whether it has an answer, which further calls would not change."""
    return (run.succeeded() or run.has_no_minimiser()) and not is_cut_short(run)


def is_regular(run: RegressionRun) -> bool:
    """Whether it has ended at a minimum that shows no flat direction and no kink."""
    return VERDICT_OF[run.run.verdict] in (Verdict.MINIMUM, Verdict.STATIONARY)
