"""The package loads what it needs when it needs it."""

import ast
import importlib.metadata
import inspect
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import optimize

import cqnam


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_import_loads_no_numerics():
    assert not {"numpy", "scipy", "cqnam_core"} & modules_after("import cqnam, cqnam._cli")


def test_finding_the_header_loads_no_numerics():
    assert not {"numpy", "cqnam_core"} & modules_after("import cqnam; cqnam.get_include()")


def test_a_solve_does_not_load_scipy_optimize():
    modules = modules_after("import cqnam; cqnam.minimize(lambda x: x @ x, [1, 2])")
    assert "cqnam_core" in modules
    assert not {"scipy.optimize", "cqnam.problems", "pandas", "matplotlib"} & modules


def test_every_public_name_exists_and_is_listed():
    assert all(hasattr(cqnam, name) and name in dir(cqnam) for name in cqnam.__all__)
    assert cqnam.__version__ == importlib.metadata.version("cqnam")


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'maximize'"):
        _ = cqnam.maximize


def test_our_own_names_and_private_ones_do_not_load_scipy_optimize():
    code = "import cqnam; cqnam.fmin, cqnam.leastsq, cqnam.prox, hasattr(cqnam, '__wrapped__')"
    assert "scipy.optimize" not in modules_after(code)


def test_every_name_of_scipy_is_ours_or_its_own_object():
    for name in optimize.__all__:
        if name in cqnam._HOMES:
            assert getattr(cqnam, name).__module__.startswith("cqnam.")
        else:
            assert getattr(cqnam, name) is getattr(optimize, name)


def test_the_names_follow_the_installed_scipy(monkeypatch):
    monkeypatch.setattr(optimize, "novelty", print, raising=False)
    monkeypatch.setattr(optimize, "__all__", ["novelty"])
    assert cqnam.novelty is print
    assert "novelty" in dir(cqnam)
    assert "golden" not in dir(cqnam)
    assert not hasattr(cqnam, "golden")


def test_a_star_brings_scipys_names_but_not_its_deprecated_modules():
    names = {}
    exec("from cqnam import *", names)
    assert names["minimize"] is cqnam.minimize
    assert names["Bounds"] is optimize.Bounds
    modules = {name for name, value in names.items() if inspect.ismodule(value)}
    assert modules == {"problems", "prox", "workbench"}


def test_the_elementwise_module_is_scipys():
    assert cqnam.elementwise is pytest.importorskip("scipy.optimize.elementwise")


def test_type_checkers_see_every_name_at_its_home():
    stub = ast.parse(Path(cqnam.__file__).with_suffix(".pyi").read_text("utf-8"))
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    homes = {alias.asname: node.module for node in imports for alias in node.names}
    assert set(cqnam.__all__) - set(homes) == set()
    assert {name: f"cqnam.{home}" for name, home in cqnam._HOMES.items()}.items() <= homes.items()
