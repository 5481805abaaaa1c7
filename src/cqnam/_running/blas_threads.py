"""Keeping BLAS's threads from competing with a batch's own."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from cqnam_core.embedding import library_loads


class BlasLimit:
    """Holds BLAS to one thread. That setting is the process's, so the last to leave restores it."""

    def __init__(self) -> None:
        self.lock, self.holders, self.restore = threading.Lock(), 0, ExitStack()
        self.controller: Any = None
        self.loads = 0  # of shared libraries, when that was made

    def libraries(self) -> Any:
        """Finding them takes as long as hundreds of compiled solves, so they are remembered."""
        loads = library_loads()
        if not loads or loads != self.loads:
            self.controller = import_module("threadpoolctl").ThreadpoolController()
            self.loads = loads
        return self.controller

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if not self.holders:
                self.restore.enter_context(self.libraries().limit(limits=1, user_api="blas"))
            self.holders += 1
        try:
            yield
        finally:
            with self.lock:
                self.holders -= 1
                if not self.holders:
                    self.restore.close()


one_blas_thread = BlasLimit()
