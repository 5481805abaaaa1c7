"""Stored pickles name this module, so it must go on loading."""

from cqnam._results.low_rank_inverse import LowRankInverseHessian

__all__ = ["LowRankInverseHessian"]
