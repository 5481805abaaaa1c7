"""The search for starting values, which `starts.py` drives."""
