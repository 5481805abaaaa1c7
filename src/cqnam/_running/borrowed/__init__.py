"""Methods whose steps are SciPy's own code, and whose calls go through our evaluator."""
