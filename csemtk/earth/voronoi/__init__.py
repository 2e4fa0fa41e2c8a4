"""Sections made of Voronoi cells: the model, its prior and its moves."""
