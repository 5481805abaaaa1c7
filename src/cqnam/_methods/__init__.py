"""The table of methods, and their options."""
