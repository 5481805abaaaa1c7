"""What SciPy's SLSQP and trust-constr put in their results, for programs that read it."""

import math
import time
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.problem import Problem
from cqnam._results.result import Result
from cqnam_core.methods import Constrained


def slsqp_multipliers(v: list[Array], limits: list[tuple[Any, Any]]) -> Array:
    """The m of f − m·c, with the constraints restated as c = 0 and then c ≥ 0.

    A constraint's lower limits come before its upper ones. If it has equalities too, they all go
    to the end, where SciPy puts the half that it splits off.
    """
    equalities: list[Array] = []
    inequalities: list[Array] = []
    split_off: list[Array] = []
    for own, (low, high) in zip(v, limits, strict=True):
        if type(low) is type(high) is float and low == high:  # as from a dict, with no masks
            equalities.append(-own)
        elif type(low) is type(high) is float and -math.inf < low < high == math.inf:
            inequalities.append(-own)
        else:
            equal = np.full(own.size, low == high)
            lower, upper = own[~equal & (low > -math.inf)], own[~equal & (high < math.inf)]
            equalities.append(-own[equal])
            sides = split_off if equal.any() else inequalities
            sides += np.maximum(-lower, 0), np.maximum(upper, 0)
    return np.concatenate(equalities + inequalities + split_off) if v else np.empty(0)


class TrustConstrFields:
    """Completes the state that a callback gets, and in the end the result."""

    def __init__(self, problem: Problem, steps: Constrained) -> None:
        self.problem, self.steps, self.began = problem, steps, time.perf_counter()

    def add_to_state(self, state: Result) -> None:
        program, rows = self.problem.program, self.problem.rows
        v, v_bounds, _ = self.steps.multipliers()
        values, balance = program.known_constraints(state["x"]), state["jac"] + v_bounds
        if program.m and np.isfinite(balance).all():  # then x is the iterate
            balance += program.iterate()[4].T @ v
        state.update(
            grad=state["jac"].copy(),
            lagrangian_grad=balance,
            v=[v[own] for own in rows],
            constr=[values[own] for own in rows],
            constr_violation=self.steps.lagrangian.maxcv,
            niter=state["nit"],
            execution_time=time.perf_counter() - self.began,
        )

    def add_to_result(self, result: Result) -> None:
        self.add_to_state(result)
        if math.isnan(result["maxcv"]):  # the run has not got past its start
            for values in result["constr"]:
                values.fill(math.nan)
