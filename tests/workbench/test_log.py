"""Logged solves, and `cqnam log`."""

import io
import json
import logging
import os
import threading
import warnings

import numpy as np
import pytest
import rivals
import scipy.optimize
from folders import SAMPLES

import cqnam
from cqnam import problems, workbench
from cqnam._cli import main
from cqnam.workbench._solvers import watch
from cqnam.workbench._solvers.interface import SCIPY_METHODS

SAMPLE = SAMPLES / "log-v1.jsonl"


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.jsonl"


def logged(log, *arguments, **keywords):
    with workbench.log_to(log):
        result = workbench.solve(*arguments, **keywords)
    return result, workbench.read_log(log)


def shown(file, capsys):
    assert main(["log", str(file)]) == 0
    return capsys.readouterr().out


def test_a_log_tells_the_run_that_minimize_makes(log):
    problem = problems.get("extended-powell")
    plain = cqnam.minimize(**problem.arguments(), options={"history": True})
    result, (task, *iterations, end) = logged(log, problem, detail="full")
    assert (task["event"], task["problem"], task["x0"]) == ("task", problem.name, [3, -1, 0, 1])
    for name in ("x", "fun", "optimality", "nfev", "njev"):
        assert [event[name] for event in iterations] == [
            np.asarray(state[name]).tolist() for state in plain.history
        ]
    for name in ("x", "fun", "verdict", "rank", "nit", "nfev", "njev"):
        assert end[name] == np.asarray(plain[name]).tolist() == np.asarray(result[name]).tolist()
    assert 0 < end["function_seconds"] < end["seconds"] == result.seconds
    assert {(event["version"], event["run"]) for event in (*iterations, end)} == {(1, task["run"])}


def test_a_short_log_has_the_measures_and_the_users_metrics(log):
    _, events = logged(log, rivals.bowl(), rivals.descent, metrics={"first": lambda x: x[0]})
    second = events[2]
    assert {"x", "nfev"}.isdisjoint(second)
    assert (second["fun"], second["optimality"], second["violation"]) == (0.5, 1, 0)
    assert second["step"] == pytest.approx(0.5**0.5)
    assert second["metrics"] == {"rate": 0.25, "first": 1.5}
    assert (events[-1]["nfev"], events[-1]["njev"]) == (0, 30)


def test_the_records_cost_the_solver_no_time(log, monkeypatch):
    class Clock:
        now = 0.0

        def perf_counter(self):
            return self.now

        def advance(self, seconds):
            self.now += seconds
            return 0.0

    monkeypatch.setattr(watch, "time", clock := Clock())
    problem = problems.Problem(name="slow", fun=lambda x: clock.advance(1), x0=[1.0])

    def solver(fun, x0, callback):
        for k in range(3):
            clock.advance(10 + fun(x0))
            callback(x0 + k)
        return x0

    _, events = logged(log, problem, solver, metrics={"slow": lambda x: clock.advance(100)})
    assert [event["seconds"] for event in events[1:]] == [11, 22, 33, 33]
    assert events[-1]["function_seconds"] == 3


@pytest.mark.parametrize("name", SCIPY_METHODS)
def test_each_of_scipys_methods_runs_as_it_does_alone(name, log):
    abilities = SCIPY_METHODS[name]
    problem = problems.get(
        "hs35" if abilities.constraints else "hs5" if abilities.bounds else "booth"
    )
    arguments = problem.arguments(hessian=abilities.wants == 2)
    if not abilities.wants:
        del arguments["jac"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "delta_grad == 0")  # of linear constraints
        alone = scipy.optimize.minimize(**arguments, method=name)
        result, events = logged(log, problem, f"SciPy:{name.upper()}")
    assert result.x.tolist() == alone.x.tolist() == events[-1]["x"]
    assert events[1]["event"] == "iteration"
    assert (events[-1]["ncev"] > 0) == abilities.constraints


def test_a_full_log_has_the_solvers_own_quantities(log):
    _, events = logged(log, "hs6", "scipy:trust-constr", {"derivatives": 2}, detail="full")
    assert (events[0]["equalities"], events[0]["inequalities"]) == (1, 0)
    assert events[1]["solver"]["tr_radius"] > 0
    assert events[1]["violation"] == problems.get("hs6").violation(events[1]["x"]) > 0


@pytest.mark.parametrize(("order", "used"), [(0, "nfev"), (1, "nfev njev"), (2, "nfev njev nhev")])
def test_the_option_derivatives_decides_what_a_method_gets(order, used, log):
    end = logged(log, "booth", "newton", {"derivatives": order})[1][-1]
    assert [name for name in ("nfev", "njev", "nhev") if end[name]] == used.split()


def test_events_reach_any_handler_and_only_when_asked_for(caplog, log):
    workbench.solve("booth")
    assert not caplog.records
    with caplog.at_level(logging.INFO, "cqnam.workbench"):
        workbench.solve("booth")
    assert [json.loads(record.getMessage()) for record in caplog.records] == [
        record.event for record in caplog.records
    ]
    assert caplog.records[-1].event["success"]
    logged(log, "booth")
    logger = logging.getLogger("cqnam.workbench")
    assert (logger.level, logger.handlers) == (logging.NOTSET, [])


def test_an_exception_is_logged_and_comes_out_unchanged(log):
    with pytest.raises(KeyError), workbench.log_to(log), workbench.timed("all", size=np.int8(2)):
        workbench.solve("booth", rivals.raiser)
    _, end, timing = workbench.read_log(log)
    assert end["error"] == timing["error"] == r"KeyError: '</script><b> \udc80'"
    assert (timing["label"], timing["metrics"]) == ("all", {"size": 2})


