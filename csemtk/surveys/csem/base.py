"""What CSEM soundings and lines share: the checks of their table, and synthetic data."""

import copy
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.amplitude import error_per_relative_error, field_amplitude
from csemtk.data.checks import (
    check_columns,
    check_data_or_geometry,
    measured_fields,
    refuse_rows,
    words,
)
from csemtk.data.table import MT_COMPONENTS
from csemtk.earth import limits
from csemtk.errors import InputError
from csemtk.surveys.calibration.basis import make_basis
from csemtk.surveys.calibration.priors import free_unknown_headings
from csemtk.surveys.noise.binding import Series, number_rows
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.quantities import Readings, values_of
from csemtk.surveys.survey import Needed, Probe, Survey

_MODEST_TURN = 30.0  # degrees; the stronger component keeps its size under such a turn


class CSEMSurvey(Survey[Needed]):
    _INSTRUMENT_ERRORS = ("gain", "clock", "heading")

    def __init__(self, data: xr.Dataset, noise: Noise | None) -> None:
        check_columns(data)
        data, noise, guesses = free_unknown_headings(data, noise)
        self._guesses = tuple(guesses)
        check_data_or_geometry(data)
        advice = "Give the MT rows to ct.MT, and select the others: data.source_type != 'natural'."
        natural = np.isin(words(data, "component"), MT_COMPONENTS)
        refuse_rows(data, "component", natural, "a CSEM component", advice)
        limits.within("The offset", data.offset.values, limits.MAX_OFFSET)
        for role in ("source", "receiver"):
            limits.within(f"{role}_length", data[f"{role}_length"].values, limits.MAX_WIRE)
        super().__init__(data, noise)

    def simulate(
        self,
        model: Any,
        *,
        relative: float = 0.05,
        floor: float | Mapping[str, float] = 0.0,
        seed: int | None = None,
    ) -> xr.Dataset:
        """Synthetic data: this survey's rows, with a model's prediction and Gaussian noise.

        The real and the imaginary part each get the error sqrt((relative x amplitude)^2 +
        floor^2), and other quantities its equivalent.

        Parameters
        ----------
        model
            The earth, as for `predict`.
        relative : float
            The error as a fraction of the field's amplitude.
        floor : float or dict
            The noise floor, in V/(A m^2) or T/(A m); ``{"E": ..., "B": ...}`` for both.
        seed : int, optional
            The seed of the noise.

        Returns
        -------
        xarray.Dataset
            A copy of the table with new values and errors. The instruments are exact.
        """
        floors = noise_floors(measured_fields(self.data), floor)
        if min(check.number("relative", relative), floors.min()) < 0:
            raise InputError(f"relative and floor cannot be negative; got {relative} and {floor}.")
        exact, amplitude = self._predict_with_amplitude(model)
        noise = np.hypot(relative * amplitude, floors)
        linear = ~np.isin(words(self.data, "quantity"), ("phase", "log10_amplitude"))
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = noise / amplitude * error_per_relative_error(self.data, amplitude)
        return self._with_noise(exact, np.where(linear, noise, scaled), seed)

    @abstractmethod
    def _place(self) -> None:
        """Set up the physics for the rows of ``self.data``."""

    def _make_basis(self) -> tuple[Survey, Any]:
        assert self._instruments is not None
        basis = copy.copy(self)
        basis.data, response = make_basis(self.data, self._instruments)
        basis._instruments = None
        basis._place()  # noqa: SLF001
        return basis, response

    def _comparable(self) -> np.ndarray:
        """The rows that resemble a prediction even if their receiver is turned within its prior."""
        if self._instruments is None or not self._instruments.heading.any():
            return np.ones(self.data.sizes["datum"], bool)
        data = self.data
        width = self._instruments.heading[self._instruments.of_row]
        ends = (data[f"{role}_{c}"].values for role in ("source", "receiver") for c in "xy")
        place = number_rows(*ends, data.frequency.values, words(data, "component").astype("U1"))
        amplitude = np.nan_to_num(field_amplitude(data))
        strongest = np.zeros(len(place))
        np.maximum.at(strongest, place, amplitude)
        return (width == 0) | ((width <= _MODEST_TURN) & (amplitude >= strongest[place]))

    def _audit(self, prior: Needed, probe: Probe, states: np.ndarray) -> dict[str, float]:
        if self._instruments is None:
            return super()._audit(prior, probe, states)
        basis = self._basis[0]
        worst = 0.0
        size = np.sqrt(2) * basis.data.value.values
        error = basis.data.error.values
        for state in states:
            exact = basis._predict(prior._model(state))
            gap = np.abs(probe(state) - exact) / np.maximum(error, (np.abs(exact) - size) / 10)
            worst = max(worst, float(np.nan_to_num(gap).max()))
        return {"forward_error": worst}

    def _series(self) -> Series:
        data = self.data
        # The instrument that stays in place makes the gather: as a rule, the receiver.
        places = (
            number_rows(*(data[f"{role}_{c}"].values for c in "xyz"))
            for role in ("receiver", "source")
        )
        gather = min(places, key=np.max)
        kinds = (words(data, name) for name in ("component", "quantity", "source_type"))
        return number_rows(gather, data.frequency.values, *kinds), signed_offsets(data)

    def _predict(self, model: Any) -> np.ndarray:
        return self._predict_with_amplitude(model)[0]

    @abstractmethod
    def _predict_with_amplitude(self, model: Any) -> tuple[np.ndarray, np.ndarray]: ...


def noise_floors(kinds: np.ndarray, floor: float | Mapping[str, float]) -> np.ndarray:
    """The noise floor of each row, whose kind of field is "E" or "B"."""
    present = set(kinds.tolist())
    if not isinstance(floor, Mapping):
        if len(present) > 1 and floor != 0:
            raise InputError("E and B differ in unit: give floor={'E': ..., 'B': ...}.")
        floor = dict.fromkeys(present, floor)
    floors = {kind: check.number(f"floor[{kind!r}]", floor.get(kind)) for kind in present}
    return np.array([floors[kind] for kind in kinds.tolist()])


def predict_rows(rows: Readings, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value of each row, and the amplitude of its field."""
    other = np.where(rows.second != rows.first, np.abs(fields[rows.second]), 0)
    return values_of(rows, fields), np.hypot(np.abs(fields[rows.first]), other)


def signed_offsets(data: xr.Dataset) -> np.ndarray:
    """Offsets, negative on one side of the receiver."""
    gap = np.array([(data[f"receiver_{c}"] - data[f"source_{c}"]).values for c in "xy"])
    along = np.linalg.eigh(gap @ gap.T)[1][:, -1] @ gap
    return np.where(along < 0, -1, 1) * data.offset.values
