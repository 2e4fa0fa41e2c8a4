"""The cells of a random field, and the map from standard normal numbers to their values.

The field g has unit variance. Its correlation is a product: one factor along the line, and one
down the rows. With the Matérn function m(r) = (1 + r) exp(-r) and r = sqrt(3) distance / length,

    along the line:  (1 - layering) m(lateral length) + layering
    down the rows:   0.55 m(vertical length) + 0.3 m(5 vertical lengths) + 0.15

so thin beds, thick bodies and a common level all occur. Rows of different zones are independent.
A cell's value is  low + (high - low) logistic(0.8 g + b),  where b gives it its median.

Stores hold the standard normal numbers, so these constants are part of their format.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from csemtk.earth.cells import Cells
from csemtk.earth.profile import Profile

USUAL_LAYERING = 0.2  # the share of the variance that is the same all along the line
_VERTICAL = ((0.55, 1.0), (0.3, 5.0), (0.15, np.inf))  # (share, scale) of the sum above
_SPREAD = 0.8  # of the logit; most of a draw stays near the median, and resistors are rare
_RATIO_SPREAD = 1.6  # nearly uniform between its bounds
_COLUMNS_IN_A_LENGTH = 4  # so that the field is nearly linear between two columns
_ROWS_IN_A_LENGTH = 2  # at the seafloor; the data resolve no thinner bed
_THICKENING = 0.04  # of a row's depth below the seafloor, since the data see ever less


class Zones(NamedTuple):
    """From the seafloor down. The horizons part them."""

    low: np.ndarray
    high: np.ndarray
    median: np.ndarray
    """All of log10 resistivity."""


def _factor(places: np.ndarray, length: float, parts: Sequence[tuple[float, float]]) -> np.ndarray:
    """The Cholesky factor of a correlation matrix."""
    gap = np.sqrt(3) * np.abs(places[:, None] - places) / length
    correlation = sum(share * (1 + gap / scale) * np.exp(-gap / scale) for share, scale in parts)
    return np.linalg.cholesky(correlation + 1e-9 * np.eye(len(places)))


def room_of(width: np.ndarray, log_ratio: tuple[float, float] | None) -> np.ndarray:
    """The range that the usual anisotropy leaves to the smaller of the two resistivities."""
    least, most = (np.clip(each, -width, width) for each in log_ratio or (0.0, 0.0))
    return width - np.abs(least + most) / 2


def count_columns(distance: tuple[float, float], lateral: float) -> int:
    return 1 + max(1, round((distance[1] - distance[0]) / lateral * _COLUMNS_IN_A_LENGTH))


class Grid(Cells):
    """Rows divide each zone in proportion. Under the last horizon they run parallel to it."""

    def __init__(
        self,
        distance: tuple[float, float],
        bottom: float,
        lengths: tuple[float, float],
        surfaces: Sequence[Profile],
        zones: Zones,
        directions: int,
        log_ratio: tuple[float, float] | None,
        layering: float,
    ) -> None:
        """``surfaces`` are the seafloor and the horizons. ``log_ratio`` bounds the anisotropy."""
        self._surfaces = surfaces
        self._log_ratio = log_ratio
        self.distance = centres = np.linspace(*distance, count_columns(distance, lengths[0]))
        depths = self._depths(centres)
        thickness = np.diff(depths, axis=1)
        usual = thickness.sum(axis=0) / np.maximum((thickness > 0).sum(axis=0), 1)
        usual = np.maximum(np.r_[usual, bottom - depths[:, -1].min()], 1.0)

        # Rows are equal steps in log(scale + depth below the seafloor).
        scale = lengths[1] / _ROWS_IN_A_LENGTH / _THICKENING
        marks = scale + np.r_[0, np.cumsum(usual)]
        counts = np.maximum(np.round(np.diff(np.log(marks)) / _THICKENING), 1).astype(int)
        steps = [
            np.geomspace(marks[i], marks[i + 1], n + 1) - marks[i] for i, n in enumerate(counts)
        ]
        self._zone = np.repeat(np.arange(len(counts)), counts)
        units = np.r_[usual[:-1], 1.0]
        self._share = np.concatenate([each[:-1] for each in steps]) / units[self._zone]
        self.shape = directions, len(centres), len(self._zone)

        self._along = _factor(centres, lengths[0], ((1 - layering, 1.0), (layering, np.inf)))
        middles = ((each[1:] + each[:-1]) / 2 for each in steps)
        self._down = linalg.block_diag(*(_factor(z, lengths[1], _VERTICAL) for z in middles))
        self._low, self._width = zones.low[self._zone], (zones.high - zones.low)[self._zone]
        room = room_of(self._width, log_ratio)
        self._shift = special.logit((zones.median[self._zone] - self._low) / room)

    def _depths(self, distance: np.ndarray) -> np.ndarray:
        """(distance, surface). A horizon that rises to the one above it pinches its zone out."""
        depths = np.column_stack([each.at(distance) for each in self._surfaces])
        return np.maximum.accumulate(depths, axis=1)

    def faces(self, distance: np.ndarray) -> np.ndarray:
        depths = self._depths(distance)
        span = np.diff(depths, axis=1, append=depths[:, -1:] + 1)
        return depths[:, self._zone] + self._share * span[:, self._zone]

    def fields(self, normal: np.ndarray) -> np.ndarray:
        """The Gaussian fields g: (..., field, column, row)."""
        fields = normal.reshape(-1, self.shape[2]) @ self._down.T
        return self._along @ fields.reshape(*normal.shape[:-1], *self.shape)

    def normal_jtvec(self, by_fields: np.ndarray) -> np.ndarray:
        """The transpose of `fields`."""
        derivatives = (self._along.T @ by_fields).reshape(-1, self.shape[2]) @ self._down
        return derivatives.reshape(*by_fields.shape[:-3], self.size)

    def _squashed(self, fields: np.ndarray) -> np.ndarray:
        """Each field between 0 and 1."""
        squashed = special.expit(_SPREAD * fields + self._shift)
        if self._log_ratio is not None:
            squashed[..., 1, :, :] = special.expit(_RATIO_SPREAD * fields[..., 1, :, :])
        return squashed

    def _ratio(self, squashed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log10 of vertical over horizontal resistivity, and the width of its range."""
        assert self._log_ratio is not None
        least, most = (np.clip(each, -self._width, self._width) for each in self._log_ratio)
        return least + (most - least) * squashed[..., 1, :, :], most - least

    def values(self, normal: np.ndarray) -> np.ndarray:
        return self.values_of(self.fields(normal))

    def values_of(self, fields: np.ndarray) -> np.ndarray:
        squashed = self._squashed(fields)
        if self._log_ratio is None:
            return self._low + self._width * squashed
        # The smaller resistivity takes what room the ratio leaves, so both keep within bounds.
        ratio = self._ratio(squashed)[0]
        smaller = self._low + (self._width - np.abs(ratio)) * squashed[..., 0, :, :]
        return np.stack([smaller + np.maximum(ratio, 0), smaller - np.minimum(ratio, 0)], axis=-3)

    def shares(self, values: np.ndarray) -> np.ndarray:
        return (values - self._low) / self._width

    def jtvec(self, normal: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        return self.normal_jtvec(self.fields_jtvec(self.fields(normal), derivatives))

    def fields_jtvec(self, fields: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        """From derivatives by the values to derivatives by the fields, cell by cell."""
        squashed = self._squashed(fields)
        steepness = squashed * (1 - squashed)
        if self._log_ratio is None:
            return derivatives * (_SPREAD * self._width * steepness)
        ratio, width = self._ratio(squashed)
        vertical = derivatives[..., 0, :, :]
        both = derivatives.sum(axis=-3)
        by_ratio = np.where(ratio >= 0, vertical - both * squashed[0], 0.0)
        by_ratio += np.where(ratio < 0, vertical - both * (1 - squashed[0]), 0.0)
        by_smaller = both * (_SPREAD * (self._width - np.abs(ratio)) * steepness[0])
        return np.stack([by_smaller, by_ratio * (_RATIO_SPREAD * width * steepness[1])], -3)
