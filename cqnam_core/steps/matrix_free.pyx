"""The trust-region kernels for a method written in Python, whose matrices are functions."""


cdef class Products:
    """Calls the functions for a kernel, which cannot raise."""

    cdef Py_ssize_t n
    cdef object multiply, project
    cdef object error  # what one of them raised

    cdef bint call(self, object function, const double* v, double* out) noexcept:
        try:
            read_vector(function(new_vector(self.n, v)), self.n, out, "a product")
        except BaseException as error:
            self.error = error
            return False
        return True


cdef bint call_multiply(void* context, const double* v, double* out) noexcept nogil:
    with gil:
        return (<Products>context).call((<Products>context).multiply, v, out)


cdef bint call_project(void* context, const double* v, double* out) noexcept nogil:
    with gil:
        return (<Products>context).call((<Products>context).project, v, out)


def steihaug(multiply, project, g, double radius, double forcing, Py_ssize_t limit):
    """`steihaug_step`, where multiply(v) is H v and project(v) is P v."""
    cdef Py_ssize_t n = len(g)
    cdef Products products = Products()
    products.n, products.multiply, products.project = n, multiply, project
    cdef Operator hessian = Operator(call_multiply, call_project, <void*>products)
    step, work = new_vector(n, NULL), new_vector(3 * n, NULL)
    steihaug_step(n, &hessian, data(g, n), radius, forcing, limit, data(step, n), data(work, 3 * n))
    error, products.error = products.error, None
    if error is not None:
        raise error
    return step


def dogleg(multiply, r, g, newton, double radius):
    """`dogleg_step` for ½‖r + A p‖², where multiply(v) is A v and g is Aᵀr, in two products.

    The path lies in the plane of g and `newton`, so the kernel gets the model on that plane. Its
    axes are A's singular vectors there, in which AᵀA is diagonal and loses nothing to rounding.
    """
    plane = np.linalg.qr(np.column_stack([g, newton]))[0]
    image = np.column_stack([multiply(axis) for axis in plane.T])
    turn = np.linalg.svd(np.linalg.qr(image, "r"))[2].T
    plane, image = plane @ turn, image @ turn
    cdef Py_ssize_t k = len(turn)
    slope, end, matrix = r @ image, newton @ plane, np.diag((image * image).sum(0)).T
    cdef Quadratic model = Quadratic(k, data(slope, k), data(matrix, k * k))
    step, work = new_vector(k, NULL), new_vector(3 * k, NULL)
    dogleg_step(&model, data(end, k), radius, data(step, k), data(work, 3 * k))
    return plane @ step
