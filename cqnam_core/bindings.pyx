"""The kernels as Python functions, for tests and benchmarks. Solves do not come through here.

Arrays must be float64, and matrices column-major.
"""

from libc.math cimport NAN

from cqnam_core cimport Point, Step, curvature, linalg, steps
from cqnam_core.control cimport Decision, Evidence, Examiner, Goal, Method, View, judge
from cqnam_core.curvature cimport Curvature, DampedBFGS
from cqnam_core.linalg cimport Eigensolver, SphereSolver, data, new_matrix, new_vector, qr
from cqnam_core.objective cimport NoiseEstimator, Objective, Stencil, stencil_along
from cqnam_core.steps cimport QuadraticProgram

import numpy as np


def norm(x):
    return linalg.norm(len(x), data(x, len(x)))


def project(basis, x):
    """basisᵀ x."""
    n, k = basis.shape
    out = np.empty(k)
    linalg.project(n, k, data(basis, n * k), data(x, n), data(out, k))
    return out


def combine(basis, weights):
    """basis weights."""
    n, k = basis.shape
    out = np.empty(n)
    linalg.combine(n, k, data(basis, n * k), data(weights, k), data(out, n))
    return out


def gram(basis):
    """basis basisᵀ."""
    n, k = basis.shape
    out = np.empty((n, n), order="F")
    linalg.syrk(n, k, data(basis, n * k), data(out, n * n))
    linalg.mirror(n, data(out, n * n))
    return out


def orthonormalise(basis, x):
    """Make x a unit vector orthogonal to the basis, in place; return its norm before scaling."""
    n, k = basis.shape
    work = np.empty(k)
    return linalg.orthonormalise(n, k, data(basis, n * k), data(x, n), data(work, k))


def orthonormalise_columns(basis):
    """Replace the columns by the Q of their QR factorisation; return whether LAPACK succeeded."""
    n, k = basis.shape
    work = np.empty(k * <Py_ssize_t>qr.QR_WORK)
    return linalg.orthonormalise_columns(n, k, data(basis, n * k), data(work, work.size))


def triangularise(matrix, x):
    """Replace a matrix by R and its reflectors, and x by Qᵀx."""
    m, n = matrix.shape
    work = np.empty(n * <Py_ssize_t>qr.QR_WORK)
    linalg.factor_qr(m, n, data(matrix, m * n), data(work, work.size))
    linalg.reflect(m, n, data(matrix, m * n), data(work, work.size), data(x, m))


def svd(matrix):
    """U, σ and Vᵀ of a matrix with no more columns than rows, which is destroyed; or None."""
    n, k = matrix.shape
    left, values, right = np.empty((n, k), order="F"), np.empty(k), np.empty((k, k), order="F")
    work = np.empty(linalg.svd_work(k, n))
    if linalg.svd(
        n, k, data(matrix, n * k), data(values, k), data(left, n * k), data(right, k * k),
        data(work, work.size),
    ):
        return left, values, right


def direct_bfgs_update(matrix, s, y):
    """Update the lower triangle of B in place; return whether the pair was usable."""
    cdef Py_ssize_t n = len(s)
    work = new_vector(2 * n, NULL)
    return curvature.direct_bfgs_update(
        n, data(matrix, n * n), n, data(s, n), data(y, n), data(work, 2 * n)
    )


def inverse_bfgs_update(matrix, s, y, double stretch=1):
    """Update the lower triangle of H in place."""
    cdef Py_ssize_t n = len(s)
    product = new_vector(n, NULL)
    linalg.symv(n, 1, data(matrix, n * n), n, data(y, n), data(product, n))
    curvature.inverse_bfgs_update(
        n, data(matrix, n * n), n, data(s, n), data(y, n), data(product, n), stretch
    )


def eigensplit(Eigensolver solver not None, matrix, double ratio):
    """The eigenvalues by descending magnitude, their vectors, and the rank at the given ratio."""
    cdef Py_ssize_t n = len(matrix)
    if n > solver.capacity:
        raise ValueError("the matrix is larger than the solver's capacity")
    linalg.copy(n * n, data(matrix, n * n), solver.matrix)
    if not solver.decompose(n):
        raise np.linalg.LinAlgError("the matrix could not be decomposed")
    solver.sort_by_magnitude()
    return new_vector(n, solver.values), new_matrix(n, n, solver.vectors), solver.rank(ratio)


