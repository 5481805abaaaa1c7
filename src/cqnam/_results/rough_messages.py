"""What a result says of rough ground: kinks, walls, loud noise, plateaus and infinity."""

import numpy as np

from cqnam._results.kernel import combination
from cqnam._results.result import Result, Verdict
from cqnam_core.control import Roughness, Run

GROUND = {
    Roughness.KINK: "a kink (its slope jumps there, as that of abs or max does)",
    Roughness.WALL: "a wall (it jumps up there, or is not finite beyond)",
    Roughness.NOISE: "noise that is too loud for differences",
}


def heading(result: Result) -> str:
    """The direction in which x runs off, as a sum such as "-(x[0] + 0.5 x[2])"."""
    direction = result["direction"]
    if not np.isfinite(direction).all() or not direction.any():
        return "`direction`"
    text = combination(direction, np.ones(direction.size), None)
    first = int(text[2 : text.index("]")])
    return f"{'+' if direction[first] > 0 else '-'}({text})"


def rough_message(result: Result, run: Run) -> str | None:
    """The message for a run that has ended on rough ground; None for any other."""
    verdict = result["verdict"]
    if verdict is Verdict.UNBOUNDED:
        return (
            f"The problem appears to be unbounded: f is {result['fun']:.3g}, and still falls as x "
            f"runs along {heading(result)}. Check the sign of the objective, or add the bounds or "
            "constraints that it lacks."
        )
    if verdict is Verdict.AT_INFINITY:
        return (
            f"There is no minimiser, only an infimum: f levels off near {result['fun']:.6g} as x "
            f"runs along {heading(result)} without end, as when classes are separable. The size of "
            "x along that direction means nothing. Add a bound or a penalty, or drop the term."
        )
    if verdict is Verdict.PLATEAU:
        return (
            f"The start is on a plateau: f stayed at {result['fun']:.6g}, and no lower value was "
            "found even far away. Start where f depends on x, and check that it uses x at all."
        )
    if not run.method.goal.examines or result["optimality"] <= run.method.goal.gtol:
        return None
    ground = GROUND.get(run.evidence["roughness"])
    if verdict is Verdict.NONSMOOTH_MINIMUM:
        return (
            f"Found a minimum where f has {ground}: no direction nearby leads down. `jac` need not "
            "be zero here, and `hess_inv` says nothing of the errors in x."
        )
    if ground and verdict is Verdict.STATIONARY:
        return (
            f"Found a point from which no step lowers f by more than its noise, which is "
            f"{result['fun_error']:.2g}. The curvature was not examined."
        )
    if ground and result["reason"] == "precision" and verdict is Verdict.UNFINISHED:
        return (
            f"No step lowers f, which has {ground}, but x could not be shown to be a minimum. "
            "Smooth the function, restate a kink or a wall as constraints, or start elsewhere."
        )
    return None
