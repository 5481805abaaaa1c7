"""Fitting with no starting values: from the default start, and by a search if that looks wrong."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.linearity import is_affine_between
from cqnam._fitting.predictors import Mask
from cqnam._fitting.regression import DOMAIN_ERRORS, Regression, RegressionRun
from cqnam._fitting.search import Search
from cqnam._fitting.suspicion import Critic
from cqnam._fitting.trial_model import OutOfCalls, TrialModel
from cqnam._input.bounds import Box
from cqnam._results.conclusion import REASON_OF, VERDICT_OF
from cqnam._results.result import Reason, Result, Verdict
from cqnam._squares.interruption import at_start, fit_so_far
from cqnam_core.objective import Meter

# Limits on calls. Those of a run leave out the calls for differences, as `max_nfev` does.
FIRST_CALLS, FIRST_CALLS_EACH = 80, 5  # and for each parameter; a search is cheaper than more
SEARCH_CALLS = 12_000  # three peaks on a background take about half of these
LAST_CALLS = 50  # of `max_nfev`, which a search leaves for the run from its start
SAME_COST = 1e-6  # as a share; two runs that end closer than this are equally good
FAR_BETTER = 0.5  # a run that fails with this share of another's cost shows that one to be wrong

NOTHING_EXPLAINED = (
    "the fit follows the data no better than a constant does, and a search found no start that "
    "does. Give p0, or check the model."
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
    limit = min(
        FIRST_CALLS + FIRST_CALLS_EACH * start.size, regression.options.max_nfev or math.inf
    )
    with np.errstate(all="ignore"):
        critic = Critic(regression.data, start.size, regression.options.loss != "linear")
        try:
            first = regression.solve(start, stack, int(limit))
        except DOMAIN_ERRORS as error:
            return SecondTry(regression, start, unknown, critic, limit).after_error(error, stack)
        if not is_suspect(first, critic):
            return first
        return SecondTry(regression, start, unknown, critic, limit).after_run(first, stack)


def is_suspect(run: RegressionRun, critic: Critic) -> bool:
    """Whether another start might fit better. A callback that has stopped the run is obeyed."""
    if REASON_OF[run.run.reason] is Reason.CALLBACK:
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


def better(first: RegressionRun, second: RegressionRun) -> RegressionRun:
    """The lower of two runs. One that has no answer must be clearly lower than one that has."""
    if not math.isfinite(first.end[1]):
        return second
    if not has_ended(first):
        share = 1 + SAME_COST
    else:
        share = 1 - SAME_COST if second.succeeded() or second.has_no_minimiser() else FAR_BETTER
    return second if second.end[1] <= share * first.end[1] else first


class SecondTry:
    """A search and a run from its start, within the calls that the first run has left."""

    def __init__(
        self, regression: Regression, start: Array, unknown: Mask, critic: Critic, limit: float
    ) -> None:
        self.regression, self.start, self.critic = regression, start, critic
        self.meters, self.first_so_far = [regression.meter], regression.so_far
        self.allowed = (regression.options.max_nfev or math.inf) - min(self.meters[0].nfev, limit)
        budget = min(SEARCH_CALLS, self.allowed - LAST_CALLS)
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
        with suppress(OutOfCalls):
            if has_ended(first) and is_regular(first) and self.is_linear(first):
                return self.conclude(first)
            self.search.run(first.end[0])
        best = first
        if self.search.has_gained():
            best = better(first, self.solve(self.search.best.parameters, stack))
        if best is first and is_cut_short(first) and self.calls_left() > 0:
            best = self.solve(first.end[0], stack)
        return self.conclude(self.judged(best))

    def is_linear(self, run: RegressionRun) -> bool:
        """Whether the model is linear, so that it has no other minimum."""
        values = run.objective.residuals(run.end[0]) + self.model.target
        return is_affine_between(self.model, self.start, run.end[0], values)

    def calls_left(self) -> float:
        return self.allowed - self.model.calls - sum(meter.nfev for meter in self.meters[1:])

    def solve(self, start: Array, stack: ExitStack) -> RegressionRun:
        regression, left = self.regression, self.calls_left()
        try:
            return regression.solve(start, stack, int(left) if left < math.inf else None, True)
        finally:
            self.meters.append(regression.meter)
            regression.so_far = partial(self.so_far, regression.so_far)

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
