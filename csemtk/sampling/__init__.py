"""The Metropolis-Hastings loop, tempering and adaptation. No geophysics, Dask or files."""
