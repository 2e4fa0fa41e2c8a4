"""Errors of the instruments: a receiver's gain, clock and heading, and an MT static shift."""
