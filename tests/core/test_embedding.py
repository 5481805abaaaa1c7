"""A Cython package and a C program, built against the installed package."""

import ctypes
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from compiled import (
    DOWNSTREAM,
    X0,
    address,
    c_function,
    rosenbrock,
    rosenbrock_gradient,
    run_compiler,
    starts,
)
from support import assert_close, positive_definite, symmetric

import cqnam
from cqnam import minimize
from cqnam._methods.table import QUASI_NEWTON
from cqnam._running import workspace


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = shutil.copytree(DOWNSTREAM, tmp_path_factory.mktemp("build") / "downstream")
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, env=os.environ | {"CFLAGS": "-O0 -g0"}, check=True)
    spec = importlib.util.spec_from_file_location("client", next(folder.glob("client.*.so")))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """What the C program prints."""
    program, python = tmp_path_factory.mktemp("build") / "program", sysconfig.get_config_vars()
    run_compiler(
        *("-Wall", "-Werror", "-pthread", DOWNSTREAM / "program.c", DOWNSTREAM / "functions.c"),
        *(f"-I{cqnam.get_include()}", f"-I{sysconfig.get_path('include')}", "-o", program),
        *(f"-L{python['LIBDIR']}", f"-L{python['LIBPL']}", f"-Wl,-rpath,{python['LIBDIR']}"),
        f"-lpython{python['LDVERSION']}",
        *"{LIBS} {SYSLIBS} {LINKFORSHARED}".format_map(python).split(),
    )
    # An embedded interpreter takes its environment from the first python3 on the path.
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    return json.loads(
        subprocess.check_output(program, env=os.environ | {"PATH": path}, timeout=300)
    )


def test_a_c_program_finds_a_degenerate_minimum(output):
    expected = minimize(c_function("quartic"), [3, -2, 0.5])
    assert (output["success"], output["verdict"], output["rank"]) == (1, "degenerate-minimum", 2)
    assert output["x"] == expected.x.tolist()
    assert output["refused"]


def test_eight_threads_in_c_give_the_serial_results_without_the_gil(output):
    function = c_function("rosenbrock")
    expected = [minimize(function, [-1 - i / 64, 1], jac=True).x.tolist() for i in range(200)]
    assert output["threads"] == [{"successes": 200, "x": expected}] * 8


def test_only_the_making_of_a_workspace_allocates(output):
    assert output["allocations to create"] > 0 == output["allocations to solve"]


def test_the_header_is_clean_c99_and_cpp(tmp_path):
    source = tmp_path / "use.h"
    source.write_text("#include <cqnam.h>\n#include <cqnam.h>\n")
    includes = f"-I{cqnam.get_include()}", "-isystem", sysconfig.get_path("include")
    for language in (("-xc", "-std=c99"), ("-xc++",)):
        run_compiler(*language, "-Wall", "-Wextra", "-Werror", "-fsyntax-only", *includes, source)


def assert_same(found, expected):
    for name, value in found.items():
        wanted = -1 if expected[name] is None else expected[name]
        np.testing.assert_array_equal(value, wanted, name)


@pytest.mark.parametrize("jac", [True, None, "3-point"])
@pytest.mark.parametrize("name", QUASI_NEWTON)
def test_one_workspace_gives_what_minimize_does_each_time(client, name, jac):
    solver = client.Solver(2, {"method": name, "jac": jac})
    for x0 in starts(4):
        expected = minimize(c_function("rosenbrock"), x0, method=name, jac=jac)
        assert_same(solver.minimize(address("rosenbrock"), x0), expected)


@pytest.mark.parametrize(
    "settings",
    [{"bounds": [(1.5, 2), (None, None)]}, {"tol": 1e-3}, {"options": {"maxiter": 3}}],
    ids=str,
)
def test_the_settings_are_those_of_minimize(client, settings):
    expected = minimize(c_function("rosenbrock"), X0, jac=True, **settings)
    found = client.Solver(2, settings | {"jac": True}).minimize(address("rosenbrock"), X0)
    assert_same(found, expected)


@pytest.mark.parametrize("n", [3, 30, 50, 1100])
def test_a_failure_leaves_no_trace_in_the_next_solve(client, n, rng):
    solver, x0 = client.Solver(n, {"jac": True}), rng.uniform(2, 3, n)
    assert solver.minimize(address("quartic"), np.full(n, np.nan))["reason"] == "not-finite"
    solver.minimize(address("quartic"), -100 * x0)
    assert solver.minimize(address("rosenbrock"), x0)["reason"] == "callback"
    expected = minimize(c_function("quartic"), x0, jac=True)
    assert_same(solver.minimize(address("quartic"), x0), expected)


def test_each_solve_has_its_own_data(client):
    solver = client.Solver(2, {"jac": True})
    for a in map(ctypes.c_double, (0.5, 2)):
        found = solver.minimize(address("rosenbrock"), X0, ctypes.addressof(a))
        assert_close(found["x"], [a.value, a.value**2])


def test_eight_threads_in_cython_give_the_serial_results(client):
    def solve_all(_):
        solver = client.Solver(2)
        return [solver.minimize(address("rosenbrock"), x0)["x"].tolist() for x0 in starts(50)]

    expected = solve_all(None)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(solve_all, range(8))) == [expected] * 8


