"""What `least_squares` and `curve_fit` share: one run of the solver, and its result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cqnam._checks import Array, is_sparse, per_variable, sparsity_pattern
from cqnam._input.bounds import Box, multipliers
from cqnam._input.observer import wants_result
from cqnam._methods.examination import examination
from cqnam._results.conclusion import VERDICT_OF, conclude
from cqnam._results.result import SUCCESSES, Reason, Result, Verdict
from cqnam._squares.options import FitOptions, check_scheme
from cqnam_core.control import Goal, Run
from cqnam_core.examine import SquaresView
from cqnam_core.methods import LevenbergMarquardt
from cqnam_core.objective import (
    CompiledVectorFunction,
    DenseJacobian,
    Jacobian,
    Meter,
    OperatorJacobian,
    PythonVectorFunction,
    SparseJacobian,
    SumOfSquares,
    VectorFunction,
    WrongShape,
)

RELEASE_GIL_FROM = 50_000  # entries of the Jacobian; below this a step is quicker than a switch
NO_MINIMISER = (Verdict.AT_INFINITY, Verdict.PLATEAU)
FAILURE_STATUS = {Reason.MAXITER: 0, Reason.MAXFEV: 0, Reason.CALLBACK: -2}  # SciPy's; else -1


def scheme_of(jac: Any) -> str:
    scheme: str = "2-point" if jac is None else check_scheme("jac", jac)
    return scheme


def storage_for(returned: Any, sparsity: Any, m: int, n: int, meter: Meter) -> Jacobian:
    """A Jacobian of the form that `jac` returned or, with no `jac`, that `jac_sparsity` gives."""
    if returned is None and sparsity is not None:
        return SparseJacobian(m, n, sparsity_pattern("jac_sparsity", sparsity, m, n))
    if is_sparse(returned):
        return SparseJacobian(m, n, returned)
    return OperatorJacobian(m, n, meter) if hasattr(returned, "rmatvec") else DenseJacobian(m, n)


def wrap_functions(
    fun: Callable[[Array], Any], jac: Any, start: Array, meter: Meter
) -> tuple[VectorFunction, Any]:
    """The residuals as the core takes them, and the first Jacobian if `jac` is callable."""
    first = fun(start.copy())
    if isinstance(first, WrongShape):
        raise ValueError(first.message)
    first = first.copy() if isinstance(first, np.ndarray | list) else first
    if first is None or np.ndim(first) > 1 or not np.size(first):
        raise (TypeError if first is None else ValueError)(
            "fun must return a number or a vector with at least one entry, but it returned "
            + ("None" if first is None else f"shape {np.shape(first)}")
        )
    try:
        matrix = jac(start.copy()) if callable(jac) else None
    except BaseException:
        meter.salvage = lambda: first  # all that there is to build a result from
        raise
    if callable(jac) and matrix is None:
        raise TypeError("jac must return a matrix, but it returned None")
    return PythonVectorFunction(meter, np.size(first), start.size, fun, jac, first, matrix), matrix


class FitRun:
    """One run, which `solve` makes.

    A `thrifty` run may end without the Jacobian at its last point, if that is as good as known.
    """

    def __init__(
        self,
        residuals: VectorFunction,
        jac: Any,
        first_jacobian: Any,
        start: Array,
        box: Box | None,
        options: FitOptions,
        thrifty: bool = False,
    ) -> None:
        m, n, meter = residuals.m, residuals.n, residuals.meter
        compiled = isinstance(residuals, CompiledVectorFunction)
        scheme = None if callable(jac) or (compiled and jac is True) else scheme_of(jac)
        jacobian = storage_for(
            first_jacobian, options.jac_sparsity if scheme else None, m, n, meter
        )
        iterative = options.tr_solver == "lsmr" or not isinstance(jacobian, DenseJacobian)
        if iterative and options.tr_solver == "exact":
            raise ValueError("tr_solver='exact' needs a dense Jacobian, but this one is not")
        steps, units = options.diff_step, options.x_scale
        steps = None if steps is None else per_variable("diff_step", steps, n)
        units = None if units is None else per_variable("x_scale", units, n)

        objective = SumOfSquares(
            residuals, jacobian, scheme, steps, options.loss, options.f_scale, options.accuracy
        )
        if scheme and meter.lookahead is not None:
            from cqnam_core.objective import announce_differences

            announce_differences(objective, scheme, steps)
        if box is not None:
            objective.confine(*box)
        observed = options.callback is not None or options.verbose == 2
        maxiter = max(5000, 100 * n) if options.max_nfev is None else None
        goal = Goal(
            maxiter, options.gtol or None, np.inf, 0, 0, *examination(options.examine, True)
        )
        self.objective, self.box, self.options, self.m = objective, box, options, m
        self.method = "lm-lsqr" if iterative else "lm"
        self.steps = lm = LevenbergMarquardt(
            objective, goal, iterative, units, options.ftol, options.xtol
        )
        self.view = SquaresView(lm, lm.model if lm.factorises else None, thrifty)
        self.run = Run(self.view, FitObserver(objective, options) if observed else None)
        self.start, self.release_gil = start, compiled or m * n >= RELEASE_GIL_FROM

    def solve(self) -> None:
        self.end = self.run.minimise(self.start, self.release_gil)
        self.objective.lift_limits()

    def succeeded(self) -> bool:
        return VERDICT_OF[self.run.verdict] in SUCCESSES

    def has_no_minimiser(self) -> bool:
        """Whether it has ended at infinity or on a plateau, where no other point fits better."""
        return VERDICT_OF[self.run.verdict] in NO_MINIMISER

    def linearise(self, weighted: bool = True) -> tuple[Any, Array | None]:
        """The Jacobian at the end, `weighted` by the loss as in SciPy, and its columns' errors."""
        errors, stiffness = self.objective.linearise(self.end[0])
        matrix = self.objective.jacobian.export()
        if errors is None and isinstance(matrix, np.ndarray):
            matrix.fill(np.nan)
        if weighted and stiffness is not None:
            matrix = scale_rows(np.sqrt(np.maximum(stiffness, np.finfo(float).eps)), matrix)
        return matrix, errors

    def result(self) -> Result:
        """The result, with SciPy's fields but `jac`. Its counts are those up to this call."""
        x, cost, gradient, _ = self.end
        residuals = self.objective.residuals(x)
        result = conclude(self.run, self.method, *self.end)
        active = np.zeros(x.size, int)
        if self.box is not None:
            active[x == self.box[1]] = 1
            active[x == self.box[0]] = -1
            result["v_bounds"] = multipliers(x, gradient, self.box)
        del result["hess_inv"], result["hess_inv_measured"], result["history"]
        result.update(fun=residuals, cost=cost, grad=gradient, active_mask=active)
        if (lookahead := self.objective.meter.lookahead) is not None:
            result["nfev"] += lookahead.unused()
        self.describe_ending(result)
        return result

    def describe_ending(self, result: Result) -> None:
        """Set SciPy's status, and a message that names the arguments of a fit."""
        ftol, xtol = self.steps.met_ftol, self.steps.met_xtol
        if not result["success"]:
            result["status"] = FAILURE_STATUS.get(result["reason"], -1)
            if not result["status"]:
                result["message"] = result["message"].replace(
                    f"the option {result['reason'].value!r}", "max_nfev"
                )
            return
        result["status"] = 1 + ftol + 2 * xtol
        if ftol or xtol:
            changed = [f"the cost by less than ftol = {self.options.ftol:.2g}"] * ftol
            changed += [f"x by less than xtol = {self.options.xtol:.2g}"] * xtol
            result["message"] = (
                "Found a stationary point: a full Gauss–Newton step changed "
                f"{' and '.join(changed)} of itself. The curvature was not examined."
            )


