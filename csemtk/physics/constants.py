"""Constants, and the time convention that all the kernels share."""

import numpy as np

MU0 = 4e-7 * np.pi
"""Magnetic permeability of air, sea and rock, H/m."""


def impedivity(frequency: float) -> complex:
    """The factor zeta in curl E = -zeta H, for exp(-i omega t): phase grows with offset."""
    return -2j * np.pi * frequency * MU0
