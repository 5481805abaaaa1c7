"""Solves that never enter the interpreter: what stands behind cqnam.h, and a batch's loop."""

from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.math cimport INFINITY, NAN, isfinite
from libc.stdint cimport int64_t, uint8_t

from cqnam_core cimport (
    DEGENERATE_MINIMUM, MINIMUM, NONSMOOTH_MINIMUM, PLATEAU, RAISED, STATIONARY, UNFINISHED, Point,
    Step,
)
from cqnam_core.control cimport Method, Run
from cqnam_core.curvature cimport direct_bfgs_update, inverse_bfgs_update as update_inverse
from cqnam_core.linalg cimport (
    Arena, Eigensolver, all_finite, copy, copy_point, dot, fill, mirror, symv,
)
from cqnam_core.objective cimport (
    Callback, CompiledFunction, Evaluator, Meter, Stencil, stencil_along,
)
from cqnam_core.steps cimport (
    USUAL_CURVATURE, USUAL_DECREASE, Operator, Quadratic, Wolfe, dogleg_step, steihaug_step,
    wolfe_search,
)

from cqnam_core import REASONS, VERDICTS

cdef extern from *:
    """
    #ifdef __GLIBC__
    #include <link.h>
    static int cqnam_read_loads(struct dl_phdr_info *info, size_t size, void *loads) {
        *(long long *)loads = info->dlpi_adds + info->dlpi_subs;
        return 1;
    }
    #endif
    static long long cqnam_library_loads(void) {
        long long loads = 0;
    #ifdef __GLIBC__
        dl_iterate_phdr(cqnam_read_loads, &loads);
    #endif
        return loads;
    }
    """
    long long cqnam_library_loads() nogil

ctypedef int (*Product)(int n, const double* v, double* out, void* data) noexcept nogil

cdef extern from "src/cqnam/include/cqnam.h":
    const int CQNAM_API_VERSION

    ctypedef struct Table "cqnam_table_":
        void (*destroy)(void*) noexcept
        int (*minimize)(void*, Callback, void*, double*) noexcept nogil
        double (*value)(const void*) noexcept nogil
        const double* (*gradient)(const void*) noexcept nogil
        const char* (*reason)(const void*) noexcept nogil
        const char* (*verdict)(const void*) noexcept nogil
        int (*rank)(const void*) noexcept nogil
        long long (*iterations)(const void*) noexcept nogil
        long long (*evaluations)(const void*) noexcept nogil
        int (*bfgs_update)(void*, double*, const double*, const double*) noexcept nogil
        int (*inverse_bfgs_update)(void*, double*, const double*, const double*) noexcept nogil
        int (*eigensplit)(void*, const double*, double, double*, double*) noexcept nogil
        int (*stencil)(
            void*, Callback, void*, const double*, const double*, double, double*
        ) noexcept nogil
        double (*line_search)(
            void*, Callback, void*, double*, double*, double*, const double*, double
        ) noexcept nogil
        double (*dogleg)(
            void*, const double*, const double*, const double*, double, double*
        ) noexcept nogil
        double (*steihaug)(
            void*, Product, void*, const double*, double, double, double*
        ) noexcept nogil

API_VERSION = CQNAM_API_VERSION

cdef Py_ssize_t SWEEPS = 5  # Steihaug's products, as a multiple of n; the header states it


def library_loads():
    """How often the process has loaded or unloaded a shared library; 0 if that is not known."""
    with nogil:  # a thread that holds the loader's lock may be waiting for the GIL
        loads = cqnam_library_loads()
    return loads


cdef class DeafMeter(Meter):
    """Does not look for signals, since that takes the GIL, which a caller in C may be holding."""

    cdef void check_signals(self) noexcept nogil:
        pass


cdef class BatchMeter(Meter):
    """Also ends the run once the event `cancelled` is set, as Ctrl-C reaches only one thread."""

    cdef public object cancelled

    cdef void check_signals(self) noexcept nogil:
        Meter.check_signals(self)
        if self.cancelled is not None:
            with gil:
                try:
                    if self.cancelled.is_set():
                        raise KeyboardInterrupt
                except BaseException as error:
                    self.fail(error)


