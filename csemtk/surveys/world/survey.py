"""What the surveys of a world share: a table of stations, and the way into a problem."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.checks import refuse_rows
from csemtk.data.options import listing
from csemtk.earth.world.box import BoxPrior
from csemtk.earth.world.model import WorldModel
from csemtk.earth.world.rock import PROPERTIES
from csemtk.earth.world.surfaces import Surfaces
from csemtk.errors import InputError
from csemtk.sampling.interface import Problem
from csemtk.surveys.noise.binding import Series
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Probe, Survey
from csemtk.surveys.world.sensor import Sensor, SensorFit, SensorTerm, make_sensor, predict_each

_TEXT = ""
_SURFACE_COST = 3e-4  # microseconds for each control point and place, roughly


class WorldSurvey(Survey[BoxPrior]):
    """A survey of a `World`."""

    _NEEDS = BoxPrior
    _ON_A_MAP = True
    _COLUMNS: ClassVar[dict[str, str]]
    """The columns needed beside x, y, value and error, with their units; none for text."""
    _UNITS: ClassVar[str]
    _SENSES: ClassVar[int | None]
    """The rock property that it needs."""

    def __init__(self, data: Any, noise: Noise | None, weight: float) -> None:
        super().__init__(self._table(data), noise)
        self.weight = check.number("weight", weight, positive=True)
        if self.weight != 1 and self.noise.scale == "integrated":
            raise InputError("With weight=, a noise scale cannot be integrated: use 'sampled'.")
        if self.noise.correlation is not None:
            self._series()

    def _table(self, data: Any) -> xr.Dataset:
        kind, needed = type(self).__name__, {"x": "m", "y": "m", **self._COLUMNS}
        if not hasattr(data, "keys") or any(name not in data for name in needed):
            found = listing(map(str, data.keys())) if hasattr(data, "keys") else type(data).__name__
            raise InputError(
                f"{kind} needs a table with the columns {', '.join(needed)}, value and error; "
                f"got {found}."
            )
        units = needed | {"value": self._UNITS, "error": self._UNITS}
        columns = dict.fromkeys(units, np.array(np.nan))
        for key in data.variables if isinstance(data, xr.Dataset) else data:
            columns[str(key)] = self._column(data[key], str(key), units.get(str(key)))
        columns.pop("datum", None)
        rows = max(column.size for column in columns.values())
        for name, column in columns.items():
            if column.shape not in ((), (rows,)):
                raise InputError(
                    f"Each column must be one value or a flat list of {rows}, but {name} has the "
                    f"shape {column.shape}."
                )
        table = xr.Dataset({name: ("datum", np.resize(c, rows)) for name, c in columns.items()})
        for name, unit in units.items():
            table[name].attrs["units"] = unit or "1"
            if name in needed and unit != _TEXT:
                refuse_rows(table, name, ~np.isfinite(table[name].values), "a finite number")
        return table

    def _column(self, given: Any, name: str, unit: str | None) -> np.ndarray:
        stated = getattr(given, "attrs", {}).get("units", unit)
        if unit and str(stated).lower() != unit.lower():
            raise InputError(f"data.{name} is in {stated}. Convert it to {unit}.")
        try:
            column = np.asarray(given, float if unit else None)
        except (TypeError, ValueError):
            raise InputError(f"data.{name} must be numbers, in {unit}.") from None
        return column.astype(str) if unit == _TEXT or column.dtype.kind in "OT" else column

    def simulate(self, model: WorldModel, *, error: Any, seed: int | None = None) -> xr.Dataset:
        """Return synthetic data with Gaussian noise.

        Parameters
        ----------
        model : WorldModel
            From `World.model`.
        error : float or array
            The standard deviation of the noise, in the data's units: one, or one for each row.
        seed : int, optional
            By default a fresh one.

        Returns
        -------
        xarray.Dataset
            The survey's table, with new ``value`` and ``error``.
        """
        errors, rows = check.vector("error", error, positive=True), self.data.sizes["datum"]
        if len(errors) not in (1, rows):
            raise InputError(f"There are {rows} rows, but error has {len(errors)} values.")
        return self._with_noise(self._predict(model), np.resize(errors, rows), seed)

    def _check_prior(self, prior: BoxPrior) -> None:
        super()._check_prior(prior)
        self._check_world(prior, prior._base)

    def _check_world(self, world: BoxPrior, values: np.ndarray) -> None:
        for name, (low, high) in (("x", world.x), ("y", world.y)):
            outside = (self.data[name].values < low) | (self.data[name].values > high)
            wanted = f"in the world, from {low:g} to {high:g} m"
            refuse_rows(self.data, name, outside, wanted, "Widen the world, or select rows.")
        if self._SENSES is not None:
            missing = np.array(world.layers)[np.isnan(world._split(values)[0][self._SENSES])]
            if len(missing):
                raise InputError(
                    f"{type(self).__name__} data need {[*PROPERTIES][self._SENSES]}= for every "
                    f"rock; it is missing for {listing(missing)}."
                )

    @abstractmethod
    def _places(self, world: BoxPrior) -> tuple[np.ndarray, np.ndarray]:
        """The x and y at which it needs the boundaries."""

    @abstractmethod
    def _physics(self, world: BoxPrior) -> tuple[Any, float]:
        """A new tuple that implements `respond` and `jtvec`, and its cost in microseconds."""

    def _world_of(self, model: Any) -> BoxPrior:
        check.instance("model", model, WorldModel, "one from world.model() or post.model(i)")
        self._check_world(model._world, model._values)
        return model._world

    def _predict(self, model: Any) -> np.ndarray:
        world, out = self._world_of(model), np.empty((1, self.data.sizes["datum"]))
        sensor = self._predictor(world, {})[0]._replace(values=model._values.copy())
        predict_each(sensor, model._values[None, world._free].copy(), out)
        return out[0]

    def _predictor(self, prior: BoxPrior, earth: dict[bytes, Surfaces]) -> tuple[Sensor, float]:
        (physics, cost), places = self._physics(prior), self._places(prior)
        if (key := np.array(places).tobytes()) not in earth:
            earth[key] = prior._surfaces(*places)
            cost += _SURFACE_COST * earth[key].weights.size
        return make_sensor(physics, prior, earth[key], self._SENSES or 0), cost

    def _predict_states(self, world: BoxPrior, states: np.ndarray) -> np.ndarray:
        """The predictions (state, row), as the sampler makes them."""
        out = np.empty((len(states), self.data.sizes["datum"]))
        predict_each(self._predictor(world, {})[0], np.array(states, order="C"), out)
        return out

    def _join(self, problem: Problem, prior: BoxPrior, earth: Any, index: int) -> Probe | None:
        super()._join(problem, prior, earth, index)
        problem.likelihoods[-1] = SensorFit(problem.likelihoods[-1], self.weight)
        problem.differentiable.append(SensorTerm(problem.likelihoods[-1]))
        return None

    def _series(self) -> Series:
        raise InputError(
            f"{type(self).__name__} data lie on a map, not along a series, so their noise takes "
            "no correlation=. Thin them until their errors are independent."
        )

    def _arguments(self) -> dict[str, Any]:
        return {"noise": self.noise, "weight": self.weight}
