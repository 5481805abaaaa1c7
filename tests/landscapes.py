"""Degenerate minima with known minimisers, and ways to disguise them."""

from typing import NamedTuple

import numpy as np


class Landscape(NamedTuple):
    fun: object
    jac: object
    start: np.ndarray
    minimiser: np.ndarray
    flat: int


def power(z, p):
    return np.sum(z**p), p * z ** (p - 1)


def radial(z):
    return (z @ z) ** 2, 4 * (z @ z) * z


def catenary(z):
    """cosh z - 1 - z²/2, by its series where the difference would cancel."""
    terms = np.cumprod(z[:, None] / np.arange(1, 41), axis=1)  # z^j / j!
    return terms[:, 3::2].sum(), terms[:, 2::2].sum(axis=1)


def lopsided(z):
    """(e^z - 1 - z)², which has odd terms from the fifth on."""
    rest = np.expm1(z) - z
    return rest @ rest, 2 * rest * np.expm1(z)


def well(z):
    depth = np.sum(z**4)
    return np.log1p(depth), 4 * z**3 / (1 + depth)


def coupled(z):
    """Not convex: the sum of z⁴, less 0.4 of each neighbouring pair's product of squares."""
    square, ahead, behind = z * z, np.roll(z * z, 1), np.roll(z * z, -1)
    return square @ (square - 0.4 * ahead), 4 * z * square - 0.8 * z * (ahead + behind)


def mixed(z):
    return power(z, 4 + 2 * (np.arange(len(z)) % 2))


KERNELS = {
    "quartic": lambda z: power(z, 4),
    "sextic": lambda z: power(z, 6),
    "radial": radial,
    "catenary": catenary,
    "lopsided": lopsided,
    "well": well,
    "coupled": coupled,
    "mixed": mixed,
}


def valley(kernel, n, k, *, bend=0.0, floor=0.0, rotated=True, seed=0):
    """`floor` plus a kernel in k directions, and a bowl in the others whose bottom may bend."""
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(n, n)))[0] if rotated else np.eye(n)
    minimiser, stiffness = rng.uniform(-2, 2, n), rng.uniform(1, 30, n - k)
    lift = bend * rng.uniform(-1, 1, (n - k, k)) / k

    def both(x):
        z, y = np.split(axes @ (x - minimiser), [k])
        y = y - lift @ (1 - np.cos(z))
        value, slope = KERNELS[kernel](z)
        pull = stiffness * y
        return floor + value + pull @ y / 2, np.r_[slope - np.sin(z) * (pull @ lift), pull] @ axes

    start = minimiser + rng.uniform(-0.7, 0.7, n)
    return Landscape(lambda x: both(x)[0], lambda x: both(x)[1], start, minimiser, k)


def in_units(old, units=1.0, factor=1.0, shift=0.0):
    """The same landscape, with x = units (old x + shift) and f multiplied by a factor."""
    return Landscape(
        lambda x: factor * old.fun(x / units - shift),
        lambda x: factor * old.jac(x / units - shift) / units,
        (old.start + shift) * units,
        (old.minimiser + shift) * units,
        old.flat,
    )


def with_noise(old, level, seed=0):
    """Independent normal noise in each value and each entry of the gradient."""
    rng = np.random.default_rng(seed)
    return old._replace(
        fun=lambda x: old.fun(x) + level * rng.normal(),
        jac=lambda x: old.jac(x) + level * rng.normal(size=len(x)),
    )


def with_wall(old, distance):
    """NaN beyond a plane at that distance from the minimiser, on the side away from the start."""
    normal = (old.minimiser - old.start) / np.linalg.norm(old.minimiser - old.start)

    def beyond(x):
        return normal @ (x - old.minimiser) > distance

    return old._replace(
        fun=lambda x: np.nan if beyond(x) else old.fun(x),
        jac=lambda x: np.full(len(x), np.nan) if beyond(x) else old.jac(x),
    )
