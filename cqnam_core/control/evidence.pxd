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


cpdef enum Roughness:
    UNPROBED
    SMOOTH
    KINK
    WALL  # f jumps up, or ends
    NOISE  # too loud for differences


cpdef enum Trend:  # what f does far out along the flat directions
    UNSEARCHED
    CLOSED  # it rises, or stays constant from a finite edge on
    LEVEL  # it never changes
    DIPS  # it has a lower point
    LEVELS_OFF  # it falls towards a least value that it reaches only at infinity
    FALLS  # it falls for ever


cdef enum Question:  # what the judge may ask, at the cost of calls; see `Examiner.answer`
    NO_QUESTION
    SHARPENING
    RESTORATION
    CURVATURE
    SCALING
    DERIVATIVES
    SLOPE
    JUMP
    ESCAPE
    SEARCH
    ROUGHNESS
    ROOT


cdef struct Evidence:
    # The run so far.
    Reason halt  # what has cut it short, or RUNNING
    bint seeks_root  # f is a sum of squares, and only its zero is an answer
    bint given  # no descent has been made: the point is the caller's own
    bint reports_saddle  # and the caller wants to know if it is one
    bint paused  # the descent could go on, but the finish may be quicker
    int retries  # descents of this method that have ended with no verdict
    bint restarted  # the last descent began with a restart
    bint gained  # f or the violation has fallen since it began
    bint spent  # the method may make no further descent
    bint has_successor  # there is another method to try
    bint fell_back  # the last descent was by steps that suit rough ground
    bint passed  # and their own test has found that no direction leads down
    bint has_fallback  # there are other steps that suit the `roughness`

    # What the point shows at no cost.
    bint within_tolerance
    bint coarse  # a derivative is by forward differences
    Feasibility feasibility
    bint infeasible  # the violation has a local minimum, and no feasible point has been seen
    bint steep  # the gradient is far larger than at the end of a smooth descent
    bint settled  # the descent has ended by itself, with a gradient that is tiny beside its drop
    bint far  # x is far out, and f below its first value
    bint falling  # f still falls there, or where the iterates ran away
    bint fell_lately  # it has fallen as much over the last doubling of x as a logarithm does
    bint changed  # f is not what it was at the start
    bint rose  # f is above its first value
    bint minus_infinity  # f has been −∞ at some point

    # The answers to questions. One probe may answer several.
    Answer sharpened  # the derivatives have been made more accurate
    Answer restored  # a restoration has mended the violation
    bint least_violation  # it has ended at a local minimum of the violation instead
    Roughness roughness
    Definiteness curvature
    bint open  # f has not been seen to rise on both sides of x in every direction
    Trend trend
    bint lower  # the iterate has been moved to a better point, or one was found
    bint saddle  # the way to that began at a stationary point
    Answer scales_hold  # if not, they have been corrected
    Answer derivatives_agree  # with the values
    Answer stationary
    Answer smooth
    Answer vanishes  # each residual is zero, to the accuracy of its terms
    Answer escaped  # the method's own escape has led lower

    # What a failed test of the derivatives or of the slope saw, and what it would have passed.
    double measured, expected
    Py_ssize_t variable
