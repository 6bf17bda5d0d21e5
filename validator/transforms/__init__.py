"""The moment generating function of the portfolio loss."""
