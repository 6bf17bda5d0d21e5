"""The zarr layout of a campaign's results, and the only code that writes it."""