def least_on_sphere(matrix, b, double radius, str method):
    """The minimiser of ½ wᵀ matrix w + bᵀw on ‖w‖ = radius."""
    cdef Py_ssize_t n = len(b)
    cdef SphereSolver solver = SphereSolver(n, method)
    out = new_vector(n, NULL)
    linalg.copy(n * n, data(matrix, n * n), solver.matrix)
    if not solver.solve(n, data(b, n), radius, data(out, n)):
        raise np.linalg.LinAlgError("the data are not finite")
    return out


def reset_model(Curvature model not None, diagonal=None):
    """Start from I, or from a diagonal that the caller keeps alive while the model is used."""
    model.reset(NULL if diagonal is None else data(diagonal, model.n))


def model_direction(Curvature model not None, g):
    """−H g."""
    out = new_vector(model.n, NULL)
    model.direction(data(g, model.n), data(out, model.n))
    return out


def update_model(Curvature model not None, x, g, new_x, new_g, double stretch=1):
    cdef Py_ssize_t n = model.n
    cdef Point start = Point(data(x, n), data(g, n), NAN)
    cdef Point end = Point(data(new_x, n), data(new_g, n), NAN)
    cdef Step step = Step(&start, &end, 1, NAN, NAN, stretch)
    return model.update(&step)


def revise_program(QuadraticProgram program not None, DampedBFGS model not None, s, y):
    """Teach the model a step, and say whether the program could follow without factoring it."""
    cdef const double* step = data(s, program.n)
    y = new_vector(model.n, data(y, program.n)) if model.n == program.n else None
    return model.learn(step, data(y, model.n)) and (
        program.revise(model.scaling, step, model.turn, model.image)
    )


def power_law(double f, double slope, double new_f, double new_slope):
    """The order and the stretch for the second of two unit steps with these values and slopes."""
    cdef Point start = Point(NULL, NULL, f), end = Point(NULL, NULL, new_f)
    cdef Step step = Step(&start, &end, 1, slope, new_slope, 1)
    cdef curvature.Shape shape = curvature.shape_of(&step, 0)
    return curvature.power_law_order(&shape), curvature.choose_stretch(&shape, &shape)


cdef object start_at(Objective objective, x, Point* point):
    """Begin a run at x, and evaluate the point. Returns the array that holds its gradient."""
    g = np.full(objective.n, NAN)
    point[0] = Point(data(x, objective.n), data(g, objective.n), NAN)
    objective.start(point.x)
    objective.evaluate(point)
    objective.meter.reraise()
    return g


def value_and_gradient(Objective objective not None, x):
    cdef Point point
    g = start_at(objective, x, &point)
    return point.f, g


def evaluate(Objective objective not None, x, int sharpenings=0):
    """The value, the gradient and its error bound, after some sharpenings at unit scales."""
    cdef Point point
    g, lengths = start_at(objective, x, &point), np.ones(objective.n)
    for _ in range(sharpenings):
        objective.sharpen(&point, data(lengths, objective.n), False)
    objective.meter.reraise()
    return point.f, g, np.array([objective.gradient_error(i) for i in range(objective.n)])


def measure_noise(Objective objective not None, x):
    """The noise in the value, and in each entry of the gradient, at unit scales."""
    cdef Point point
    cdef NoiseEstimator estimator = NoiseEstimator(objective.n)
    _gradient, lengths = start_at(objective, x, &point), np.ones(objective.n)
    estimator.measure_values(objective, &point, data(lengths, objective.n))
    estimator.measure_gradient(objective, &point, data(lengths, objective.n))
    objective.meter.reraise()
    return objective.noise, new_vector(objective.n, estimator.gradient_noise)


def stencil(Objective objective not None, x, direction, double h):
    """The first four derivatives along a direction, and the cube-root step."""
    cdef Py_ssize_t n = objective.n
    work = new_vector(n, NULL)
    cdef double f = objective.value(data(x, n))
    cdef Stencil d = stencil_along(objective, data(x, n), f, data(direction, n), h, data(work, n))
    objective.meter.reraise()
    derivatives = d.first / h, d.second / h**2, d.third / h**3, d.fourth / h**4
    return derivatives, steps.cube_root_step(d, h)


