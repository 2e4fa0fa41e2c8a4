"""Layered crusts: the model, its prior and its moves."""
