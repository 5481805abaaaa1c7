"""Where a profile crosses a threshold.

The root of the rise is close to linear in the quantity (Bates and Watts, 1988), so Newton's method
on it needs few points. As in Venzon and Moolgavkar (1988), they close in on the path and on the
threshold together.
"""

from math import inf, sqrt

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.profiles.path import Path, Point

POINTS = 80
CLOSE = 0.01  # to the threshold's root; one more Newton step then gives four digits
GROWTH = 2  # the distance from the estimate may grow by 4, 8, 16, ... from one point to the next
MOST_GROWTH = 30
CONTRACTION = 0.7  # of the root's distance from the threshold's, for Newton's method to go on
LEAST_LEFT = 0.01  # of a bracket, beyond the next point
NEAR_ZERO = 0.1  # of the last value before a change of sign
# An end is open once the profile has levelled off this many scales out, or has not crossed the
# threshold at the second distance. A model with few digits is not taken beyond the third.
LEVELLED_AT, FARTHEST, FAR = 1e3, 1e9, 30
LEVEL = 0.01  # the share of the remaining rise that a level profile gains as its distance doubles
NARROW = 1e-5  # a bracket of this share of its distance from the estimate holds a jump or an edge
RETRIES = 2  # of a jump's far side, from its near one
FOLDED = 0.5  # of the threshold's root: how far out a quantity with no slope is taken up


def end(path: Path, side: int, threshold: float) -> float:
    """The end of the interval on this side, −1 or 1."""
    return Search(path, side, threshold).end()


