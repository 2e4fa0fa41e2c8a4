"""Receiver functions: one alone, and a profile of them."""
