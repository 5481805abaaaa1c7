/* cqnam's C interface. The manual's page on embedding has examples.
 *
 * There is no library to link but Python's: the functions that create a workspace import the
 * installed package. They need the GIL. All others allocate nothing and never touch the interpreter,
 * so they may run in any thread. A workspace serves one call at a time; make one for each thread.
 *
 * Vectors have the n entries of their workspace. Matrices are symmetric, n by n and stored whole.
 * An output must not overlap an input. A program built with this file runs with later releases.
 */

#ifndef CQNAM_H
#define CQNAM_H

#include <Python.h>

#define CQNAM_API_VERSION 1

#ifdef __cplusplus
extern "C" {
#endif

typedef struct cqnam_solver cqnam_solver;   /* a method with its settings and its memory */
typedef struct cqnam_kernels cqnam_kernels; /* memory for the parts that methods are made of */

/* Writes f(x) to *value and, unless `gradient` is null, the gradient. It may overwrite x. A value
 * that is not finite means "step back", and a nonzero return ends the run. */
typedef int (*cqnam_objective)(int n, double *x, double *value, double *gradient, void *data);

/* Writes H v to `out`. A nonzero return ends the iteration. */
typedef int (*cqnam_product)(int n, const double *v, double *out, void *data);

/* Private, down to the next heading. Each workspace begins with a pointer to this table, which
 * later releases extend only at its end. */
typedef struct {
    void (*destroy)(void *);
    int (*minimize)(void *, cqnam_objective, void *, double *);
    double (*value)(const void *);
    const double *(*gradient)(const void *);
    const char *(*reason)(const void *);
    const char *(*verdict)(const void *);
    int (*rank)(const void *);
    long long (*iterations)(const void *);
    long long (*evaluations)(const void *);
    int (*bfgs_update)(void *, double *, const double *, const double *);
    int (*inverse_bfgs_update)(void *, double *, const double *, const double *);
    int (*eigensplit)(void *, const double *, double, double *, double *);
    int (*stencil)(void *, cqnam_objective, void *, const double *, const double *, double,
                   double *);
    double (*line_search)(void *, cqnam_objective, void *, double *, double *, double *,
                          const double *, double);
    double (*dogleg)(void *, const double *, const double *, const double *, double, double *);
    double (*steihaug)(void *, cqnam_product, void *, const double *, double, double, double *);
} cqnam_table_;

#define CQNAM_TABLE_(workspace) (*(const cqnam_table_ *const *)(workspace))

static inline void *cqnam_open_(const char *kind, int n, PyObject *settings)
{
    PyObject *address, *module = PyImport_ImportModule("cqnam._workspace");
    void *workspace;
    if (!module) return NULL;
    address = PyObject_CallMethod(module, kind, "iiO", CQNAM_API_VERSION, n, settings);
    workspace = address ? PyLong_AsVoidPtr(address) : NULL;
    Py_XDECREF(address);
    Py_DECREF(module);
    return workspace;
}

/* ---- Solvers ---- */

/* A workspace for problems with n variables, or null with a Python exception set.
 *
 * `settings` is null or a dict with any of these arguments of `cqnam.minimize`: "method", "jac",
 * "bounds", "tol" and "options". "jac" is True if the objective writes its gradient. */
static inline cqnam_solver *cqnam_create_solver(int n, PyObject *settings)
{
    return (cqnam_solver *)cqnam_open_("open_solver", n, settings ? settings : Py_None);
}

/* Frees a workspace, if it is not null. It needs the GIL. */
static inline void cqnam_destroy_solver(cqnam_solver *solver)
{
    if (solver) CQNAM_TABLE_(solver)->destroy(solver);
}

/* Minimises f from x, and leaves the best point in x. Returns 1 for success and 0 for failure; or
 * -1, having done nothing, if f is null or this is a call from within the workspace's own solve. */
static inline int cqnam_minimize(cqnam_solver *solver, cqnam_objective f, void *data, double *x)
{
    return CQNAM_TABLE_(solver)->minimize(solver, f, data, x);
}

/* What the last solve found, as in a Result: `fun`, `jac`, `reason`, `verdict`, `rank` (or -1),
 * `nit` and `nfev`. The gradient is valid until the next solve, and the strings for ever. */
static inline double cqnam_value(const cqnam_solver *solver)
{
    return CQNAM_TABLE_(solver)->value(solver);
}

static inline const double *cqnam_gradient(const cqnam_solver *solver)
{
    return CQNAM_TABLE_(solver)->gradient(solver);
}

static inline const char *cqnam_reason(const cqnam_solver *solver)
{
    return CQNAM_TABLE_(solver)->reason(solver);
}

static inline const char *cqnam_verdict(const cqnam_solver *solver)
{
    return CQNAM_TABLE_(solver)->verdict(solver);
}

static inline int cqnam_rank(const cqnam_solver *solver)
{
    return CQNAM_TABLE_(solver)->rank(solver);
}

static inline long long cqnam_iterations(const cqnam_solver *solver)
{
    return CQNAM_TABLE_(solver)->iterations(solver);
}

static inline long long cqnam_evaluations(const cqnam_solver *solver)
{
    return CQNAM_TABLE_(solver)->evaluations(solver);
}

/* ---- Kernels ---- */

/* A workspace for the kernels below, or null with a Python exception set. It takes O(n) memory,
 * and two n-by-n matrices more if it is to serve `cqnam_eigensplit`. */
static inline cqnam_kernels *cqnam_create_kernels(int n, int eigensplit)
{
    return (cqnam_kernels *)cqnam_open_("open_kernels", n, eigensplit ? Py_True : Py_False);
}

/* Frees a workspace, if it is not null. It needs the GIL. */
static inline void cqnam_destroy_kernels(cqnam_kernels *kernels)
{
    if (kernels) CQNAM_TABLE_(kernels)->destroy(kernels);
}

/* The BFGS update of a Hessian B by a step s and the gradient's change y, after which B s = y.
 * Returns 1; or 0, with B unchanged, unless s'y and s'Bs are positive. */
static inline int cqnam_bfgs_update(cqnam_kernels *kernels, double *B, const double *s,
                                    const double *y)
{
    return CQNAM_TABLE_(kernels)->bfgs_update(kernels, B, s, y);
}

/* The same for an inverse Hessian H, after which H y = s. Only s'y must be positive. */
static inline int cqnam_inverse_bfgs_update(cqnam_kernels *kernels, double *H, const double *s,
                                            const double *y)
{
    return CQNAM_TABLE_(kernels)->inverse_bfgs_update(kernels, H, s, y);
}

/* Writes a matrix's eigenvalues by descending magnitude, and eigenvector j at vectors + j n.
 * Returns the rank: how many magnitudes exceed `ratio` times the first. The other vectors span the
 * kernel. Returns -1 if the matrix is not finite, or the workspace was not made for this. */
static inline int cqnam_eigensplit(cqnam_kernels *kernels, const double *matrix, double ratio,
                                   double *values, double *vectors)
{
    return CQNAM_TABLE_(kernels)->eigensplit(kernels, matrix, ratio, values, vectors);
}

/* Writes the first four derivatives of f(x + t direction) at t = 0, from five values h apart.
 * They are exact for a quartic. Returns whether they are finite. f gets a null gradient. */
static inline int cqnam_stencil(cqnam_kernels *kernels, cqnam_objective f, void *data,
                                const double *x, const double *direction, double h,
                                double derivatives[4])
{
    return CQNAM_TABLE_(kernels)->stencil(kernels, f, data, x, direction, h, derivatives);
}

/* Searches along a descent direction for the Wolfe conditions with c1 = 1e-4 and c2 = 0.9, and
 * tries `length` first. x, *value and `gradient` describe the start on entry, and the new point on
 * return. Returns the step's length; or 0, with nothing changed, if no lower point was found. */
static inline double cqnam_line_search(cqnam_kernels *kernels, cqnam_objective f, void *data,
                                       double *x, double *value, double *gradient,
                                       const double *direction, double length)
{
    return CQNAM_TABLE_(kernels)->line_search(kernels, f, data, x, value, gradient, direction,
                                              length);
}

/* Powell's dogleg step for the model g'p + p'Bp / 2 within |p| <= radius, where `newton` solves
 * B p = -g. Returns the model's decrease. */
static inline double cqnam_dogleg(cqnam_kernels *kernels, const double *B, const double *g,
                                  const double *newton, double radius, double *step)
{
    return CQNAM_TABLE_(kernels)->dogleg(kernels, B, g, newton, radius, step);
}

/* Steihaug's step for that model, from at most 5 n products with B, which may be indefinite. They
 * end once the residual is `forcing` times |g|. Returns the decrease; NaN if no product succeeds. */
static inline double cqnam_steihaug(cqnam_kernels *kernels, cqnam_product product, void *data,
                                    const double *g, double radius, double forcing, double *step)
{
    return CQNAM_TABLE_(kernels)->steihaug(kernels, product, data, g, radius, forcing, step);
}

#ifdef __cplusplus
}
#endif

#endif
