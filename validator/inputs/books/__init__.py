"""The meaning of a portfolio file."""
