"""One module per named method, and the registry."""
