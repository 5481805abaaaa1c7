"""Stored pickles name this module, so it must go on loading."""

from cqnam._results.batch_result import BatchResult

__all__ = ["BatchResult"]
