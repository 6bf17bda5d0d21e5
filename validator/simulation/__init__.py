"""Default kernels, the importance-sampling pilot, and mergeable tallies."""
