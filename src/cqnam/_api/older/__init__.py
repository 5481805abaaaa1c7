"""SciPy's older calls, which take their options as arguments and return tuples."""
