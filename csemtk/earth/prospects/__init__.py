"""Reservoirs as objects: thin resistors with an outline, in a smooth background."""
