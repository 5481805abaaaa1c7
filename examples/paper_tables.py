"""Print tables 1-9 of the CQNAM paper, with our figures beside the published ones.

No gradient is given, as in the paper. Dx is the distance to the minimiser, Df the excess of f over
its minimum, and NormGr the exact gradient's norm. Calls counts every call of f; the paper's figure
is its Nf plus 2n for each gradient. Code is the paper's: 0 for a small gradient, 1 for a small step
and 4 for the limit of 3000 iterations.
"""

import argparse
from typing import NamedTuple

import numpy as np

import cqnam

METHODS = ("cqnam-paper", "cqnam")
LARGE = 400


class Published(NamedTuple):
    """A row "CQNAM" of the paper's tables."""

    n: int
    dx: float
    df: float
    iterations: int
    nf: int
    gradients: int
    gradient_norm: float
    code: int


# Each problem has the paper's number for it, a small row and a large one.
TABLES = {
    ("extended-white-holst", 4): (
        Published(4, 2.4e-15, 1.8e-30, 44, 275, 45, 6.8e-14, 1),
        Published(400, 1.6e-13, 3.3e-27, 668, 10571, 669, 1.6e-12, 1),
    ),
    ("extended-tridiagonal-1", 15): (
        Published(4, 7.9e-08, 7.8e-29, 35, 196, 36, 1.2e-15, 1),
        Published(400, 3.1e-06, 1.9e-24, 39, 300, 40, 1.4e-14, 1),
    ),
    ("extended-powell", 21): (
        Published(4, 3.2e-08, 9.4e-30, 76, 806, 77, 6.6e-16, 1),
        Published(400, 7.0e-06, 5.9e-23, 754, 18204, 755, 4.6e-16, 1),
    ),
    ("extended-hiebert", 38): (
        Published(4, 7.3e-15, 3.1e-30, 18, 171, 19, 5.6e-13, 1),
        Published(400, 4.1e-10, 6.7e-21, 40, 726, 41, 1.0e-10, 1),
    ),
    ("almost-perturbed-quartic", 45): (
        Published(4, 2.2e-08, 2.2e-31, 58, 526, 59, 4.0e-23, 0),
        Published(400, 2.6e-06, 1.9e-23, 1200, 6624, 1201, 4.3e-17, 1),
    ),
    ("genrosnb", 58): (
        Published(4, 8.1e-15, 7.8e-31, 55, 202, 56, 1.7e-15, 1),
        Published(400, 19.6, 4.9e-09, 3000, 16391, 3001, 6.6e-05, 4),
    ),
    ("polynomial-fit", 77): (
        Published(5, 1.2e-14, 5.8e-30, 12, 81, 13, 1.9e-14, 1),
        Published(400, 1.8e-06, 1.2e-19, 39, 564, 40, 2.8e-11, 1),
    ),
    ("zadachyn-1", 78): (
        Published(4, 4.6e-08, 4.5e-33, 27, 187, 28, 2.1e-23, 0),
        Published(400, 1.7e-11, 9.4e-47, 58, 371, 59, 2.2e-14, 1),
    ),
    ("zadachyn-2", 79): (
        Published(4, 6.0e-09, 1.0e-33, 42, 264, 43, 1.1e-17, 1),
        Published(400, 1.5e-09, 4.0e-36, 54, 319, 55, 1.5e-19, 1),
    ),
}

HEADING = "    n  method             Dx       Df  Nitr    Calls   NormGr  Code  verdict"
ROW = "{:5}  {:12}  {:7.1e}  {:7.1e}  {:4}  {:7}  {:7.1e}  {:>4}  {}"


def published_row(row: Published) -> str:
    calls = row.nf + 2 * row.n * row.gradients
    figures = row.dx, row.df, row.iterations, calls, row.gradient_norm
    return ROW.format(row.n, "published", *figures, row.code, "").rstrip()


def our_row(problem: cqnam.problems.Problem, method: str) -> str:
    result = cqnam.minimize(problem.fun, problem.x0, method=method, options={"maxiter": 3000})
    dx, df = np.linalg.norm(result.x - problem.minimiser), abs(result.fun - problem.minimum)
    figures = dx, df, result.nit, result.nfev, np.linalg.norm(problem.jac(result.x))
    code = result.get("code")
    return ROW.format(problem.n, method, *figures, "" if code is None else code, result.verdict)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help=f"add n = {LARGE}; it takes minutes")
    large = parser.parse_args().large
    for table, ((name, number), rows) in enumerate(TABLES.items(), start=1):
        print(f"Table {table}. Function {number}, {name}\n{HEADING}")
        for row in rows if large else rows[:1]:
            print(published_row(row))
            for method in METHODS:
                print(our_row(cqnam.problems.get(name, row.n), method), flush=True)
        print()


if __name__ == "__main__":
    main()
