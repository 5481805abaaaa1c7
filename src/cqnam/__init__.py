"""Numerical optimisation with SciPy's calls, accurate degenerate minima and honest verdicts.

Any other public name of `scipy.optimize`, such as `Bounds` or `brentq`, is SciPy's own object here.
"""

# Each name is imported on its first use, so that `import cqnam` loads neither NumPy nor SciPy.
# Type checkers and editors read the names from `__init__.pyi`.

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

_HOMES = {
    "Diagnosis": "_api.diagnose",
    "Fit": "_fitting.fit",
    "Reason": "_results.result",
    "Result": "_results.result",
    "Verdict": "_results.result",
    "as_scipy": "_api.as_scipy",
    "curve_fit": "_api.curve_fit",
    "curve_fit_batch": "_api.curve_fit_batch",
    "diagnose": "_api.diagnose",
    "fit": "_api.fit",
    "fit_likelihood": "_api.fit_likelihood",
    "fmin": "_api.older.by_values",
    "fmin_bfgs": "_api.older.by_gradient",
    "fmin_cg": "_api.older.by_gradient",
    "fmin_l_bfgs_b": "_api.older.l_bfgs_b",
    "fmin_ncg": "_api.older.by_gradient",
    "fmin_powell": "_api.older.by_values",
    "fmin_slsqp": "_api.older.slsqp",
    "fsolve": "_api.older.fsolve",
    "get_include": "_api.get_include",
    "least_squares": "_api.least_squares",
    "leastsq": "_api.older.leastsq",
    "minimize": "_api.minimize",
    "minimize_batch": "_api.minimize_batch",
    "root": "_api.root",
}
_MODULES = ("problems", "prox", "workbench")


def __getattr__(name: str) -> object:
    if name in _HOMES:
        value = getattr(_import_module(f"cqnam.{_HOMES[name]}"), name)
    elif name in _MODULES:
        value = _import_module(f"cqnam.{name}")
    elif name == "__version__":
        value = _import_module("importlib.metadata").version("cqnam")
    elif name == "__all__":
        value = _public_names()
    else:
        return _from_scipy(name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*_public_names(), "__version__"]


def _from_scipy(name: str) -> object:
    """The installed SciPy says which names there are, since they vary with its version."""
    if not name.startswith("_"):
        optimize = _import_module("scipy.optimize")
        if name in optimize.__all__:
            return getattr(optimize, name)
        submodule = f"scipy.optimize.{name}"
        if name == "elementwise" and _import_module("importlib.util").find_spec(submodule):
            return _import_module(submodule)
    raise AttributeError(f"module 'cqnam' has no attribute {name!r}")


def _public_names() -> list[str]:
    """Without SciPy's deprecated modules, of which `zeros` would hide NumPy's function."""
    optimize = _import_module("scipy.optimize")
    theirs = (n for n in optimize.__all__ if not isinstance(getattr(optimize, n), _ModuleType))
    return sorted({*_HOMES, *_MODULES, *theirs})
