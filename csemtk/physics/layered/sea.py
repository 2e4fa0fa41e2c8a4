"""Waves in a stratified sea under insulating air, one mode and horizontal wavenumber at a time.

Each mode is a transmission line along z. With u along the wavenumber and v across it, the
"voltage" V and "current" I are (E_v, -H_u) for TE and (E_u, H_v) for TM. The seabed is left out:
the deepest water continues downwards, and `csemtk.physics.layered.seabed` supplies what comes back.
"""

from typing import NamedTuple

import numpy as np

TE, TM = 0, 1


class Water(NamedTuple):
    """Layers of seawater from the surface down."""

    bottom: np.ndarray
    """Depth of the base of each layer, m. The last is the seafloor."""
    conductivity: np.ndarray
    """S/m."""

    @property
    def top(self) -> np.ndarray:
        return np.concatenate([[0.0], self.bottom[:-1]])

    def layer(self, depth: np.ndarray) -> np.ndarray:
        """A point on a boundary belongs to the layer above, so the seafloor is in the sea."""
        return np.minimum(np.searchsorted(self.bottom, depth), len(self.bottom) - 1)


class Point(NamedTuple):
    """What the line looks like from one depth. Arrays are (point, wavenumber)."""

    impedance: np.ndarray
    above: np.ndarray
    """Reflection coefficient of all that lies above."""
    below: np.ndarray
    """Reflection coefficient of the water below."""
    log_transfer: np.ndarray
    """Log of the amplitude here of a wave that leaves the seafloor upwards with amplitude 1."""


class TransmissionLine:
    """One mode at the wavenumbers ``k`` (point, wavenumber), in 1/m."""

    def __init__(self, water: Water, mode: int, k: np.ndarray, zeta: complex) -> None:
        self.water = water
        conductivity = water.conductivity[:, None, None]
        self.gamma = gamma = np.sqrt(k * k + zeta * conductivity)
        self.impedance = z = zeta / gamma if mode == TE else gamma / conductivity
        crossing = gamma * (water.bottom - water.top)[:, None, None]
        echo = np.exp(-2 * crossing)
        step = (z[:-1] - z[1:]) / (z[:-1] + z[1:])

        self.above, self.below, self.log_transfer = np.zeros((3, *gamma.shape), complex)
        self.above[0] = (gamma[0] - k) / (gamma[0] + k) if mode == TE else 1.0
        for j in range(len(step)):
            back = self.above[j] * echo[j]
            self.above[j + 1] = (step[j] + back) / (1 + step[j] * back)
        for j in reversed(range(len(step))):
            back = self.below[j + 1] * echo[j + 1]
            self.below[j] = (back - step[j]) / (1 - step[j] * back)
            passed = (1 + step[j]) / (1 + step[j] * self.above[j] * echo[j])
            self.log_transfer[j] = self.log_transfer[j + 1] - crossing[j + 1] + np.log(passed)
        self.round_trip = self.above[-1] * echo[-1]
        """C: what a wave leaving the seafloor has become when it returns there."""

    def at(self, depth: np.ndarray) -> Point:
        """The line at one depth for each point."""
        layer = self.water.layer(depth)
        index = (layer, np.arange(len(depth)))
        to_top = self.gamma[index] * (depth - self.water.top[layer])[:, None]
        to_bottom = self.gamma[index] * (self.water.bottom[layer] - depth)[:, None]
        below = self.below[index]
        if len(self.gamma) > 1:
            below = below * np.exp(-2 * to_bottom)
        above = self.above[index] * np.exp(-2 * to_top)
        return Point(self.impedance[index], above, below, self.log_transfer[index] - to_bottom)