cdef struct Handle:  # what a caller's opaque pointer points to
    const Table* table
    void* workspace


cdef class Workspace:
    cdef Handle handle
    cdef Arena arena

    def __cinit__(self):
        self.handle, self.arena = Handle(&TABLE, <void*>self), Arena()

    def hand_over(self):
        """The address of its handle. The workspace then lives until `destroy` is given that."""
        Py_INCREF(self)
        return <size_t>&self.handle


cdef inline void* behind(const void* handle) noexcept nogil:
    return (<const Handle*>handle).workspace


cdef void destroy(void* handle) noexcept:
    Py_DECREF(<object>behind(handle))


cdef void* rows(array, Py_ssize_t count, Py_ssize_t length, str dtype) except NULL:
    """The memory of a row-major array. A typed memoryview would triple this module's build."""
    if not (array.shape == (count, length) and array.dtype == dtype and array.flags.carray):
        raise ValueError("the arrays do not fit the batch")
    return <void*><size_t>array.ctypes.data


cdef struct Ending:
    double f
    const double* g
    int reason, verdict, rank
    long long nit, nfev


cdef class SolverWorkspace(Workspace):
    """A run, and the function under its objective, which each solve may aim elsewhere."""

    cdef Run run
    cdef Method method
    cdef CompiledFunction function
    cdef double* start
    cdef Ending ending
    cdef bint busy

    def __init__(self, Run run not None, CompiledFunction function not None):
        self.run, self.method, self.function = run, run.method, function
        self.start = self.arena.take(self.method.n)
        fill(self.method.n, NAN, self.start)
        self.ending = Ending(NAN, self.start, 0, UNFINISHED, -1, 0, 0)

    def solve_each(self, starts, size_t stride, x, numbers, counts, codes):
        """Solve from each row of `starts`, moving the function's data on by `stride` bytes.

        The rows of `numbers` get f, the first-order measure and the violation; those of `counts`
        nit, nfev and njev; and those of `codes` the reason and the verdict.
        """
        cdef Py_ssize_t i, n = self.method.n, k = len(starts)
        cdef const double* first = <const double*>rows(starts, k, n, "float64")
        cdef double* last = <double*>rows(x, k, n, "float64")
        cdef double* number = <double*>rows(numbers, 3, k, "float64")
        cdef int64_t* count = <int64_t*>rows(counts, 3, k, "int64")
        cdef uint8_t* code = <uint8_t*>rows(codes, 2, k, "uint8")
        cdef char* data = <char*>self.function.data
        with nogil:
            for i in range(k):
                self.function.data = data + i * stride if data else NULL
                self.solve(first + i * n, last + i * n)
                if self.ending.reason == RAISED:
                    break
                number[i], number[2 * k + i] = self.ending.f, 0
                number[k + i] = self.method.objective.optimality(
                    &self.method.point, self.method.goal.norm
                )
                count[i], count[k + i] = self.ending.nit, self.ending.nfev
                count[2 * k + i] = self.function.meter.njev
                code[i], code[k + i] = self.ending.reason, self.ending.verdict
        self.function.data = data
        self.function.meter.reraise()

    cdef void solve(self, const double* x0, double* x) noexcept nogil:
        copy(self.method.n, x0, self.start)
        self.method.objective.clip(self.start)
        self.run.solve(self.start)
        copy(self.method.n, self.method.point.x, x)
        self.ending = Ending(
            self.method.point.f, self.method.point.g, self.run.reason, self.run.verdict,
            self.run.view.rank() if self.run.has_examined() else -1,
            self.method.monitor.nit, self.function.meter.nfev,
        )

    cdef int minimize(self, Callback f, void* data, double* x) noexcept nogil:
        if self.busy or not f:
            return -1
        self.function.callback, self.function.data, self.busy = f, data, True
        self.solve(x, x)
        self.busy = False
        return self.ending.verdict in (MINIMUM, DEGENERATE_MINIMUM, NONSMOOTH_MINIMUM, STATIONARY)


