"""`fmin_slsqp`."""

from collections.abc import Iterable, Iterator
from typing import Any

from numpy.typing import ArrayLike

from cqnam._api.minimize import minimize
from cqnam._api.older.shared import (
    STEP,
    Function,
    answer,
    fixed_step,
    flat_start,
    rename_limits,
    unpacked,
)
from cqnam._results.result import Result


def fmin_slsqp(
    func: Function,
    x0: ArrayLike,
    eqcons: Iterable[Function] = (),
    f_eqcons: Function | None = None,
    ieqcons: Iterable[Function] = (),
    f_ieqcons: Function | None = None,
    bounds: Any = (),
    fprime: Function | None = None,
    fprime_eqcons: Function | None = None,
    fprime_ieqcons: Function | None = None,
    args: Any = (),
    iter: int = 100,
    acc: float = 1e-6,
    iprint: int = 1,
    disp: int | None = None,
    full_output: int = 0,
    epsilon: ArrayLike = STEP,
    callback: Function | None = None,
) -> Any:
    """`minimize` by ``sqp``, with the arguments and the answer of SciPy's `fmin_slsqp`.

    It returns x, or with `full_output` ``(x, fun, nit, status, message)``, where `status` is
    numbered as SLSQP's. `iprint`, or `disp` in its place, prints the result at 1, and at 2 a table
    of the iterations before it. At its default, `epsilon` leaves the steps of differences to the
    method.

    Examples
    --------
    >>> print(fmin_slsqp(lambda x: x @ x, [3, 0], [lambda x: x.sum() - 2], iprint=0).round(4))
    [1. 1.]
    """
    start, args = flat_start(x0), unpacked(args)
    detail = iprint if disp is None else disp
    constraints = [
        *as_dicts("eq", eqcons, f_eqcons, fprime_eqcons, args),
        *as_dicts("ineq", ieqcons, f_ieqcons, fprime_ieqcons, args),
    ]
    options = {"maxiter": iter, "ftol": acc, "eps": fixed_step(epsilon), "history": detail >= 2}
    result = minimize(
        func,
        start,
        args,
        "sqp",
        fprime,
        bounds=bounds,
        constraints=constraints,
        callback=callback,
        options=options,
    )
    rename_limits(result, maxiter="iter")
    if detail >= 2:
        print_iterations(result.history)
    if detail >= 1:
        print(result)
    return answer(result, (result.fun, result.nit, result.status, result.message), full_output)


def as_dicts(
    kind: str, each: Iterable[Function], joint: Function | None, jac: Function | None, args: Any
) -> Iterator[dict[str, Any]]:
    """The constraints of one kind: those given one by one, and those given as one function."""
    for fun in each:
        yield {"type": kind, "fun": fun, "args": args}
    if joint:
        yield {"type": kind, "fun": joint, "jac": jac, "args": args}


def print_iterations(history: list[Result]) -> None:
    print(f"{'iteration':>9} {'calls':>9} {'fun':>20} {'optimality':>10}")
    for state in history:
        print(f"{state.nit:9} {state.nfev:9} {state.fun:20.12e} {state.optimality:10.2e}")
