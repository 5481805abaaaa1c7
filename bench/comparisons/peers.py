"""The packages that need not be installed."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple


class Package(NamedTuple):
    distribution: str
    module: str


PACKAGES = {
    "NLopt": Package("nlopt", "nlopt"),
    "liblbfgs": Package("pylbfgs", "lbfgs"),
    "Ipopt": Package("casadi", "casadi"),
    "Minuit": Package("iminuit", "iminuit"),
    "Dask": Package("distributed", "distributed"),
    "Numba": Package("numba", "numba"),
    "Matplotlib": Package("matplotlib", "matplotlib"),
}


def is_installed(name: str) -> bool:
    return find_spec(PACKAGES[name].module) is not None


def load(name: str) -> Any:
    return import_module(PACKAGES[name].module)


def how_to_install(name: str) -> str:
    return f'`pip install {PACKAGES[name].distribution}`, or `pip install ".[bench]"` in a clone'
