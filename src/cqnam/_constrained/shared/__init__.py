"""What the families of constrained methods share."""