class Search:
    """It moves `inside` outwards until some point is `outside`, and then closes that bracket."""

    def __init__(self, path: Path, side: int, threshold: float) -> None:
        self.path, self.side, self.threshold = path, side, threshold
        self.centre, self.limit = path.centre, path.quantity.limit(side, path.likelihood.box)
        self.inside = self.behind = self.latest = self.earlier = path.centre
        self.outside: Point | None = None
        self.first = first_distance(path, side, threshold)
        self.scale = max(abs(self.centre.t), self.first)
        # Towards zero, sizes are judged by the start too, since the estimate may have run off.
        start = abs(path.quantity.at(path.likelihood.parameters.start))
        self.least = min(abs(self.centre.t), start if start > 0 else inf)
        self.levelled = False  # whether the profile has been seen level, far out
        self.growth, self.left, self.retries = GROWTH, 0.5, RETRIES

    def end(self) -> float:
        t = self.centre.t + self.side * self.first
        if (start := off_a_fold(self.path, self.side, self.threshold)) is not None:
            if start is self.centre:
                return start.t
            self.inside = self.latest = start
            self.scale = max(self.scale, self.distance(start))
            t = self.centre.t + self.side * GROWTH * self.distance(start)
        for _ in range(POINTS):
            if (t := self.within_limit(t)) == self.inside.t:
                return t
            point = self.visit(t)
            newton = crossing(self.earlier, point, self.threshold)
            if abs(root(point) - sqrt(self.threshold)) < CLOSE:
                is_short = abs(newton - point.t) < 10 * CLOSE * self.distance(point)
                return self.within_limit(newton) if is_short else point.t
            self.keep(point)
            if self.is_stopped(point, t):
                return self.edge(point)
            if (
                self.outside is not None
                and self.is_narrow(self.outside)
                and not self.breaks_through()
            ):
                return self.edge(self.outside)
            if self.outside is None and self.is_open():
                return self.limit
            t = self.further(newton) if self.outside is None else self.between(newton, self.outside)
        return self.limit if self.outside is None else self.edge(self.outside)

    def visit(self, t: float) -> Point:
        """The point at t; or one short of zero, if that has risen where the one beyond has not.

        Many a model falls apart where a parameter is zero, and fits again with the other sign.
        """
        nearer = abs(t - self.latest.t) < abs(t - self.inside.t) and self.latest.model
        point = self.path.point(t, self.latest if nearer else self.inside, self.threshold)
        if t * self.inside.t < 0 and self.path.doubt < point.rise < self.threshold / 2:
            short = self.path.point(NEAR_ZERO * self.inside.t, self.inside, self.threshold)
            point = short if short.rise > self.threshold else point
        self.earlier, self.latest = self.latest, point
        return point

    def keep(self, point: Point) -> None:
        if point.rise > self.threshold:
            self.outside, self.left = point, 0.5
        else:
            self.behind, self.inside = self.inside, point
            is_far = self.distance(point) > FAR * self.scale
            self.levelled |= is_far and (self.is_level() or self.is_on_the_ridge())

    def further(self, newton: float) -> float:
        """The next t while there is no bracket. A level profile's slope is mostly its error."""
        self.growth = min(2 * self.growth, MOST_GROWTH)
        farthest = self.centre.t + self.side * self.growth * self.distance(self.inside)
        is_running_back = abs(self.centre.t) > FAR * self.least < FAR**2 * abs(self.inside.t)
        may_cross = self.limit * self.inside.t < 0 and not is_running_back
        if self.is_level() and farthest * self.inside.t <= 0 and not may_cross:
            farthest = self.inside.t / self.growth  # as products run
        is_credible = is_between(newton, self.inside.t, farthest) and not self.is_level()
        return newton if is_credible else farthest

    def between(self, newton: float, outside: Point) -> float:
        """The next t within the bracket: Newton's, or else ever nearer to a jump at its far end."""
        if is_between(newton, self.inside.t, outside.t) and self.has_closed_in():
            return newton
        if self.path.is_noisy and outside.model is None and self.latest is self.inside:
            self.outside = None  # it was only given up, and is nearer now
            return outside.t
        left, self.left = self.left, max(self.left**2, LEAST_LEFT)
        return outside.t + left * (self.inside.t - outside.t)

    def breaks_through(self) -> bool:
        """Try a jump's far side again from the near one, in case the solver has gone astray."""
        assert self.outside is not None
        self.retries -= 1
        point = self.path.point(self.outside.t, self.inside, self.threshold)
        if self.retries < 0 or point.rise > self.threshold:
            return False
        self.inside, self.latest, self.outside = point, point, None
        return True

    def edge(self, outside: Point) -> float:
        """The end at a jump. Far out on a level profile, that is where floating point ends."""
        if outside.t == self.limit or (self.levelled and not self.is_confined()):
            return self.limit
        return 0.0 if self.inside.t * outside.t <= 0 else self.inside.t

    def has_closed_in(self) -> bool:
        gaps = [abs(root(each) - sqrt(self.threshold)) for each in (self.earlier, self.latest)]
        return self.earlier is self.centre or gaps[1] < CONTRACTION * gaps[0]

    def is_stopped(self, point: Point, t: float) -> bool:
        """Whether the constraints have held a point short of t, and where the last one was."""
        least = NARROW * abs(t - self.behind.t)
        return point is self.inside and abs(point.t - self.behind.t) <= least < abs(point.t - t)

    def is_narrow(self, outside: Point) -> bool:
        size = min(self.distance(outside), max(abs(outside.t), abs(self.inside.t)))
        width = abs(outside.t - self.inside.t)
        return width <= NARROW * max(size, NARROW * (self.least or self.scale))

    def is_level(self) -> bool:
        gain, gap = self.inside.rise - self.behind.rise, self.threshold - self.inside.rise
        has_doubled = self.distance(self.inside) > 2 * self.distance(self.behind)
        has_halved = abs(self.inside.t) < abs(self.behind.t) / 2
        return (has_doubled or has_halved) and gain < LEVEL * gap + self.path.doubt

    def is_on_the_ridge(self) -> bool:
        return self.inside.rise < self.path.doubt

    def is_confined(self) -> bool:
        """Whether bounds or constraints may cut a ridge off, however far out."""
        box = np.array(self.path.likelihood.box)
        sides = box[:, box[0] < box[1]]
        return bool(self.path.likelihood.constraints or np.any(np.isfinite(sides) & (sides != 0)))

    def is_open(self) -> bool:
        scales = self.distance(self.inside) / self.scale
        if self.is_level() and self.inside.t * self.centre.t > 0 <= self.limit * self.centre.t:
            scales = max(scales, self.least / abs(self.inside.t))
        if scales > (FAR if self.path.is_noisy else FARTHEST):
            return True
        may_be_cut_off = self.is_on_the_ridge() and self.is_confined()
        return scales > LEVELLED_AT and self.is_level() and not may_be_cut_off

    def distance(self, point: Point) -> float:
        return abs(point.t - self.centre.t)

    def within_limit(self, t: float) -> float:
        return min(t, self.limit) if self.side > 0 else max(t, self.limit)


