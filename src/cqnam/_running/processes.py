"""What holds for every worker process, be it a batch's, a single solve's or a campaign's."""

import os
from importlib import import_module

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def cores() -> int:
    return int(import_module("loky").cpu_count())  # which heeds affinity and a container's quota


def thread_limits(threads: int) -> dict[str, str]:
    """Variables that hold a new process's BLAS to so many threads. The user's own prevail."""
    return {name: os.environ.get(name, str(threads)) for name in THREAD_VARIABLES}
