"""The one place that says what a point is, and whether the run goes on.

The judge calls no function and holds no state. The first of its rows that applies decides, and a
row that lacks a piece of evidence asks for it, so no probe is made that no decision needs. Two
rules hold: a reason rests on evidence for it, and a limit takes back nothing that was shown.
evidence.pxd says what each field of `e` means.
"""


cdef Decision judge(const Evidence* e, Goal goal) noexcept nogil:
    cdef bint handed_over = goal.examines and not e.retries  # it left the last digits to the finish
    cdef bint needs_best_derivatives = not (e.within_tolerance or handed_over)
    cdef bint examined = e.curvature == DEFINITE or e.curvature == SEMIDEFINITE
    # A success short of the caller's tolerance says so in its reason.
    cdef Reason reason = PRECISION if goal.has_tolerance and not e.within_tolerance else CONVERGED

    # The run has been cut short.
    if e.halt in (MAXITER, MAXFEV, MAXTIME) and is_shown_stationary(e):
        return end(reason, STATIONARY)
    if e.halt != RUNNING:
        return end(e.halt, UNBOUNDED if e.halt == DIVERGED and e.falling else UNFINISHED)

    # A probe has found a fault, or a way on.
    if e.derivatives_agree == NO:
        return end(BAD_GRADIENT, UNFINISHED)
    if e.saddle and e.given:
        return end(CONVERGED, SADDLE)
    if e.sharpened == YES or e.escaped == YES:
        return go_on(e, RESUME)
    if e.lower and e.derivatives_agree == UNKNOWN:  # wrong ones would lead lower without end
        return ask(DERIVATIVES)
    if e.lower:
        return go_on(e, FOLLOW if e.gained else RESTART)
    if e.scales_hold == NO:
        return go_on(e, RESTART)

    # The caller's tolerance, once the derivatives are good enough to show it.
    if e.sharpened == UNKNOWN and (e.coarse or needs_best_derivatives):
        return ask(SHARPENING)
    if e.within_tolerance and not (examined and e.stationary == YES):
        return ask(ESCAPE) if e.escaped == UNKNOWN else end(reason, STATIONARY)

    # The constraints.
    if e.feasibility == VIOLATED or (e.feasibility == NEARLY_FEASIBLE and e.retries):
        if e.restored == UNKNOWN and not e.given:
            return ask(RESTORATION)
        if e.derivatives_agree == UNKNOWN and not e.given:
            return ask(DERIVATIVES)
        return give_up(e) if e.least_violation else retry(e, goal)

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
        return ask(KINK)
    if e.stationary == NO or e.smooth == NO:
        return retry(e, goal)

    # The point is stationary.
    if e.far and e.constant:  # only because rounding hides the slope
        return end(DIVERGED, UNBOUNDED)
    if examined:
        return end(reason, MINIMUM if e.curvature == DEFINITE else DEGENERATE_MINIMUM)
    return ask(ESCAPE) if e.escaped == UNKNOWN else end(reason, STATIONARY)


cdef inline bint is_shown_stationary(const Evidence* e) noexcept nogil:
    return not (e.lower or e.coarse) and (e.within_tolerance or (
        e.feasibility == FEASIBLE
        and e.scales_hold == e.derivatives_agree == e.stationary == e.smooth == YES
    ))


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
    if e.spent or (remedy != RESUME and e.restarted and not e.gained):
        return give_up(e)
    return Decision(NO_QUESTION, remedy, RUNNING, UNFINISHED)


cdef Decision give_up(const Evidence* e) noexcept nogil:
    """The method can do no more."""
    if e.falling:
        return end(DIVERGED, UNBOUNDED)
    if e.has_successor:
        return Decision(NO_QUESTION, CHANGE_METHOD, RUNNING, UNFINISHED)
    if e.infeasible:
        return end(CONVERGED, INFEASIBLE)
    return end(DIVERGED, UNBOUNDED) if e.minus_infinity else end(PRECISION, UNFINISHED)


cdef inline Decision ask(Question question) noexcept nogil:
    return Decision(question, NO_REMEDY, RUNNING, UNFINISHED)


cdef inline Decision end(Reason reason, Verdict verdict) noexcept nogil:
    return Decision(NO_QUESTION, NO_REMEDY, reason, verdict)
