"""What a campaign's file asks for, and what is said of its mistakes."""

import pickle
import sys
import threading
import tomllib

import numpy as np
import pytest
import rivals
from folders import ROOT
from hypothesis import given
from hypothesis import strategies as st

from cqnam import problems
from cqnam._cli import main
from cqnam._methods.table import METHODS
from cqnam.workbench._campaigns.plan import read_plan

pytest.importorskip("cloudpickle")

SAMPLE = ROOT / "tests" / "samples" / "campaign-v1.toml"
LEAST = {"problems": "booth", "methods": "bfgs"}


def runs(**settings):
    return [job.run for job in read_plan(LEAST | settings).jobs]


def starts(**settings):
    return [job.task.x0.tolist() for job in read_plan(LEAST | settings).jobs]


def test_a_plan_is_problems_by_starts_by_methods_by_options():
    planned = runs(
        problems=["booth", {"problem": "extended-powell", "n": [4, 8]}],
        methods=["BFGS", {"method": "l-bfgs", "grid": {"maxcor": [3, 5], "tol": [0.1, 0.01]}}],
        random_starts=2,
    )
    assert len({run.id for run in planned}) == len(planned) == 3 * 3 * 5
    assert {(run.problem, run.n) for run in planned} == {
        *(("booth", 2), ("extended-powell", 4), ("extended-powell", 8))
    }
    assert [run.variant for run in planned[:3]] == [
        *("bfgs", "l-bfgs maxcor=3 tol=0.1", "l-bfgs maxcor=3 tol=0.01")
    ]


def test_problems_are_listed_selected_drawn_or_all_taken():
    def names(**settings):
        return [run.problem for run in runs(**settings)]

    assert names(problems="all") == problems.names()
    flat = problems.names("degenerate", "convex")
    assert names(problems=[{"labels": ["degenerate", "convex"]}, flat[0]]) == flat
    drawn = [names(problems={"labels": "convex", "sample": 4}, seed=seed) for seed in (0, 0, 1)]
    assert drawn[0] == drawn[1] != drawn[2]
    assert len(set(drawn[0]) & set(problems.names("convex"))) == 4
    assert [run.method for run in runs(methods="all")] == list(METHODS)


def test_a_size_applies_to_the_selected_problems_that_scale():
    for run in runs(problems={"labels": "degenerate", "n": 12}):
        assert run.n == (12 if "scalable" in run.labels else problems.get(run.problem).n)


def test_generators_make_problems_and_add_constraints():
    flat = {"problem": "cqnam.problems:degenerate", "arguments": {"n": 5}, "grid": {"rank": [2, 3]}}
    fenced = {"problem": "booth", "apply": "with_splines", "arguments": {"m": 2, "seed": 4}}
    mine = {"problem": "rivals:bowl", "grid": {"centre": [1, 2]}}
    jobs = read_plan({"problems": [flat, fenced, mine], "methods": "scipy:SLSQP"}).jobs
    made = problems.with_splines(problems.get("booth"), 2, seed=4)
    assert [job.run.problem for job in jobs] == [
        *(problems.degenerate(5, rank).name for rank in (2, 3)),
        *(made.name, "bowl centre=1", "bowl centre=2"),
    ]
    assert pickle.loads(jobs[2].task.problem).violation([1, 2]) == made.violation([1, 2]) > 0


def test_starts_are_given_random_or_feasible():
    assert starts(problems={"problem": "booth", "starts": [[1, 2], [3, 4], [1, 2]]}) == [
        [1, 2],
        [3, 4],
    ]
    problem, settings = problems.get("hs71"), {"problems": "hs71", "methods": "scipy:SLSQP"}
    standard, *random = np.array(starts(**settings, random_starts=20, radius=0.1))
    assert (standard == problem.x0).all()
    assert len(random) == 20
    assert 0.09 < (np.abs(random - standard) / standard).max() <= 0.1
    assert (random == np.clip(random, *problem.bounds.T)).all()
    feasible = starts(**settings, feasible_starts=2)[1:]
    assert [problem.violation(x) < 1e-8 for x in feasible] == [True, True]


