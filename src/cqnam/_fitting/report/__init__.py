"""A `Fit` in words, as a table and as a picture."""