def test_solves_nest_in_two_workspaces_and_not_in_one(client):
    outer, inner = client.Solver(1, {"jac": True}), client.Solver(1, {"jac": True})
    assert outer.minimize_nested(outer, [5.0])["reason"] == "callback"
    assert outer.minimize(0, [5.0])["success"] == -1
    found = outer.minimize_nested(inner, [5.0])
    assert found["success"] == 1
    assert_close(found["x"], [2], 1e-10)


def test_destroying_a_workspace_frees_it(client):
    def held_after(count):
        for _ in range(count):
            client.Solver(100), client.Kernels(100)
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        assert abs(held_after(10) - held_after(100)) < 80_000  # one workspace's matrix
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("n", "settings", "error", "words"),
    [
        (0, None, ValueError, "n must be at least 1"),
        (2, "bfgs", TypeError, "settings must be a dict"),
        (2, {"metod": "bfgs"}, ValueError, "Did you mean 'method'"),
        (2, {"method": "newton"}, ValueError, "'newton'.*cqnam, bfgs"),
        (2, {"jac": "cs"}, ValueError, "jac must be"),
        (2, {"options": {"history": True}}, ValueError, "history"),
        (2, {"options": {"checkpoint": "file"}}, ValueError, "checkpoint"),
        (2, {"options": {"maxiter": -1}}, ValueError, "maxiter"),
        (2, {"method": "bfgs", "bounds": [(0, 1)]}, ValueError, "cannot honour bounds"),
        (10**7, {"method": "bfgs"}, ValueError, "GB"),
    ],
)
def test_bad_settings_are_refused(client, n, settings, error, words):
    with pytest.raises(error, match=words):
        client.Solver(n, settings)


def test_bad_sizes_of_kernels_are_refused(client):
    with pytest.raises(ValueError, match="n must be at least 1"):
        client.Kernels(-1)
    with pytest.raises(ValueError, match="GB"):
        client.Kernels(10**7)


def test_a_caller_built_with_a_later_header_is_refused():
    with pytest.raises(ImportError, match=r"version 2 of cqnam\.h"):
        workspace.open_solver(2, 2, None)


@pytest.mark.parametrize("n", [1, 3, 30])
def test_the_bfgs_updates_are_the_textbooks_and_each_others_inverses(client, n, rng):
    kernels, matrix, s = client.Kernels(n, False), positive_definite(rng, n), rng.normal(size=n)
    y, inverse = positive_definite(rng, n) @ s, np.linalg.inv(matrix)
    expected = matrix + np.outer(y, y) / (s @ y) - np.outer(*[matrix @ s] * 2) / (s @ matrix @ s)
    for change, accepted in ((y, True), (-y, False)):
        assert kernels.bfgs_update(matrix, s, change) == accepted
        assert kernels.inverse_bfgs_update(inverse, s, change) == accepted
        assert_close(matrix, expected)
        assert_close(inverse, np.linalg.inv(expected), 1e-10)


def test_the_eigensplit_finds_the_kernel(client, rng):
    matrix = symmetric(rng, [1e-13, -5, 2, 0])
    rank, values, vectors = client.Kernels(4).eigensplit(matrix, 1e-10)
    assert rank == 2
    assert_close(values, [-5, 2, 0, 0])
    assert_close(vectors.T * values @ vectors, matrix)
    assert client.Kernels(4, False).eigensplit(matrix, 1e-10)[0] == -1
    assert client.Kernels(4).eigensplit(matrix * np.nan, 1e-10)[0] == -1


def test_the_stencil_is_exact_on_a_quartic(client):
    kernels, x, direction = client.Kernels(1), np.array([3.0]), np.array([0.5])
    finite, derivatives = kernels.stencil(address("quartic"), x, direction, 0.25)
    assert finite
    assert_close(derivatives, [32 / 2, 48 / 4, 48 / 8, 24 / 16])
    assert not client.Kernels(3).stencil(address("rosenbrock"), np.ones(3), np.ones(3), 0.25)[0]


def test_the_line_search_meets_the_wolfe_conditions_or_changes_nothing(client):
    kernels, f, g = client.Kernels(2), rosenbrock(X0), rosenbrock_gradient(X0)
    x, gradient = X0.copy(), g.copy()
    assert kernels.line_search(address("rosenbrock"), x, f, gradient, g, 1) == (0, f)
    assert (x.tolist(), gradient.tolist()) == (X0.tolist(), g.tolist())
    length, value = kernels.line_search(address("rosenbrock"), x, f, gradient, -g, 1)
    assert_close(x, X0 - length * g)
    assert value == rosenbrock(x) <= f - 1e-4 * length * g @ g
    assert gradient.tolist() == rosenbrock_gradient(x).tolist()
    assert abs(gradient @ g) <= 0.9 * g @ g


@pytest.mark.parametrize("share", [0.5, 2])
def test_the_trust_region_steps_keep_to_the_radius_and_report_the_decrease(client, share, rng):
    kernels, matrix, g = client.Kernels(5), positive_definite(rng, 5), rng.normal(size=5)
    newton = -np.linalg.solve(matrix, g)
    radius = share * np.linalg.norm(newton)
    steps = kernels.dogleg(matrix, g, newton, radius), kernels.steihaug(matrix, g, radius, 1e-12)
    for decrease, step in steps:
        assert_close(np.linalg.norm(step), min(share, 1) * np.linalg.norm(newton), 1e-9)
        assert_close(decrease, -(g @ step + step @ matrix @ step / 2))
        assert decrease > 0
    assert np.isnan(kernels.steihaug(None, g, radius, 0.1)[0])