def test_a_log_is_strict_json(log):
    problem = problems.Problem(name="nowhere", fun=lambda x: np.nan, x0=[1], bounds=[(0, None)])
    logged(log, problem, metrics={"odd": lambda x: {1: (np.inf, 2j)}})
    task, end = (
        json.loads(line, parse_constant=pytest.fail) for line in log.read_text().splitlines()
    )
    assert (task["bounds"], end["fun"]) == ([[0, None]], None)
    assert end["metrics"] == {"odd": {"1": [None, "2j"]}}


def test_runs_in_threads_are_shown_apart(log, capsys):
    together = threading.Barrier(2)

    def solve():
        in_step = {"callback": lambda state: together.wait(120)}
        workbench.solve(rivals.bowl(), rivals.descent, {"steps": 3}, **in_step)

    with workbench.log_to(log):
        (other := threading.Thread(target=solve)).start()
        solve()
        other.join()
    heads = [paragraph.split()[0] for paragraph in shown(log, capsys).split("\n\n")]
    assert heads == ["Task", "iteration", "Result"] * 2


def test_the_sample_of_version_1_opens(capsys):
    events = workbench.read_log(SAMPLE)
    assert [event["event"] for event in events] == ["task", *["iteration"] * 3, "result", "timing"]
    rows = [line.split() for line in shown(SAMPLE, capsys).splitlines()]
    headings = next(row for row in rows if row[:1] == ["iteration"])
    third = dict(zip(headings, rows[rows.index(headings) + 3], strict=False))
    assert (third["fun"], third["njev"], third["rate"]) == ("0.125", "3", "0.25")
    assert ["problem:", "bowl"] in rows


def test_a_log_cut_off_anywhere_shows_its_whole_lines(log, capsys):
    data, events = SAMPLE.read_bytes(), workbench.read_log(SAMPLE)
    for size in range(3, len(data), 37):
        log.write_bytes(data[:size])
        whole = data[: size + 1].count(b"\n")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert workbench.read_log(log) == events[:whole]
        cut = b"\n" not in data[size - 1 : size + 1]
        text = shown(log, capsys)
        assert (f"Line {whole + 1} is cut off" in text) == cut == bool(caught)
        assert ("no result" in text) == (0 < whole < 5)


def test_a_log_that_was_cut_off_can_be_added_to(log):
    log.write_bytes(SAMPLE.read_bytes()[:-20])
    with pytest.warns(RuntimeWarning, match="Line 6 is cut off"):
        _, events = logged(log, "booth")
    assert (events[4]["event"], events[5]["problem"]) == ("result", "booth")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_log_reads_the_same_however_it_is_saved(encoding, log):
    log.write_text(SAMPLE.read_text(), encoding, newline="\r\n")
    assert workbench.read_log(log) == workbench.read_log(SAMPLE)


def test_letters_that_the_file_or_the_terminal_cannot_hold_are_not_passed_over(log, monkeypatch):
    log.write_text(SAMPLE.read_text().replace("bowl", "böwl"), "cp1252")
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["log", str(log)]) == 0
    assert rb"problem: b\ufffdwl" in terminal.buffer.getvalue()
    assert b"Line 1 is not all UTF-8" in terminal.buffer.getvalue()


def test_the_view_sends_no_control_characters_to_the_terminal(log, capsys):
    logged(log, rivals.renamed("\x1b[2J\a"), metrics={"\x9b\n": lambda x: "\r"})
    text = shown(log, capsys)
    assert r"\x1b[2J\x07" in text
    assert text.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        (b"\x89PNG\r\n\x1a\n\xff\xfe", "is not a log"),
        (b"[" * 100_000, "is not a log"),
        (b'{"version": 2, "event": "task"}', "line 1 has version 2"),
    ],
    ids=["missing", "picture", "deep", "newer"],
)
def test_a_file_that_is_no_log_is_refused(content, message, log, capsys):
    if content is not None:
        log.write_bytes(content)
    assert main(["log", str(log)]) == 2
    assert message in capsys.readouterr().err


def test_a_file_of_another_kind_is_not_added_to(log):
    log.write_text("my notes")
    with pytest.raises(ValueError, match="not a log"):
        logged(log, "booth")
    assert log.read_text() == "my notes"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_loses_the_log_but_not_the_solve(capsys):
    assert main(["solve", "booth", "--log", "/dev/full"]) == 1
    out, err = capsys.readouterr()
    assert "success: True" in out
    assert err.startswith("cqnam: error: the log /dev/full is incomplete")


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("hs6", "scipy:BFGS"), {}, "cannot honour constraints"),
        (("hs5", rivals.descent), {}, "cannot honour bounds"),
        (("booth", "scipy:dogleg", {"derivatives": 1}), {}, "needs the Hessian"),
        (("booth", "powel"), {}, "Did you mean 'powell'"),
        (("booth", lambda fun: 0), {}, r"must take \(fun, x0"),
        (("booth", rivals.mumbler), {}, "must have 2 entries"),
        (("booth", None, ["tol"]), {}, "options must be a dict"),
        (("booth",), {"detail": "long"}, "detail must be one of"),
        (("booth",), {"metrics": {"size": 3}}, r"metrics\['size'\] must be callable"),
    ],
)
def test_bad_input(arguments, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        workbench.solve(*arguments, **keywords)
