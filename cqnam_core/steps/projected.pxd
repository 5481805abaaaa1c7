cdef class ProjectedStep(BoxStep):
    cdef StagedBFGS model
    cdef ActiveSetStep exact  # for the model's matrix; None if it never has one
    cdef double* face
    cdef double* last_face


cdef void find_face(Objective objective, const Point* point, double* face) noexcept nogil
cdef void step_on_face(
    Objective objective, TwoLoopBFGS model, const Point* point, double* face, double* out
) noexcept nogil
