"""Fitting a model: its data, starting values, covariance, profiles and report."""
