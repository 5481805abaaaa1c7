"""The search for a start: draw, project, polish the best, and vary what has been found."""

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.guessing.draws import Role, Urn, data_roles, tame_roles, wild_role
from cqnam._fitting.guessing.linearity import Indices, find_linear, moved
from cqnam._fitting.guessing.natural import natural_form
from cqnam._fitting.guessing.projection import POLISH_FTOL, Projection, Trial
from cqnam._fitting.guessing.suspicion import Critic
from cqnam._fitting.guessing.trial_model import TrialModel
from cqnam._fitting.predictors import Mask
from cqnam._fitting.regression import Regression
from cqnam._input.bounds import Box

PROBES = 20  # at most, to find the linear parameters; at many points a model is flat or not finite
TAME_DRAWS, DRAWS = 5, 10  # in a batch, for each parameter that is drawn
FEWEST_DRAWN = 3  # a batch is sized for at least so many, or it would miss the rarer roles
ELITE = 5  # one draw in so many teaches the next batch its roles
POLISHES = 2  # of each batch
PATIENCE = 4  # rounds in a row with no gain that end the search; twice that if the fit is not fair
GAIN = 0.01  # the least share of the cost that counts as one
LEAP = 0.1  # a gain of this share leaves a new misfit, which further variations may take up
FAIR = 0.25  # of the data's variance; a fit that leaves less has found the main features
SETTLED = 0.3  # a standard error below this share of a parameter settles its size
LEEWAY = 30  # the factor by which draws and polishes may change a settled parameter
FAMILIAR = 0.05  # residuals within this share of squares of a polished fit's lead to its minimum
NEIGHBOURLY = 0.6  # the share of variations that redraw adjacent parameters, as those of one peak
MOST_VARIED = 3  # parameters at a time

by_cost = attrgetter("cost")


