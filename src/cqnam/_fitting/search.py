"""The search for a start: draw, project, polish the best, and vary what has been found."""

import math
import os
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.draws import Role, Urn, data_roles, tame_roles, wild_role
from cqnam._fitting.linearity import Indices, find_linear, moved
from cqnam._fitting.natural import with_positive_signs, without_aliases
from cqnam._fitting.projection import POLISH_FTOL, Projection, Trial
from cqnam._fitting.regression import Regression
from cqnam._fitting.suspicion import Critic
from cqnam._fitting.trial_model import TrialModel

PROBES = 20  # at most, to find the linear parameters; at many points a model is flat or not finite
TAME_DRAWS, DRAWS = 5, 10  # in a batch, for each parameter that is drawn
ELITE = 5  # one draw in so many teaches the next batch its roles
POLISHES = 2  # of each batch
PATIENCE = 4  # rounds in a row with no gain, after which the model is taken not to fit the data
GAIN = 0.01  # the least share of the cost that counts as one
FAMILIAR = 0.05  # residuals within this share of squares of a polished fit's lead to its minimum
NEIGHBOURLY = 0.6  # the share of variations that redraw adjacent parameters, as those of one peak
MOST_VARIED = 3  # parameters at a time
exec(os.environ.get("P", ""))

by_cost = attrgetter("cost")


class Search:
    """Seeks the `unknown` parameters, and leaves the others at `start` until the polish."""

    def __init__(
        self, model: TrialModel, regression: Regression, start: Array, unknown: Indices
    ) -> None:
        self.model, self.options, self.start = model, regression.options, start
        self.box = regression.box or (np.full(start.size, -np.inf), np.full(start.size, np.inf))
        self.unknown, self.rng = unknown, np.random.default_rng(0)
        self.visited: list[Array] = []  # the residuals at both ends of each polish
        self.first = self.best = Trial(math.inf, start, model.target)

    def has_gained(self) -> bool:
        return self.best.cost < (1 - POLISH_FTOL) * self.first.cost

    def run(self, first: Array) -> None:
        """Try to better the fit at `first`. It may end by `OutOfCalls`, which leaves `best`."""
        model = self.model
        model.thin(first, self.rng)
        self.critic = Critic(model.data, first.size, self.options.loss != "linear")
        self.projection = Projection(model, model.target, self.unknown[:0], self.box, self.options)
        self.first = self.best = self.projection.fit(first)
        for batch in self.batches():
            self.polish(batch)
            if self.is_content():
                break
        if self.has_gained():
            signal = self.critic.variation[: model.data.y.size]
            for x in self.critic.coordinates:
                self.best = without_aliases(self.projection, self.best, x, signal)
            self.best = with_positive_signs(self.projection, self.best)

    def batches(self) -> Iterator[list[Trial]]:
        """Candidates, from tame to wild."""
        self.fill_urns(list(tame_roles(self.critic.coordinates, self.rng)))
        self.separate()
        yield self.draw(TAME_DRAWS * self.drawn.size or 1)
        yield [self.projection.fit(self.first.parameters)]
        self.fill_urns(self.roles_for(self.critic.variation, wild=False))
        self.separate()
        if not self.drawn.size:
            yield self.draw(1)
            return
        count, idle, wild = DRAWS * self.drawn.size, 0, False
        while idle < PATIENCE:
            before = self.best
            blind = self.draw(count)
            elite = sorted(blind, key=by_cost)[: count // ELITE]
            yield blind + self.draw(count, [*elite, self.best])
            if self.best.cost < math.inf:
                self.fill_urns(self.roles_for(self.best.residuals, wild))
                yield self.vary(self.best, 2 * count)
            idle, wild = 0 if self.best.cost < (1 - GAIN) * before.cost else idle + 1, True
            self.fill_urns(self.roles_for(self.critic.variation, wild))

    def is_content(self) -> bool:
        cost, _, residuals = self.best
        critic = self.critic
        return cost < math.inf and (critic.is_exact(residuals) or critic.is_content(residuals))

    def roles_for(self, misfit: Array, wild: bool) -> list[Role]:
        y = self.model.data.y.ravel()
        y = np.abs(y) if y.dtype.kind == "c" else y
        roles = list(data_roles(self.critic.coordinates, y, misfit[: y.size], self.rng))
        return [*roles, wild_role(self.rng)] if wild else roles

    def fill_urns(self, roles: list[Role]) -> None:
        self.urns = {j: Urn(roles, self.box[0][j], self.box[1][j], self.rng) for j in self.unknown}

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
        """The parent with a few parameters drawn afresh, mostly in roles that some of its have."""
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
            minimum = self.projection.polish(trial)
            self.visited += [trial.residuals, minimum.residuals]
            self.best = min(self.best, minimum, key=by_cost)
            if self.is_content():
                return

    def is_promising(self, trial: Trial) -> bool:
        if trial.cost < (1 - GAIN) * self.best.cost:
            return True
        r = trial.residuals
        near = FAMILIAR * (r @ r)
        return trial.cost < math.inf and all((r - s) @ (r - s) >= near for s in self.visited)
