cdef enum Remedy:
    NO_REMEDY
    RESUME  # descend again, as before
    FOLLOW  # go on from the point to which the examiner has moved the iterate
    TIGHTEN  # descend again, and stall later
    RESTART  # the same, with the model forgotten and the variables in their present scales
    CHANGE_METHOD
    FALL_BACK  # to steps that suit the roughness or, where it is smooth again, to the method's own


cdef struct Decision:  # a question; or a remedy; or, with neither, an ending
    Question question
    Remedy remedy
    Reason reason
    Verdict verdict


cdef Decision judge(const Evidence* e, Goal goal) noexcept nogil
