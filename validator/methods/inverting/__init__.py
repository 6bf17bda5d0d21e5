"""What the methods that invert a transform share: its choice, their windows, their refinement."""
