"""The methods that follow the central path of a logarithmic barrier."""
