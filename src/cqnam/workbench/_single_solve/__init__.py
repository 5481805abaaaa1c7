"""One solve, with its events and its page."""
