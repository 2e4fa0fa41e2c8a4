"""Seabeds of an unknown number of layers: the prior, its density and its moves."""
