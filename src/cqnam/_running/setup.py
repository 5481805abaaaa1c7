"""A method with its checked settings, which can then be run on any function from any start."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cqnam._checks import Array, number
from cqnam._input.bounds import Box, forget_fixed_slopes, multipliers, read_bounds
from cqnam._input.derivatives import with_exact_derivatives
from cqnam._input.hessian import add_hess, make_hessian
from cqnam._input.objective import Functions, make_function, objective_over
from cqnam._input.observer import Observer
from cqnam._methods.borrowed import BORROWED
from cqnam._methods.by_values_options import ByValuesOptions
from cqnam._methods.examination import examination
from cqnam._methods.options import Options
from cqnam._methods.table import METHODS, RESUMABLE, WARM, Method, check_size, choose
from cqnam._results.by_values import message_by_values
from cqnam._results.conclusion import conclude
from cqnam._results.interruption import carry, salvaged
from cqnam._results.result import Result
from cqnam_core import methods
from cqnam_core.control import Goal, Run
from cqnam_core.examine import BoxView
from cqnam_core.objective import CompiledFunction, Function, Meter, Objective

if TYPE_CHECKING:
    from cqnam._input.constraints import Constraint

RELEASE_GIL_FROM = 200  # variables; below this, an iteration takes less time than a thread switch
USER = 4  # the stack level of the user's call, from the functions that `Setup` calls
check_tolerance = number(0)


class Setup:
    """The arguments are those of `minimize`, for a problem with n variables."""

    def __init__(
        self,
        n: int,
        method: str | None = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        tol: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.n = n
        self.rows = rows = read_rows(constraints)
        self.method = chosen = choose(method, bool(rows))
        check_size(chosen, n)
        self.box = box = read_bounds(bounds, n)
        self.given_bounds = bounds is not None  # even if none is finite
        check_structure(chosen, hess, hessp, box, bool(rows))
        self.hess: Any = None if chosen.hessian == "none" else hess
        self.hessp: Any = None if chosen.hessian == "none" else hessp
        self.settings = chosen.options.read(options, chosen.name, chosen.name in RESUMABLE, USER)
        if box is not None:
            check_search(self.settings)
        self.tol = None if tol is None else check_tolerance("tol", tol)
        if isinstance(self.settings, ByValuesOptions):  # whose tolerances are not the gradient's
            self.settings.take_tolerance(self.tol)
            self.tol = None
        self.settings.complete(n, self.tol)
        self.goal = goal_of(self.settings, n, self.tol, chosen.examines)
        self.constrained = bool(rows or not chosen.driver or (box and chosen.constrained))

    def solve(
        self, fun: Any, jac: Any, args: Any, start: Array, callback: Any = None, earlier: Any = None
    ) -> Result:
        """One run, which is warm if there is an `earlier` result."""
        settings = self.settings
        args = args if isinstance(args, tuple) else (args,)
        if self.method.by_values:
            jac = without_gradient(self.method, jac)
        given = Functions(fun, jac, self.hess, self.hessp, args, self.rows)
        if self.box is not None:
            start = start.clip(*self.box)
        meter = Meter(settings.maxfev, settings.maxtime)
        observed = callback is not None or settings.history or settings.return_all
        observer = Observer(callback, settings, meter, start) if observed else None
        try:
            if isinstance(jac, str) or self.hess is not None or self.rows:
                given = with_exact_derivatives(given, self.method, self.n)
            if settings.workers is None and settings.checkpoint is None:
                result = self.run(given, meter, observer, start, earlier)
            else:
                from cqnam._running.long_run import run_long

                result = run_long(self, given, meter, observer, start, earlier)
        except BaseException as error:
            carry(error, partial(best_so_far, error, meter, observer))
            raise
        if observer is not None:
            result.update(observer.records())
        return result

    def run(
        self, given: Functions, meter: Meter, observer: Observer | None, start: Array, earlier: Any
    ) -> Result:
        if self.method.name in BORROWED:
            from cqnam._running.borrowed.solve import solve as solve_by_scipy

            return solve_by_scipy(self, given, meter, observer, start)
        fun, jac, hess, hessp, args, rows = given
        function, scheme = make_function(fun, jac, args, self.n, meter)
        objective = self.objective(function, scheme)
        if self.constrained:
            from cqnam._constrained.solve import solve

            problem = objective, rows, start, self.box, (hess, hessp, args)
            result = solve(*problem, self.method, self.settings, self.goal, observer)
            if self.box is not None and scheme is not None:
                forget_fixed_slopes(result, self.box)
            return result
        hessian = None
        if hess is not None or hessp is not None:
            hessian = make_hessian(objective, self.method, fun, jac, hess, hessp, args)
        run = self.make_run(objective, observer, hessian, earlier)
        release_gil = self.n >= RELEASE_GIL_FROM or type(function) is CompiledFunction
        try:
            result = conclude(run, self.method.name, *run.minimise(start, release_gil))
            if self.method.by_values:
                result["message"] = message_by_values(result, run)
            if hessian is not None and self.method.hessian == "any":
                add_hess(result, hessian, meter)
        except BaseException:
            meter.salvage = partial(self.salvage, run, scheme is not None)
            raise
        if self.given_bounds:
            self.add_bounds(result, scheme is not None)
        return result

    def salvage(self, run: Run, differenced: bool) -> Result:
        """The result of a run that an exception has ended."""
        result = conclude(run, self.method.name, *run.salvage())
        if self.given_bounds:
            self.add_bounds(result, differenced)
        return result

    def add_bounds(self, result: Result, differenced: bool) -> None:
        """Add their multipliers. SciPy's callers expect `hess_inv` to be an operator here."""
        if self.box is not None:
            result["v_bounds"] = multipliers(result["x"], result["jac"], self.box)
            if differenced:
                forget_fixed_slopes(result, self.box)
        if self.method.bounds and isinstance(result["hess_inv"], np.ndarray):
            from cqnam._results.inverse_hessian import DenseInverseHessian

            result["hess_inv"] = DenseInverseHessian(result["hess_inv"])

    def objective(self, function: Function, scheme: str | None) -> Objective:
        objective = objective_over(function, scheme, self.method, self.settings)
        if self.box is not None:
            objective.confine(*self.box)
        return objective

    def make_run(
        self, objective: Objective, observer: Any = None, hessian: Any = None, earlier: Any = None
    ) -> Run:
        """The core's run of the method, for a problem that is not `constrained`."""
        arguments = self.settings.for_solver()
        if self.method.hessian == "any":  # only its steps take it
            arguments["hessian"], hessian = hessian, None
        method = getattr(methods, self.method.driver)(objective, self.goal, **arguments)
        if hessian is not None:
            method.use(hessian, sparse_factors)
        inverse = None if earlier is None else earlier.get("hess_inv")
        if (
            getattr(inverse, "shape", None) == (self.n, self.n)
            and self.method.name in WARM
            and arguments.get("hess_inv0") is None
        ):
            method.warm(inverse)
        return Run(BoxView(method, hessian), observer, self.settings.seed)