def test_a_run_keeps_its_identity_as_the_campaign_grows():
    few = runs(
        problems={"problem": "rivals:bowl", "grid": {"centre": [2]}},
        methods={"method": "bfgs", "options": {"c1": 0.01, "c2": 0.5}},
        random_starts=1,
    )
    more = runs(
        problems=["wood", {"problem": "rivals:bowl", "grid": {"centre": [1, 2]}}],
        methods=["dfp", {"method": "bfgs", "options": {"c2": 0.5}, "grid": {"c1": [0.1, 0.01]}}],
        random_starts=3,
        time_limit=1,
    )
    assert {run.id for run in few} < {run.id for run in more}


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8-sig", "\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("utf-8", "\r\n"),
        ("utf-8", "\r"),
    ],
)
def test_a_file_reads_the_same_however_it_is_saved(encoding, newline, tmp_path):
    file = tmp_path / SAMPLE.name
    file.write_text(SAMPLE.read_text("utf-8"), encoding, newline=newline)
    plan, usual = read_plan(file), read_plan(SAMPLE)
    assert plan.header == usual.header
    assert plan.header.name == "Moré’s sample"
    assert [job.run.id for job in plan.jobs] == [job.run.id for job in usual.jobs]


def test_a_name_is_the_same_however_its_spaces_and_accents_are_typed():
    plain, pasted = (
        runs(methods={"method": "bfgs", "name": name})[0]
        for name in ("by Mor\u00e9", "by\u00a0More\u0301 ")
    )
    assert (pasted.id, pasted.method) == (plain.id, "by Moré")


def test_a_module_beside_the_file_is_found(tmp_path, monkeypatch):
    (tmp_path / "beside.py").write_text("def stay(fun, x0): return x0")
    (tmp_path / "mine.toml").write_text('problems = "booth"\nmethods = "beside:stay"')
    path = sys.path.copy()
    (job,) = read_plan(tmp_path / "mine.toml").jobs
    del sys.modules["beside"]
    assert (job.run.method, job.task.folder, sys.path) == ("stay", str(tmp_path), path)


def test_the_example_sets_ours_against_scipys():
    made = {
        job.run.method for job in read_plan(ROOT / "examples" / "campaign.toml").jobs if job.task
    }
    assert {"cqnam", "bfgs", "scipy:BFGS", "scipy:SLSQP"} <= made


def test_the_manuals_file_is_a_campaign():
    page = (ROOT / "docs" / "workbench.md").read_text("utf-8")
    planned = read_plan(tomllib.loads(page.split("```toml")[1].split("```")[0])).jobs
    assert {job.run.kind for job in planned} == {"unconstrained", "constrained"}


def method(**keys):
    return {"methods": ["dfp", {"method": "bfgs"} | keys]}


