# What is known of the point where a descent has ended. All zeros stand for no knowledge.


cpdef enum Answer:
    UNKNOWN
    NO
    YES


cpdef enum Feasibility:
    VIOLATED
    NEARLY_FEASIBLE  # the method itself can mend the rest
    FEASIBLE


cpdef enum Definiteness:  # of the Hessian, in the view's free coordinates
    UNEXAMINED
    UNMEASURABLE  # the probes failed, or were not to be afforded
    DEFINITE
    SEMIDEFINITE  # it has a kernel, along which f was not seen to fall


cdef enum Question:  # what the judge may ask, at the cost of calls; see `Examiner.answer`
    NO_QUESTION
    SHARPENING
    RESTORATION
    CURVATURE
    SCALING
    DERIVATIVES
    SLOPE
    KINK
    ESCAPE


cdef struct Evidence:
    # The run so far.
    Reason halt  # what has cut it short, or RUNNING
    bint given  # no descent has been made: the point is the caller's own
    int retries  # descents of this method that have ended with no verdict
    bint restarted  # the last descent began with a restart
    bint gained  # f or the violation has fallen since it began
    bint spent  # the method may make no further descent
    bint has_successor  # there is another method to try

    # What the point shows at no cost.
    bint within_tolerance
    bint coarse  # a derivative is by forward differences
    Feasibility feasibility
    bint infeasible  # the violation has a local minimum, and no feasible point has been seen
    bint far  # x is far out, and f far down
    bint falling  # f still falls there, or where the iterates ran away
    bint rose  # f is above its first value
    bint minus_infinity  # f has been −∞ at some point

    # The answers to questions. One probe may answer several.
    Answer sharpened  # the derivatives have been made more accurate
    Answer restored  # a restoration has mended the violation
    bint least_violation  # it has ended at a local minimum of the violation instead
    Definiteness curvature
    bint constant  # f does not change at all along some direction
    bint lower  # the iterate has been moved to a better point, or one was found
    bint saddle  # the way to that began at a stationary point
    Answer scales_hold  # if not, they have been corrected
    Answer derivatives_agree  # with the values
    Answer stationary
    Answer smooth
    Answer escaped  # the method's own escape has led lower

    # What a failed test of the derivatives or of the slope saw, and what it would have passed.
    double measured, expected
    Py_ssize_t variable
