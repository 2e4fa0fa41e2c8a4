"""What CSEM soundings and lines share: the checks of their table, and synthetic data."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.amplitude import error_per_relative_error
from csemtk.data.checks import check_data_or_geometry, refuse_rows, words
from csemtk.data.table import MT_COMPONENTS
from csemtk.errors import InputError
from csemtk.surveys.noise.binding import Series, number_rows
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.quantities import Readings, values_of
from csemtk.surveys.survey import Needed, Survey


class CSEMSurvey(Survey[Needed]):
    def __init__(self, data: xr.Dataset, noise: Noise | None) -> None:
        check_data_or_geometry(data)
        advice = "Give the MT rows to ct.MT, and select the others: data.source_type != 'natural'."
        natural = np.isin(words(data, "component"), MT_COMPONENTS)
        refuse_rows(data, "component", natural, "a CSEM component", advice)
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
        relative
            As a fraction of the field's amplitude.
        floor
            The noise floor, in the field's unit; ``{"E": ..., "B": ...}`` if the rows hold both.
        """
        kinds = words(self.data, "component").astype("U1")
        if not isinstance(floor, Mapping):
            if len(set(kinds)) > 1 and floor != 0:
                raise InputError("E and B differ in unit: give floor={'E': ..., 'B': ...}.")
            floor = dict.fromkeys(kinds.tolist(), floor)
        floors = {
            kind: check.number(f"floor[{kind!r}]", floor.get(kind)) for kind in set(kinds.tolist())
        }
        if min(check.number("relative", relative), *floors.values()) < 0:
            raise InputError(f"relative and floor cannot be negative; got {relative} and {floor}.")
        exact, amplitude = self._predict_with_amplitude(model)
        noise = np.hypot(relative * amplitude, [floors[kind] for kind in kinds])
        linear = ~np.isin(words(self.data, "quantity"), ("phase", "log10_amplitude"))
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = noise / amplitude * error_per_relative_error(self.data, amplitude)
        return self._with_noise(exact, np.where(linear, noise, scaled), seed)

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


def predict_rows(rows: Readings, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value of each row, and the amplitude of its field."""
    other = np.where(rows.second != rows.first, np.abs(fields[rows.second]), 0)
    return values_of(rows, fields), np.hypot(np.abs(fields[rows.first]), other)


def signed_offsets(data: xr.Dataset) -> np.ndarray:
    """Offsets, negative on one side of the receiver."""
    gap = np.array([(data[f"receiver_{c}"] - data[f"source_{c}"]).values for c in "xy"])
    along = np.linalg.eigh(gap @ gap.T)[1][:, -1] @ gap
    return np.where(along < 0, -1, 1) * data.offset.values


def mean_resistivity(data: xr.Dataset) -> float:
    return 1 / float((1 / data.sea_resistivity).mean())
