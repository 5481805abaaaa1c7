"""Stored pickles name this module, so it must go on loading."""

from cqnam._results.result import Reason, Result, Verdict

__all__ = ["Reason", "Result", "Verdict"]
