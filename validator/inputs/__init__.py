"""Users' files and the built-in catalog, as model objects."""
