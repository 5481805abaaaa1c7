"""The command `cqnam`."""

import dataclasses
import json
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
from support import INTERRUPTIBLE

import cqnam
from cqnam import problems
from cqnam._cli import main
from cqnam._running import status_line

COMMAND = [sys.executable, "-m", "cqnam"]
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs terminals and signals")


def strict_json(text):
    return json.loads(text, parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))


def replace_function(monkeypatch, fun):
    problem = dataclasses.replace(problems.get("genrosnb"), fun=fun)
    monkeypatch.setattr(problems, "get", lambda name, n: problem)


def read_until(descriptor, ending):
    """What a terminal has been sent, as far as the first `ending` at least."""
    text = b""
    while ending not in text:
        assert select.select([descriptor], [], [], 120)[0], f"no {ending!r} came after {text!r}"
        text += os.read(descriptor, 4096)
    return text.decode()


@pytest.fixture
def terminal():
    """The two ends of a terminal 40 columns wide: the screen's, and a file for the program."""
    termios = pytest.importorskip("termios")
    screen, program = os.openpty()
    termios.tcsetwinsize(program, (24, 40))
    with open(program, "w") as file:
        yield screen, file
    os.close(screen)


def test_list_prints_a_problem_a_line(capsys):
    assert main(["list"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == problems.names()


def test_list_selects_by_labels_and_explains_them(capsys):
    def first_words(arguments):
        assert main(["list", *arguments.split()]) == 0
        return [line.split()[0] for line in capsys.readouterr().out.splitlines()]

    assert first_words("--label degenerate") == problems.names("degenerate")
    assert first_words("--label degenerate --label Convex") == problems.names(
        "degenerate", "convex"
    )
    assert first_words("--label convex --label nonconvex") == []
    assert first_words("--labels") == list(problems.labels())
    assert main(["list", "--label", "degnerate"]) == 2
    assert "Did you mean 'degenerate'?" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["hs4", "hs71"])
def test_solve_honours_bounds_and_constraints_with_or_without_a_log(name, tmp_path, capsys):
    answers = []
    for records in ([], ["--log", str(tmp_path / "log"), "--detail", "full"]):
        assert main(["solve", name, "--json", *records]) == 0
        answers.append(strict_json(capsys.readouterr().out) | {"seconds": None})
        assert main(["solve", name, "--method", "bfgs", *records]) == 2
        assert "cannot honour" in capsys.readouterr().err
    assert answers[0] == answers[1]
    assert max(answers[0]["distance"], answers[0]["maxcv"]) < 1e-6
    assert strict_json((tmp_path / "log").read_text().splitlines()[-1])["x"] == answers[0]["x"]


@pytest.mark.parametrize(
    ("module", "arguments"),
    [("plotly", "solve booth --plot page.html"), ("pyarrow", "campaign mine.toml")],
)
def test_a_missing_extra_gives_its_install_command(module, arguments, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(arguments.split()) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert 'pip install ".[workbench]"' in err


def test_logs_need_no_extra(tmp_path):
    extras = ["plotly", "pyarrow", "duckdb", "pandas", "cloudpickle", "distributed"]
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({extras})); from cqnam._cli import main;"
        "main('solve booth --log run.jsonl'.split()); main('log run.jsonl'.split())"
    )
    assert "\nResult\n" in subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    )


def test_solve_prints_a_short_report(capsys):
    assert main(["solve", "extended-powell", "-n", "400"]) == 0
    out, err = capsys.readouterr()
    fields = dict(line.strip().split(": ", 1) for line in out.splitlines() if line[10] == ":")
    assert (fields["problem"], fields["n"], fields["success"]) == ("extended-powell", "400", "True")
    assert float(fields["distance"].split()[0]) < 1e-6
    assert out.count("\n") <= 24
    assert not err


