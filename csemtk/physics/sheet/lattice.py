"""The nodes of sheets, and the convolution K between them.

All sheets lie on one square lattice. K is the inverse Fourier transform of k^2 Y(k), with the
wavenumber of a fourth-order difference in place of k; the plain one rings. A `Plane` has nodes in x
and y. A `StripLattice`, for bodies that do not end along x, has nodes in y and one independent
system of equations, a *block*, for each wavenumber along x.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from csemtk._compile import compiled

_SYMBOL_SAMPLES = 40
"""Y(k) is smooth in asinh(k): with a cubic spline through this many, fields hold to 1e-4."""
_SMOOTH_WAVENUMBER = 2e-4
"""1/m. Y is smooth on this scale, at 0.05 Hz and more in sediments."""
_KERNEL_REACH = 12_000.0
"""m. K has died out at this distance, so the transform's period exceeds the nodes' span by it."""
_STRIKE_STEP = 0.4
"""Between a strip's wavenumbers, in asinh(k / _SMOOTH_WAVENUMBER): the sum holds to 0.1 %."""
_STRIKE_EXTINCTION = 5.0
"""Over a sheet's least depth, the last wavenumber: both ends together are damped by exp(-10)."""
_STRIKE_PHASE = 2.0
"""Radians between wavenumbers, over the greatest distance between instruments along x."""
_STRIKE_REACH = 14_000.0
"""m. The instruments' fields at a sheet are summed along x to this far beyond them."""

Field = Callable[[np.ndarray], np.ndarray]
"""From positions (point, x and y) to (point, slab, j and e_x and e_y)."""


def _squared_wavenumber(count: int, step: float) -> np.ndarray:
    """Of a fourth-order difference, at the ``count`` wavenumbers of a cosine transform."""
    cos = np.cos(np.linspace(0, np.pi, count))
    return (7 - cos) * (1 - cos) / (3 * step**2)


