"""The one place that says what a point is, and whether the run goes on.

The judge calls no function and holds no state. The first of its rows that applies decides, and a
row that lacks a piece of evidence asks for it, so no probe is made that no decision needs. Two
rules hold: a reason rests on evidence for it, and a limit takes back nothing that was shown.
evidence.pxd says what each field of `e` means.
"""


cdef Decision judge(const Evidence* e, Goal goal) noexcept nogil:
    """A root is a minimum at which the residuals vanish, however it was reached."""
    cdef Decision decision = judge_minimum(e, goal)
    if not e.seeks_root or decision.question != NO_QUESTION or decision.remedy != NO_REMEDY:
        return decision
    cdef bint is_minimum = decision.verdict in (
        MINIMUM, DEGENERATE_MINIMUM, NONSMOOTH_MINIMUM, STATIONARY
    )
    if e.halt != RUNNING:
        return end(e.halt, UNFINISHED) if is_minimum and e.vanishes != YES else decision
    if e.vanishes == UNKNOWN:
        return ask(ROOT)
    if e.vanishes == YES and (is_minimum or decision.verdict in (UNFINISHED, PLATEAU)):
        return decision if is_minimum else end(CONVERGED, STATIONARY)
    if e.has_successor:
        return Decision(NO_QUESTION, CHANGE_METHOD, RUNNING, UNFINISHED)
    return end(CONVERGED, INFEASIBLE) if is_minimum else decision


cdef Decision judge_minimum(const Evidence* e, Goal goal) noexcept nogil:
    cdef bint handed_over = goal.examines and not e.retries  # it left the last digits to the finish
    cdef bint wants_sharpest = not (e.within_tolerance or handed_over or goal.forgoes_probes)
    cdef bint examined = e.curvature == DEFINITE or e.curvature == SEMIDEFINITE
    # A success short of the caller's tolerance says so in its reason.
    cdef Reason reason = PRECISION if goal.has_tolerance and not e.within_tolerance else CONVERGED

    # The run has been cut short.
    if e.halt in (MAXITER, MAXFEV, MAXTIME) and is_nonsmooth_minimum(e):
        return end(CONVERGED, NONSMOOTH_MINIMUM)
    if e.halt in (MAXITER, MAXFEV, MAXTIME) and is_shown_stationary(e):
        return end(reason, STATIONARY)
    if e.halt == DIVERGED and not e.rose and e.changed:
        return end(DIVERGED, UNBOUNDED if e.falling or e.fell_lately else AT_INFINITY)
    if e.halt != RUNNING:
        return end(e.halt, UNFINISHED)

    # A probe has found a fault, or a way on.
    if e.derivatives_agree == NO:
        return end(BAD_GRADIENT, UNFINISHED)
    if e.saddle and e.reports_saddle:
        return end(CONVERGED, SADDLE)
    if e.open and e.trend == UNSEARCHED:
        return ask(SEARCH)
    if e.trend == FALLS:
        return end(DIVERGED, UNBOUNDED)
    if e.trend in (LEVEL, LEVELS_OFF) and not e.changed and (e.reports_saddle or not e.given):
        return end(PRECISION, PLATEAU)
    if e.trend == LEVELS_OFF:  # or seems to, because rounding hides the slope
        return end(DIVERGED, UNBOUNDED if e.far and e.fell_lately else AT_INFINITY)
    if (e.sharpened == YES and not e.paused) or e.escaped == YES:
        return go_on(e, RESUME)
    if e.lower and e.derivatives_agree == UNKNOWN:  # wrong ones would lead lower without end
        return ask(DERIVATIVES)
    if e.lower:
        return go_on(e, FOLLOW if e.gained else RESTART)
    if e.scales_hold == NO:
        return go_on(e, RESTART)

    # A descent that has only paused goes on, unless the finish can do without it.
    if e.paused and e.stationary != YES:
        return ask(CURVATURE) if e.curvature == UNEXAMINED else go_on(e, RESUME)

    # Rough ground, which calls for other steps.
    if goal.examines and e.roughness == UNPROBED and not e.within_tolerance and (
        e.fell_back or (e.steep and not e.given) or e.retries or e.curvature != UNEXAMINED
    ):
        return ask(ROUGHNESS)
    if is_nonsmooth_minimum(e):
        return end(CONVERGED, NONSMOOTH_MINIMUM)
    if e.has_fallback:
        return Decision(NO_QUESTION, FALL_BACK, RUNNING, UNFINISHED)
    if e.fell_back and e.stationary != YES and (e.gained or e.roughness != NOISE):
        return go_on(e, RESTART)

    # The caller's tolerance, once the derivatives are good enough to show it.
    if e.sharpened == UNKNOWN and (e.coarse or wants_sharpest):
        return ask(SHARPENING)
    if e.within_tolerance and not (examined and e.stationary == YES) and not (
        goal.insists and e.curvature == UNEXAMINED
    ):
        return ask(ESCAPE) if e.escaped == UNKNOWN else end(reason, STATIONARY)

    # The constraints.
    if e.feasibility == VIOLATED or (e.feasibility == NEARLY_FEASIBLE and e.retries):
        if e.restored == UNKNOWN and not e.given:
            return ask(RESTORATION)
        if e.derivatives_agree == UNKNOWN and not e.given:
            return ask(DERIVATIVES)
        return give_up(e) if e.least_violation else retry(e, goal)

    if goal.forgoes_probes:
        return end(reason, STATIONARY) if is_shown_stationary(e) else retry(e, goal)

    # The curvature, whose probes also take the point to the minimum.
    if goal.examines and e.curvature == UNEXAMINED:
        return ask(CURVATURE)
    if e.feasibility != FEASIBLE or (handed_over and e.stationary != YES) or e.falling:
        return retry(e, goal)

    # The first-order conditions, and what their test takes for granted.
    if e.scales_hold == UNKNOWN:
        return ask(SCALING)
    if e.derivatives_agree == UNKNOWN:
        return ask(DERIVATIVES)
    if e.stationary == UNKNOWN:
        return ask(SLOPE)
    if e.stationary == YES and e.smooth == UNKNOWN:
        return ask(JUMP)
    if e.stationary == NO or e.smooth == NO:
        return retry(e, goal)

    # The point is stationary.
    if examined:
        return end(reason, MINIMUM if e.curvature == DEFINITE else DEGENERATE_MINIMUM)
    return ask(ESCAPE) if e.escaped == UNKNOWN else end(reason, STATIONARY)