def problem(**keys):
    return {"problems": ["wood", keys]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"timelimit": 1}, "there is no key 'timelimit'. Did you mean 'time_limit'?"),
        ({"zzz": 1}, "The keys here are version, name"),
        ({"time_limit": "1"}, "time_limit must be a number, but it is '1'"),
        ({"time_limit": 0}, "time_limit must be strictly between"),
        ({"tolerance": np.nan}, "tolerance must be between"),
        ({"version": 2, "novelty": 1}, "version is 2, and this cqnam reads version 1"),
        ({"name": "a\nb"}, "name must be one line"),
        ({"methods": []}, "methods must have at least one entry"),
        ({"methods": [{}]}, "the key 'methods[0].method' is missing"),
        ({"random_starts": 10**12}, "a campaign may have 100,000"),
        (method(option={}), "no key 'methods[1].option'. Did you mean 'options'?"),
        (method(seed=1), "no key 'methods[1].seed'. It belongs at the top"),
        (
            method(method="bgfs"),
            "methods[1]: there is no method named 'bgfs'. Did you mean 'bfgs'?",
        ),
        (method(method="scipy:SLSPQ"), "Did you mean 'scipy:slsqp'?"),
        (
            method(options={"gtoll": 1}),
            "methods[1]: method 'bfgs' has no option 'gtoll'. Did you mean 'gtol'?",
        ),
        (
            method(method="scipy:TNC", grid={"stepmax": 1}),
            "no option 'stepmax'. Did you mean 'stepmx'?",
        ),
        (method(method="rivals:descent", options={"rates": 1}), "Did you mean 'rate'?"),
        (method(method="rivals:witness"), "needs the option 'folder'"),
        (method(grid={"c1": [0.1, 2]}), "methods[1]: options['c1'] must be strictly between"),
        (method(options={"tol": -1}), "methods[1]: tol must be at least 0"),
        (method(options={"derivatives": 3}), "must be 0, 1 or 2"),
        (method(options={"c1": 0.1}, grid={"c1": 0.2}), "must not both set 'c1'"),
        (method(grid={"maxiter": range(999), "maxfev": range(999)}), "grid asks for 998,001 runs"),
        (method(method="rivals:descent", options={"rate": object()}), "a function of your own"),
        (method(name="dfp"), "methods[1]: another method is named 'dfp'"),
        (method(method="rivals:decent"), "has no 'decent'. Did you mean 'descent'?"),
        (method(method="nowhere_at_all:solve"), "cannot import 'nowhere_at_all'"),
        (method(method="rivals:bowl().fun"), "must look like 'module:name'"),
        (method(method="rivals:HOSTILE_NAMES"), "must be a function"),
        (problem(problem="rosenbrok"), "problems[1]: there is no problem named 'rosenbrok'. Did"),
        (problem(problem=[]), "problems[1] gives no problem"),
        (problem(label="convex"), "no key 'problems[1].label'. Did you mean 'labels'?"),
        (problem(labels="degnerate"), "problems[1].labels: there is no label 'degnerate'. Did"),
        (problem(labels=["convex", "nonconvex"]), "no problem has all of"),
        (problem(sample=9999), "problems[1].sample is 9999, but only"),
        (problem(problem="extended-powell", n=6), "problems[1].n: n for extended-powell must be"),
        (problem(problem="booth", starts=[1, 2]), "problems[1].starts[0] must be a list of 2"),
        (problem(problem="booth", grid={"n": 2}), "problems[1].grid is only for a function"),
        (problem(problem="booth", apply="with_spline"), "Did you mean 'with_splines'?"),
        (
            problem(problem="rivals:bowl", arguments={"center": 1}),
            "problems[1].arguments.center'. Did you mean 'centre'?",
        ),
        (
            problem(problem="rivals:bowl", arguments={"centre": "a"}),
            "problems[1]: no problem was made. TypeError",
        ),
        (problem(problem=rivals.renamed("wood"), n=3), "problems[1].n is only for"),
        (problem(problem="rivals:HOSTILE_NAMES"), "problems[1] must be a name, a Problem"),
        ({"problems": [rivals.bowl(1), rivals.bowl(2)]}, "two problems are named 'bowl'"),
        (
            {"problems": problems.Problem(name="p", fun=threading.Lock().acquire, x0=1)},
            "cannot be sent",
        ),
    ],
)
def test_a_mistake_names_its_key(settings, message):
    with pytest.raises((ValueError, TypeError)) as caught:
        runs(**settings)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            b'problems = "booth"\nmethod = "bfgs"',
            "there is no key 'method'. Did you mean 'methods'?",
        ),
        (b"", "the key 'problems' is missing"),
        (b'\nproblems = ["booth"', "is not TOML"),
        (b'```toml\nproblems = "booth"\n```', "The line is '```toml'."),
        (b"time_limit = 0,5", "The line is 'time_limit = 0,5'."),
        ("problems = “booth”".encode(), "only plain quotes"),
        ('\nname = "Moré"'.encode("cp1252"), "line 2 is not UTF-8"),
    ],
)
def test_a_mistake_in_a_file_is_one_line_and_makes_no_results(content, message, tmp_path, capsys):
    pytest.importorskip("pyarrow")
    (file := tmp_path / "mine.toml").write_bytes(content)
    assert main(["campaign", str(file)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"cqnam: error: {file}")
    assert message in line
    assert list(tmp_path.iterdir()) == [file]


values = st.recursive(
    st.sampled_from([0, 1, -1, 2.5, np.inf, np.nan, 10**30, True, "", "booth", "bfgs", "convex"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("maxiter"), inner),
    max_leaves=3,
)


@given(
    st.dictionaries(
        st.sampled_from(["name", "seed", "radius", "tolerance", "version"]), values, max_size=1
    ),
    st.dictionaries(
        st.sampled_from(["problem", "n", "starts", "name", "apply"]), values, max_size=1
    ),
    st.dictionaries(
        st.sampled_from(["method", "options", "grid", "time_limit"]), values, max_size=1
    ),
)
def test_any_values_give_a_plan_or_a_plain_error(top, of_problem, of_method):
    entries = {
        "problems": {"problem": "booth"} | of_problem,
        "methods": {"method": "bfgs"} | of_method,
    }
    try:
        outcome = bool(runs(**top, **entries))
    except (ValueError, TypeError) as error:
        outcome = any(key in str(error) for key in (*top, *entries))
    assert outcome