def scale_rows(weights: Array, matrix: Any) -> Any:
    """diag(weights) matrix, in the matrix's own form, which may be overwritten."""
    if isinstance(matrix, np.ndarray):
        matrix *= weights[:, None]
        return matrix
    if is_sparse(matrix):
        matrix.data *= np.repeat(weights, np.diff(matrix.indptr))
        return matrix
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import aslinearoperator

    return aslinearoperator(diags_array(weights)) @ matrix


class FitObserver:
    """Called by the core after each iteration, for the callback and for `verbose=2`."""

    def __init__(self, objective: SumOfSquares, options: FitOptions) -> None:
        self.objective, self.callback, self.prints = (
            objective,
            options.callback,
            options.verbose > 1,
        )
        self.wants_result = self.callback is not None and wants_result(self.callback)
        self.nit = 0

    def __call__(self, x: Array, cost: float, gradient: Array, optimality: float) -> None:
        self.nit += 1
        nfev = self.objective.meter.nfev
        if self.prints:
            if self.nit == 1:
                print(f"{'iteration':>9} {'calls':>9} {'cost':>20} {'gradient':>10}")
            print(f"{self.nit:9} {nfev:9} {cost:20.12e} {optimality:10.2e}")
        if self.callback is None:
            return
        if self.wants_result:
            fun = self.objective.residuals(x)
            state = Result(x=x, fun=fun, cost=cost, grad=gradient, nit=self.nit, nfev=nfev)
            self.callback(intermediate_result=state)
        else:
            self.callback(x)
