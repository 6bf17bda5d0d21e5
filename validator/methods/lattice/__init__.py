"""Loss distributions on a lattice, by recursion, with bounds on what the rounding does."""
