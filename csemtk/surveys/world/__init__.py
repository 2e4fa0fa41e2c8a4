"""Surveys of a 3-D world of layers."""