cdef inline bint is_nonsmooth_minimum(const Evidence* e) noexcept nogil:
    return e.passed and not e.lower and e.feasibility == FEASIBLE and e.roughness in (KINK, WALL)


cdef inline bint is_shown_stationary(const Evidence* e) noexcept nogil:
    """By the caller's tolerance, by every test, or by the descent itself if no test denies that."""
    if e.lower or e.coarse or e.within_tolerance:
        return not (e.lower or e.coarse)
    return e.feasibility == FEASIBLE and (
        e.scales_hold == e.derivatives_agree == e.stationary == e.smooth == YES
        or e.settled and e.roughness <= SMOOTH and e.trend <= CLOSED and not e.far
        and NO not in (e.scales_hold, e.derivatives_agree, e.stationary, e.smooth)
    )


cdef Decision retry(const Evidence* e, Goal goal) noexcept nogil:
    """The point has no verdict. The model is kept if its descent may only have stopped early."""
    if e.given:
        return go_on(e, RESUME)
    if not e.retries and (goal.examines or e.gained):
        return go_on(e, TIGHTEN)
    if e.gained and (goal.ftol or goal.xtol):  # which cut each descent short
        return go_on(e, TIGHTEN)
    return go_on(e, RESTART)


cdef Decision go_on(const Evidence* e, Remedy remedy) noexcept nogil:
    if e.spent or (remedy != RESUME and e.restarted and (e.falling or not e.gained)):
        return give_up(e)
    return Decision(NO_QUESTION, remedy, RUNNING, UNFINISHED)


cdef Decision give_up(const Evidence* e) noexcept nogil:
    """The method can do no more."""
    if e.far and (e.falling or e.fell_lately):
        return end(DIVERGED, UNBOUNDED)
    if e.has_successor and not e.seeks_root:  # which is first tested for one
        return Decision(NO_QUESTION, CHANGE_METHOD, RUNNING, UNFINISHED)
    if e.infeasible:
        return end(CONVERGED, INFEASIBLE)
    return end(DIVERGED, UNBOUNDED) if e.minus_infinity else end(PRECISION, UNFINISHED)


cdef inline Decision ask(Question question) noexcept nogil:
    return Decision(question, NO_REMEDY, RUNNING, UNFINISHED)


cdef inline Decision end(Reason reason, Verdict verdict) noexcept nogil:
    return Decision(NO_QUESTION, NO_REMEDY, reason, verdict)
