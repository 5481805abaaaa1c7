"""Seeded generators of problems, of constraints and of starts.

The constraints follow section 4.3.2 of "Modern methods of nonlinear minimisation with
constraints", a project report of RTU MIREA, in Russian.
"""
