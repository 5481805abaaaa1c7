"""Campaigns: their judgement, their failures, their resumption and their results."""

import csv
import dataclasses
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import rivals
from folders import SAMPLES
from support import INTERRUPTIBLE, is_running, until

import cqnam
from cqnam import problems, workbench
from cqnam._cli import main
from cqnam.workbench import _store
from cqnam.workbench._campaigns.measure import measure
from cqnam.workbench._campaigns.plan import read_plan
from cqnam.workbench._campaigns.processes import Processes
from cqnam.workbench._solvers.interface import find_solver

duckdb, pandas, parquet = map(pytest.importorskip, ("duckdb", "pandas", "pyarrow.parquet"))
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

QUIETLY = {"workers": 2, "progress": False}
WITNESSES = """
problems = "rivals:bowl"
[[methods]]
method = "rivals:witness"
options = {{ folder = "{folder}" }}
grid = {{ number = [0, 1, 2, 3, 4] }}
"""


def by(results, *columns):
    return results.frame().set_index(list(columns)).sort_index()


def witnessed(folder):
    """The number and the process of each run that has started."""
    with suppress(FileNotFoundError):
        lines = (folder / "starts").read_text().split("\n")[:-1]
        return [tuple(map(int, line.split())) for line in lines]
    return []


@pytest.fixture
def witnesses(tmp_path):
    (file := tmp_path / "witnesses.toml").write_text(WITNESSES.format(folder=tmp_path))
    return file


@pytest.fixture
def in_process(monkeypatch):
    """Makes the runs without starting a process, and lists the tasks."""

    def run(self, task):
        tasks.append(task)
        problem = dataclasses.replace(pickle.loads(task.problem), x0=task.x0)
        return measure(problem, pickle.loads(task.solver), task.options, task.time_limit)

    tasks = []
    monkeypatch.setattr(Processes, "run", run)
    return tasks


def test_ours_scipys_and_a_lambda_take_part_and_are_counted_alike(tmp_path):
    from scipy.optimize import minimize

    problem = problems.get("rosenbrock")
    mine = {"method": lambda fun, x0: [fun(x0) * 0 + 1, 1], "name": "mine"}
    campaign = {"problems": [problem, "hs6"], "methods": ["bfgs", "scipy:SLSQP", mine]}
    runs = by(
        workbench.run_campaign(campaign, tmp_path / "out.parquet", workers=1), "problem", "method"
    )
    for method, alone in {
        "bfgs": cqnam.minimize(**problem.arguments(), method="bfgs"),
        "scipy:SLSQP": minimize(**problem.arguments(), method="SLSQP"),
    }.items():
        run = runs.loc["rosenbrock", method]
        assert (run.nfev, run.njev, run.fun, run.claimed) == (
            alone.nfev,
            alone.njev,
            alone.fun,
            True,
        )
        assert run.x.tolist() == alone.x.tolist()
    assert runs.loc[("rosenbrock", "mine"), ["solved", "calls"]].tolist() == [True, 1]
    assert runs.loc["hs6"].status.tolist() == ["unsupported", "unsupported", "finished"]
    assert [file.name for file in tmp_path.iterdir()] == ["out.parquet"]


def test_a_run_that_raises_hangs_or_crashes_is_recorded_and_the_rest_go_on(tmp_path):
    expected = {
        "sleeper": ("timeout", "time limit of 0.05 s"),
        "dawdler": ("timeout", "time limit of 0.05 s"),
        "raiser": ("error", "KeyError: '</script><b>"),
        "quitter": ("error", "SystemExit: 3"),
        "mumbler": ("error", "must have 2 entries"),
        "deserter": ("crashed", "exited with status 3"),
        "crasher": ("crashed", "died of signal 9"),
        "chatterer": ("finished", ""),
        "descent": ("finished", ""),
    }
    methods = [
        {"method": f"rivals:{name}", "time_limit": 0.05 if status == "timeout" else 600}
        for name, (status, _) in expected.items()
    ]
    campaign = {"problems": "rivals:bowl", "methods": methods}
    runs = by(workbench.run_campaign(campaign, tmp_path / "out.parquet", **QUIETLY), "method")
    for name, (status, message) in expected.items():
        assert (runs.status[name], runs.solved[name]) == (status, status == "finished")
        assert message in runs.message[name]
    assert "in raiser" in runs.output["raiser"]
    assert runs.output["chatterer"] == '{"status": "crashed"} \n\ufffd\n'
    assert runs.output["descent"] == ""


