"""Gravity and magnetic fields."""
