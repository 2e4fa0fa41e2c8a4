"""What every kind of survey shares: data, a noise model, and the way into a problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk import _html
from csemtk._limits import MAX_SURVEY_ROWS
from csemtk.earth.prior import Prior
from csemtk.errors import InputError, warn
from csemtk.sampling.gauss_newton import MOST_PARAMETERS
from csemtk.sampling.interface import Problem
from csemtk.surveys.calibration.centring import bind_calibration
from csemtk.surveys.calibration.fit import make_calibrated_fit
from csemtk.surveys.calibration.priors import Instruments, instruments_of, warn_of_other_names
from csemtk.surveys.likelihood import make_fit, predict_into
from csemtk.surveys.noise.binding import Series, bind_noise, scale_groups
from csemtk.surveys.noise.model import Noise

Probe = Callable[[np.ndarray], np.ndarray]
"""From a state to the prediction that the sampler makes for it."""


class Midpoints(NamedTuple):
    """The rows of a survey along a line, in gathers."""

    distance: np.ndarray
    """Of each gather, m."""
    column: np.ndarray
    """The gather of each row."""


Needed = TypeVar("Needed", bound=Prior)


class Survey(ABC, Generic[Needed]):
    """Data with their physics and their noise.

    Attributes
    ----------
    data
        A copy of the table that the survey was made from.
    noise
        Its `Noise`.
    """

    _NEEDS: ClassVar[type[Prior]] = Prior  # type: ignore[type-abstract]
    """The capability that it asks of a prior."""
    _ON_A_MAP: ClassVar[bool] = False
    """Whether its rows have an x and a y to be drawn at."""
    _INSTRUMENT_ERRORS: ClassVar[tuple[str, ...]] = ()
    """The arguments of `Noise`, such as "gain", that apply to its instruments."""
    _seafloor: Any = None
    """The `Seafloor` that it puts over the prior; None if it has no say."""
    _instruments: Instruments | None = None
    """The priors of its instruments' errors; None if they are exact."""
    _guesses: tuple[str, ...] = ()
    """Cautions on what the survey has inferred. They are issued before a run, and stored."""

    def __init__(self, data: xr.Dataset, noise: Noise | None) -> None:
        if data.sizes["datum"] > MAX_SURVEY_ROWS:
            raise InputError(
                f"The data have {data.sizes['datum']:,} rows; a survey takes at most "
                f"{MAX_SURVEY_ROWS:,}. Select a receiver, or bin in offset."
            )
        self.data = data.compute().copy(deep=True)
        self.noise = Noise() if noise is None else noise
        check.instance("noise", self.noise, Noise, "a ct.Noise(...)")
        scale_groups(self.noise, self.data)
        for name in self.noise._instrument_errors():
            if name not in self._INSTRUMENT_ERRORS:
                raise InputError(
                    f"A {type(self).__name__} survey has no {name}=. CSEM receivers have a gain, a "
                    "clock and a heading, and the sites of ct.MT a static_shift."
                )
        self._instruments = instruments_of(self.noise, self.data)

    def predict(self, model: Any) -> xr.DataArray:
        """Compute the data that a model gives, with instruments that are exactly as stated.

        Parameters
        ----------
        model
            An earth model of the kind that this survey sees, such as a `LayeredModel`.

        Returns
        -------
        xarray.DataArray
            Along ``datum``, in the units of ``data.value``.
        """
        return self._as_prediction(self._predict(model))

    def _as_prediction(self, values: np.ndarray) -> xr.DataArray:
        """Label one value for each row as the data are."""
        labelled = self.data.value.copy(data=values).rename("prediction")
        return labelled.assign_attrs(long_name="prediction")

    def _with_noise(self, exact: np.ndarray, error: np.ndarray, seed: int | None) -> xr.Dataset:
        """Its table with the values ``exact`` plus Gaussian noise, and with those errors."""
        if not (np.isfinite(error) & (error > 0)).all():
            row = int(np.argmin(np.isfinite(error) & (error > 0)))
            raise InputError(
                f"Row {row} would get the error {error[row]:g}, since its field or the noise is 0. "
                "Raise the noise, or leave out components that vanish by symmetry."
            )
        rng = np.random.default_rng(None if seed is None else check.whole("seed", seed))
        data = self.data.drop_vars(["response", "residual"], errors="ignore").copy(deep=True)
        data["value"] = data.value.copy(data=exact + error * rng.standard_normal(len(exact)))
        data["error"] = data.error.copy(data=error)
        return data

    def _completed(self, prior: Prior, surveys: Sequence["Survey"]) -> Prior:
        """The prior, with what it leaves to the ``surveys`` of its run filled in."""
        return prior

    def _check_prior(self, prior: Needed) -> None:
        """Refuse, before any long work, what cannot be inverted."""
        if not isinstance(prior, self._NEEDS):
            raise InputError(
                f"A {type(self).__name__} survey needs a prior that gives {self._NEEDS._GIVES}; "
                f"got {type(prior).__name__}."
            )
        value, error = self.data.value.values, self.data.error.values
        good = np.isfinite(value) & np.isfinite(error) & (error > 0)
        if not good.all():
            row = int(good.argmin())
            raise InputError(
                f"Row {row} has the value {value[row]:g} and the error {error[row]:g}. "
                "Inverting needs numbers and positive errors; ct.floor_errors sets errors, and "
                "survey.simulate fills a geometry."
            )

    def _warn_of_setup(self, prior: Needed) -> None:
        """Warn, before any long work, of what can be inverted but is seldom meant."""
        for guess in self._guesses:
            warn(guess)
        if self.noise._instrument_errors():
            warn_of_other_names(self.noise, self.data)

    @cached_property
    def _basis(self) -> tuple["Survey", Any]:
        """The survey of the fields at exact instruments, and how the real ones respond to them."""
        return self._make_basis() if self._instruments else (self, None)

    def _make_basis(self) -> tuple["Survey", Any]:
        raise InputError(f"The instruments of a {type(self).__name__} survey have no errors.")

    def _join(self, problem: Problem, prior: Needed, earth: Any, index: int) -> Probe | None:
        """Add the likelihood to a problem. An approximate prediction is returned, to be audited."""
        basis, response = self._basis
        predictor, cost = basis._predictor(prior, earth)
        noise = bind_noise(self.noise, self.data, self._series, problem, index)
        rows = basis.data.sizes["datum"]
        if self._instruments is None:
            problem.likelihoods.append(make_fit(predictor, noise))
        else:
            calibration = bind_calibration(self._instruments, response, noise, problem, index)[0]
            size = min(3 * earth.capacity + 2, MOST_PARAMETERS)
            problem.likelihoods.append(make_calibrated_fit(predictor, calibration, rows, size))
            cost *= 3  # derivatives come from differences
        problem.cost += cost

        def probe(state: np.ndarray) -> np.ndarray:
            out = np.empty(rows)
            predict_into(predictor, state, out)
            return out

        return probe

    def _audit(self, prior: Needed, probe: Probe, states: np.ndarray) -> dict[str, float]:
        """Hold the sampler's prediction against the exact one. Returns notes for the store."""
        worst = 0.0
        data = self.data
        for state in states:
            exact = self._predict(prior._model(state))
            # Where a model misses a datum by far, only the relative gap matters.
            miss = np.abs(exact - data.value.values) / 10
            gap = np.abs(probe(state) - exact) / np.maximum(data.error.values, miss)
            worst = max(worst, float(np.nan_to_num(gap).max()))
        return {"forward_error": worst}

    def _predictor_of_states(
        self,
        prior: Needed,
        prepared: dict[str, np.ndarray],
        surveys: Sequence["Survey"],
        index: int,
    ) -> Probe:
        """A function that predicts this survey, ``surveys[index]``, from a stored state.

        It is not safe for several threads.
        """
        return lambda state: self._predict(prior._model(state))

    def _predictor(self, prior: Needed, earth: Any) -> tuple[Any, float]:
        """A named tuple that implements `predict`, and its rough cost in microseconds."""
        raise InputError(f"A {type(self).__name__} survey has no compiled prediction.")

    @abstractmethod
    def _predict(self, model: Any) -> np.ndarray:
        """The value of each row for a model, with exact instruments."""

    @abstractmethod
    def _series(self) -> Series:
        """The series of each row, and its position in it: errors may be correlated along those."""

    def _midpoints(self) -> Midpoints | None:
        """The midpoint gathers of a survey along a line; None for any other."""
        return None

    def _arguments(self) -> dict[str, Any]:
        """The arguments, besides the data, that rebuild this survey. A store records them."""
        return {"noise": self.noise}

    def _shown(self) -> dict[str, Any]:
        """The arguments as a notebook shows them."""
        return self._arguments()

    def __repr__(self) -> str:
        shown = (f", {name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({self.data.sizes['datum']:,} data{''.join(shown)})"

    def _repr_html_(self) -> str:
        data = self.data
        facts = {"Data": f"{self.data.sizes['datum']:,} rows"}
        for name in ("receiver", "component", "quantity", "frequency"):
            if name in data:
                found = np.unique(data[name].values).tolist()
                shown = [f"{each:.4g} Hz" if name == "frequency" else str(each) for each in found]
                facts[name.title()] = ", ".join(shown[:8]) + f" ... {len(shown)} in all" * (
                    len(shown) > 8
                )
        if "offset" in data and data.offset.max() > 0:
            facts["Offset"] = f"{data.offset.min():.0f} to {data.offset.max():.0f} m"
        arguments = {name.replace("_", " ").capitalize(): v for name, v in self._shown().items()}
        return _html.card(type(self).__name__, facts | arguments)
