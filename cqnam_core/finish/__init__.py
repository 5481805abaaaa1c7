"""Stage two of the default method: examine a point, and find the centre of a flat minimum."""
