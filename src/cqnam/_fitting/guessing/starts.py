"""Fitting with no starting values: from the default start, and by a search if that looks wrong."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.guessing.linearity import is_affine_between, size
from cqnam._fitting.guessing.search import Search
from cqnam._fitting.guessing.suspicion import (
    Critic,
    has_ended,
    is_cut_short,
    is_regular,
    is_suspect,
)
from cqnam._fitting.guessing.trial_model import OutOfCalls, TrialModel
from cqnam._fitting.predictors import Mask
from cqnam._fitting.regression import DOMAIN_ERRORS, Regression, RegressionRun
from cqnam._input.bounds import Box
from cqnam._results.result import Result, Verdict
from cqnam._squares.interruption import at_start, fit_so_far
from cqnam_core.objective import Meter

# Limits on calls. Those of a run leave out the calls for differences, as `max_nfev` does.
FIRST_CALLS, FIRST_CALLS_EACH = 80, 5  # and for each parameter; a search is cheaper than more
LAST_FACTOR = 5  # times that for the last run, if its start is suspect too
SEARCH_CALLS = 12_000  # three peaks on a background take some 4,000
SAME_COST = 1e-6  # as a share; two runs that end closer than this are equally good
FAR_BETTER = 0.5  # a run that fails with this share of another's cost shows that one to be wrong

NOTHING_EXPLAINED = (
    "the fit follows the data no better than a constant does, and a search found no start that "
    "does. Give p0, or check the model."
)
STILL_CREEPING = (
    "a search found no good start, and from the best one the fit creeps on without settling. "
    "Give p0, or check the model."
)

SoFar = Callable[[BaseException], Result | None]


def default_start(box: Box | None, n: int) -> Array:
    """1 for a free parameter, 1 inside a single bound, and midway between two."""
    if box is None:
        return np.ones(n)
    lower, upper = (np.where(np.isfinite(side), side, np.nan) for side in box)
    choices = np.array([lower / 2 + upper / 2, lower + 1, upper - 1, np.ones(n)])
    start: Array = choices[np.isnan(choices).argmin(axis=0), np.arange(n)]
    return start


def solve_from_guess(
    regression: Regression, start: Array, unknown: Mask, stack: ExitStack
) -> RegressionRun:
    """The best fit that can be found when the `unknown` entries of `start` are mere defaults.

    Its result counts all calls. Its `doubt` says if it is plainly wrong.
    """
    if regression.box is not None:
        unknown = unknown & (regression.box[0] < regression.box[1])
    # A single y stands for a model that holds the data itself, and so shows no scale.
    if not np.count_nonzero(unknown) or regression.data.y.size == 1:
        return regression.solve(start, stack)
    limit = min(brief_limit(start.size), regression.options.max_nfev or math.inf)
    with np.errstate(all="ignore"):
        critic = Critic(regression.data, start.size, regression.options.loss != "linear")
        try:
            first = regression.solve(start, stack, int(limit))
        except DOMAIN_ERRORS as error:
            return SecondTry(regression, start, unknown, critic, limit).after_error(error, stack)
        if not is_suspect(first, critic):
            return first
        return SecondTry(regression, start, unknown, critic, limit).after_run(first, stack)


def brief_limit(n: int) -> int:
    return FIRST_CALLS + FIRST_CALLS_EACH * n


def better(first: RegressionRun, second: RegressionRun) -> RegressionRun:
    """The lower of two runs. One that has no answer must be clearly lower than one that has."""
    if not math.isfinite(first.end[1]):
        return second
    if not has_ended(first):
        share = 1 + SAME_COST
    else:
        share = 1 - SAME_COST if has_ended(second) else FAR_BETTER
    return second if second.end[1] <= share * first.end[1] else first


class SecondTry:
    """A search and a run from its start, within the calls that the first run has left."""

    def __init__(
        self, regression: Regression, start: Array, unknown: Mask, critic: Critic, limit: float
    ) -> None:
        self.regression, self.start, self.critic = regression, start, critic
        self.meters, self.first_so_far = [regression.meter], regression.so_far
        self.allowed = (regression.options.max_nfev or math.inf) - min(self.meters[0].nfev, limit)
        self.last_limit = LAST_FACTOR * brief_limit(start.size)
        reserve = math.ceil(min(self.last_limit, self.allowed / 2))
        budget = min(SEARCH_CALLS, self.allowed - reserve)
        self.model = TrialModel(regression.f, regression.data, budget)
        self.search = Search(self.model, regression, start, np.flatnonzero(unknown))
        regression.so_far = partial(self.so_far, None)

    def after_error(self, error: Exception, stack: ExitStack) -> RegressionRun:
        """The error stands, unless the search finds a better point than the start."""
        with suppress(OutOfCalls):
            self.search.run(self.start)
        if not self.search.has_gained():
            raise error
        return self.conclude(self.judged(self.solve(self.search.best.parameters, stack)))

    def after_run(self, first: RegressionRun, stack: ExitStack) -> RegressionRun:
        """The first run stands unless it is beaten. If it was cut short, it is then resumed."""
        with suppress(OutOfCalls):
            if self.is_linear(first):
                return self.conclude(first)
            self.search.run(first.end[0])
        best = first
        if self.search.has_gained():
            best = better(first, self.solve(self.search.best.parameters, stack))
        if best is first and is_cut_short(first) and self.calls_left() > 0:
            best = self.solve(first.end[0], stack)
        return self.conclude(self.judged(best))

    def is_linear(self, run: RegressionRun) -> bool:
        """Whether the model is linear along a chord in all unknowns. It then has one minimum."""
        if not (has_ended(run) and is_regular(run)):
            return False
        end, other, box = run.end[0], self.start.copy(), self.regression.box
        still = self.search.unknown[np.isclose(end, other)[self.search.unknown]]
        if still.size and run.result()["verdict"] is not Verdict.MINIMUM:  # they may be idle
            return False
        other[still] += np.minimum(1, np.inf if box is None else (box[1] - other)[still] / 2)
        residuals = run.objective.residuals(end)
        values = residuals + self.model.target
        return is_affine_between(self.model, other, end, values, size(residuals))

    def calls_left(self) -> float:
        return self.allowed - self.model.calls - sum(meter.nfev for meter in self.meters[1:])

    def solve(self, start: Array, stack: ExitStack) -> RegressionRun:
        """A full run. From a poor fit it may creep towards infinity, and is then given up."""
        regression, left = self.regression, self.calls_left()
        impatient = left == math.inf and not self.search.is_content()
        limit = self.last_limit if impatient else left
        try:
            run = regression.solve(start, stack, None if limit == math.inf else int(limit), True)
        finally:
            self.meters.append(regression.meter)
            regression.so_far = partial(self.so_far, regression.so_far)
        if impatient and is_cut_short(run) and not run.succeeded():
            run.doubt = STILL_CREEPING
        return run

    def judged(self, run: RegressionRun) -> RegressionRun:
        if has_ended(run) and self.critic.explains_nothing(run.objective.residuals(run.end[0])):
            run.doubt = NOTHING_EXPLAINED
        return run

    def conclude(self, run: RegressionRun) -> RegressionRun:
        meter = run.objective.meter
        others = (each for each in self.meters if each is not meter)
        run.other_calls = self.model.calls + sum(map(calls_of, others))
        self.regression.so_far = partial(fit_so_far, run, meter, self.start, run.options)
        return run

    def so_far(self, latest: SoFar | None, error: BaseException) -> Result | None:
        """The best fit that an exception leaves: the latest run's, the search's or the first's."""
        result, (_, point, residuals) = latest and latest(error), self.search.best
        if not result and self.search.has_gained() and self.model.data is self.regression.data:
            result = at_start(error, point, residuals, self.regression.options)
        if result := result or self.first_so_far(error):
            result["nfev"] = self.model.calls + sum(map(calls_of, self.meters))
        return result


def calls_of(meter: Meter) -> int:
    """The calls of a run, with those that its workers made in vain."""
    return meter.nfev + (0 if meter.lookahead is None else meter.lookahead.unused())