cdef struct Multiplier:
    int n
    Product product
    void* data


cdef bint multiply(void* context, const double* v, double* out) noexcept nogil:
    cdef Multiplier* given = <Multiplier*>context
    return not given.product(given.n, v, out, given.data) and all_finite(given.n, out)


cdef class KernelWorkspace(Workspace):
    cdef Py_ssize_t n
    cdef double* work
    cdef Eigensolver eigen  # None unless it was asked for
    cdef Evaluator values, slopes  # for a function without and with its gradient

    def __init__(self, Py_ssize_t n, bint eigensplit):
        self.n, self.work = n, self.arena.take(3 * n)
        self.eigen = Eigensolver(n) if eigensplit else None
        self.values = Evaluator(CompiledFunction(DeafMeter(), n, 0, 0, False, None))
        self.slopes = Evaluator(CompiledFunction(DeafMeter(), n, 0, 0, True, None))

    cdef int bfgs_update(self, double* matrix, const double* s, const double* y) noexcept nogil:
        if not direct_bfgs_update(self.n, matrix, self.n, s, y, self.work):
            return False
        mirror(self.n, matrix)
        return True

    cdef int inverse_update(self, double* matrix, const double* s, const double* y) noexcept nogil:
        if not 0 < dot(self.n, s, y) < INFINITY:
            return False
        symv(self.n, 1, matrix, self.n, y, self.work)
        update_inverse(self.n, matrix, self.n, s, y, self.work, 1)
        mirror(self.n, matrix)
        return True

    cdef int eigensplit(
        self, const double* matrix, double ratio, double* values, double* vectors
    ) noexcept nogil:
        if self.eigen is None:
            return -1
        copy(self.n * self.n, matrix, self.eigen.matrix)
        if not self.eigen.decompose(self.n):
            return -1
        self.eigen.sort_by_magnitude()
        copy(self.n, self.eigen.values, values)
        copy(self.n * self.n, self.eigen.vectors, vectors)
        return self.eigen.rank(ratio)

    cdef int stencil(
        self, Callback f, void* data, const double* x, const double* direction, double h,
        double* out,
    ) noexcept nogil:
        aim(self.values, f, data, x)
        cdef double centre = self.values.value(x)
        cdef Stencil d = stencil_along(self.values, x, centre, direction, h, self.work)
        out[0], out[1] = d.first / h, d.second / (h * h)
        out[2], out[3] = d.third / (h * h * h), d.fourth / (h * h * h * h)
        return all_finite(4, out)

    cdef double line_search(
        self, Callback f, void* data, Point* point, const double* direction, double length
    ) noexcept nogil:
        cdef Point end = Point(self.work, self.work + self.n, NAN)
        cdef Step step = Step(point, &end, length, dot(self.n, point.g, direction), NAN, 1)
        cdef Wolfe rule = Wolfe(USUAL_DECREASE, USUAL_CURVATURE, True)
        if not (step.start_slope < 0 and 0 < length < INFINITY and isfinite(point.f)):
            return 0
        aim(self.slopes, f, data, point.x)
        if not wolfe_search(self.slopes, &rule, direction, &step):
            return 0
        copy_point(self.n, &end, point)
        return step.length

    cdef double dogleg(
        self, const double* matrix, const double* g, const double* newton, double radius,
        double* step,
    ) noexcept nogil:
        cdef Quadratic model = Quadratic(self.n, g, matrix)
        return dogleg_step(&model, newton, radius, step, self.work)

    cdef double steihaug(
        self, Product product, void* data, const double* g, double radius, double forcing,
        double* step,
    ) noexcept nogil:
        cdef Multiplier given = Multiplier(self.n, product, data)
        cdef Operator hessian = Operator(multiply, NULL, &given)
        return steihaug_step(
            self.n, &hessian, g, radius, forcing, SWEEPS * self.n, step, self.work
        )


