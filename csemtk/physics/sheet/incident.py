"""The fields of the instruments at a sheet's depth, where the sheet is absent.

By reciprocity a receiver is a source in its sensor's place, so both are treated alike. Each has
three fields: the vertical current density j, and the two components of the horizontal field e. A
weak sheet changes a datum by the source's moment times the integral of

    T j_source j_receiver + thickness e_source . e_receiver.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from csemtk._compile import compiled, inline
from csemtk.physics.constants import impedivity
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.layered import hankel
from csemtk.physics.layered.sea import TE, TM, TransmissionLine, Water
from csemtk.physics.layered.transform import dipole_factors

_EXTINCTION = 40.0
"""Wavenumbers beyond this over the sheet's least depth have died out."""
_HEIGHT_STEP = 0.5
"""m. Instruments whose depths round alike share their transforms: up to 0.13 % at 1 Hz."""
_STEPS_IN_A_DEPTH = 500.0
"""Finer steps near the surface, where Ez grows as the depth: rounding then costs 0.1 %."""
_POINTS_OF_A_WIRE = 3.0
"""Gauss points for each length of the sheet's depth, which is the scale of its fields."""


_gauss = cache(np.polynomial.legendre.leggauss)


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
        """For a dipole at a depth in the sea: (radius, profile, slab).

        The eight profiles are j of a level and of an upright dipole; then, for TM and for TE,
        e of the cosine, the sine and the upright part of a dipole.
        """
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
        self._splines: dict[tuple[float, bool], np.ndarray] = {}

    def at(self, dipole: Dipoles, points: np.ndarray) -> np.ndarray:
        """Of one instrument at horizontal positions: (point, slab, j and e_x and e_y)."""
        count = 1 + math.ceil(_POINTS_OF_A_WIRE * dipole.length[0] / self._radial.least_depth)
        out = np.zeros((len(points), len(self._waves.current), 3), complex)
        points, zeta = np.ascontiguousarray(points, float), impedivity(self._frequency)
        for node, weight in zip(*_gauss(count), strict=True):
            part = dipole.shifted(np.array([node / 2]), 0.0)
            factors = np.empty((2, 3, 2), complex)
            for i, mode in enumerate((TM, TE)):
                of_mode = dipole_factors(self._water, mode, zeta, np.array([0, np.pi / 2]), part)
                for j, factor in enumerate(of_mode):
                    factors[i, j] = weight / 2 * factor[:, 0]
            apart = part.position[0, :2] - points
            _add_fields(self._pieces(part), self._radial.radii[1], factors, apart, out)
        return out

    def _pieces(self, dipole: Dipoles) -> np.ndarray:
        """Of the profiles' spline: (radius, slab, profile, falling powers)."""
        water, true = self._water, float(dipole.position[0, 2])
        step = min(_HEIGHT_STEP, 2.0 ** math.floor(math.log2(max(true, 0.1) / _STEPS_IN_A_DEPTH)))
        height = round((water.bottom[-1] - true) / step) * step
        depth = float(np.clip(water.bottom[-1] - height, 0, water.bottom[-1]))
        if water.layer(np.array(depth)) != water.layer(np.array(true)):
            depth = true  # Ez jumps at a boundary between waters
        if (key := (depth, bool(dipole.magnetic[0]))) not in self._splines:
            profiles = self._radial.profiles(water, self._frequency, *key, self._waves)
            pieces = CubicSpline(self._radial.radii, profiles).c
            self._splines[key] = np.ascontiguousarray(pieces.transpose(1, 3, 2, 0))
        return self._splines[key]


@compiled
def _add_fields(
    pieces: np.ndarray, spacing: float, factors: np.ndarray, apart: np.ndarray, out: np.ndarray
) -> None:
    """``factors`` is (TM and TE, the three of `dipole_factors`, bearings along x and along y)."""
    tm_up, te_up = factors[0, 2, 0], factors[1, 2, 0]
    for n in range(len(apart)):
        radius = math.hypot(apart[n, 0], apart[n, 1])
        at = int(radius / spacing)
        if at >= len(pieces):
            continue
        x = radius - at * spacing
        cos, sin = 1.0, 0.0
        if radius > 0:
            cos, sin = apart[n, 0] / radius, apart[n, 1] / radius
        tm_cos = factors[0, 0, 0] * cos + factors[0, 0, 1] * sin
        tm_sin = factors[0, 1, 0] * cos + factors[0, 1, 1] * sin
        te_cos = factors[1, 0, 0] * cos + factors[1, 0, 1] * sin
        te_sin = factors[1, 1, 0] * cos + factors[1, 1, 1] * sin
        for slab in range(out.shape[1]):
            p = pieces[at, slab]
            radial = tm_cos * _cubic(p, 2, x) + tm_up * _cubic(p, 4, x) - te_sin * _cubic(p, 6, x)
            across = te_cos * _cubic(p, 5, x) + te_up * _cubic(p, 7, x) + tm_sin * _cubic(p, 3, x)
            out[n, slab, 0] += tm_cos * _cubic(p, 0, x) + tm_up * _cubic(p, 1, x)
            out[n, slab, 1] += radial * cos - across * sin
            out[n, slab, 2] += radial * sin + across * cos


@inline
def _cubic(pieces: np.ndarray, profile: int, x: float) -> complex:
    real = imag = 0.0
    for power in range(4):
        real = real * x + pieces[profile, power].real
        imag = imag * x + pieces[profile, power].imag
    return complex(real, imag)
