"""Numerical optimisation with SciPy's calls, accurate degenerate minima and honest verdicts."""

from importlib import import_module

TYPE_CHECKING = False  # as `typing`'s, without the time that importing it takes
if TYPE_CHECKING:
    from cqnam import problems
    from cqnam._curve_fit import curve_fit
    from cqnam._least_squares import least_squares
    from cqnam._minimize import minimize
    from cqnam._result import Reason, Result, Verdict

__all__ = ["Reason", "Result", "Verdict", "curve_fit", "least_squares", "minimize", "problems"]

# Each name is imported on its first use, so that `import cqnam` loads neither NumPy nor SciPy.
_HOMES = {
    "Reason": "_result",
    "Result": "_result",
    "Verdict": "_result",
    "curve_fit": "_curve_fit",
    "least_squares": "_least_squares",
    "minimize": "_minimize",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        value = getattr(import_module(f"cqnam.{_HOMES[name]}"), name)
    elif name in __all__:
        value = import_module(f"cqnam.{name}")
    elif name == "__version__":
        value = import_module("importlib.metadata").version("cqnam")
    else:
        raise AttributeError(f"module 'cqnam' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
