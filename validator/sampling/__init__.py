"""Designs for the systematic factors, shared by simulation and transforms."""