def sparse_factors(matrix: Any) -> Any:
    """A solve that needs none does not import their machinery."""
    from cqnam._running.sparse_factors import factors_of

    return factors_of(matrix)


def best_so_far(error: BaseException, meter: Meter, observer: Observer | None) -> Result | None:
    result = salvaged(error, meter)
    if result is not None and observer is not None:
        result.update(observer.records())
    return result


def goal_of(settings: Options, n: int, tol: float | None, examines: bool) -> Goal:
    maxiter = max(10_000, 200 * n) if settings.maxiter is None else settings.maxiter
    gtol = tol if settings.gtol is None else settings.gtol
    if settings.examine and getattr(settings, "prox", None) is not None:
        raise ValueError(
            "options['examine'] cannot be True with options['prox'], since the curvature of a "
            "function with a proximal term cannot be examined"
        )
    probes = examination(settings.examine, examines)
    return Goal(maxiter, gtol, settings.norm, settings.ftol, settings.xrtol, *probes)


def read_rows(constraints: Any) -> "list[Constraint]":
    """The constraints. A solve that has none does not import their machinery."""
    if constraints is None or (isinstance(constraints, (list, tuple)) and not constraints):
        return []
    from cqnam._input.constraints import read_constraints

    return read_constraints(constraints)


def without_gradient(method: Method, jac: Any) -> Any:
    """Warn of a gradient that will not be used. One that comes with the value is still unpacked."""
    separate = callable(jac) or (isinstance(jac, str) and jac in ("jax", "sympy"))
    if separate or jac is True:
        message = f"Method {method.name!r} does not use gradient information (jac)."
        warnings.warn(message, RuntimeWarning, USER)
    return None if separate else jac


def check_search(settings: Options) -> None:
    if getattr(settings, "line_search", None) == "parabolic":
        raise ValueError("options['line_search'] cannot be 'parabolic' when there are bounds")


def check_structure(
    method: Method, hess: Any, hessp: Any, box: Box | None, has_constraints: bool
) -> None:
    """Refuse what the method cannot honour, and warn of what it has no use for."""
    if box is not None and not method.bounds:
        able = ", ".join(repr(other.name) for other in METHODS.values() if other.bounds)
        raise ValueError(f"method {method.name!r} cannot honour bounds; {able} can")
    if has_constraints and not method.takes_rows:
        able = ", ".join(repr(other.name) for other in METHODS.values() if other.takes_rows)
        raise ValueError(
            f"method {method.name!r} cannot honour constraints; {able} can, and None chooses one"
        )
    if method.hessian == "none" and (hess is not None or hessp is not None):
        name = "hessp" if hess is None else "hess"
        message = f"Method {method.name!r} does not use Hessian information ({name})."
        warnings.warn(message, RuntimeWarning, USER)
