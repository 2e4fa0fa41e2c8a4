"""Vectors of a fixed length: the prior and its moves."""
