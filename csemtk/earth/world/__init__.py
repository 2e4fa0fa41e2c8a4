"""A 3-D world of layers: its boundaries, its rocks, and their prior."""
