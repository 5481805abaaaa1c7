cdef struct Sample:
    double* x
    double* r  # the residuals at x
    double f  # NaN while the sample is empty


cdef class SumOfSquares(Objective):
    cdef VectorEvaluator evaluator
    cdef VectorDifferences differences  # None if the user gives the Jacobian
    cdef ConjugateDifferences conjugate  # None if it cannot stand in for those
    cdef readonly Jacobian jacobian
    cdef bint has_columns  # false if the Jacobian is known only by its products
    cdef Arena arena
    cdef Py_ssize_t m
    cdef LossKind loss
    cdef object loss_function
    cdef double loss_scale

    cdef Sample last, best
    cdef Sample base  # where the last gradient was taken, to which all that follows belongs
    cdef bint linearised
    cdef double* g
    cdef double* influence  # ψ = ρ′ r, the cost's derivative by each residual
    cdef double* stiffness  # ρ′ + 2 z ρ″, its second derivative; null for the linear loss
    cdef double typical_error  # the residuals' typical error, weighted by ψ
    cdef double* calibrated_at

    cdef double* start_sizes
    cdef double first_misfit  # the norm of the first residuals
    cdef ModelError model_error  # None until it is needed
    cdef double bias  # a bound on the norm of the residuals' smooth error; 0 if they have none

    cdef void start_again(self, const double* x) noexcept nogil
    cdef double size_at(self, const double* x, Py_ssize_t j) noexcept nogil
    cdef const Sample* sample(self, const double* x) noexcept nogil
    cdef double cost(self, const double* r, bint derivatives) noexcept nogil
    cdef double call_loss(self, const double* r, bint derivatives) except? -1
    cdef bint differentiate(self) noexcept nogil
    cdef void prefer_central(self) noexcept nogil
    cdef bint has_conjugate_jacobian(self) noexcept nogil
    cdef void note_order(self) noexcept nogil
    cdef double column_norm(self, Py_ssize_t j) noexcept nogil
    cdef double column_noise(self, Py_ssize_t j) noexcept nogil
    cdef double column_error(self, Py_ssize_t j) noexcept nogil
    cdef double difference_error(self, Py_ssize_t j) noexcept nogil

    cdef bint may_be_simulated(self) noexcept nogil
    cdef bint has_model_error(self) noexcept nogil
    cdef bint measure_model_error(self, Point* point) noexcept nogil
    cdef void adopt_ripple(self, double ripple) noexcept nogil
    cdef double irregularity(self) noexcept nogil
    cdef bint has_few_digits(self) noexcept nogil
