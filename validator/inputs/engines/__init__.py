"""The layouts of an outside engine's results."""