class Lattice(ABC):
    """A node is a pair of whole numbers: its x and y in steps."""

    k: np.ndarray
    """The wavenumbers at which Y is needed."""
    convolution: np.ndarray
    """From Y to K: (block, steps apart in x and y, wavenumber)."""

    def __init__(self, step: float, span: np.ndarray) -> None:
        """No two nodes are ``span`` or more steps apart, along x and y."""
        self.step, self._span = step, span
        self._counts = span + int(_KERNEL_REACH / step) // 2 + 2

    def _symbols(self, squared: np.ndarray) -> np.ndarray:
        """k^2 times the cardinal splines of `k`, which it sets."""
        self._squared = squared
        reach = np.arcsinh(np.sqrt(squared.max()) / _SMOOTH_WAVENUMBER)
        self.k = _SMOOTH_WAVENUMBER * np.sinh(np.linspace(0, reach, _SYMBOL_SAMPLES))
        return squared[..., None] * self._cardinal(squared)

    def _cardinal(self, squared: np.ndarray) -> np.ndarray:
        samples, reach = (np.arcsinh(k / _SMOOTH_WAVENUMBER) for k in (self.k, np.sqrt(squared)))
        return CubicSpline(samples, np.eye(len(samples)))(np.minimum(reach, samples[-1]))

    def kernel(
        self, symbol: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray
    ) -> None:
        """Write the K of one Y to ``out``: (block, first node, second node)."""
        table = self.convolution @ symbol.view(float).reshape(-1, 2)
        _gather(table.view(complex), self._span[1], first, second, out)

    def by_symbol(self, weights: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The derivative by Y of the sum of ``weights`` times `kernel`."""
        return self._collect(self.convolution, weights, first, second)

    def _collect(
        self, kernels: np.ndarray, weights: np.ndarray, first: np.ndarray, second: np.ndarray
    ) -> np.ndarray:
        table = np.zeros((*kernels.shape[:2], 1), complex)
        _scatter(table, self._span[1], first, second, weights)
        parts = kernels.reshape(table.size, -1).T @ table.view(float).reshape(-1, 2)
        return parts.view(complex)[:, 0]

    def field(self, symbol: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Minus the gradient of a convolution: (x and y, block, first node, second node)."""
        out = np.empty((2, len(self.convolution), len(first), len(second)), complex)
        for slope, each in zip(self._slopes, out, strict=True):
            table = slope @ symbol.view(float).reshape(-1, 2)
            _gather(table.view(complex), self._span[1], first, second, each)
        out *= self._signs(first, second)
        return out

    def field_by_symbol(
        self, weights: np.ndarray, first: np.ndarray, second: np.ndarray
    ) -> np.ndarray:
        """The derivative by its symbol of the sum of ``weights`` times `field`."""
        x, y = zip(self._slopes, weights * self._signs(first, second), strict=True)
        return self._collect(*x, first, second) + self._collect(*y, first, second)

    def _signs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        x, y = (first[:, None, axis] < second[:, axis] for axis in (0, 1))
        return np.where([[x], [y]], -1.0, 1.0)

    def _fall(self, even: np.ndarray, axis: int) -> np.ndarray:
        """Minus the fourth-order difference of a kernel, over the span along an axis."""
        at = np.arange(int(self._span[axis]))
        near, far = (even.take(abs(at - i), axis) - even.take(at + i, axis) for i in (1, 2))
        return (8 * near - far) / (12 * self.step)

    @property
    @abstractmethod
    def _slopes(self) -> np.ndarray:
        """As `convolution`, for the x and the y of `field`, where the first node lies beyond."""

    @abstractmethod
    def sample(self, field: Field, nodes: np.ndarray) -> np.ndarray:
        """(node, block, slab, 3), scaled so that a sum of products is an integral over area."""

    @abstractmethod
    def self_interaction(self) -> np.ndarray:
        """From Y to what K gives a node of a plane from itself. It scales the edges' taper."""


class Plane(Lattice):
    def __init__(self, step: float, span: np.ndarray) -> None:
        super().__init__(step, span)
        x, y = (_squared_wavenumber(count, step) for count in self._counts)
        kernels = fft.idctn(self._symbols(x[:, None] + y), 1, axes=(0, 1))
        self.convolution = kernels[: span[0], : span[1]].reshape(1, -1, len(self.k))

    @cached_property
    def _slopes(self) -> np.ndarray:
        even = fft.idctn(self._cardinal(self._squared), 1, axes=(0, 1))
        x, y = self._fall(even, 0)[:, : self._span[1]], self._fall(even, 1)[: self._span[0]]
        return np.reshape([x, y], (2, *self.convolution.shape))

    def sample(self, field: Field, nodes: np.ndarray) -> np.ndarray:
        return self.step * field(self.step * nodes)[:, None]

    def self_interaction(self) -> np.ndarray:
        return self.convolution[0, 0]


class StripLattice(Lattice):
    """Its nodes have an x of 0."""

    def __init__(
        self, step: float, span: np.ndarray, least_depth: float, aside: np.ndarray, odd: bool
    ) -> None:
        """``aside`` is the range of the instruments' x, m.

        Unless some are ``odd``, each j is even about the middle of that range.
        """
        super().__init__(step, span)
        strike, weights = _strike_wavenumbers(least_depth, float(np.ptp(aside)))
        along = _squared_wavenumber(self._counts[1], step)
        kernels = fft.idct(self._symbols(strike[:, None] ** 2 + along), 1, axis=1)[:, : span[1]]
        self.convolution = np.tile(kernels, (1 + odd, 1, 1))
        across = _squared_wavenumber(len(along), step)
        symbols = (across[:, None] + along)[..., None] * self._cardinal(across[:, None] + along)
        self._strike, self._odd = strike, odd
        self._self_interaction = fft.idctn(symbols, 1, axes=(0, 1))[0, 0]

        spacing = min(np.pi / (2 * strike[-1]), 2 * step)
        count = int((np.ptp(aside) / 2 + _STRIKE_REACH) / spacing)
        across = spacing * np.arange(-count, count + 1)
        self._x = aside.mean() + across
        scale = spacing * np.sqrt(step * weights / np.pi)[:, None]
        cos, sin = (scale * wave(strike[:, None] * across) for wave in (np.cos, np.sin))
        # e_x has the other symmetry than j and e_y.
        self._transform = np.concatenate([[cos, sin, cos], [sin, cos, sin]][: 1 + odd], axis=1)

    @cached_property
    def _slopes(self) -> np.ndarray:
        even = fft.idct(self._cardinal(self._squared), 1, axis=1)
        x, y = self._strike[:, None, None] * even[:, : self._span[1]], self._fall(even, 1)
        return np.concatenate([[x, y], [-x, y]][: 1 + self._odd], axis=1)

    def sample(self, field: Field, nodes: np.ndarray) -> np.ndarray:
        x, y = np.meshgrid(self._x, self.step * nodes[:, 1], indexing="ij")
        values = field(np.column_stack([x.ravel(), y.ravel()]))
        by_field = np.ascontiguousarray(np.moveaxis(values, 2, 0)).view(float)
        parts = (self._transform @ by_field.reshape(3, len(x), -1)).view(complex)
        return parts.reshape(3, -1, len(nodes), values.shape[1]).transpose(2, 1, 3, 0)

    def self_interaction(self) -> np.ndarray:
        return self._self_interaction


@compiled
def _gather(
    table: np.ndarray, span: int, first: np.ndarray, second: np.ndarray, out: np.ndarray
) -> None:
    for block in range(len(table)):
        for i in range(len(first)):
            x, y = first[i, 0], first[i, 1]
            for j in range(len(second)):
                apart = np.uint64(abs(x - second[j, 0]) * span + abs(y - second[j, 1]))
                out[block, i, j] = table[block, apart, 0]


@compiled
def _scatter(
    table: np.ndarray, span: int, first: np.ndarray, second: np.ndarray, weights: np.ndarray
) -> None:
    for block in range(len(table)):
        for i in range(len(first)):
            x, y = first[i, 0], first[i, 1]
            for j in range(len(second)):
                apart = np.uint64(abs(x - second[j, 0]) * span + abs(y - second[j, 1]))
                table[block, apart, 0] += weights[block, i, j]


def _strike_wavenumbers(least_depth: float, aside: float) -> tuple[np.ndarray, np.ndarray]:
    """The midpoint rule in a variable that is smooth in k, and its weights."""
    k = _SMOOTH_WAVENUMBER * np.sinh(
        np.linspace(0, np.arcsinh(_STRIKE_EXTINCTION / least_depth / _SMOOTH_WAVENUMBER), 2000)
    )
    count = np.arcsinh(k / _SMOOTH_WAVENUMBER) / _STRIKE_STEP + k * aside / _STRIKE_PHASE
    k = np.interp(np.arange(0.5, count[-1]), count, k)
    return k, 1 / (1 / (_STRIKE_STEP * np.hypot(k, _SMOOTH_WAVENUMBER)) + aside / _STRIKE_PHASE)
