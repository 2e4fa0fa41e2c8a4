"""The fields of the instruments at a sheet's depth, where the sheet is absent.

By reciprocity a receiver is a source in its sensor's place, so both are treated alike. Each has
three fields: the vertical current density j, and the two components of the horizontal field e. A
weak sheet changes a datum by the source's moment times the integral of

    T j_source j_receiver + thickness e_source . e_receiver.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from csemtk.physics.constants import impedivity
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.layered import hankel
from csemtk.physics.layered.sea import TE, TM, TransmissionLine, Water
from csemtk.physics.layered.transform import dipole_factors

_EXTINCTION = 40.0
"""Wavenumbers beyond this over the sheet's least depth have died out."""
_HEIGHT_STEP = 0.5
"""m. Instruments whose depths round alike share their transforms: an error of 0.1 % at 1 Hz."""
_POINTS_OF_A_WIRE = 3.0
"""Gauss points for each length of the sheet's depth, which is the scale of its fields."""


class Waves(NamedTuple):
    """`spectra.SlabSpectra` at `Radial.k`, for several slabs: (slab, wavenumber)."""

    current: np.ndarray
    tm: np.ndarray
    te: np.ndarray


class Radial:
    """Hankel transforms from one set of wavenumbers to evenly spaced radii."""

    def __init__(self, radii: np.ndarray, least_depth: float) -> None:
        self.radii, self.least_depth = radii, least_depth
        used = _EXTINCTION / least_depth > hankel.GRID
        self.k = hankel.GRID[used]
        rule = hankel.rule(radii, np.full(len(radii), least_depth))
        self._j0, self._j1, self._j1_over_kr = (
            hankel.onto_grid(rule.k, each + 0j).real[:, used] for each in rule[1:]
        )

    def profiles(
        self, water: Water, frequency: float, depth: float, magnetic: bool, waves: Waves
    ) -> np.ndarray:
        """For a dipole at a depth in the sea: (radius, the eight of `_combine`, slab)."""
        k, flat = self.k, self._j0 - self._j1_over_kr
        profiles = []
        for mode, wave in ((TM, waves.tm), (TE, waves.te)):
            line = TransmissionLine(water, mode, k[None], impedivity(frequency))
            at = line.at(np.array([depth]))
            readings = np.exp(at.log_transfer) * [1 + at.above, (at.above - 1) / at.impedance]
            level, upright = readings[::-1] if magnetic else readings
            if mode == TM:
                profiles += [
                    self._j1 @ (-k * level * waves.current).T,
                    self._j0 @ (-k * k * upright * waves.current).T,
                ]
            profiles += [
                flat @ (level * wave).T,
                self._j1_over_kr @ (level * wave).T,
                self._j1 @ (-k * upright * wave).T,
            ]
        return np.stack(profiles, axis=1)


class IncidentFields:
    """Of any dipole or wire in the sea, for several slabs."""

    def __init__(self, water: Water, frequency: float, radial: Radial, waves: Waves) -> None:
        self._water, self._frequency, self._radial, self._waves = water, frequency, radial, waves
        self._splines: dict[tuple[float, bool], CubicSpline] = {}

    def at(self, dipole: Dipoles, points: np.ndarray) -> np.ndarray:
        """Of one instrument at horizontal positions: (point, slab, j and e_x and e_y)."""
        count = 1 + math.ceil(_POINTS_OF_A_WIRE * dipole.length[0] / self._radial.least_depth)
        nodes, weights = np.polynomial.legendre.leggauss(count)
        parts = (dipole.shifted(np.array([node / 2]), 0.0) for node in nodes)
        fields = [self._of_point(part, points) for part in parts]
        return np.tensordot(weights / 2, fields, 1)

    def _of_point(self, dipole: Dipoles, points: np.ndarray) -> np.ndarray:
        water, radii = self._water, self._radial.radii
        height = round((water.bottom[-1] - dipole.position[0, 2]) / _HEIGHT_STEP) * _HEIGHT_STEP
        depth = float(np.clip(water.bottom[-1] - height, 0, water.bottom[-1]))
        if water.layer(np.array(depth)) != water.layer(dipole.position[0, 2]):
            depth = float(dipole.position[0, 2])  # Ez jumps at a boundary between waters
        if (key := (depth, bool(dipole.magnetic[0]))) not in self._splines:
            profiles = self._radial.profiles(water, self._frequency, *key, self._waves)
            self._splines[key] = CubicSpline(radii, profiles)
        x, y = (dipole.position[0, :2] - points).T
        radius, bearing = np.hypot(x, y), np.arctan2(y, x)
        profiles = self._splines[key](np.minimum(radius, radii[-1]))
        profiles[radius > radii[-1]] = 0
        zeta = impedivity(self._frequency)
        tm, te = (dipole_factors(water, mode, zeta, bearing, dipole) for mode in (TM, TE))
        return _combine(profiles, tm, te, bearing[:, None])


def _combine(profiles: np.ndarray, tm: tuple, te: tuple, bearing: np.ndarray) -> np.ndarray:
    """Each mode's factors are those of the cosine, the sine and the vertical part of a dipole."""
    j_level, j_upright, tm_cos, tm_sin, tm_upright, te_cos, te_sin, te_upright = np.moveaxis(
        profiles, 1, 0
    )
    current = tm[0] * j_level + tm[2] * j_upright
    radial = tm[0] * tm_cos + tm[2] * tm_upright - te[1] * te_sin
    across = te[0] * te_cos + te[2] * te_upright + tm[1] * tm_sin
    cos, sin = np.cos(bearing), np.sin(bearing)
    return np.stack([current, radial * cos - across * sin, radial * sin + across * cos], axis=-1)
