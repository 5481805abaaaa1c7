/* Compiled functions for the tests. They repeat the arithmetic of their twins in compiled.py. */

#include <math.h>
#include <stddef.h>

/* Rosenbrock's function, with its minimum at (a, a²); `data` is null or points to a. */
int rosenbrock(int n, double *x, double *value, double *gradient, void *data)
{
    double a = data ? *(double *)data : 1, r = x[1] - x[0] * x[0], s = a - x[0];
    *value = 100 * r * r + s * s;
    if (gradient) {
        gradient[0] = -400 * r * x[0] - 2 * s;
        gradient[1] = 200 * r;
    }
    x[0] = x[1] = NAN;
    return n != 2;
}

/* The same, but data[0] counts the calls, and the one numbered data[1] ends the run. */
int counted(int n, double *x, double *value, double *gradient, void *data)
{
    double *calls = data;
    rosenbrock(n, x, value, gradient, NULL);
    return ++calls[0] == calls[1];
}

/* The same, but each call counts to data[0] first, and sets data[1] to show that it has begun. */
int slow(int n, double *x, double *value, double *gradient, void *data)
{
    volatile double *given = data;
    given[1] = 1;
    for (double i = 0; i < given[0]; i++) {}
    return rosenbrock(n, x, value, gradient, NULL);
}

/* A bowl of any size, whose minimum at 1 is degenerate along x[0]. */
int quartic(int n, double *x, double *value, double *gradient, void *data)
{
    *value = 0;
    for (int i = 0; i < n; i++) {
        double e = x[i] - 1;
        *value += e * e * (e * e + i);
        if (gradient) gradient[i] = e * (4 * e * e + 2 * i);
    }
    return 0;
}

/* x[0] / (x[1] + i) - data[i], with its Jacobian row by row. A negative x[0] ends the run. */
int hyperbola(int m, int n, double *x, double *residuals, double *jacobian, void *data)
{
    for (int i = 0; i < m; i++) {
        double d = x[1] + i;
        residuals[i] = x[0] / d - ((double *)data)[i];
        if (jacobian) {
            jacobian[i * n] = 1 / d;
            jacobian[i * n + 1] = -x[0] / (d * d);
        }
    }
    return x[0] < 0;
}
