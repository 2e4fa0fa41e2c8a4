"""Files to and from xarray tables."""
