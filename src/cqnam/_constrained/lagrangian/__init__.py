"""The augmented Lagrangian method."""
