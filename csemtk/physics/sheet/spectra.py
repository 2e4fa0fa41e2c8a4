"""A layered, anisotropic earth as a thin resistor sees it, one mode and wavenumber at a time.

Each mode is a transmission line (see `layered.sea`). A TM layer has
gamma^2 = k^2 rho_v / rho_h + zeta / rho_h and the impedance gamma rho_h. A resistor of transverse
resistance T puts k^2 T in series with that line.

A body of some thickness also takes away the horizontal conductance of the rock that it replaces.
So its spectra are those of a *slab*: the same earth, with no horizontal current between the body's
top and its base. For a wide body of high contrast, that is exact.
"""

from typing import NamedTuple

import numpy as np

from csemtk.physics.constants import impedivity
from csemtk.physics.layered.sea import TE, TM, TransmissionLine, Water


class LayeredEarth(NamedTuple):
    water: Water
    tops: np.ndarray
    """Of the layers, m below the seafloor. The first is 0."""
    horizontal: np.ndarray
    vertical: np.ndarray
    """Resistivities, ohm-m."""


class SlabSpectra(NamedTuple):
    """Of one mode: (..., wavenumber). Waves are those of a unit reading at the seafloor."""

    current: np.ndarray
    """In the slab. Times ik, that of TM is the vertical current density."""
    horizontal: np.ndarray
    """Its square, times the thickness, is what the loss of conductance does to a field."""
    admittance: np.ndarray
    """1 / (Z_up + Z_down), with the slab's own impedance between them."""


class SeabedLine:
    """One mode at the wavenumbers ``k``, at some depths below the seafloor."""

    def __init__(
        self, earth: LayeredEarth, mode: int, frequency: float, k: np.ndarray, depths: np.ndarray
    ) -> None:
        self._mode, self._k, self._zeta = mode, k, impedivity(frequency)
        self._edges = np.union1d(earth.tops, depths)
        layer = np.searchsorted(earth.tops, self._edges, "right") - 1
        horizontal, vertical = earth.horizontal[layer, None], earth.vertical[layer, None]
        anisotropy = vertical / horizontal if mode == TM else 1.0
        gamma = np.sqrt(k * k * anisotropy + self._zeta / horizontal)
        impedance = gamma * horizontal if mode == TM else self._zeta / gamma
        crossing = gamma[:-1] * np.diff(self._edges)[:, None]
        echo = np.exp(-2 * crossing)
        tanh = (1 - echo) / (1 + echo)

        sea = TransmissionLine(earth.water, mode, k[None], self._zeta)
        of_water, round_trip = sea.impedance[-1, 0], sea.round_trip[0]
        self._down, self._up = np.empty((2, *impedance.shape), complex)
        self._down[-1], self._up[0] = impedance[-1], of_water * (1 + round_trip) / (1 - round_trip)
        for i in range(len(tanh)):
            self._up[i + 1] = _through(impedance[i], tanh[i], self._up[i])
        for i in reversed(range(len(tanh))):
            self._down[i] = _through(impedance[i], tanh[i], self._down[i + 1])

        # How the current of a wave from above, and of one from below, falls across each layer.
        downward, upward = (
            crossing + np.log((1 + echo + load / impedance[:-1] * (1 - echo)) / 2)
            for load in (self._down[1:], self._up[:-1])
        )
        at_the_seafloor = of_water / ((1 - round_trip) * (self._down[0] + self._up[0]))
        self._current = at_the_seafloor * np.exp(-_accumulated(downward))
        self._attenuation = _accumulated(downward + upward) / 2
        self._series = _accumulated(crossing * impedance[:-1])
        reflection = (self._down[0] - of_water) / (self._down[0] + of_water)
        self.response = reflection / (1 - round_trip * reflection)
        """X, as `layered.transform` takes it."""

    def attenuation(self, depths: np.ndarray) -> np.ndarray:
        """Two sheets couple by sqrt(K_a K_b) exp(-the difference of this between them)."""
        return self._attenuation[np.searchsorted(self._edges, depths)]

    def impedances(self, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Looking up, and looking down."""
        at = np.searchsorted(self._edges, depths)
        return self._up[at], self._down[at]

    def slab(self, tops: np.ndarray, bases: np.ndarray) -> SlabSpectra:
        """Both must be among the depths of this line."""
        top, base = np.searchsorted(self._edges, tops), np.searchsorted(self._edges, bases)
        thickness, up, down = (bases - tops)[..., None], self._up[top], self._down[top]
        if self._mode == TE:
            insulator = self._zeta / self._k
            with_slab = _through(insulator, np.tanh(self._k * thickness), self._down[base])
        else:
            with_slab = self._series[base] - self._series[top] + self._down[base]
        admittance, current = 1 / (up + with_slab), self._current[top]
        ratio = (up + down) * admittance
        lost_conductivity = ratio * (with_slab - down) / (down * down * thickness)
        return SlabSpectra(current * ratio, current * down * np.sqrt(lost_conductivity), admittance)


def _through(impedance: np.ndarray, tanh: np.ndarray, load: np.ndarray) -> np.ndarray:
    """The impedance that a layer presents, with ``load`` behind it."""
    return impedance * (load + impedance * tanh) / (impedance + load * tanh)


def _accumulated(steps: np.ndarray) -> np.ndarray:
    return np.cumsum(np.pad(steps, ((1, 0), (0, 0))), axis=0)
