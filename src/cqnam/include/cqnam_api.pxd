# cqnam's Cython interface. cqnam.h, beside this file, says what each function does.

cdef extern from "cqnam.h":
    enum: CQNAM_API_VERSION

    ctypedef struct cqnam_solver
    ctypedef struct cqnam_kernels

    cqnam_solver* cqnam_create_solver(int n, object settings) except NULL
    void cqnam_destroy_solver(cqnam_solver* solver)
    cqnam_kernels* cqnam_create_kernels(int n, bint eigensplit) except NULL
    void cqnam_destroy_kernels(cqnam_kernels* kernels)


cdef extern from "cqnam.h" nogil:
    ctypedef int (*cqnam_objective)(
        int n, double* x, double* value, double* gradient, void* data
    ) noexcept nogil
    ctypedef int (*cqnam_product)(int n, const double* v, double* out, void* data) noexcept nogil

    int cqnam_minimize(cqnam_solver* solver, cqnam_objective f, void* data, double* x)
    double cqnam_value(const cqnam_solver* solver)
    const double* cqnam_gradient(const cqnam_solver* solver)
    const char* cqnam_reason(const cqnam_solver* solver)
    const char* cqnam_verdict(const cqnam_solver* solver)
    int cqnam_rank(const cqnam_solver* solver)
    long long cqnam_iterations(const cqnam_solver* solver)
    long long cqnam_evaluations(const cqnam_solver* solver)

    bint cqnam_bfgs_update(cqnam_kernels* kernels, double* B, const double* s, const double* y)
    bint cqnam_inverse_bfgs_update(
        cqnam_kernels* kernels, double* H, const double* s, const double* y
    )
    int cqnam_eigensplit(
        cqnam_kernels* kernels, const double* matrix, double ratio, double* values, double* vectors
    )
    bint cqnam_stencil(
        cqnam_kernels* kernels, cqnam_objective f, void* data, const double* x,
        const double* direction, double h, double* derivatives,
    )
    double cqnam_line_search(
        cqnam_kernels* kernels, cqnam_objective f, void* data, double* x, double* value,
        double* gradient, const double* direction, double length,
    )
    double cqnam_dogleg(
        cqnam_kernels* kernels, const double* B, const double* g, const double* newton,
        double radius, double* step,
    )
    double cqnam_steihaug(
        cqnam_kernels* kernels, cqnam_product product, void* data, const double* g, double radius,
        double forcing, double* step,
    )
