"""Gravity and magnetic surveys over a world of layers."""

import math
from importlib import import_module
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._compile import implements
from csemtk._extras import import_extra
from csemtk.data.checks import refuse_rows
from csemtk.earth.world.boundary import Extent, linear_weights
from csemtk.earth.world.box import BoxPrior
from csemtk.earth.world.rock import DENSITY, SUSCEPTIBILITY
from csemtk.earth.world.surfaces import depths_of
from csemtk.errors import InputError
from csemtk.physics.potential.columns import (
    ColumnTable,
    columns_jtvec,
    exact_field,
    make_columns,
    single_table,
    sum_columns,
)
from csemtk.sampling.interface import Problem
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Probe
from csemtk.surveys.world.sensor import Ground, jtvec, respond
from csemtk.surveys.world.survey import WorldSurvey

_MOST_ENTRIES = 100_000_000  # voxels times stations: a table of 1.2 GB
_LEAST_HEIGHT = 1e-3  # m; the magnetic field is singular on the edge of a cell
_CELLS = (20, 20, 40)  # along x, y and depth; voxels in depth cost a prediction nothing
_PADDING = 100_000.0  # m: so far that the edge of the box gives no anomaly of its own
_COST = 1.5e-4  # microseconds for each row of the table and each station, roughly


class PotentialField(NamedTuple):
    columns: ColumnTable
    logarithmic: bool
    share: np.ndarray
    """The weight of each row in the mean that is removed; all 0 if none is."""
    level: float
    """The mean of the data."""
    values: np.ndarray
    by_value: np.ndarray
    adjoint: np.ndarray


@implements(respond, PotentialField)
def _respond(field: PotentialField, ground: Ground, out: np.ndarray) -> None:
    for layer, value in enumerate(ground.rock):
        field.values[layer] = 10.0**value if field.logarithmic else value
    sum_columns(field.columns, ground.tops, field.values, out)
    offset = field.level
    for row, share in enumerate(field.share):
        offset -= share * out[row]
    for row in range(len(out)):
        out[row] += offset


@implements(jtvec, PotentialField)
def _jtvec(field: PotentialField, ground: Ground, adjoint: np.ndarray, derivatives: Ground) -> None:
    total = 0.0
    for each in adjoint:
        total += each
    for row, share in enumerate(field.share):
        field.adjoint[row] = adjoint[row] - share * total
    for layer in range(len(field.values)):
        field.by_value[layer] = 0.0
    values = field.values
    columns_jtvec(
        field.columns, ground.tops, values, field.adjoint, derivatives.tops, field.by_value
    )
    for layer, derivative in enumerate(field.by_value):
        derivatives.rock[layer] += derivative * (
            math.log(10.0) * values[layer] if field.logarithmic else 1.0
        )


class _Plan(NamedTuple):
    extent: Extent
    table: np.ndarray
    """(face, column, station)"""
    single: np.ndarray


