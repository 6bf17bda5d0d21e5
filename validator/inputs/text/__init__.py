"""Cells of text, and the numbers and dates in them."""
