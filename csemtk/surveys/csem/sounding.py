"""CSEM data over one layered column: the exact prediction, and a fast plan for a prior."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from csemtk.data.amplitude import error_per_relative_error, field_amplitude
from csemtk.data.checks import words
from csemtk.earth.model import LayeredModel, Sea
from csemtk.physics.layered.nodes import reduce_transform
from csemtk.physics.layered.plan import Plan, fields_over, make_plan, some_fields
from csemtk.physics.layered.sea import Water
from csemtk.physics.layered.seabed import Seabed
from csemtk.physics.layered.transform import Transform, full_transform
from csemtk.surveys.csem.instruments import fields_of
from csemtk.surveys.csem.levelling import on_land

PLAN_DRAWS = 1200  # seabeds from the prior, enough to fit a plan and to verify it on others
_SHARE_OF_ERROR = 0.02  # of a datum's error; a plan this close shifts no posterior noticeably
_SHARE_OF_FIELD = 4e-4  # of the field itself, for data whose errors are large
# The kernel needs water around its instruments. On land they lie under a film of 1e-6 S.
_FILM = Sea(1e-5, 10.0)


def seabed_of(model: LayeredModel, seafloor: float) -> Seabed:
    """The layers of a model that lie below the seafloor."""
    first = np.searchsorted(model.interfaces, seafloor, "right")
    thickness = np.diff([seafloor, *model.interfaces[first:], np.inf])
    return Seabed(thickness, 1 / model.resistivity[first:], 1 / model.vertical_resistivity[first:])


def smoothed(seabeds: Sequence[Seabed], rng: np.random.Generator) -> list[Seabed]:
    """Every other seabed with its contrasts shrunk.

    Draws from a prior are rough and real rocks are smoother, so a plan must serve both.
    """
    mixed = list(seabeds)
    for i in range(0, len(mixed), 2):
        thickness, *conductivities = mixed[i]
        layer = rng.integers(len(thickness))
        kept = rng.random()
        mixed[i] = Seabed(thickness, *(c[layer] * (c / c[layer]) ** kept for c in conductivities))
    return mixed


class Sounding:
    def __init__(self, data: xr.Dataset, sea: Sea) -> None:
        self.data = data
        self.seafloor = sea.seafloor
        if not sea.seafloor:
            film = 0 * data.source_z + _FILM.seafloor
            data = on_land(data).assign(source_z=film, receiver_z=film)
            sea = _FILM
        self.water = Water(np.atleast_1d(sea.depth), 1 / np.atleast_1d(sea.resistivity))
        self.fields = fields_of(data, sea.seafloor)
        frequency = self.fields.frequency
        self._parts = [np.flatnonzero(frequency == each) for each in np.unique(frequency)]

    @cached_property
    def _transforms(self) -> list[Transform]:
        fields = self.fields
        transforms = []
        for part in self._parts:
            sources, receivers = fields.sources.take(part), fields.receivers.take(part)
            transform = full_transform(self.water, fields.frequency[part[0]], sources, receivers)
            transform.constant[:] *= fields.factor[part]
            transform.weights[:] *= fields.factor[part, None, None]
            transforms.append(transform)
        return transforms

    @cached_property
    def _full_plan(self) -> Plan:
        return make_plan(self.water, self._transforms)

    def exact_fields(self, seabed: Seabed, fields: np.ndarray | None = None) -> np.ndarray:
        """All the fields, or those listed."""
        plan = self._full_plan
        return fields_over(plan if fields is None else some_fields(plan, fields), seabed)

    def field_errors(self, drawn: np.ndarray) -> np.ndarray:
        """The error of each field. Where the data give no amplitude, ``drawn`` fields give one."""
        amplitude, relative = self.observed()
        typical = np.where(np.isnan(amplitude), np.median(np.abs(drawn), axis=0), amplitude)
        return relative * typical + 1e-100

    def fast_plan(self, seabeds: Sequence[Seabed]) -> Plan:
        """A plan on few nodes whose error, over such seabeds, is small beside the data's.

        It is within 2 % of each datum's error (more where a model's field exceeds the datum), and
        within 4e-4 of the model's own field down to the weakest datum of its kind.
        """
        amplitude, relative = self.observed()
        kinds = 2 * self.fields.sources.magnetic + self.fields.receivers.magnetic
        known = np.where(np.isnan(amplitude), np.inf, amplitude)
        weakest = np.array([known[kinds == kind].min(initial=np.inf) for kind in range(4)])[kinds]
        reduced = []
        for part, full in zip(self._parts, self._transforms, strict=True):

            def tolerance(exact: np.ndarray, part: np.ndarray = part) -> np.ndarray:
                size = np.abs(exact)
                # A phase alone does not tell how strong its field is.
                weak = np.quantile(size, 0.1, axis=0) + 1e-100
                observed = np.where(np.isnan(amplitude[part]), weak, amplitude[part])
                return np.minimum(
                    _SHARE_OF_ERROR * relative[part] * np.maximum(size, observed),
                    _SHARE_OF_FIELD * np.maximum(size, np.minimum(weakest[part], observed)),
                )

            reduced.append(reduce_transform(self.water, full, seabeds, tolerance))
        return make_plan(self.water, reduced)

    def observed(self) -> tuple[np.ndarray, np.ndarray]:
        """For each field, its amplitude (no less than its error) and its least relative error."""
        data = self.data
        rows = self.fields.readings
        amplitude, error = field_amplitude(data), data.error.values
        linear = ~np.isin(words(data, "quantity"), ("phase", "log10_amplitude"))
        fallback = np.where(np.isnan(amplitude), np.abs(data.value.values), amplitude)
        amplitude = np.where(linear, np.maximum(fallback, error), amplitude)
        relative = error / error_per_relative_error(data, amplitude)
        result = np.full((2, len(self.fields.frequency)), np.nan)
        for field in (rows.first, rows.second):
            np.fmin.at(result[0], field, amplitude)
            np.fmin.at(result[1], field, relative)
        return result[0], result[1]


def plan_cost(plan: Plan, layers: float, anisotropic: bool) -> float:
    """Rough microseconds of a forward call."""
    return plan.lanes.size * layers * (0.007 + 0.004 * anisotropic) + plan.weights.size * 2.5e-4
