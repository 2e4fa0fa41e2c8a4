"""What a sheet needs of the layered earth, at any depth and thickness within its bounds.

The incident fields of all those slabs lie close to a space of few dimensions, which a singular
value decomposition finds. So the fields of a few *basis* slabs are worked out at every node once,
and a sheet's own are a sum of them, with coefficients that are smooth in its depth and thickness.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.interpolate import CubicSpline

from csemtk._compile import compiled
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.layered.sea import TE, TM
from csemtk.physics.section.layout import skin_depth
from csemtk.physics.sheet.incident import IncidentFields, Radial, Waves
from csemtk.physics.sheet.lattice import Lattice
from csemtk.physics.sheet.spectra import LayeredEarth, SeabedLine

SHALLOWEST = 50.0
"""m below the seafloor. A top that would lie above this is held there."""

_DEPTH_STEP = 0.05
"""Between tabulated depths, in their logarithm."""
_THICKNESSES = 5
"""With a polynomial through this many, fields hold to 0.1 % for 300 m at 1 Hz."""
_BASIS_ERROR = 1e-3
"""RMS, relative to the fields at each radius."""
_HORIZONTAL_WEIGHT = 0.2
"""In that error, since the horizontal field makes only a correction."""
_FAINT = 1e-6
"""Fields under this share of their largest are below any noise, and need no relative accuracy."""
_FARTHEST = 25_000.0
"""m. Beyond it an instrument's field at a sheet is taken as zero."""
_RADII_IN_A_SCALE = 3.5
"""Of the sheet's depth or the skin depth, whichever is less: a spline then holds to 0.1 %."""


class Window(NamedTuple):
    """Where a sheet may be."""

    nodes: np.ndarray
    """(node, x and y), in steps of the lattice."""
    relief: np.ndarray
    """How much deeper under the seafloor than its stated burial a sheet lies at each node, m."""
    burial: tuple[float, float]
    """Bounds on the depth of its middle below the seafloor, m."""
    thickness: tuple[float, float]

    @property
    def tops(self) -> tuple[float, float]:
        """Bounds on the depth of its top below the seafloor at any node, m."""
        low = self.burial[0] + min(self.relief.min(), 0) - self.thickness[1] / 2
        high = self.burial[1] + max(self.relief.max(), 0)
        return max(low, SHALLOWEST), max(high, SHALLOWEST) * (1 + _DEPTH_STEP)


class _Surface:
    """Values on a grid of tops and thicknesses, as a smooth function of burial and thickness."""

    def __init__(self, tops: np.ndarray, thicknesses: np.ndarray, values: np.ndarray) -> None:
        self._tops, self._thickest = tops, thicknesses[-1]
        powers = np.polynomial.polynomial.polyvander(thicknesses / self._thickest, _THICKNESSES - 1)
        self._pieces = np.ascontiguousarray(CubicSpline(tops, np.linalg.solve(powers, values)).c)

    def __call__(self, burial: np.ndarray, thickness: float) -> np.ndarray:
        """(burial, the value and its derivatives by burial and by thickness, ...)."""
        out = np.zeros((len(burial), 3, self._pieces.shape[-1]), complex)
        pieces, parts = self._pieces.view(float), out.view(float)
        _evaluate(self._tops, pieces, self._thickest, burial, float(thickness), parts)
        return out


@compiled
def _evaluate(
    tops: np.ndarray,
    pieces: np.ndarray,
    thickest: float,
    burial: np.ndarray,
    thickness: float,
    out: np.ndarray,
) -> None:
    for n in range(len(burial)):
        if n and burial[n] == burial[n - 1]:
            for order in range(3):
                for i in range(out.shape[2]):
                    out[n, order, i] = out[n - 1, order, i]
            continue
        top = burial[n] - thickness / 2
        held, at = min(max(top, tops[0]), tops[-1]), 0
        while held > tops[at + 1]:
            at += 1
        x, power = held - tops[at], 1.0
        for degree in range(pieces.shape[2]):
            by_top, by_thickness = power * (held == top), power * degree / thickness
            a, b = pieces[0, at, degree], pieces[1, at, degree]
            c, d = pieces[2, at, degree], pieces[3, at, degree]
            for i in range(len(a)):
                value = ((a[i] * x + b[i]) * x + c[i]) * x + d[i]
                slope = by_top * ((3 * a[i] * x + 2 * b[i]) * x + c[i])
                out[n, 0, i] += power * value
                out[n, 1, i] += slope
                out[n, 2, i] += by_thickness * value - slope / 2
            power *= thickness / thickest


