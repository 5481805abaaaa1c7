"""Gradient sampling, for functions with kinks."""
