"""The zarr layout, and the only code that writes it."""
