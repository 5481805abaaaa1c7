"""Keeping BLAS's threads from competing with a batch's own."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module


class BlasLimit:
    """Holds BLAS to one thread. That setting is the process's, so the last to leave restores it."""

    def __init__(self) -> None:
        self.lock, self.holders, self.restore = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        threadpool_limits = import_module("threadpoolctl").threadpool_limits
        with self.lock:
            if not self.holders:
                self.restore.enter_context(threadpool_limits(1, "blas"))
            self.holders += 1
        try:
            yield
        finally:
            with self.lock:
                self.holders -= 1
                if not self.holders:
                    self.restore.close()


one_blas_thread = BlasLimit()
