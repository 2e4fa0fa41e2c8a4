"""The full transform: all that a geometry and a sea contribute to fields of one frequency.

For instruments in the sea, the seabed enters only through X = R / (1 - C R), where R is its
reflection coefficient and C the round trip up through the sea. The fields are linear in X:

    field = constant + sum over modes and wavenumbers of weights X.
"""

from typing import NamedTuple

import numpy as np

from csemtk.physics.constants import MU0, impedivity
from csemtk.physics.dipoles import Dipoles, point_pairs, whole_space_field
from csemtk.physics.layered import hankel
from csemtk.physics.layered.sea import TE, TM, TransmissionLine, Water

_POINTS_AT_ONCE = 48
"""Pairs of points in a batch. It bounds the memory of the arrays (point, wavenumber)."""


class Transform(NamedTuple):
    """A linear map from X at some wavenumbers to the fields of one frequency."""

    frequency: float
    k: np.ndarray
    constant: np.ndarray
    """(field,)"""
    weights: np.ndarray
    """(field, mode, wavenumber)"""


def full_transform(
    water: Water, frequency: float, sources: Dipoles, receivers: Dipoles
) -> Transform:
    """The transform for pairs of a source and a receiver, accurate for any seabed."""
    zeta = impedivity(frequency)
    skin_depth = np.sqrt(2 / abs(zeta * water.conductivity.max()))
    constant = np.zeros(len(sources.length), complex)
    weights = np.zeros((len(constant), 2, len(hankel.GRID)), complex)
    sources, receivers, share, pair = point_pairs(sources, receivers, skin_depth, water.bottom[:-1])
    kind = 2 * sources.magnetic + receivers.magnetic
    for alike in (np.flatnonzero(kind == each) for each in np.unique(kind)):
        for rows in np.array_split(alike, 1 + len(alike) // _POINTS_AT_ONCE):
            fixed, linear = _between_points(water, zeta, sources.take(rows), receivers.take(rows))
            np.add.at(constant, pair[rows], share[rows] * fixed)
            for row, values in zip(rows, linear, strict=True):
                weights[pair[row]] += share[row] * values
    return Transform(frequency, hankel.GRID, constant, weights)


def _between_points(
    water: Water, zeta: complex, source: Dipoles, receiver: Dipoles
) -> tuple[np.ndarray, np.ndarray]:
    """The constant and the weights for point dipoles; each end is all electric or all magnetic."""
    depth_s, depth_r = source.position[:, 2], receiver.position[:, 2]
    layer = water.layer(depth_s)
    same_layer = layer == water.layer(depth_r)
    # Within a layer the direct wave is taken in closed form, so an echo travels the least.
    by_top = depth_s + depth_r - 2 * water.top[layer]
    by_bottom = 2 * water.bottom[layer] - depth_s - depth_r
    path = np.where(same_layer, np.minimum(by_top, by_bottom), np.abs(depth_s - depth_r))
    east, north = (receiver.position - source.position)[:, :2].T
    rule = hankel.rule(np.hypot(east, north), np.maximum(path, 0))
    bearing = np.arctan2(north, east)

    direct = whole_space_field(source, receiver, water.conductivity[layer], zeta)
    constant = np.where(same_layer, direct, 0)
    weights = np.zeros((len(constant), 2, len(hankel.GRID)), complex)
    down = np.where(depth_r >= depth_s, 1, -1)[:, None]
    for mode in (TE, TM):
        couple = _Coupling(water, mode, zeta, rule, bearing, source, receiver)
        if not couple.excited:
            continue
        line = TransmissionLine(water, mode, rule.k, zeta)
        s, r = line.at(depth_s), line.at(depth_r)
        returned = couple(
            (1 + s.above, (s.above - 1) / s.impedance), (1 + r.above, (r.above - 1) / r.impedance)
        )
        returned *= line.impedance[-1] / 2 * np.exp(s.log_transfer + r.log_transfer)
        weights[:, mode] = hankel.onto_grid(rule.k, returned)

        # Through the water alone, the upper end sees what is above it, the lower what is below.
        echo_s, echo_r = np.where(down > 0, s.above, s.below), np.where(down > 0, r.below, r.above)
        ringing = np.where(down > 0, r.above * r.below, s.above * s.below)
        wave = couple(
            (1 + echo_s, down * (echo_s - 1) / s.impedance),
            (1 + echo_r, down * (1 - echo_r) / r.impedance),
        ) / (1 - ringing)
        wave -= same_layer[:, None] * couple((1, -down / s.impedance), (1, down / r.impedance))
        wave *= np.where(down > 0, r.impedance, s.impedance) / 2
        constant += np.sum(wave * np.exp(down * (s.log_transfer - r.log_transfer)), axis=1)
    return constant, weights


class _Coupling:
    """How a source feeds one mode and a receiver reads it, integrated over wavenumber azimuth.

    Call it with the wave (V, I) at the source and at the receiver. A horizontal electric dipole
    couples to V and a horizontal magnetic one to I; a vertical dipole couples to the other, in
    one mode only.
    """

    def __init__(
        self,
        water: Water,
        mode: int,
        zeta: complex,
        rule: hankel.Rule,
        bearing: np.ndarray,
        source: Dipoles,
        receiver: Dipoles,
    ) -> None:
        self._magnetic = bool(source.magnetic[0]), bool(receiver.magnetic[0])
        (cos_s, sin_s, up_s), (cos_r, sin_r, up_r) = (
            dipole_factors(water, mode, zeta, bearing, end) for end in (source, receiver)
        )
        moment = zeta / MU0 if self._magnetic[0] else -1.0
        ik, ij1 = 1j * rule.k, 1j * rule.j1
        flat = cos_s * cos_r * (rule.j0 - rule.j1_over_kr) + sin_s * sin_r * rule.j1_over_kr
        terms = {(0, 0): flat}
        if up_r.any():
            terms[0, 1] = cos_s * up_r * ik * ij1
        if up_s.any():
            terms[1, 0] = -up_s * cos_r * ik * ij1
            terms[1, 1] = -up_s * up_r * ik * ik * rule.j0
        self._terms = {ends: moment * term for ends, term in terms.items() if term.any()}
        self.excited = bool(self._terms)

    def __call__(self, at_source: tuple, at_receiver: tuple) -> np.ndarray:
        return np.asarray(
            sum(
                term * at_source[s ^ self._magnetic[0]] * at_receiver[r ^ self._magnetic[1]]
                for (s, r), term in self._terms.items()
            )
        )


def dipole_factors(
    water: Water, mode: int, zeta: complex, bearing: np.ndarray, sensor: Dipoles
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Factors of cos b, sin b and ik in what a sensor reads; b is the wavenumber's azimuth."""
    x, y, z = sensor.direction.T
    radial = x * np.cos(bearing) + y * np.sin(bearing)
    across = y * np.cos(bearing) - x * np.sin(bearing)
    if not sensor.magnetic[0]:
        conductivity = water.conductivity[water.layer(sensor.position[:, 2])]
        parts = (radial, across, z / conductivity) if mode == TM else (across, -radial, 0 * z)
    elif mode == TM:
        parts = (MU0 * across, -MU0 * radial, 0 * z)
    else:
        parts = (-MU0 * radial, -MU0 * across, -MU0 * z / zeta)
    return parts[0][:, None], parts[1][:, None], parts[2][:, None]
