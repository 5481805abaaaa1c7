cdef class ProjectedStep(BoxStep):
    cdef StagedBFGS model
    cdef ActiveSetStep exact  # for the model's matrix; None if it never has one
    cdef double* face
    cdef double* last_face
