"""Correlations from a matrix or a history, matched to a book."""
