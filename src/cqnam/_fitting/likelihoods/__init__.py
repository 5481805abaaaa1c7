"""What a `Fit` minimises, and the curvature that gives its errors."""
