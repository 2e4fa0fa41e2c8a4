"""Teleseismic receiver functions of elastic layers."""
