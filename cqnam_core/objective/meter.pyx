"""The counts and limits of one run."""

cdef extern from *:
    """
    #include <time.h>
    static double cqnam_seconds(void) {
        struct timespec now;
    #if defined(CLOCK_MONOTONIC_COARSE)  /* ticks of a few ms, and read in a few ns */
        clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    #elif defined(CLOCK_MONOTONIC)
        clock_gettime(CLOCK_MONOTONIC, &now);
    #else
        timespec_get(&now, TIME_UTC);
    #endif
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }
    """
    double seconds "cqnam_seconds"() nogil

# A compiled objective never enters the interpreter, so we look for Ctrl-C this often (seconds).
cdef double SIGNAL_INTERVAL = 0.1
# While calls are too quick for the clock to tick, and no time is set, this many go without it.
cdef int QUICK_CALLS = 7


class Stop(BaseException):
    """A compiled function's nonzero return, where the call is made through Python."""


cdef class Meter:
    """Counts the calls of the user's functions, and ends the run at a limit or an exception.

    Once a run is halted, every evaluation gives NaN without calling anything. The loops above
    then unwind by their ordinary paths, so no kernel needs an error path of its own.
    """

    def __cinit__(self, maxfev=None, maxtime=None):
        self.maxfev = LLONG_MAX if maxfev is None else min(maxfev, LLONG_MAX)
        self.maxtime = INFINITY if maxtime is None else maxtime
        self.next_signal_check = seconds() + SIGNAL_INTERVAL
        self.start()

    cdef void start(self) noexcept nogil:
        """Begin a run. The watch for signals goes on, or a series of short runs would miss them."""
        self.nfev = self.njev = self.nhev = self.unclocked = 0
        self.deadline = seconds() + self.maxtime if self.maxtime < INFINITY else INFINITY
        self.reason = RUNNING
        self.saw_minus_infinity = self.stopped = self.probing = False

    cdef bint admit(self, long long values) noexcept nogil:
        """May we make a call that costs this many function values? If so they are counted."""
        if self.stopped:  # also for the calls that a report would like to make after the run
            self.halt(CALLBACK)
        if values > self.maxfev - self.nfev:
            self.halt(MAXFEV)
        if self.unclocked:
            self.unclocked -= 1
        else:
            self.read_clock()
        if self.reason != RUNNING:
            return False
        self.nfev += values
        return True

    cdef void read_clock(self) noexcept nogil:
        cdef double now = seconds()
        if now >= self.next_signal_check:
            self.next_signal_check = now + SIGNAL_INTERVAL
            self.check_signals()
        if now >= self.deadline and self.nfev:  # the start is always evaluated
            self.halt(MAXTIME)
        if now == self.last_reading and self.maxtime == INFINITY and not self.stopped:
            self.unclocked = min(self.nfev, QUICK_CALLS)
        self.last_reading = now

    cdef void halt(self, Reason reason) noexcept nogil:
        """End the run. The first reason stands."""
        if self.reason == RUNNING:
            self.reason = reason

    cdef void stop(self) noexcept nogil:
        """End the run at the function's own request."""
        self.stopped, self.unclocked = True, 0
        self.halt(CALLBACK)

    cdef void fail(self, object error) noexcept:
        """End the run with an exception, which `reraise` lets out unchanged."""
        if isinstance(error, Stop):
            self.stop()
        elif self.reason != RAISED:
            self.reason, self.error = RAISED, error

    cdef void announce(self, list points) noexcept:
        """Tell `lookahead` where the objective is about to be called, as far as `maxfev` goes."""
        try:
            if self.reason == RUNNING:
                self.lookahead.expect(points[:min(len(points), self.maxfev - self.nfev)])
        except BaseException as error:
            self.fail(error)

    cdef void check_signals(self) noexcept nogil:
        with gil:
            try:
                PyErr_CheckSignals()
            except BaseException as error:
                self.fail(error)

    cdef int reraise(self) except -1:
        if self.error is None:
            return 0
        error, self.error = self.error, None
        raise error
