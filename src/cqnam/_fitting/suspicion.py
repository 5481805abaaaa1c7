"""Whether the residuals of a fit look like noise. No call of the model is needed to say so."""

import math

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.data import Data
from cqnam._fitting.regression import in_parts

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
        y = data.whiten(data.y.ravel())
        level = data.whiten(np.ones(y.size))
        mean = np.median(data.y.real) if robust else (level @ y) / (level @ level)
        self.variation = in_parts(y - mean * level, data)  # the residuals of the best constant
        self.floor = EXACT * np.vdot(y, y).real
        self.coordinates = data.coordinates()

    def is_exact(self, residuals: Array) -> bool:
        return bool(residuals @ residuals <= self.floor)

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

    def leaves_less(self, residuals: Array, share: float) -> bool:
        left, whole = self.trimmed(residuals), self.trimmed(self.variation)
        return bool(left @ left < share * (whole @ whole))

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
        squares, bias = float(r @ r) or 1.0, min(self.n / r.size, 0.5)
        first, second = r[1:] @ r[:-1] / squares + bias, r[2:] @ r[:-2] / squares + bias
        deviation = max(1 / math.sqrt(r.size), SLIGHT / DRIFT)
        return bool(-RIPPLE < first / deviation < DRIFT and abs(second) < RIPPLE * deviation)

    def trimmed(self, residuals: Array) -> Array:
        if not self.robust:
            return residuals
        limit = OUTLYING * np.median(np.abs(residuals))
        return np.asarray(np.clip(residuals, -limit, limit))