class Potential(WorldSurvey):
    """A field that is linear in one property of the rocks."""

    _COLUMNS: ClassVar = {"z": "m"}
    _SENSES: ClassVar[int]
    _field: np.ndarray | None = None

    def __init__(
        self,
        data: Any,
        *,
        cells: tuple[int, int, int] = _CELLS,
        padding: float = _PADDING,
        remove_mean: bool = True,
        interpolate: bool = False,
        noise: Noise | None = None,
        weight: float = 1.0,
    ) -> None:
        super().__init__(data, noise, weight)
        if np.shape(cells) != (3,):
            raise InputError(f"cells must be three counts, along x, y and depth; got {cells!r}.")
        self.cells = tuple(check.whole("cells", count, 1) for count in cells)
        if math.prod(self.cells) * self.data.sizes["datum"] > _MOST_ENTRIES:
            raise InputError(
                f"cells={self.cells} times {self.data.sizes['datum']:,} stations is more than "
                f"{_MOST_ENTRIES:,}, too large a table. Use fewer cells, or thin the stations."
            )
        self.padding = check.number("padding", padding)
        if self.padding < 0:
            raise InputError(f"padding must not be negative; got {padding!r}.")
        self.remove_mean = check.flag("remove_mean", remove_mean)
        self.interpolate = check.flag("interpolate", interpolate)
        if interpolate:
            z = self.data.z.values
            refuse_rows(self.data, "z", z != z[0], f"{z[0]:g} in all rows, to interpolate")
        self._planned: _Plan | None = None

    def _check_world(self, world: BoxPrior, values: np.ndarray) -> None:
        super()._check_world(world, values)
        wanted = f"at or above the world's top, {world.depth[0]:g} m"
        advice = "z is a depth, so a height is negative."
        refuse_rows(self.data, "z", self.data.z.values > world.depth[0], wanted, advice)
        import_extra("choclo", "potential", f"{type(self).__name__} data")

    def _places(self, world: BoxPrior) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.meshgrid(world._centres("x", self.cells[0]), world._centres("y", self.cells[1]))
        return x.ravel(), y.ravel()

    def _plan(self, world: BoxPrior) -> _Plan:
        if self._planned is None or self._planned.extent != world._extent:
            table = self._tabulate(world)
            self._planned = _Plan(world._extent, table, single_table(table))
        return self._planned

    def _tabulate(self, world: BoxPrior) -> np.ndarray:
        import_extra("choclo", "potential", f"{type(self).__name__} data")
        column_fields = import_module("csemtk.physics.potential.prisms").column_fields
        spans = zip(world._extent, self.cells, strict=True)
        edges = tuple(np.linspace(*span, count + 1) for span, count in spans)
        for faces in edges[:2]:
            faces[[0, -1]] += -self.padding, self.padding
        x, y = self.data.x.values, self.data.y.values
        z = np.minimum(self.data.z.values, world.depth[0] - _LEAST_HEIGHT)
        table = np.zeros((len(x), self.cells[0] * self.cells[1], self.cells[2] + 1))
        if self.interpolate:
            east, north = (world._centres(a, n, 1) for a, n in zip("xy", self.cells, strict=False))
            along_x, along_y = linear_weights(east, x), linear_weights(north, y)
            for i, j in np.argwhere(along_x.T @ along_y):
                fields = column_fields(edges, np.array([east[i], north[j], z[0]]), self._field)
                for row in np.flatnonzero(shares := along_x[:, i] * along_y[:, j]):
                    table[row] += shares[row] * fields
        else:
            for number, station in enumerate(np.column_stack([x, y, z])):
                table[number] = column_fields(edges, station, self._field)
        return np.ascontiguousarray(table.transpose(2, 1, 0))

    def _mean(self) -> tuple[np.ndarray, float]:
        """`PotentialField.share` and `PotentialField.level`. A bare geometry has no mean."""
        value, error = self.data.value.values, self.data.error.values
        if not self.remove_mean or not np.isfinite(value).all():
            return np.zeros(len(value)), 0.0
        share = error**-2.0 if (error > 0).all() else np.ones(len(value))
        return share / share.sum(), float(share @ value / share.sum())

    def _physics(self, world: BoxPrior) -> tuple[PotentialField, float]:
        (_, table, single), layers = self._plan(world), len(world.layers)
        columns = make_columns(table, single, world.depth, layers)
        work = np.zeros(layers), np.zeros(layers), np.zeros(table.shape[2])
        field = PotentialField(columns, self._SENSES == SUSCEPTIBILITY, *self._mean(), *work)
        return field, _COST * len(columns.rows) * len(columns.sums)

    def _join(self, problem: Problem, prior: BoxPrior, earth: Any, index: int) -> Probe:
        """The sampler's table is in single precision, so its predictions are audited."""
        super()._join(problem, prior, earth, index)
        return lambda state: self._predict_states(prior, state[None])[0]

    def _predict(self, model: Any) -> np.ndarray:
        world, rocks = self._world_of(model), model._rocks
        tops = depths_of(world._surfaces(*self._places(world)), model._shifts[None])[0]
        values = 10 ** rocks[SUSCEPTIBILITY] if self._SENSES == SUSCEPTIBILITY else rocks[DENSITY]
        field = exact_field(self._plan(world).table, world.depth, tops, values)
        share, level = self._mean()
        return field - share @ field + level

    def _arguments(self) -> dict[str, Any]:
        names = "cells", "padding", "remove_mean", "interpolate"
        return {name: getattr(self, name) for name in names} | super()._arguments()


class Gravity(Potential):
    """Vertical gravity above a `World`, in mGal and positive downward.

    Parameters
    ----------
    data
        A dict, ``DataFrame`` or ``Dataset`` with ``x``, ``y``, ``z`` (m; z is a depth, so heights
        are negative), ``value`` and ``error``. To `simulate`, the last two may be left out.
    cells
        Voxels along x, y and depth. Boundaries count at the centres of the columns.
    padding
        How far the outermost columns reach beyond the world, m.
    remove_mean
        Fit anomalies whose zero is unknown: every prediction is shifted to the data's mean,
        weighted by the inverse squares of the errors.
    interpolate
        Compute the field above the centres of the columns, and interpolate it to the stations.
        It hides the steps between columns from stations close to a shallow boundary.
    noise
        By default Gaussian, with the stated errors.
    weight
        The power to which the likelihood is raised; 0.5 suits data that are all there twice.
    """

    _UNITS, _SENSES = "mGal", DENSITY


class Magnetics(Potential):
    """The total-field anomaly above a `World`, in nT, from induced magnetisation alone.

    Parameters
    ----------
    data
        As for `Gravity`, with ``value`` and ``error`` in nT.
    field
        The inducing field in nT: east, north and down.
    **options
        ``cells``, ``padding``, ``remove_mean``, ``interpolate``, ``noise`` and ``weight``, as for
        `Gravity`.
    """

    _UNITS, _SENSES = "nT", SUSCEPTIBILITY

    def __init__(self, data: Any, field: ArrayLike, **options: Any) -> None:
        super().__init__(data, **options)
        self.field = self._field = check.vector("field", field)
        if len(self.field) != 3 or not 1e3 <= np.linalg.norm(self.field) <= 1e6:
            raise InputError(
                "field must be (east, north, down) in nT, of a strength from 1,000 to 1,000,000; "
                f"got {field!r}."
            )

    def _arguments(self) -> dict[str, Any]:
        return {"field": self.field.tolist(), **super()._arguments()}
