"""One run on a sum of squares: its options, its solver and its result."""
