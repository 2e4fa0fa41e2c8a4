"""What a single receiver function and a profile of them share: settings, checks and noise."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.formats.receiver_function import as_table, time_step
from csemtk.earth.crust.model import CrustModel
from csemtk.errors import InputError, warn
from csemtk.physics.seismic.elastic import ElasticColumn
from csemtk.physics.seismic.receiver_function import (
    BAND,
    Deconvolution,
    make_deconvolution,
    receiver_function,
)
from csemtk.surveys.noise.binding import Series
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Needed, Survey

NOMINAL_ERROR = 0.01  # of the vertical's peak: a usual level, which the noise's scale multiplies
NORMALISATIONS = ("unit_peak", "unit_area")
_USUAL_VS = 3200.0  # m/s, as the direct pulse sees a crust
_USUAL_VS_RANGE = (2600.0, 4000.0)  # m/s: from thick sediment to the lower crust
_TOO_FAST = 1.1  # times the prior's fastest Vs: more than noise adds to the direct pulse
_NEGATIVE_PULSE = 0.05  # of the vertical's peak: more than noise takes from it
_LEAST_PERIOD = 80.0  # s: the echoes of a crust have died down by then, and do not wrap around
_PERIOD_PER_WINDOW = 2.0  # so that longer data leave as much room for echoes
_MOST_POINTS = 2**20  # of the Fourier transform; more point to times that are not in s
_LARGEST_RAY_PARAMETER = 1e-3  # s/m: ten times that of any teleseismic P, and below any in s/km
_LEAST_DELAY = 0.1  # in units of 1 / the Gaussian width: an earlier conversion hides in the pulse
_QUIET_BAND = 4.5  # Gaussian widths: the filter passes 4e-5 of the power there, and less above
_QUIET_SHARE = 3e-5  # of a trace's power: with less above that band, its noise was filtered too
_FREQUENCY_COST = 0.003  # microseconds for each frequency and layer, roughly
_SAMPLE_COST = 0.008  # microseconds for each sample, roughly
_USUAL_GAUSSIAN_WIDTH = 2.5  # 1/s: passes up to about 1 Hz, as is usual for a crust
_SAME_SETTING = 0.02  # relative: room for rounding; 2 % of the ray parameter is 2 % of the pulse


class Teleseismic(Survey[Needed]):
    """Receiver functions with the same times and settings, one trace after another."""

    _SCALE: str
    """How the default noise treats its unknown level."""

    def __init__(
        self,
        data: Any,
        *,
        ray_parameter: float,
        gaussian_width: float | None,
        water_level: float,
        vp_vs: float,
        period: float | None,
        noise: Noise | None,
        normalisation: str,
    ) -> None:
        table = as_table(data)
        if gaussian_width is None:
            stated = _stated(table, "gaussian_width")
            gaussian_width = float(np.median(stated)) if stated.size else _USUAL_GAUSSIAN_WIDTH
        self.normalisation = check.choice("normalisation", normalisation, NORMALISATIONS)
        self.ray_parameter = check.number("ray_parameter", ray_parameter, positive=True)
        self.gaussian_width = check.number("gaussian_width", gaussian_width, positive=True)
        self.water_level = check.number("water_level", water_level)
        self.vp_vs = check.number("vp_vs", vp_vs)
        self._check_settings()
        if noise is None:
            noise = Noise(scale=self._SCALE, correlation=1 / self.gaussian_width)
        self._has_errors = "error" in table
        if not self._has_errors:
            table = as_table(table.assign(error=NOMINAL_ERROR))
        super().__init__(table, noise)
        self._time = self._shared_times()
        self._step = time_step(self._time, "Row {}".format)
        self.period = self._checked_period(period)
        self._plan = self._make_plan(self.period)
        self._guesses = tuple(self._contradictions())  # warned of again by a run, which keeps them
        for contradiction in self._guesses:
            warn(contradiction)

    def _contradictions(self) -> list[str]:
        """The settings that differ from what the files of the traces state."""
        found = []
        for name, header, scale, unit in (
            ("gaussian_width", "USER0", 1, ""),
            ("ray_parameter", "USER4", 1000, " s/km"),
        ):
            used, stated = getattr(self, name), _stated(self.data, name)
            if (abs(stated - used) > _SAME_SETTING * used).any():
                ends = " to ".join(f"{scale * end:g}" for end in np.unique(stated[[0, -1]]))
                found.append(
                    f"The data state another {name} ({header} in SAC): {ends}{unit}. They are "
                    f"modelled with {scale * used:g}{unit}, which biases the crust if it is wrong."
                )
        return found

    def _make_plan(self, period: float) -> Deconvolution:
        axis = self._time[0], self._step, len(self._time)
        plan = make_deconvolution(*axis, period, self.gaussian_width, self.water_level)
        for weights in (plan.synthesis.forward, plan.synthesis.backward):
            weights *= self._peak(self.normalisation)
        return plan

    def _peak(self, normalisation: str) -> float:
        """The height of the pulse that the vertical would give."""
        return self.gaussian_width / math.sqrt(math.pi) if normalisation == "unit_area" else 1.0

    def _warn_of_direct_pulse(self, fastest: float) -> None:
        """Warn of a direct pulse whose height, tan(2 asin(p Vs)), means an unlikely Vs."""
        nearest = int(np.abs(self._time).argmin())
        delay = self.gaussian_width * self._time[nearest]
        if abs(delay) > 1:
            return
        pulse = np.median(self.data.value.values[nearest :: len(self._time)]) * math.exp(delay**2)
        if pulse < -_NEGATIVE_PULSE:
            warn(
                f"The direct pulse is negative ({pulse:.2g}), which no normalisation explains. The "
                "radial must point away from the earthquake, and time 0 must be the direct P."
            )
        if pulse <= 0:
            return
        (other,) = set(NORMALISATIONS) - {self.normalisation}
        vs, other_vs = (
            math.sin(math.atan(pulse / self._peak(name)) / 2) / self.ray_parameter
            for name in (self.normalisation, other)
        )
        low, high = _USUAL_VS_RANGE
        nearer = abs(math.log(other_vs / _USUAL_VS)) < abs(math.log(vs / _USUAL_VS))
        if (nearer and not low <= vs <= high) or vs > _TOO_FAST * fastest:
            warn(
                f"With normalisation={self.normalisation!r}, the direct pulse of {pulse:.2g} means "
                f"a Vs of {vs:,.0f} m/s near the surface. With {other!r} it means {other_vs:,.0f} "
                "m/s. Check how your software scales its traces, and the ray parameter: a wrong "
                "scale fits as well as the right one. A trace divided by its own peak suits "
                "neither."
            )

    @abstractmethod
    def _shared_times(self) -> np.ndarray:
        """The times of one trace."""

    def _check_settings(self) -> None:
        if self.ray_parameter > _LARGEST_RAY_PARAMETER:
            raise InputError(
                f"ray_parameter is in s/m, such as 6e-5; got {self.ray_parameter:g}. Divide s/km "
                "by 1,000, or s/degree by 111,195."
            )
        if not 0 <= self.water_level <= 1:
            raise InputError(
                f"water_level is a share of the peak power, from 0 to 1; got {self.water_level:g}."
            )
        if self.vp_vs <= math.sqrt(4 / 3):
            raise InputError(f"vp_vs of a solid is above 1.155, such as 1.73; got {self.vp_vs:g}.")

    def _checked_period(self, period: float | None) -> float:
        window = max(self._time[-1], 0) - min(self._time[0], 0)
        if period is None:
            period = max(_LEAST_PERIOD, _PERIOD_PER_WINDOW * window)
        period = check.number("period", period)
        if period < window + self._step:
            raise InputError(f"period must exceed the {window:g} s of the data; got {period:g}.")
        if period * max(1 / self._step, BAND * self.gaussian_width / math.pi) > _MOST_POINTS:
            raise InputError(
                f"A period of {period:g} s, with steps of {self._step:g} s and gaussian_width="
                f"{self.gaussian_width:g}, needs over {_MOST_POINTS:,} points. Check that the "
                "times are in seconds from the direct P, or keep fewer samples."
            )
        return period

    def _check_fastest(self, vs: float) -> None:
        limit = 1 / (self.ray_parameter * self.vp_vs)
        if vs >= limit:
            raise InputError(
                f"With ray_parameter={self.ray_parameter:g} s/m and vp_vs={self.vp_vs:g}, P cannot "
                f"cross a layer with vs of {limit:,.0f} m/s or more; got {vs:,.0f}. Lower vs."
            )

    def _check_reach(self, deepest: float, slowest: float) -> None:
        delay = deepest / slowest * (1 - 1 / self.vp_vs)
        if 0 < delay * self.gaussian_width < _LEAST_DELAY:
            raise InputError(
                f"The prior reaches down to {deepest:g} m only. A conversion from there comes "
                f"{delay:.2g} s after P, far within its pulse. Depths are in m, not km."
            )

    def _check_prior(self, prior: Needed) -> None:
        super()._check_prior(prior)
        if not self._has_errors and self.noise.scale == "known":
            raise InputError(
                "These data have no errors, so the noise level cannot be known. Use "
                "ct.Noise(scale='integrated', ...), or state them: data.assign(error=0.02)."
            )
        if self._time[0] >= 0:
            warn(
                f"The data start at {self._time[0]:g} s. Time 0 must be the direct P, not the "
                "first sample: if it is not, shift the times."
            )
        traces = self.data.value.values.reshape(-1, len(self._time))
        power = (np.abs(np.fft.rfft(traces * np.hanning(len(self._time)))) ** 2).sum(axis=0)
        omega = 2 * np.pi * np.fft.rfftfreq(len(self._time), self._step)
        quiet = omega > _QUIET_BAND * self.gaussian_width
        if quiet.any() and power[quiet].sum() < _QUIET_SHARE * power.sum():
            warn(
                "The noise of these data is as smooth as their signal, so neighbouring samples "
                "repeat each other and the posterior would be overconfident. Keep one sample in "
                f"{math.ceil(1 / (self.gaussian_width * self._step) - 0.01)} of each trace, as in "
                "data.isel(datum=slice(None, None, n))."
            )

    def _column(self, layers: int) -> ElasticColumn:
        return ElasticColumn(np.zeros(layers), np.zeros(layers), self.vp_vs, self.ray_parameter)

    def _trace(self, model: CrustModel) -> np.ndarray:
        check.instance("model", model, CrustModel, "a ct.CrustModel")
        self._check_fastest(model.vs.max())
        column, out = self._column(len(model.vs)), np.empty(len(self._time))
        column.thickness[:-1], column.vs[:] = np.diff(model.interfaces, prepend=0), model.vs
        # Working space of its own: the kernel releases the lock, so threads may predict at once.
        plan = self._plan._replace(
            synthesis=self._plan.synthesis._replace(work=np.empty_like(self._plan.synthesis.work)),
            block=np.zeros_like(self._plan.block),
            spectra=np.empty_like(self._plan.spectra),
        )
        receiver_function(plan, column, len(model.vs), out)
        return out

    def _cost(self, layers: float) -> float:
        """Rough microseconds of all the traces and their misfit."""
        trace = _FREQUENCY_COST * len(self._plan.gaussian) * (2 + layers) + _SAMPLE_COST * len(
            self._time
        )
        return trace * self.data.sizes["datum"] / len(self._time)

    def simulate(
        self, model: Any, *, error: float = NOMINAL_ERROR, seed: int | None = None
    ) -> xr.Dataset:
        """Synthetic data, with Gaussian noise of the deviation ``error``.

        The noise has the correlation of the survey's `noise`.

        Parameters
        ----------
        model
            The crust, as for `predict`.
        error : float
            Standard deviation of the noise, in the unit of the trace.
        seed : int, optional
            The seed of the noise.

        Returns
        -------
        xarray.Dataset
            A copy of the table with new values and errors.
        """
        exact, error = self._predict(model), check.number("error", error, positive=True)
        data = self._with_noise(0 * exact, np.full(len(exact), error), seed)
        noise = data.value.values.reshape(-1, len(self._time))
        rho = self._correlation()
        for i in range(1, len(self._time)):
            noise[:, i] = rho * noise[:, i - 1] + math.sqrt(1 - rho * rho) * noise[:, i]
        return data.assign(value=data.value.copy(data=exact + noise.ravel()))

    def _correlation(self) -> float:
        """Of the noise of neighbouring samples."""
        return math.exp(-self._step / self.noise.correlation) if self.noise.correlation else 0.0

    def _series(self) -> Series:
        trace, sample = np.divmod(np.arange(self.data.sizes["datum"]), len(self._time))
        return trace, sample * self._step

    def _arguments(self) -> dict[str, Any]:
        names = "ray_parameter", "gaussian_width", "water_level", "vp_vs", "period", "noise"
        scaled = {"normalisation": self.normalisation} if self.normalisation != "unit_peak" else {}
        return {name: getattr(self, name) for name in names} | scaled


def _stated(table: xr.Dataset, name: str) -> np.ndarray:
    """The distinct values of a setting among the traces that state it, in rising order."""
    values = table[name].values if name in table else np.empty(0)
    return np.unique(values[np.isfinite(values)])
