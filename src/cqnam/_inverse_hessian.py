"""Stored pickles name this module, so it must go on loading."""

from cqnam._results.inverse_hessian import DenseInverseHessian, LimitedInverseHessian

__all__ = ["DenseInverseHessian", "LimitedInverseHessian"]
