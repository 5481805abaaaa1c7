"""From the arguments of a call to a problem that the core can solve."""
