"""Working memory. Constructors take all that they need from an arena, so solves never allocate."""

cdef extern from *:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    /* Only advice, so a refusal is no error. The range is cut to whole huge pages. */
    static void cqnam_prefer_huge_pages(void *block, size_t size) {
    #ifdef MADV_HUGEPAGE
        const size_t page = 1 << 21, skipped = -(size_t)block % page;
        if (size >= skipped + page)
            madvise((char *)block + skipped, (size - skipped) / page * page, MADV_HUGEPAGE);
    #endif
    }
    """
    const bint CQNAM_CHECKED
    void prefer_huge_pages "cqnam_prefer_huge_pages"(void* block, size_t size)

cdef enum:
    LINE = 8  # doubles in a cache line; arrays start on one, so BLAS rounds alike in every run
    SHARED = 1024  # doubles in a block that small arrays share, to spare calls of malloc


cdef class Arena:
    """Hands out arrays that live as long as it does. Pages never touched cost no memory."""

    def __dealloc__(self):
        cdef void* following
        while self.blocks:
            following = (<void**>self.blocks)[0]
            PyMem_RawFree(self.blocks)
            self.blocks = following

    cdef double* take(self, Py_ssize_t count) except NULL:
        """`count` doubles, not initialised."""
        cdef double* array
        if CQNAM_CHECKED:  # a block each, so that the sanitizer sees every overrun
            array = self.block(count)
            fill(count, NAN, array)
            return array
        if not 0 <= count <= SHARED // 4:
            return self.block(count)
        count = (count // LINE + 1) * LINE
        if count > self.spare_count:
            self.spare, self.spare_count = self.block(SHARED), SHARED
        array = self.spare
        self.spare += count
        self.spare_count -= count
        return array

    cdef double* zeros(self, Py_ssize_t count) except NULL:
        cdef double* array = self.take(count)
        fill(count, 0, array)
        return array

    cdef Point point(self, Py_ssize_t n) except *:
        return Point(self.take(n), self.take(n), NAN)

    cdef double* block(self, Py_ssize_t count) except NULL:
        cdef size_t header = 1 if CQNAM_CHECKED else LINE
        cdef size_t alignment = header * sizeof(double)
        cdef void* block = NULL
        if 0 <= count < PY_SSIZE_T_MAX // 16:
            block = PyMem_RawMalloc((count + header) * sizeof(double))
        if not block:
            raise MemoryError(f"cannot allocate {count * 8e-9:.3g} GB of working memory")
        prefer_huge_pages(block, count * sizeof(double))  # fewer faults and misses of the TLB
        (<void**>block)[0] = self.blocks
        self.blocks = block
        return <double*>((<size_t>block // alignment + 1) * alignment)