class Search:
    """Seeks the `unknown` parameters, and leaves the others at `start` until the polish.

    `best` is the best fit so far. `leader` is the one that is varied: the best since the last
    round that gained nothing, so that a false minimum does not hold the search for ever.
    """

    def __init__(
        self, model: TrialModel, regression: Regression, start: Array, unknown: Indices
    ) -> None:
        self.model, self.options, self.start = model, regression.options, start
        self.box = regression.box or (np.full(start.size, -np.inf), np.full(start.size, np.inf))
        self.unknown, self.rng = unknown, np.random.default_rng(0)
        self.visited: list[Array] = []  # the residuals at both ends of each polish
        self.first = self.best = self.leader = Trial(math.inf, start, model.target)

    def has_gained(self) -> bool:
        return self.best.cost < (1 - POLISH_FTOL) * self.first.cost

    def run(self, first: Array) -> None:
        """Try to better the fit at `first`. It may end by `OutOfCalls`, which leaves `best`."""
        model = self.model
        model.thin(first, self.rng)
        self.critic = Critic(model.data, first.size, self.options.loss != "linear")
        self.projection = Projection(model, model.target, self.unknown[:0], self.box, self.options)
        self.first = self.best = self.leader = self.projection.at(first)
        if self.first.cost < math.inf and self.critic.is_exact(self.first.residuals):
            return
        for batch in self.batches():
            self.polish(batch)
            if self.is_content():
                break
        if self.has_gained():
            signal = self.critic.variation[: model.data.y.size]
            self.best = natural_form(self.projection, self.best, self.critic.coordinates, signal)

    def batches(self) -> Iterator[list[Trial]]:
        """Candidates, from tame to wild."""
        self.fill(list(tame_roles(self.critic.coordinates, self.rng)), wild=False)
        self.separate()
        yield self.draw(TAME_DRAWS * self.drawn.size or 1)
        yield [self.projection.fit(self.first.parameters)]
        self.refill(self.critic.variation, wild=False)
        self.separate()  # again, since at tame values a parameter may have had no effect
        if not self.drawn.size:
            yield self.draw(1)
            return
        idle, wild = 0, False
        while idle < PATIENCE * (1 if self.is_fair() else 2):
            before = self.best.cost
            yield from self.round(wild)
            idle, wild = 0 if self.best.cost < (1 - GAIN) * before else idle + 1, True
            if idle:
                self.leader = self.leader._replace(cost=math.inf)
            self.refill(self.critic.variation, wild)

    def round(self, wild: bool) -> Iterator[list[Trial]]:
        """Fresh draws; then variations of the leader, for as long as they pay."""
        count = DRAWS * max(self.drawn.size, FEWEST_DRAWN)
        blind = self.draw(count)
        elite = sorted(blind, key=by_cost)[: count // ELITE]
        yield blind + self.draw(count, [*elite, self.leader])
        before = math.inf
        while self.leader.cost < (1 - LEAP) * before:
            before = self.leader.cost
            self.refill(self.leader.residuals, wild)
            yield self.vary(self.leader, 2 * count)

    def is_content(self) -> bool:
        """One stray point is no reason to begin a search, but it is one to go on."""
        (cost, _, residuals), critic = self.best, self.critic
        return cost < math.inf and (
            critic.is_exact(residuals)
            or (critic.is_content(residuals) and not critic.has_spike(residuals))
        )

    def is_fair(self) -> bool:
        return self.critic.leaves_less(self.best.residuals, FAIR)

    def refill(self, misfit: Array, wild: bool) -> None:
        y = self.model.data.y.ravel()
        y = np.abs(y) if y.dtype.kind == "c" else y
        roles = list(data_roles(self.critic.coordinates, y, misfit[: y.size], self.rng))
        self.fill([*roles, wild_role(self.rng)] if wild else roles, wild)

    def fill(self, roles: list[Role], wild: bool) -> None:
        """Fill the urns. Negative values wait for the `wild` rounds, unless they are expected."""
        lower, upper = self.box
        x_is_signed = any(x.min() < 0 for x in self.critic.coordinates)
        expected = x_is_signed | (np.isfinite(lower) & (lower < 0))
        self.region = least, most = self.settled_region(expected)
        self.urns = {j: Urn(roles, lower[j], upper[j], self.rng) for j in self.unknown}
        for j, urn in self.urns.items():
            urn.prefer(least[j], most[j])
            if not (wild or expected[j]):
                urn.prefer(0, math.inf)

    def settled_region(self, signed: Mask) -> Box:
        """The box, narrowed about each parameter whose size a fair fit has settled.

        A value far from that size is of no use, and can make an integrator crawl.
        """
        projection, point = self.projection, self.best.parameters
        if not (projection.nonlinear.size and self.is_fair()):
            return self.box
        settled = projection.errors(point) < SETTLED * np.abs(point)
        most = np.where(settled, np.abs(point) * LEEWAY, math.inf)
        least = np.where(settled & ~signed & (point > 0), point / LEEWAY, -most)
        return np.maximum(self.box[0], least), np.minimum(self.box[1], most)

    def separate(self) -> None:
        """Part the unknown parameters into those that are solved for and those that are drawn."""
        triples = self.points(self.unknown, 3 * PROBES).reshape(PROBES, 3, -1)
        linear = find_linear(self.model, triples, self.unknown)
        self.projection = Projection(self.model, self.model.target, linear, self.box, self.options)
        self.drawn = np.setdiff1d(self.unknown, linear)

    def points(self, which: Indices, count: int, liked: Sequence[Array] = ()) -> Array:
        points = np.tile(self.start, (count, 1))
        for j in which:
            points[:, j] = self.urns[j].draw(count, np.array([point[j] for point in liked]))
        return points

    def draw(self, count: int, liked: Sequence[Trial] = ()) -> list[Trial]:
        points = self.points(self.drawn, count, [trial.parameters for trial in liked])
        return [self.projection.fit(point) for point in points]

    def vary(self, parent: Trial, count: int) -> list[Trial]:
        """The parent with a few parameters drawn afresh, mostly in the roles of its own values."""
        rng, drawn, point, trials = self.rng, self.drawn, parent.parameters, []
        liked = [np.full_like(point, value) for value in point[drawn]]
        for fresh in self.points(drawn, count, liked):
            order = drawn if rng.random() < NEIGHBOURLY else rng.permutation(drawn)
            which = order[rng.integers(drawn.size) :][: 1 + rng.integers(MOST_VARIED)]
            trials.append(self.projection.fit(moved(point, which, fresh[which])))
        return trials

    def polish(self, batch: list[Trial]) -> None:
        """Descend from the best few of a batch that promise a minimum that is new."""
        promising = filter(self.is_promising, sorted(batch, key=by_cost))
        for _, trial in zip(range(POLISHES), promising, strict=False):
            self.best = min(self.best, trial, key=by_cost)
            minimum = self.projection.polish(trial, self.region)
            self.visited += [trial.residuals, minimum.residuals]
            self.best = min(self.best, minimum, key=by_cost)
            self.leader = min(self.leader, minimum, key=by_cost)
            if self.is_content():
                return

    def is_promising(self, trial: Trial) -> bool:
        if trial.cost < (1 - GAIN) * self.leader.cost < math.inf:
            return True
        r = trial.residuals
        near = FAMILIAR * (r @ r)
        return trial.cost < math.inf and all((r - s) @ (r - s) >= near for s in self.visited)