def test_a_process_that_died_while_idle_costs_no_run():
    (job,) = read_plan({"problems": "rivals:bowl", "methods": "rivals:descent"}).jobs
    place = Processes()
    try:
        place.run(job.task)
        place.idle[0].kill()
        assert place.run(job.task)["status"] == "finished"
        lost = place.run(job.task._replace(solver=b"cnowhere_at_all\nsolver\n."))
        assert "could not be loaded. ModuleNotFoundError" in lost["message"]
    finally:
        place.close()


def test_runs_are_judged_by_their_points_and_not_by_their_claims(tmp_path, in_process):
    bowl = rivals.bowl()
    fence = {"type": "ineq", "fun": lambda x: x[0] - 2}
    campaign = {
        "problems": [
            bowl,
            dataclasses.replace(bowl, name="fenced", constraints=fence, minimum=1),
            dataclasses.replace(bowl, name="boxed", bounds=[(2.5, 4)], minimum=None),
        ],
        "methods": [rivals.boaster, rivals.trespasser, rivals.descent, "l-bfgs-b"],
    }
    results = workbench.run_campaign(campaign, tmp_path / "out.parquet", **QUIETLY)
    runs = by(results, "problem", "method")
    fields = ["claimed", "solved", "fun", "violation", "calls"]
    assert runs.loc[("bowl", "boaster"), fields].tolist() == [True, False, 8, 0, 0]
    assert runs.loc[("bowl", "trespasser"), fields].tolist() == [False, True, 0, 0, 0]
    assert runs.loc[("fenced", "trespasser"), fields].tolist() == [False, False, 0, 1, 0]
    assert runs.loc["boxed"].solved.to_dict() == {
        **{"boaster": False, "descent": False, "l-bfgs-b": True, "trespasser": False}
    }
    assert runs.loc["boxed", "boaster"].reference == 4.5
    # f is 8 / 4**k after k gradients, which first passes 1e-6 at k = 12.
    assert runs.loc[("bowl", "descent"), ["calls_to_solve", "calls"]].tolist() == [12, 30]
    trace = results.query("FROM traces WHERE problem = 'bowl' AND method = 'descent'")
    assert trace.fun.tolist() == [8 / 4**k for k in trace.calls]
    looser = workbench.run_campaign(campaign | {"tolerance": 0.6}, results.path, **QUIETLY)
    assert by(looser, "problem", "method").calls_to_solve["bowl", "descent"] == 2
    assert len(in_process) == 9


def test_a_long_trace_is_thinned_by_little():
    solver, options = find_solver(rivals.descent), {"steps": 5000, "rate": 1e-4}
    kept = np.array(measure(rivals.bowl(), solver, options, 600)["trace_iteration"])
    assert (kept[0], kept[-1]) == (0, 5000)
    assert kept.size < 1200
    assert (kept[1:] <= np.maximum(kept[:-1] + 1, kept[:-1] * 1.005)).all()


