"""The examples on the least-change and first-order methods run, in their quick forms."""

import runpy
import sys

import numpy as np
import pytest
from folders import ROOT

EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(monkeypatch, tmp_path, capsys):
    """Runs an example, checks that it drew its figure, and gives the rows of its table."""

    def run(name):
        figure = tmp_path / "figure.svg"
        monkeypatch.setenv("MPLBACKEND", "agg")
        monkeypatch.setattr(sys, "argv", [name, "--output", str(figure)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        assert figure.stat().st_size
        return [line.split() for line in capsys.readouterr().out.splitlines()[1:-1]]

    return run


def test_the_measured_rates_are_near_the_theory(run):
    pytest.importorskip("matplotlib")
    rates = np.array([row[1:] for row in run("first_order_rates.py")], float)
    np.testing.assert_allclose(rates[:, 0], rates[:, 1], rtol=0.01)


def test_the_comparison_with_l_bfgs_runs(run):
    pytest.importorskip("matplotlib")
    pytest.importorskip("sklearn")
    assert len(run("least_change.py")) == 9


def test_the_comparisons_gradients_are_right(rng):
    pytest.importorskip("sklearn")
    example = runpy.run_path(str(EXAMPLES / "least_change.py"))
    problems = [*example["simple_problems"](6, rng), *example["learning_problems"](False, rng)]
    for name, fun, x0 in problems:
        x, move = x0 + 0.1 * rng.standard_normal(len(x0)), 1e-6 * rng.standard_normal(len(x0))
        change = (fun(x + move)[0] - fun(x - move)[0]) / 2
        assert change == pytest.approx(fun(x)[1] @ move, rel=1e-5), name


@pytest.mark.parametrize("name", ["first_order_rates.py", "least_change.py"])
def test_a_missing_extra_gives_its_install_command(run, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(SystemExit, match=r'pip install "\.\[plot\]"'):
        run(name)
