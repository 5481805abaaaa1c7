"""A file to a public call."""
