"""Calling the user's function: counts, limits, noise, differences and stencils."""