def first_distance(path: Path, side: int, threshold: float) -> float:
    """To where the estimate's model crosses the threshold; on a ridge, short of zero."""
    model, t = path.centre.model, path.centre.t
    assert model is not None
    gradient = path.quantity.gradient(model.x, model.lengths, path.box)
    distance = sqrt(threshold) * float(np.linalg.norm(gradient @ model.basis))
    distance = min(distance, 0.7 * abs(t)) if is_undetermined(path, gradient) and t else distance
    for _ in range(POINTS):  # off a bound, the slope counts too
        step = path.step(model, t + side * distance)
        if step is None or step.value < threshold:
            break
        distance /= 2
    return distance or float(np.abs(gradient) @ model.lengths) or 1e-3 * abs(t)


def off_a_fold(path: Path, side: int, threshold: float) -> Point | None:
    """A start for a quantity whose slope says little, as that of a square at zero; else None.

    It is the centre itself if the quantity goes no further to this side.
    """
    model, quantity = path.centre.model, path.quantity
    assert model is not None
    if quantity.place is not None or path.likelihood.constraints:
        return None
    # The moves to each parameter's extremes, on the ellipsoid of the threshold.
    factor = path.likelihood.estimate.factor
    sizes = np.linalg.norm(factor, axis=1)
    moves = sqrt(threshold) * (factor[sizes > 0] / sizes[sizes > 0, None]) @ factor.T
    points = np.clip(model.x + np.vstack([moves, -moves]), *path.box)
    changes = np.nan_to_num([quantity.at(x) - path.centre.t for x in points])
    gradient = quantity.gradient(model.x, model.lengths, path.box)
    slopes = np.abs(gradient) @ path.likelihood.reaches(model.x)
    if slopes > LEVEL * np.abs(changes).max(initial=0) or not changes.any():
        return None
    if not (side * changes).max() > 0:
        return path.centre
    farthest = points[(side * changes).argmax()]
    for share in (FOLDED, (1 + FOLDED) / 2, 1 - CLOSE):
        x = model.x + share * (farthest - model.x)
        if side * (quantity.at(x) - path.centre.t) > 0:
            point = path.correct(x, model, threshold)
            return point if point and point.rise < threshold else None
    return None


def is_undetermined(path: Path, gradient: Array) -> bool:
    likelihood = path.likelihood
    if path.quantity.place is not None:
        return bool(likelihood.estimate.undetermined[path.quantity.place])
    terms = np.abs(gradient) @ likelihood.reaches(likelihood.estimate.result["x"])
    return bool(np.any(np.abs(gradient @ likelihood.flat_moves()) > LEVEL * terms))


def root(point: Point) -> float:
    return sqrt(max(point.rise, 0))


def crossing(earlier: Point, latest: Point, threshold: float) -> float:
    """Where the root meets the threshold's, by t as a parabola in it; NaN if it is not rising."""
    if not (0 < latest.rise < inf and latest.slope):
        return np.nan
    gap, back = sqrt(threshold) - root(latest), root(earlier) - root(latest)
    rate = 2 * root(latest) / latest.slope
    bend = ((earlier.t - latest.t) / back - rate) / back if 0 < abs(back) < inf else 0
    return latest.t + gap * rate + (gap * gap * bend if abs(gap * bend) < abs(rate) / 2 else 0)


def is_between(t: float, a: float, b: float) -> bool:
    return min(a, b) < t < max(a, b)
