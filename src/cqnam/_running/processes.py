"""What holds for every worker process, be it a batch's, a single solve's or a campaign's."""

import os
import signal
import threading
from collections.abc import Callable
from importlib import import_module
from typing import NoReturn

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def cores() -> int:
    return int(import_module("loky").cpu_count())  # which heeds affinity and a container's quota


def thread_limits(threads: int) -> dict[str, str]:
    """Variables that hold a new process's BLAS to so many threads. The user's own prevail."""
    return {name: os.environ.get(name, str(threads)) for name in THREAD_VARIABLES}


def end_with_parent(listen: Callable[[], object]) -> None:
    """Call `listen` in a thread of this worker, and end the worker once it returns or raises.

    It must read from a pipe that the parent holds open, which closes however the parent ends.
    """

    def watch() -> NoReturn:
        try:
            listen()
        finally:
            leave()

    threading.Thread(target=watch, daemon=True).start()


def leave() -> NoReturn:
    """End this worker. If it leads a process group, the processes that it started end too."""
    if os.name == "posix" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)