@contextmanager
def held_campaign(file, *arguments):
    """A campaign in a process of its own, once it has made three runs and is within the fourth."""
    (hold := file.parent / "hold").touch()
    shutil.copy(rivals.__file__, file.parent)
    with subprocess.Popen(
        [*INTERRUPTIBLE, "campaign", file, "--workers", "1", *arguments],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            until(lambda: len(witnessed(file.parent)) == 4 or process.poll() is not None)
            assert process.poll() is None, process.stderr.read()
            yield process
            until(lambda: not is_running(witnessed(file.parent)[-1][1]))
        finally:
            process.kill()
            hold.unlink()


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_campaign_goes_on_where_it_was(stop, witnesses, in_process):
    with held_campaign(witnesses) as process:
        assert "3 of 5 runs" in repr(workbench.Results(witnesses))
        with pytest.raises(ValueError, match="another campaign is writing"):
            workbench.run_campaign(witnesses)
        process.send_signal(getattr(signal, stop))
        said = process.communicate(timeout=180)[1]
    assert said.startswith("0 of 5 runs\n")
    if stop == "SIGINT":
        assert (process.returncode, "The same command goes on" in said) == (130, True)
        assert len(pandas.read_parquet(witnesses.with_suffix(".parquet"))) == 3
    for _ in range(2):
        assert workbench.run_campaign(witnesses, workers=1).frame().solved.tolist() == [True] * 5
    assert [number for number, _ in witnessed(witnesses.parent)] == [0, 1, 2, 3, 3, 4]


def test_a_journal_cut_off_anywhere_loses_only_its_last_run(witnesses, in_process, monkeypatch):
    path = witnesses.with_suffix(".parquet")
    with monkeypatch.context() as patch:
        patch.setattr(_store.Store, "__exit__", lambda store, *exception: store.journal.close())
        workbench.run_campaign(witnesses, workers=1)
    empty, journal = path.read_bytes(), _store.journal_of(path).read_bytes()
    first_end = journal.index(b"\n")
    for size in (0, 5, first_end - 1, first_end, first_end + 1, len(journal) // 2, len(journal)):
        path.write_bytes(empty)
        _store.journal_of(path).write_bytes(journal[:size])
        in_process.clear()
        assert len(workbench.run_campaign(witnesses, workers=1)) == 5
        whole = journal[: size + 1].count(b"\n")
        assert [task.options["number"] for task in in_process] == list(range(whole, 5))


def test_a_failure_to_save_loses_nothing(witnesses, in_process, monkeypatch):
    def write_table(table, stream, **settings):
        if len(table):
            stream.write(b"PAR1")
            raise OSError("No space left on device")
        real(table, stream, **settings)

    real = parquet.write_table
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):  # noqa: PT012
        patch.setattr(parquet, "write_table", write_table)
        workbench.run_campaign(witnesses)
    assert len(workbench.run_campaign(witnesses)) == len(in_process) == 5
    assert not list(witnesses.parent.glob(".*"))


def test_an_edited_campaign_makes_only_its_new_runs_and_forgets_none(tmp_path, in_process):
    def run(*rates):
        in_process.clear()
        methods = {"method": rivals.descent, "grid": {"rate": rates}}
        campaign = {"problems": rivals.bowl(), "methods": methods}
        results = workbench.run_campaign(campaign, tmp_path / "out.parquet", **QUIETLY)
        return sorted(task.options["rate"] for task in in_process), list(results.frame().variant)

    assert run(0.1) == ([0.1], ["descent"])
    assert run(0.1, 0.2) == ([0.2], ["descent rate=0.1", "descent rate=0.2"])
    assert run(0.3) == ([0.3], ["descent"])
    assert run(0.2, 0.1) == ([], ["descent rate=0.2", "descent rate=0.1"])


def test_broken_runs_are_repeated_only_on_request(tmp_path, in_process):
    def repeated(limit, **keywords):
        in_process.clear()
        slow = {"method": rivals.dawdler, "time_limit": limit}
        campaign = {"problems": rivals.bowl(), "methods": [slow, rivals.raiser, rivals.descent]}
        workbench.run_campaign(campaign, tmp_path / "out.parquet", **QUIETLY, **keywords)
        return len(in_process)

    assert [repeated(0.01), repeated(0.01), repeated(0.02), repeated(0.02, retry=True)] == [
        3,
        0,
        1,
        2,
    ]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning:distributed")
def test_a_dask_cluster_makes_the_same_runs_and_survives_a_crash(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    (file := tmp_path / "far.toml").write_text(
        'problems = "rivals:bowl"\nmethods = ["rivals:crasher", "rivals:descent", '
        f'{{ method = "rivals:witness", options = {{ folder = "{tmp_path}" }} }}]'
    )
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        assert main(["campaign", str(file), "--dask", cluster.scheduler_address]) == 0
        assert cluster.workers[0].state.executed_count == 3
        assert not is_running(witnessed(tmp_path)[0][1])
    assert "3 runs (2 finished, 1 crashed)" in capsys.readouterr().out
    assert by(workbench.Results(file), "method").calls_to_solve["descent"] == 12


def test_progress_on_a_terminal_is_one_line_that_is_erased(witnesses, in_process, monkeypatch):
    from cqnam._running import status_line

    screen, program = os.openpty()
    with open(program, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(status_line, "PATIENCE", 0)
        patch.setattr(sys, "stderr", terminal)
        workbench.run_campaign(witnesses)
        print("$", file=terminal, flush=True)
        text = b""
        while b"$" not in text:
            text += os.read(screen, 4096)
    os.close(screen)
    first, *_, erased = filter(None, text.partition(b"$")[0].split(b"\r"))
    assert first.endswith(b"0 of 5 runs")
    assert erased.isspace()


def test_names_stay_text_in_queries_and_exports(tmp_path, in_process, capsys):
    names = rivals.HOSTILE_NAMES
    campaign = {
        "problems": list(map(rivals.renamed, names)),
        "methods": [{"method": rivals.descent, "name": name} for name in names],
    }
    results = workbench.run_campaign(campaign, tmp_path / "it's [a] *.parquet", **QUIETLY)
    for name in names:
        found = results.query("FROM runs WHERE problem = $name AND method = $name", {"name": name})
        assert (found.problem.tolist(), found.variant.tolist()) == ([name], [name])
    safe = {"'=1+1" if name == "=1+1" else name for name in names}

    def exported(*arguments):
        assert (
            main(["report", str(results.path), "--csv", str(tmp_path / "t.csv"), *arguments]) == 0
        )
        with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    rows = exported()
    assert {row["problem"] for row in rows} == {row["variant"] for row in rows} == safe
    rows = exported("--query", "PIVOT runs ON method USING min(-calls) GROUP BY problem")
    assert set(rows[0]) == {"problem", *safe}
    assert rows[0]["'=1+1"] == "-30"


def test_the_samples_of_version_1_open(tmp_path, in_process, capsys):
    """Of its 12 runs the Parquet file holds 8, and the journal the rest."""
    for file in SAMPLES.glob("campaign-v1.*"):
        shutil.copy(file, tmp_path)
    campaign, path = tmp_path / "campaign-v1.toml", tmp_path / "campaign-v1.parquet"
    assert duckdb.read_parquet(str(path)).count("*").fetchall() == [(8,)]
    before = workbench.Results(path).frame()
    assert (len(before), before.solved.sum(), before.calls.sum()) == (12, 7, 1876)
    pandas.testing.assert_frame_equal(workbench.run_campaign(campaign).frame(), before)
    assert not in_process
    assert main(["report", str(campaign), "--query", "SELECT name: max(problem) FROM runs"]) == 0
    assert capsys.readouterr().out == "name\nrosenbrock\n"


def test_pickled_results_of_a_campaign_still_load():
    """A pickle names the modules of its classes, so those must stay, though they are private."""
    results = pickle.loads((SAMPLES / "workbench-results-v1.pickle").read_bytes())
    expected = workbench.Results(SAMPLES / "campaign-v1.parquet")
    assert repr(results) == repr(expected)
    pandas.testing.assert_frame_equal(results.frame(), expected.frame())


def test_files_that_are_not_results_are_refused_and_left_alone(witnesses, tmp_path):
    table = parquet.read_table(SAMPLES / "campaign-v1.parquet")
    header = json.loads(table.schema.metadata[b"cqnam"])
    metadata = {"foreign": {}, "newer": {"cqnam": json.dumps(header | {"version": 2})}}
    metadata["bare"] = {"cqnam": json.dumps({"version": 1})}
    for name, entries in metadata.items():
        parquet.write_table(table.replace_schema_metadata(entries), tmp_path / name)
    whole = (SAMPLES / "campaign-v1.parquet").read_bytes()
    (tmp_path / "cut").write_bytes(whole[:-100])
    (tmp_path / "damaged").write_bytes(whole[:40] + bytes(200) + whole[240:])
    messages = {
        "foreign": "not hold",
        "cut": "not hold",
        "newer": "version 2",
        "damaged": "is damaged",
        "bare": "is damaged",
    }
    for name, message in messages.items():
        before = (tmp_path / name).read_bytes()
        with pytest.raises(ValueError, match=message):
            workbench.run_campaign(witnesses, tmp_path / name)
        assert (tmp_path / name).read_bytes() == before
    assert {file.name for file in tmp_path.iterdir()} == {witnesses.name, *messages}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("report absent.parquet", "cannot read absent.parquet"),
        ("report campaign-v1.toml --out campaign-v1.parquet", "the report is made from it"),
        ("report campaign-v1.toml --out no/page.html", "there is no folder no"),
        ("report campaign-v1.toml --query SELEKT", "the query failed"),
        ("campaign campaign-v1.toml --workers 0", "workers must be at least 1"),
        ("campaign campaign-v1.toml --out .", "it is a folder"),
    ],
)
def test_a_wrong_command_exits_with_two(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
