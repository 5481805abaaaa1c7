"""cqnam.h looks these functions up here, so this path must stay."""

from cqnam._running.workspace import open_kernels, open_solver

__all__ = ["open_kernels", "open_solver"]
