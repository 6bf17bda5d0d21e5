"""Portfolios, factor models, laws and conditional default probabilities."""
