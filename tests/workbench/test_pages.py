"""The pages, as a browser shows them."""

import dataclasses
import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import rivals
from browser import Browser
from folders import SAMPLES
from matplotlib.image import imread

from cqnam import problems, workbench
from cqnam._cli import main
from cqnam.problems import Problem

plotly = pytest.importorskip("plotly.graph_objects")

NAMES = rivals.HOSTILE_NAMES
DRAWN = "e.querySelectorAll('.cartesianlayer .trace, .contour, canvas').length"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture
def page(tmp_path):
    return tmp_path / "page.html"


def figures_in(page):
    """Each figure's data, after Plotly's own check of every name and value in it."""
    pattern = r'class="picture" style="[^"]*"><script type="application/json">(.*?)</script>'
    figures = list(map(json.loads, re.findall(pattern, page.read_text("utf-8"))))
    for figure in figures:
        plotly.Figure(figure)
    return figures


def assert_sound(browser, page, pictures):
    """The page drew its pictures, fetched nothing and had no error."""
    counts = browser.each(".picture", f"e.offsetParent && {DRAWN}")
    assert [count > 0 for count in counts if count is not None] == [True] * pictures
    assert not browser.errors
    assert [url for url in browser.requests if not url.startswith("data:")] == [page.as_uri()]


def colours(browser, selector):
    """The pixels of an element, with the window scrolled to it."""
    place = "(e.scrollIntoView(), e.getBoundingClientRect().toJSON())"
    (box,) = browser.each(selector, place)
    clip = {name: box[name] for name in ("x", "y", "width", "height")}
    clip["y"] += browser.value("scrollY")
    return imread(io.BytesIO(browser.screenshot(**clip)))[..., :3]


def test_a_report_draws_and_its_menus_work_and_its_names_stay_text(browser, page, tmp_path):
    pytest.importorskip("pyarrow")
    options = {NAMES[0]: NAMES[1:3], "rate": [0.25, 0.4]}

    def solver(fun, x0, jac, callback, rate, **others):
        return rivals.descent(fun, x0, jac, callback, rate)

    campaign = {
        "name": NAMES[0],
        "problems": [
            *(dataclasses.replace(rivals.renamed(name), labels=name) for name in NAMES),
            dataclasses.replace(rivals.bowl(), bounds=[(2, 5)], minimum=2),
        ],
        "methods": [
            *({"method": rivals.descent, "name": name} for name in NAMES),
            *({"method": solver, "grid": options}, rivals.raiser, rivals.boaster),
        ],
    }
    workbench.run_campaign(campaign, tmp_path / "r.parquet", workers=1, progress=False).report(page)
    assert len(figures_in(page)) == 2 + 2 * 4
    browser.open(page)
    assert_sound(browser, page, pictures=5)
    assert browser.value("document.title") == NAMES[0]
    for selector in ("tbody th", "thead th", ".explorer option", "#part-0 .legendtext"):
        assert set(NAMES) <= set(browser.each(selector)), selector
    assert f"calls / those with {NAMES[0]}={NAMES[1]}" in browser.each(".ytitle")
    assert "KeyError: '</script><b>" in browser.each("section:last-of-type td:last-child")[0]
    assert set(browser.each("b", "e.parentNode.tagName")) == {"P"}

    trace = ".explorer .picture", "[e.data[0].x[3], e.data[0].y[3]]"
    assert browser.each(*trace) == [[3, 0.125]]
    browser.choose(".explorer label:nth-of-type(3) select", 1)
    assert browser.each(*trace) == [[3, 1e-20]]
    browser.choose(".switch select", 2)
    assert browser.each("#part-0 .switch > div:not([hidden]) td:nth-child(3)") == ["30"] * 4
    assert_sound(browser, page, pictures=5)


def test_a_plane_shows_the_feasible_region_and_the_surface(browser, page):
    """The upper left is feasible. A constraint cuts off the lower half, and a bound the right."""
    problem = dataclasses.replace(
        rivals.renamed(NAMES[0]),
        x0=[-1, 2],
        bounds=[(None, 1.5), (None, None)],
        constraints={"type": "ineq", "fun": lambda x: x[1]},
        window=[(-3, 3), (-3, 3)],
    )
    workbench.solve(problem, "scipy:SLSQP", plot=page)
    browser.open(page)
    assert_sound(browser, page, pictures=4)
    assert browser.each("h1") == [f"{NAMES[0]}, by scipy:SLSQP"]
    assert {"feasible", "inequality 1", "bounds", "path"} <= set(browser.each(".legendtext"))

    plane = colours(browser, ".row:last-of-type .nsewdrag")
    height, width, _ = plane.shape
    feasible, cut_off, beyond = (
        np.ptp(plane[int(down * height), int(across * width)])  # grey has no spread of colours
        for down, across in ((0.3, 0.1), (0.8, 0.3), (0.3, 0.9))
    )
    assert feasible > 1.5 * cut_off > beyond == 0
    surface = colours(browser, "canvas")
    assert (np.ptp(surface, axis=2) > 0.1).mean() > 0.02


def test_the_spectrum_is_split_at_the_rank(page):
    assert main(["solve", "extended-powell", "-n", "8", "--plot", str(page)]) == 0
    convergence, spectrum = figures_in(page)
    assert [len(trace["y"]) for trace in spectrum["data"]] == [4, 4]
    assert spectrum["data"][0]["y"] == pytest.approx([202, 202, 20, 20])
    assert convergence["data"][0]["y"][0] == 430


def test_a_method_that_gives_no_rank_gets_the_split_of_diagnose(page):
    workbench.solve("extended-powell", "scipy:BFGS", plot=page)
    assert "rank 2 of 4" in figures_in(page)[1]["layout"]["title"]["text"]


def plain(fun, **fields):
    return Problem(name="odd", fun=fun, x0=[1, 2], **fields)


@pytest.mark.parametrize(
    "problem",
    [
        plain(lambda x: np.nan),
        plain(lambda x: 1.0),
        plain(lambda x: -np.exp(x[0])),
        plain(lambda x: x @ x, bounds=[(1, 1), (None, None)]),
        plain(lambda x: x @ x, bounds=[(5, 6)]),
        problems.get("cb2"),
        Problem(name="one", fun=lambda x: x[0] ** 4, x0=0),
    ],
    ids=["nan", "level", "unbounded", "fixed", "outside", "kinked", "one"],
)
def test_odd_problems_get_their_pictures(problem, page, monkeypatch):
    monkeypatch.setattr("cqnam.workbench._single_solve.landscape.SIDE", 9)
    with np.errstate(over="ignore"):
        workbench.solve(problem, plot=page)
    types = {figure["data"][0]["type"] for figure in figures_in(page) if figure["data"]}
    assert ({"contour", "surface"} <= types) == (problem.n == 2)


def test_one_command_reports_even_an_unfinished_campaign(tmp_path, capsys):
    pytest.importorskip("pyarrow")
    results = Path(shutil.copy(SAMPLES / "campaign-v1.parquet", tmp_path))
    assert main(["report", str(results)]) == 0
    page = results.with_suffix(".html")
    assert capsys.readouterr().out == f"Wrote {page}\n"
    assert "The campaign is unfinished" in page.read_text("utf-8")
    assert figures_in(page)
