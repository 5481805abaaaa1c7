/* A program that embeds cqnam. It prints what it finds as JSON, for the test to judge.
 *
 * The main thread keeps the GIL throughout, so any solve that asked for it would never end.
 */

#include <cqnam.h>
#include <pthread.h>
#include <stdio.h>
#include <time.h>

int rosenbrock(int, double *, double *, double *, void *);
int quartic(int, double *, double *, double *, void *);

enum { THREADS = 8, SOLVES = 200 };

typedef struct {
    cqnam_solver *solver;
    double x[SOLVES][2];
    int successes;
} Job;

static PyMemAllocatorEx plain;
static _Atomic long allocations;

static void *counted_malloc(void *context, size_t size)
{
    allocations++;
    return plain.malloc(context, size);
}

/* Rosenbrock's function, whose first call lasts longer than the wait between looks for Ctrl-C. */
static int sleepy(int n, double *x, double *value, double *gradient, void *slept)
{
    if (!(*(int *)slept)++) nanosleep(&(struct timespec){0, 150000000}, NULL);
    return rosenbrock(n, x, value, gradient, NULL);
}

static void *work(void *argument)
{
    Job *job = argument;
    int slept = 0;
    for (int i = 0; i < SOLVES; i++) {
        job->x[i][0] = -1 - i / 64.0;
        job->x[i][1] = 1;
        job->successes += cqnam_minimize(job->solver, sleepy, &slept, job->x[i]);
    }
    return NULL;
}

static void solve_in_threads(void)
{
    static Job jobs[THREADS];
    pthread_t threads[THREADS];
    PyObject *settings = Py_BuildValue("{s:O}", "jac", Py_True);
    PyMemAllocatorEx counting;
    PyMem_GetAllocator(PYMEM_DOMAIN_RAW, &plain);
    counting = plain;
    counting.malloc = counted_malloc;
    PyMem_SetAllocator(PYMEM_DOMAIN_RAW, &counting);

    for (int t = 0; t < THREADS; t++) jobs[t].solver = cqnam_create_solver(2, settings);
    printf("\"allocations to create\": %ld,\n", allocations);
    allocations = 0;
    for (int t = 0; t < THREADS; t++) pthread_create(&threads[t], NULL, work, &jobs[t]);
    for (int t = 0; t < THREADS; t++) pthread_join(threads[t], NULL);
    printf("\"allocations to solve\": %ld,\n\"threads\": [", allocations);
    PyMem_SetAllocator(PYMEM_DOMAIN_RAW, &plain);

    for (int t = 0; t < THREADS; t++) {
        printf("%s{\"successes\": %d, \"x\": [", t ? ", " : "", jobs[t].successes);
        for (int i = 0; i < SOLVES; i++)
            printf("%s[%.17g, %.17g]", i ? ", " : "", jobs[t].x[i][0], jobs[t].x[i][1]);
        printf("]}");
        cqnam_destroy_solver(jobs[t].solver);
    }
    printf("],\n");
    Py_DECREF(settings);
}

int main(void)
{
    double x[3] = {3, -2, 0.5};
    Py_Initialize();
    cqnam_solver *solver = cqnam_create_solver(3, NULL);
    if (!solver) {
        PyErr_Print();
        return 1;
    }
    printf("{\"success\": %d,\n", cqnam_minimize(solver, quartic, NULL, x));
    printf("\"x\": [%.17g, %.17g, %.17g],\n", x[0], x[1], x[2]);
    printf("\"verdict\": \"%s\", \"rank\": %d,\n", cqnam_verdict(solver), cqnam_rank(solver));
    cqnam_destroy_solver(solver);

    solve_in_threads();

    solver = cqnam_create_solver(0, NULL);
    printf("\"refused\": %d}\n", !solver && PyErr_ExceptionMatches(PyExc_ValueError));
    PyErr_Clear();
    cqnam_destroy_solver(solver);
    return Py_FinalizeEx();
}
