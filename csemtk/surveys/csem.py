"""A CSEM survey over one layered seabed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.amplitude import error_per_relative_error
from csemtk.data.checks import check_columns, check_table, refuse_rows, words
from csemtk.data.line import LEVEL, states
from csemtk.data.table import MT_COMPONENTS
from csemtk.earth.layers import Layers
from csemtk.earth.model import Sea
from csemtk.earth.stack import Stack
from csemtk.errors import InputError
from csemtk.physics.plan import fields_over
from csemtk.surveys.column import check_model, empty_seabed
from csemtk.surveys.csem_predictor import CSEMPredictor
from csemtk.surveys.csem_slopes import make_slopes
from csemtk.surveys.noise.binding import Series, number_rows
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.plausibility import warn_if_implausible
from csemtk.surveys.quantities import Readings, values_of
from csemtk.surveys.sounding import PLAN_DRAWS, Sounding, plan_cost, seabed_of, smoothed
from csemtk.surveys.survey import Survey


class CSEMSurvey(Survey):
    """What soundings and lines share: the table's checks, and synthetic data."""

    def __init__(self, data: xr.Dataset, noise: Noise | None) -> None:
        check_columns(data)
        check_table(data, need_values=not np.isnan(data.value.values).all())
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

    def _predict_with_amplitude(self, model: Any) -> tuple[np.ndarray, np.ndarray]:
        raise InputError("Use ct.CSEM or ct.CSEMLine.")


def predict_rows(rows: Readings, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value of each row, and the amplitude of its field."""
    other = np.where(rows.second != rows.first, np.abs(fields[rows.second]), 0)
    return values_of(rows, fields), np.hypot(np.abs(fields[rows.first]), other)


def signed_offsets(data: xr.Dataset) -> np.ndarray:
    """Offsets, negative on one side of the receiver."""
    gap = np.array([(data[f"receiver_{c}"] - data[f"source_{c}"]).values for c in "xy"])
    along = np.linalg.eigh(gap @ gap.T)[1][:, -1] @ gap
    return np.where(along < 0, -1, 1) * data.offset.values


class CSEM(CSEMSurvey):
    """CSEM data over one layered seabed.

    Parameters
    ----------
    data
        A table from `read` or `geometry`. Every source and receiver must be in the sea or on the
        seafloor.
    sea
        By default the sea that the data state: the receiver's depth, and the mean conductivity.
    noise
        By default Gaussian, with the stated errors.
    """

    _PRIORS = ("Layers",)

    def __init__(
        self, data: xr.Dataset, sea: Sea | None = None, *, noise: Noise | None = None
    ) -> None:
        super().__init__(data, noise)
        self.sea = stated_sea(self.data) if sea is None else sea
        check.instance("sea", self.sea, Sea, "a ct.Sea(depth=..., resistivity=...)")
        self._seafloor = self.sea.seafloor
        self._sounding = Sounding(self.data, self.sea)

    def _predict_with_amplitude(self, model: Any) -> tuple[np.ndarray, np.ndarray]:
        check_model(model, self._seafloor)
        fields = self._sounding.exact_fields(seabed_of(model, self._seafloor))
        return predict_rows(self._sounding.fields.readings, fields)

    def _predictor(self, prior: Layers, earth: Stack) -> tuple[CSEMPredictor, float]:
        rng = np.random.default_rng(0)
        models = (prior._draw(self._seafloor, rng) for _ in range(PLAN_DRAWS))
        seabeds = smoothed([seabed_of(model, self._seafloor) for model in models], rng)
        sounding = self._sounding
        plan = sounding.fast_plan(seabeds)
        drawn = np.array([fields_over(plan, seabed) for seabed in seabeds])
        warn_if_implausible([(sounding, drawn)])
        slopes = make_slopes(plan, earth, drawn, sounding.field_errors(drawn))
        seabed = empty_seabed(earth.capacity + 1)
        cost = plan_cost(plan, 2 + earth.capacity / 2, prior.anisotropic)
        return CSEMPredictor(earth, seabed, plan, sounding.fields.readings, slopes), cost

    def _arguments(self) -> dict[str, Any]:
        return {"sea": self.sea, "noise": self.noise}


def stated_sea(data: xr.Dataset) -> Sea:
    """The sea of a table that states one."""
    if not (states(data, "sea_depth") and states(data, "sea_resistivity")):
        raise InputError(
            "These data do not state the sea. Give it: ct.Sea(depth=..., resistivity=...)."
        )
    shallowest, deepest = float(data.sea_depth.min()), float(data.sea_depth.max())
    if deepest - shallowest > LEVEL:
        raise InputError(
            f"The receivers lie in {shallowest:g} to {deepest:g} m of water, but a sounding has "
            "one seafloor. Select one receiver, use ct.invert_receivers or ct.CSEMLine, or give "
            "the sea."
        )
    return Sea(deepest, mean_resistivity(data))


def mean_resistivity(data: xr.Dataset) -> float:
    return 1 / float((1 / data.sea_resistivity).mean())
