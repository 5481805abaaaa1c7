"""The method as published meets the paper's small tables, and the example prints them."""

import runpy
import sys

import numpy as np
import pytest
from folders import ROOT

from cqnam import minimize, problems

EXAMPLE = str(ROOT / "examples" / "paper_tables.py")
SMALL_ROWS = {name: rows[0] for (name, _), rows in runpy.run_path(EXAMPLE)["TABLES"].items()}


@pytest.mark.parametrize("name", SMALL_ROWS)
def test_the_small_tables(name):
    """The paper leaves its searches open, and values below 1e-18 depend on their rounding."""
    published = SMALL_ROWS[name]
    problem = problems.get(name, published.n)
    result = minimize(problem.fun, problem.x0, method="cqnam-paper")
    assert result.success, result.message
    assert result.code in (0, 1)
    assert result.fun <= 1e-18
    assert result.nit <= 2 * published.iterations + 10


@pytest.mark.parametrize(("options", "code"), [({"maxiter": 2}, 4), ({"maxfev": 20}, None)])
def test_the_code_of_a_run_that_is_cut_short(options, code):
    problem = problems.get("genrosnb")
    assert minimize(problem.fun, problem.x0, method="cqnam-paper", options=options).code == code


def test_the_rank_falls_right_after_a_short_step():
    """Section 1.2. Each vector of the kernel shows as a stencil of four points."""
    problem, xtol = problems.get("almost-perturbed-quartic", 4), 1e-4
    points, kernels = [problem.x0], [0]

    def workers(function, stencil):
        kernels[-1] += len(stencil) == 4
        return map(function, stencil)

    def callback(x):
        points.append(x)
        kernels.append(0)

    arguments = {"callback": callback, "options": {"workers": workers, "xtol": xtol}}
    result = minimize(problem.fun, problem.x0, (), "cqnam-paper", problem.jac, **arguments)
    moves = np.linalg.norm(np.diff(points, axis=0), axis=1)
    *stalls, last = np.flatnonzero(moves <= xtol * (1 + np.linalg.norm(points[1:], axis=1)))
    assert (result.code, last) == (1, result.nit - 1)
    assert stalls
    assert all(kernels[k + 1] > kernels[k] for k in stalls)


def test_the_example_prints_nine_tables(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [EXAMPLE])
    runpy.run_path(EXAMPLE, run_name="__main__")
    tables = capsys.readouterr().out.strip().split("\n\n")
    assert len(tables) == 9
    for number, (table, name) in enumerate(zip(tables, SMALL_ROWS, strict=True), start=1):
        title, _, *rows = map(str.split, table.splitlines())
        assert (title[1], title[-1]) == (f"{number}.", name)
        assert [row[1] for row in rows] == ["published", "cqnam-paper", "cqnam"]
        assert float(rows[0][2]) == SMALL_ROWS[name].dx
        assert all(float(row[2]) < 1e-4 for row in rows)
