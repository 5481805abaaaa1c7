# The update of rectified Adam: algorithm 2 of Liu et al., "On the variance of the adaptive learning
# rate and beyond" (2020). It knows nothing of objectives, so any caller can feed it gradients.


cdef struct Moments:
    double beta1, beta2  # the decay rates
    double epsilon  # added to each root, as a share of the largest
    double* mean  # of the gradients
    double* root  # of the mean of their squares, which itself might overflow
    long long count


cdef inline void forget_moments(Py_ssize_t n, Moments* moments) noexcept nogil:
    fill(n, 0, moments.mean)
    fill(n, 0, moments.root)
    moments.count = 0


cdef inline double rectifier(double beta2, long long count) noexcept nogil:
    """The factor r of step number `count`, or 0 while the adaptive rate has no finite variance."""
    cdef double decay = pow(beta2, count), limit = 2 / (1 - beta2) - 1
    cdef double rho = limit - 2 * count * decay / (1 - decay)
    if not rho > 4:
        return 0
    return sqrt((rho - 4) * (rho - 2) * limit / ((limit - 4) * (limit - 2) * rho))


cdef inline void radam_direction(
    Py_ssize_t n, Moments* moments, const double* g, double* rates, double* out
) noexcept nogil:
    """Take in a gradient, and give the step for a learning rate of 1, in O(n).

    With m and v the unbiased moments, out = −rates m, where rates = r / (√v + ε max √v), or 1 if
    r = 0. The paper has no ε, and Adam's is absolute; ours is a share, so that f's units drop out.
    """
    cdef Py_ssize_t i
    cdef double beta1 = moments.beta1, kept = sqrt(moments.beta2), new = sqrt(1 - moments.beta2)
    moments.count += 1
    for i in range(n):
        moments.mean[i] = beta1 * moments.mean[i] + (1 - beta1) * g[i]
        moments.root[i] = hypot(kept * moments.root[i], new * g[i])
    cdef double r = rectifier(moments.beta2, moments.count)
    cdef double floor = moments.epsilon * max_abs(n, moments.root)
    cdef double mean_bias = 1 - pow(beta1, moments.count)
    cdef double root_bias = sqrt(1 - pow(moments.beta2, moments.count))
    for i in range(n):
        rates[i] = r * root_bias / (moments.root[i] + floor) if r and floor else 1
        out[i] = -rates[i] * moments.mean[i] / mean_bias
