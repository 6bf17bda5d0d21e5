"""Grids under a header, as checked columns."""
