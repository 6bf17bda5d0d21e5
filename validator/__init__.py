"""Check fast credit-portfolio loss methods against large Monte Carlo benchmarks."""