class Surroundings(NamedTuple):
    """Of a sheet. The first axis holds a value, and its derivatives by burial and by thickness."""

    admittance: np.ndarray
    attenuation: np.ndarray
    up: np.ndarray
    down: np.ndarray
    """At the lattice's wavenumbers; see `spectra`. The last two are the impedances from its
    middle, times the root of `conductivity`."""
    conductivity: np.ndarray
    """The mean horizontal one of the rock that it replaces, S/m."""


class SheetTables:
    """Of one window, at one frequency."""

    def __init__(
        self,
        earth: LayeredEarth,
        frequency: float,
        lattice: Lattice,
        window: Window,
        instruments: Dipoles,
    ) -> None:
        low, high = window.tops
        tops = np.geomspace(low, high, 3 + math.ceil(math.log(high / low) / _DEPTH_STEP))
        thicknesses = window.thickness[1] * (1 + chebyshev.chebpts1(_THICKNESSES)) / 2
        top, base = np.broadcast_arrays(tops[:, None], tops[:, None] + thicknesses)
        depths, middle = np.r_[top.ravel(), base.ravel()], (top + base) / 2

        line = SeabedLine(earth, TM, frequency, lattice.k, np.r_[depths, middle.ravel()])
        conductivity = (_conductance(earth, base) - _conductance(earth, top)) / thicknesses
        parts = [line.slab(top, base).admittance, line.attenuation(middle)]
        parts += [np.sqrt(conductivity)[..., None] * each for each in line.impedances(middle)]
        values = np.concatenate([*parts, conductivity[..., None]], axis=-1)
        self._surroundings = _Surface(tops, thicknesses, values)

        above = earth.horizontal[earth.tops < high].min()
        step = min(low, float(skin_depth(frequency, 1 / above))) / _RADII_IN_A_SCALE
        radial = Radial(np.arange(0, _FARTHEST, step), low)
        tm, te = (
            SeabedLine(earth, mode, frequency, radial.k, depths).slab(top, base)
            for mode in (TM, TE)
        )
        slabs = Waves(
            *(a.reshape(top.size, -1) for a in (tm.current, tm.horizontal, te.horizontal))
        )
        to_basis, coefficients = _basis(earth, frequency, radial, slabs)
        self._coefficients = _Surface(tops, thicknesses, coefficients.reshape(*top.shape, -1))
        self._relief = window.relief

        waves = Waves(*(to_basis @ each for each in slabs))
        incident = IncidentFields(earth.water, frequency, radial, waves)
        count, blocks = len(instruments.length), len(lattice.convolution)
        basis = np.empty((len(window.nodes), blocks, len(to_basis), 2, 3, count), np.float32)
        self.scale = np.empty(count)
        """Of each instrument's fields, which keeps them within single precision."""
        for i in range(count):
            dipole = instruments.take(np.array([i]))
            fields = lattice.sample(lambda at: incident.at(dipole, at), window.nodes)  # noqa: B023
            self.scale[i] = np.abs(fields).max() or 1.0
            fields /= self.scale[i]
            basis[..., 0, :, i], basis[..., 1, :, i] = fields.real, fields.imag
        # Real and imaginary parts lie apart, so that sums over them run as vectors.
        self._basis = basis.reshape(*basis.shape[:4], -1)

    def surroundings(self, burial: float, thickness: float) -> Surroundings:
        [values] = self._surroundings(np.array([burial], float), thickness)
        admittance, attenuation, up, down = values[:, :-1].reshape(3, 4, -1).swapaxes(0, 1)
        return Surroundings(admittance, attenuation, up, down, values[:, -1].real)

    def coefficients(self, nodes: np.ndarray, burial: float, thickness: float) -> np.ndarray:
        """At some of the window's nodes: (node, value and derivatives, basis slab)."""
        return self._coefficients(float(burial) + self._relief[nodes], thickness)

    def incident(
        self, nodes: np.ndarray, coefficients: np.ndarray, order: int, out: np.ndarray, start: int
    ) -> None:
        """Write the fields, or one of their derivatives, to ``out`` from the node ``start`` on.

        It is (j and e_x and e_y, block, node, instrument).
        """
        sums = np.empty((2, 3 * len(self.scale)))
        _sum_basis(self._basis, self.scale, nodes, coefficients, order, sums, out, start)

    def by_coefficients(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The derivative of the sum of ``weights`` times `incident`: (node, basis slab)."""
        out = np.zeros((len(nodes), self._basis.shape[2]), complex)
        _project(self._basis, self.scale, nodes, weights, np.empty((2, 3 * len(self.scale))), out)
        return out


def _conductance(earth: LayeredEarth, depths: np.ndarray) -> np.ndarray:
    """From the seafloor down to each depth, S."""
    inside = np.diff(np.minimum(np.r_[earth.tops, np.inf], depths[..., None]))
    return inside @ (1 / earth.horizontal)


def _basis(
    earth: LayeredEarth, frequency: float, radial: Radial, slabs: Waves
) -> tuple[np.ndarray, np.ndarray]:
    """The basis as sums of the slabs, and the slabs as sums of the basis."""
    profiles = radial.profiles(earth.water, frequency, earth.water.bottom[-1], False, slabs)
    size = np.sqrt(np.mean(np.abs(profiles) ** 2, axis=2, keepdims=True))
    # A profile may pass through zero; the largest beyond each radius does not.
    size = np.maximum.accumulate(size[::-1])[::-1]
    profiles /= size + _FAINT * size[0] + 1e-300
    profiles[:, 2:] *= _HORIZONTAL_WEIGHT
    flat = profiles.reshape(-1, profiles.shape[2])
    squares, columns = np.linalg.eigh(flat.conj().T @ flat)
    values, vectors = np.sqrt(np.abs(squares[::-1])), columns[:, ::-1].conj().T
    remainder = np.sqrt(np.cumsum(values[::-1] ** 2)[::-1])
    vectors = vectors[remainder > _BASIS_ERROR * remainder[0]]
    return vectors.conj(), vectors.T


@compiled
def _sum_basis(
    basis: np.ndarray,
    scale: np.ndarray,
    nodes: np.ndarray,
    coefficients: np.ndarray,
    order: int,
    sums: np.ndarray,
    out: np.ndarray,
    start: int,
) -> None:
    real, imag, count = sums[0], sums[1], len(scale)
    for n, node in enumerate(nodes):
        for block in range(basis.shape[1]):
            for i in range(len(real)):
                real[i] = imag[i] = 0
            for slab in range(basis.shape[2]):
                factor = coefficients[n, order, slab]
                a, b = basis[node, block, slab, 0], basis[node, block, slab, 1]
                for i in range(len(real)):
                    x, y = a[i], b[i]
                    real[i] += factor.real * x - factor.imag * y
                    imag[i] += factor.real * y + factor.imag * x
            for field in range(3):
                row, re, im = (
                    out[field, block, start + n],
                    real[field * count :],
                    imag[field * count :],
                )
                for i in range(count):
                    row[i] = complex(re[i] * scale[i], im[i] * scale[i])


@compiled
def _project(
    basis: np.ndarray,
    scale: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray,
    scaled: np.ndarray,
    out: np.ndarray,
) -> None:
    real, imag, count = scaled[0], scaled[1], len(scale)
    for n, node in enumerate(nodes):
        for block in range(basis.shape[1]):
            for field in range(3):
                row, re, im = weights[field, block, n], real[field * count :], imag[field * count :]
                for i in range(count):
                    re[i], im[i] = row[i].real * scale[i], row[i].imag * scale[i]
            for slab in range(basis.shape[2]):
                a, b = basis[node, block, slab, 0], basis[node, block, slab, 1]
                x = y = 0.0
                for i in range(len(real)):
                    x += real[i] * a[i] - imag[i] * b[i]
                    y += real[i] * b[i] + imag[i] * a[i]
                out[n, slab] += complex(x, y)
