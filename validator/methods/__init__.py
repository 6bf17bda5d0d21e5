"""One module per named method, the registry, and in subpackages what several methods share."""
