"""The surface of the active constraints, on which a point is examined."""
