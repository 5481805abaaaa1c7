"""Numerical optimisation with SciPy's calls, accurate degenerate minima and honest verdicts."""

from importlib import import_module as _import_module

TYPE_CHECKING = False  # as `typing`'s, without the time that importing it takes
if TYPE_CHECKING:
    from cqnam import problems, prox, workbench
    from cqnam._api.as_scipy import as_scipy
    from cqnam._api.curve_fit import curve_fit
    from cqnam._api.curve_fit_batch import curve_fit_batch
    from cqnam._api.diagnose import Diagnosis, diagnose
    from cqnam._api.fit import fit
    from cqnam._api.fit_likelihood import fit_likelihood
    from cqnam._api.fsolve import fsolve
    from cqnam._api.get_include import get_include
    from cqnam._api.least_squares import least_squares
    from cqnam._api.minimize import minimize
    from cqnam._api.minimize_batch import minimize_batch
    from cqnam._api.root import root
    from cqnam._fitting.fit import Fit
    from cqnam._results.result import Reason, Result, Verdict
del TYPE_CHECKING

__all__ = [
    "Diagnosis",
    "Fit",
    "Reason",
    "Result",
    "Verdict",
    "as_scipy",
    "curve_fit",
    "curve_fit_batch",
    "diagnose",
    "fit",
    "fit_likelihood",
    "fsolve",
    "get_include",
    "least_squares",
    "minimize",
    "minimize_batch",
    "problems",
    "prox",
    "root",
    "workbench",
]

# Each name is imported on its first use, so that `import cqnam` loads neither NumPy nor SciPy.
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
    "fsolve": "_api.fsolve",
    "root": "_api.root",
    "get_include": "_api.get_include",
    "least_squares": "_api.least_squares",
    "minimize": "_api.minimize",
    "minimize_batch": "_api.minimize_batch",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        value = getattr(_import_module(f"cqnam.{_HOMES[name]}"), name)
    elif name in __all__:
        value = _import_module(f"cqnam.{name}")
    elif name == "__version__":
        value = _import_module("importlib.metadata").version("cqnam")
    else:
        raise AttributeError(f"module 'cqnam' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