def line_search(
    Objective objective not None, x, direction, kind="wolfe", double length=1, double c1=1e-4,
    double c2=0.9,
):
    """The step length that the search accepts, or None."""
    cdef Py_ssize_t n = objective.n
    cdef Point start
    _gradient, new_x, new_g = start_at(objective, x, &start), np.empty(n), np.empty(n)
    cdef Point end = Point(data(new_x, n), data(new_g, n), NAN)
    cdef double slope = linalg.dot(n, start.g, data(direction, n))
    cdef Step step = Step(&start, &end, length, slope, NAN, 1)
    cdef steps.LineSearch rule = steps.named_search(kind, c1, c2)
    found = steps.search_line(objective, &rule, data(direction, n), &step)
    objective.meter.reraise()
    return step.length if found else None


cdef struct Projected:
    steps.Quadratic model
    const double* projection


cdef bint times_matrix(void* context, const double* v, double* out) noexcept nogil:
    cdef steps.Quadratic* model = &(<Projected*>context).model
    linalg.symv(model.n, 1, model.matrix, model.n, v, out)
    return True


cdef bint times_projection(void* context, const double* v, double* out) noexcept nogil:
    cdef Projected* problem = <Projected*>context
    linalg.symv(problem.model.n, 1, problem.projection, problem.model.n, v, out)
    return True


def steihaug_step(matrix, g, double radius, double forcing, projection=None):
    """The step, and the model's decrease; as for the next two."""
    cdef Py_ssize_t n = len(g)
    cdef Projected problem = Projected(
        steps.Quadratic(n, data(g, n), data(matrix, n * n)), NULL
    )
    cdef steps.Operator hessian = steps.Operator(times_matrix, NULL, &problem)
    if projection is not None:
        problem.projection, hessian.project = data(projection, n * n), times_projection
    step, work = np.empty(n), np.empty(3 * n)
    return step, steps.steihaug_step(
        n, &hessian, problem.model.g, radius, forcing, 5 * n, data(step, n), data(work, 3 * n)
    )


def dogleg_step(matrix, g, double radius, newton):
    cdef Py_ssize_t n = len(g)
    cdef steps.Quadratic model = steps.Quadratic(n, data(g, n), data(matrix, n * n))
    step, work = np.empty(n), np.empty(3 * n)
    return step, steps.dogleg_step(
        &model, data(newton, n), radius, data(step, n), data(work, 3 * n)
    )


def exact_step(matrix, g, double radius, double accuracy, int limit=100):
    cdef Py_ssize_t n = len(g)
    cdef steps.Quadratic model = steps.Quadratic(n, data(g, n), data(matrix, n * n))
    step, factor, work = np.empty(n), np.empty(n * n), np.empty(3 * n)
    return step, steps.exact_step(
        &model, radius, accuracy, limit, data(step, n), data(factor, n * n), data(work, 3 * n)
    )


def sr1_update(matrix, s, y):
    """Update the lower triangle in place; return whether that was safe."""
    cdef Py_ssize_t n = len(s)
    work = np.empty(n)
    return curvature.sr1_update(n, data(matrix, n * n), n, data(s, n), data(y, n), data(work, n))


QUESTIONS = (
    None, "sharpening", "restoration", "curvature", "scaling", "derivatives", "slope", "kink",
    "escape", "search", "roughness", "root",
)
REMEDIES = (None, "resume", "follow", "tighten", "restart", "change method", "fall back")


def decide(Goal goal not None, Evidence evidence):
    """The judge's question, remedy, reason and verdict, for evidence that is given as a dict."""
    cdef Decision decision = judge(&evidence, goal)
    question, remedy = QUESTIONS[decision.question], REMEDIES[decision.remedy]
    return question, remedy, decision.reason, decision.verdict


def ask(View view not None, x, scales, *questions):
    """The evidence at x after these questions, and the point where they have left the iterate."""
    cdef Method method = view.method
    cdef Examiner examiner = Examiner(view)
    method.start(data(x, method.n))
    method.adopt(data(scales, method.n))
    view.start()
    examiner.begin()
    for question in questions:
        examiner.answer(QUESTIONS.index(question))
    method.objective.meter.reraise()
    return examiner.evidence, new_vector(method.n, view.point.x)