def test_json_holds_the_result_of_minimize(method, capsys):
    problem = problems.get("booth")
    result = cqnam.minimize(problem.fun, problem.x0, method=method, jac=problem.jac)
    assert main(["solve", problem.name, "--method", method, "--json"]) == (not result.success)
    fields = strict_json(capsys.readouterr().out)
    assert fields["x"] == result.x.tolist()
    assert fields["distance"] == np.linalg.norm(result.x - problem.minimiser)
    for name in ("method", "success", "verdict", "reason", "fun", "rank", "nit", "nfev"):
        assert fields[name] == result[name]


def test_a_failed_solve_exits_with_one_and_its_json_has_no_nan(monkeypatch, capsys):
    replace_function(monkeypatch, lambda x: np.log(-1 - x @ x))
    assert main(["solve", "genrosnb", "--json"]) == 1
    fields = strict_json(capsys.readouterr().out)
    assert (fields["success"], fields["fun"], fields["optimality"]) == (False, None, None)


def test_a_lack_of_memory_is_one_line(monkeypatch, capsys):
    def fun(x):
        raise MemoryError

    replace_function(monkeypatch, fun)
    assert main(["solve", "genrosnb"]) == 1
    assert capsys.readouterr() == ("", "cqnam: error: out of memory.\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("extended-powel", "Did you mean 'extended-powell'?"),
        ("extended-powell -n 6", "multiple of 4"),
        ("extended-powell -n -4", "at least 4"),
        ("extended-powell -n 4000000000000", "memory"),
        ("extended-powell --log no/such/folder", "there is no folder"),
        ("extended-powell --method bgfs", "Did you mean 'bfgs'?"),
    ],
)
def test_a_mistake_is_one_line_and_exits_with_two(arguments, message, capsys):
    assert main(["solve", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert err.startswith("cqnam: error: ")
    assert message in err
    assert err.count("\n") == 1


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        ("--version", 0, f"cqnam {cqnam.__version__}\n"),
        ("--help", 0, "solve"),
        ("solve --help", 0, "--json"),
        ("", 2, "COMMAND"),
        ("solve genrosnb -n many", 2, "'many'"),
    ],
)
def test_usage(arguments, status, text, capsys):
    with pytest.raises(SystemExit) as caught:
        main(arguments.split())
    assert caught.value.code == status
    assert text in capsys.readouterr()[status != 0]


def test_progress_is_not_written_to_a_pipe(monkeypatch, capsys):
    monkeypatch.setattr(status_line, "PATIENCE", 0)
    assert main(["solve", "genrosnb"]) == 0
    assert not capsys.readouterr().err


def test_a_short_solve_shows_no_progress(terminal, monkeypatch):
    screen, file = terminal
    with monkeypatch.context() as patch:
        patch.setattr(status_line, "PATIENCE", np.inf)
        patch.setattr(sys, "stderr", file)
        assert main(["solve", "zadachyn-1"]) == 0
    print("$", end="", file=file, flush=True)
    assert read_until(screen, b"$") == "$"


@needs_posix
def test_a_long_solve_shows_progress_until_ctrl_c(terminal):
    screen, file = terminal
    with subprocess.Popen(
        [*INTERRUPTIBLE, "solve", "genrosnb", "-n", "600", "--method", "cqnam-paper"],
        stdout=subprocess.PIPE,
        stderr=file,
    ) as process:
        try:
            text = read_until(screen, b"iteration")
            process.send_signal(signal.SIGINT)
            text += read_until(screen, b"\n")
            assert process.communicate(timeout=120)[0] == b""
        finally:
            process.kill()
    assert process.returncode == 130
    *drawn, erased, last = filter(None, text.removesuffix("\r\n").split("\r"))
    assert max(map(len, drawn)) <= len(erased) < 40
    assert erased.isspace()
    assert last == "cqnam: interrupted"


@needs_posix
def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        run = subprocess.run([*COMMAND, "list"], stdout=pipe, stderr=subprocess.PIPE)
    assert (run.returncode, run.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        run = subprocess.run([*COMMAND, "list"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 1
    assert run.stderr.startswith("cqnam: error: ")
    assert run.stderr.count("\n") == 1
