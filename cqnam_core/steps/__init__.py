"""Ways to choose the next point."""
