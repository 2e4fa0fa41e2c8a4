"""Data, physics and a noise model joined into a likelihood."""
