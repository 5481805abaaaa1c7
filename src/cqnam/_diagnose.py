"""Stored pickles name this module, so it must go on loading."""

from cqnam._api.diagnose import Diagnosis

__all__ = ["Diagnosis"]
