"""Random streams, designs and quadrature rules for the factors, shared by the methods."""
