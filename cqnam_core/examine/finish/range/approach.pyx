"""Newton's method on all the blocks of a separable function at once.

A descent leaves many blocks at very different distances from their minima, and probes of one length
cannot serve them all. Their Hessian is cheap, so fresh ones take each block to its minimum, or to
where noise hides the curvature of its flat directions.

At a minimum of order p the steps shrink by (p − 2) / (p − 1) each time. Where two in a row show
such a ratio, the next is lengthened to most of their series' sum, as in Aitken's process.
"""

cdef int APPROACH_STEPS = 50
cdef double LONGEST_APPROACH = 0.25  # of one block's step, as a share of its reach
cdef double[2] GEOMETRIC = [0.6, 0.9]  # the ratios of the orders from 4 to 10
cdef double PARALLEL = 0.99  # the least cosine between those two steps
cdef double SHORT_OF_SUM = 0.9  # so as to stay where the curvature can be measured


cdef bint approach(Spectrum spectrum, Point* point, double* last) noexcept nogil:
    """Go on from a spectrum just measured, and say whether that of the last point has been."""
    cdef Py_ssize_t block, n = spectrum.problem.n
    cdef double length, shortest = INFINITY
    cdef int idle = 0
    fill(n, 0, last)
    for _ in range(APPROACH_STEPS):
        spectrum.trusted_step(point)
        length = max_abs(n, spectrum.move)
        idle = idle + 1 if 0.9 * shortest < length < FAR else 0
        shortest = min(shortest, length)
        if length <= NEAR or idle > 3 or spectrum.problem.allowance() < 10 * spectrum.blocks.height:
            break
        for block in range(spectrum.blocks.count):
            shape_step(spectrum.blocks, block, spectrum.problem.reach, spectrum.move, last)
        add(n, point.x, -1, spectrum.move, spectrum.probe.x)
        spectrum.problem.clip(spectrum.probe.x)
        if not spectrum.problem.gradient(&spectrum.probe):
            break
        swap_points(point, &spectrum.probe)
        if not spectrum.measure(point):
            return False
    return True


cdef void shape_step(
    Partition blocks, Py_ssize_t block, const double* reach, double* step, double* last
) noexcept nogil:
    """Lengthen or cut one block's step. `last` keeps it if it is Newton's own, and else zero."""
    cdef Py_ssize_t i
    cdef const Py_ssize_t* rows = blocks.rows(block)
    cdef double factor = 1, length = blocks.norm(block, step), before = blocks.norm(block, last)
    if GEOMETRIC[0] * before < length < GEOMETRIC[1] * before and (
        blocks.dot(block, step, last) > PARALLEL * length * before
    ):
        factor = SHORT_OF_SUM / (1 - length / before)
    for i in range(blocks.size(block)):
        factor = min(factor, LONGEST_APPROACH * reach[rows[i]] / fabs(step[rows[i]]))
    for i in range(blocks.size(block)):
        last[rows[i]] = step[rows[i]] if factor == 1 else 0
        step[rows[i]] *= factor
