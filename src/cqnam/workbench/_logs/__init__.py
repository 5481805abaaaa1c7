"""Logs of events: writing, reading and showing them."""
