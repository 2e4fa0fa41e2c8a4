"""A user's own physics or likelihood."""