cdef void aim(Evaluator evaluator, Callback f, void* data, const double* x) noexcept nogil:
    """Begin a run of another function."""
    (<CompiledFunction>evaluator.function).callback = f
    (<CompiledFunction>evaluator.function).data = data
    evaluator.meter.start()
    evaluator.start(x)


# The table's entries, each of which finds the workspace behind a handle.

cdef int minimize(void* handle, Callback f, void* data, double* x) noexcept nogil:
    return (<SolverWorkspace>behind(handle)).minimize(f, data, x)


cdef double value(const void* handle) noexcept nogil:
    return (<SolverWorkspace>behind(handle)).ending.f


cdef const double* gradient(const void* handle) noexcept nogil:
    return (<SolverWorkspace>behind(handle)).ending.g


cdef const char* reason(const void* handle) noexcept nogil:
    return REASON_NAMES[(<SolverWorkspace>behind(handle)).ending.reason]


cdef const char* verdict(const void* handle) noexcept nogil:
    return VERDICT_NAMES[(<SolverWorkspace>behind(handle)).ending.verdict]


cdef int rank(const void* handle) noexcept nogil:
    return (<SolverWorkspace>behind(handle)).ending.rank


cdef long long iterations(const void* handle) noexcept nogil:
    return (<SolverWorkspace>behind(handle)).ending.nit


cdef long long evaluations(const void* handle) noexcept nogil:
    return (<SolverWorkspace>behind(handle)).ending.nfev


cdef int bfgs_update(void* handle, double* matrix, const double* s, const double* y) noexcept nogil:
    return (<KernelWorkspace>behind(handle)).bfgs_update(matrix, s, y)


cdef int inverse_bfgs_update(
    void* handle, double* matrix, const double* s, const double* y
) noexcept nogil:
    return (<KernelWorkspace>behind(handle)).inverse_update(matrix, s, y)


cdef int eigensplit(
    void* handle, const double* matrix, double ratio, double* values, double* vectors
) noexcept nogil:
    return (<KernelWorkspace>behind(handle)).eigensplit(matrix, ratio, values, vectors)


cdef int stencil(
    void* handle, Callback f, void* data, const double* x, const double* direction, double h,
    double* out,
) noexcept nogil:
    return (<KernelWorkspace>behind(handle)).stencil(f, data, x, direction, h, out)


cdef double line_search(
    void* handle, Callback f, void* data, double* x, double* value, double* g,
    const double* direction, double length,
) noexcept nogil:
    cdef Point point = Point(x, g, value[0])
    length = (<KernelWorkspace>behind(handle)).line_search(f, data, &point, direction, length)
    value[0] = point.f
    return length


cdef double dogleg(
    void* handle, const double* matrix, const double* g, const double* newton, double radius,
    double* step,
) noexcept nogil:
    return (<KernelWorkspace>behind(handle)).dogleg(matrix, g, newton, radius, step)


cdef double steihaug(
    void* handle, Product product, void* data, const double* g, double radius, double forcing,
    double* step,
) noexcept nogil:
    return (<KernelWorkspace>behind(handle)).steihaug(product, data, g, radius, forcing, step)


cdef Table TABLE = Table(
    destroy, minimize, value, gradient, reason, verdict, rank, iterations, evaluations, bfgs_update,
    inverse_bfgs_update, eigensplit, stencil, line_search, dogleg, steihaug,
)

cdef enum:
    REASON_COUNT = RAISED + 1
    VERDICT_COUNT = PLATEAU + 1

cdef const char* REASON_NAMES[REASON_COUNT]
cdef const char* VERDICT_NAMES[VERDICT_COUNT]
cdef tuple NAMES = tuple([name.encode() for name in REASONS + VERDICTS])  # which owns their bytes
for code in range(REASON_COUNT):
    REASON_NAMES[code] = NAMES[code]
for code in range(VERDICT_COUNT):
    VERDICT_NAMES[code] = NAMES[len(REASONS) + code]
