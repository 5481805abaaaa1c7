"""Standard problems that are not smooth, each as a function that returns its gradient too.

They are from Lukšan and Vlček (2000), Haarala et al. (2004), and Gürbüzbalaban and Overton (2012).
"""

import numpy as np


def greatest(pieces):
    """The maximum of smooth pieces, which are given by their values and their Jacobian."""

    def fun(x):
        values, jacobian = pieces(x)
        return np.max(values), np.array(jacobian[np.argmax(values)], float)

    return fun


@greatest
def cb2(x):
    a, b, e = *x, 2 * np.exp(min(x[1] - x[0], 700))
    values = a**2 + b**4, (2 - a) ** 2 + (2 - b) ** 2, e
    return values, [(2 * a, 4 * b**3), 2 * (x - 2), (-e, e)]


@greatest
def crescent(x):
    bowl, slope = x[0] ** 2 + (x[1] - 1) ** 2 - 1, 2 * (x - [0, 1])
    return (x[1] + bowl, x[1] - bowl), np.array([slope, -slope]) + np.array([0, 1])


@greatest
def mifflin(x):
    return (-x[0], -x[0] + 20 * (x @ x - 1)), [(-1, 0), 40 * x - [1, 0]]


@greatest
def maxq(x):
    return x**2, np.diag(2 * x)


@greatest
def goffin(x):
    return x.size * x - x.sum(), x.size * np.eye(x.size) - 1


def rosen_suzuki_parts(x):
    """The objective, then three constraints that must not be positive."""
    squares = np.array([[1, 1, 2, 1], [1, 1, 1, 1], [1, 2, 1, 2], [2, 1, 1, 0]])
    linear = np.array([[-5, -5, -21, 7], [1, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]])
    return squares @ x**2 + linear @ x - [0, 8, 10, 5], 2 * squares * x + linear


@greatest
def rosen_suzuki(x):
    mixture = np.diag([0.0, 10, 10, 10])
    mixture[:, 0] = 1
    return [mixture @ part for part in rosen_suzuki_parts(x)]


def rosenbrock(x):
    side = 8 * np.sign(x[0] ** 2 - x[1])
    value = 8 * abs(x[0] ** 2 - x[1]) + (1 - x[0]) ** 2
    return value, np.array([2 * side * x[0] - 2 * (1 - x[0]), -side])


def nesterov(x):
    """Its minimum is at (1, 1). The hull also holds zero at (0, −1), where its valley bends."""
    floor = x[1] - 2 * abs(x[0]) + 1
    slope = np.sign(x[0] - 1) / 4 - 2 * np.sign(floor) * np.sign(x[0])
    return abs(x[0] - 1) / 4 + abs(floor), np.array([slope, np.sign(floor)])


# The function, its start, and its least value.
PROBLEMS = {
    "cb2": (cb2, [1, -0.1], 1.9522245),
    "crescent": (crescent, [-1.5, 2], 0),
    "mifflin": (mifflin, [0.8, 0.6], -1),
    "maxq": (maxq, [1, 2, 3, -4, -5, -6], 0),
    "goffin": (goffin, np.arange(6) - 2.5, 0),
    "rosen-suzuki": (rosen_suzuki, [0, 0, 0, 0], -44),
    "rosenbrock": (rosenbrock, [-1.2, 1], 0),
    "nesterov": (nesterov, [-1, 1], 0),
}
