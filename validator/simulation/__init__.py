"""Default kernels and mergeable tallies."""
