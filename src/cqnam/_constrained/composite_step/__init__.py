"""The methods whose step has a normal and a tangential part."""
