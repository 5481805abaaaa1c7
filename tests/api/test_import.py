"""The package loads what it needs when it needs it."""

import importlib.metadata
import subprocess
import sys

import pytest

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
