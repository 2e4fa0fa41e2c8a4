"""A magnetotelluric sounding over one layered seabed. It sees horizontal resistivity alone."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk._compile import compiled, implements
from csemtk.data.amplitude import error_per_relative_error
from csemtk.data.checks import check_data_or_geometry, refuse_rows, words
from csemtk.data.line import LEVEL, ON_THE_FLOOR, states
from csemtk.earth.capabilities import ColumnPrior
from csemtk.earth.layers.stack import Stack
from csemtk.earth.model import Sea
from csemtk.errors import warn
from csemtk.physics.constants import MU0
from csemtk.physics.layered.seabed import Seabed
from csemtk.physics.mt.impedance import impedance
from csemtk.sampling.gauss_newton import MOST_PARAMETERS, Quadratic
from csemtk.surveys.calibration.static_shift import StaticShift, make_static_shift
from csemtk.surveys.column import check_model, empty_seabed, fill_seabed
from csemtk.surveys.csem import setup_warnings
from csemtk.surveys.csem.data_warnings import COMPARED_DRAWS
from csemtk.surveys.csem.sounding import seabed_of
from csemtk.surveys.csem.stated_sea import whole_sea
from csemtk.surveys.derivatives.differences import linearise_by_differences
from csemtk.surveys.likelihood import Fit, linearise, predict
from csemtk.surveys.mt import data_warnings as mt_warnings
from csemtk.surveys.noise.binding import Series, number_rows
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.quantities import Readings, quantity_codes, read_out
from csemtk.surveys.survey import Survey

_AS_AMPLITUDE = {
    "apparent_resistivity": "amplitude",
    "log10_apparent_resistivity": "log10_amplitude",
}


class Stations(NamedTuple):
    """Distinct impedances, and how the rows read them."""

    frequency: np.ndarray
    height: np.ndarray
    """Of the receiver above the seafloor."""
    water_conductivity: float
    impedances: np.ndarray
    readings: Readings
    squared: np.ndarray
    factor: np.ndarray
    shift: np.ndarray
    """A row is factor x reading (or its square) + shift."""


@compiled
def _respond(stations: Stations, seabed: Seabed, layers: int, out: np.ndarray) -> None:
    """Layer 0 of ``seabed`` is kept free for the water under the receiver."""
    conductivity = seabed.horizontal_conductivity
    conductivity[0] = stations.water_conductivity
    for i, frequency in enumerate(stations.frequency):
        seabed.thickness[0] = stations.height[i]
        stations.impedances[i] = impedance(frequency, seabed.thickness, conductivity, layers)
    read_out(stations.readings, stations.impedances, 0, len(out), out)
    for row, reading in enumerate(out):
        value = reading * reading if stations.squared[row] else reading
        out[row] = stations.factor[row] * value + stations.shift[row]


class MTPredictor(NamedTuple):
    stack: Stack
    seabed: Seabed
    stations: Stations
    jacobian: np.ndarray


@implements(linearise, MTPredictor)
def _linearise(mt: MTPredictor, fit: Fit, state: np.ndarray, local: Quadratic, size: int) -> None:
    linearise_by_differences(fit, state, local, size, mt.jacobian)


@implements(predict, MTPredictor)
def _predict(mt: MTPredictor, state: np.ndarray, out: np.ndarray) -> None:
    _respond(mt.stations, mt.seabed, fill_seabed(mt.stack, state, mt.seabed, 1), out)


class MT(Survey[ColumnPrior]):
    """Magnetotelluric impedances over one layered seabed.

    Parameters
    ----------
    data : xarray.Dataset
        The rows of a table with the components ``"Zxy"`` and ``"Zyx"``.
    sea : Sea, optional
        By default the receiver lies on the seafloor or on the ground, at its stated depth below
        sea level, and no water matters. With ``Sea(0)``, depths count from the ground instead.
    noise : Noise, optional
        By default Gaussian, with the stated errors, and no static shift.
    """

    _NEEDS = ColumnPrior
    _INSTRUMENT_ERRORS = ("static_shift",)

    def __init__(
        self, data: xr.Dataset, sea: Sea | None = None, *, noise: Noise | None = None
    ) -> None:
        check_data_or_geometry(data)
        other = ~np.isin(words(data, "component"), ("Zxy", "Zyx"))
        advice = "Select them: data.isel(datum=data.component.isin(['Zxy', 'Zyx']))."
        refuse_rows(data, "component", other, "Zxy or Zyx", advice)
        super().__init__(data, noise)
        self.sea = sea = None if sea is None else whole_sea(self.data, sea)
        depth = self.data.receiver_z.values
        in_water = sea is not None and sea.seafloor > 0
        if sea is None:
            self._seafloor = float(depth.max())
            resistivity = 1.0
            top = self._seafloor - ON_THE_FLOOR
            advice = "Select one receiver, or give the sea."
        elif in_water:
            top = np.append(0.0, sea.depth)[-2]
            self._seafloor = sea.seafloor
            resistivity = np.atleast_1d(sea.resistivity)[-1]
            advice = "Check the sea's depth."
        else:
            top = -np.inf
            self._seafloor = 0.0
            resistivity = 1.0
            advice = "Without a sea, depths count from the ground."
        outside = (depth > self._seafloor + ON_THE_FLOOR) | (depth < top - 1e-3)
        wanted = f"on the seafloor at {self._seafloor:g} m" + (
            " or in the water above" if in_water else ""
        )
        refuse_rows(data, "receiver_z", outside, wanted, advice)
        height = np.maximum(self._seafloor - depth, 0) * in_water
        self._stations = self._make_stations(height, 1 / float(resistivity))

    def _make_stations(self, height: np.ndarray, water_conductivity: float) -> Stations:
        data = self.data
        frequency = data.frequency.values.astype(float)
        quantity = words(data, "quantity")
        station = number_rows(frequency, height)
        first = np.unique(station, return_index=True)[1]
        codes = quantity_codes(np.array([_AS_AMPLITUDE.get(q, q) for q in quantity.tolist()]))
        linear, logarithmic = (quantity == name for name in _AS_AMPLITUDE)
        # Zyx = -Zxy, but its phase is given as that of -Zyx.
        negated = (words(data, "component") == "Zyx") & np.isin(quantity, ("real", "imag"))
        omega_mu = 2 * np.pi * frequency * MU0
        return Stations(
            frequency[first],
            height[first],
            water_conductivity,
            np.zeros(len(first), complex),
            Readings(codes, station, station, data.value.values.astype(float)),
            linear,
            np.select([linear, logarithmic, negated], [1 / omega_mu, 2.0, -1.0], 1.0),
            np.where(logarithmic, -np.log10(omega_mu), 0.0),
        )

    def simulate(
        self, model: Any, *, relative: float = 0.05, seed: int | None = None
    ) -> xr.Dataset:
        """Synthetic data, with Gaussian noise of ``relative`` times the impedance's amplitude.

        Parameters
        ----------
        model : LayeredModel
            The earth.
        relative : float
            The error as a fraction of the impedance's amplitude.
        seed : int, optional
            The seed of the noise.

        Returns
        -------
        xarray.Dataset
            A copy of the table with new values and errors, and no static shift.
        """
        exact = self._predict(model)
        amplitude = np.abs(self._stations.impedances[self._stations.readings.first])
        per_unit = error_per_relative_error(self.data.assign(value=("datum", exact)), amplitude)
        return self._with_noise(exact, check.number("relative", relative) * per_unit, seed)

    def _predict(self, model: Any) -> np.ndarray:
        check_model(model, self._seafloor)
        seabed = Seabed(*(np.append(1.0, part) for part in seabed_of(model, self._seafloor)))
        out = np.empty(self.data.sizes["datum"])
        _respond(self._stations, seabed, len(seabed.thickness), out)
        return out

    def _warn_of_setup(self, prior: ColumnPrior) -> None:
        super()._warn_of_setup(prior)
        data = self.data
        sea = self.sea
        if sea is None:
            if states(data, "sea_depth") and data.sea_depth.max() > self._seafloor + LEVEL:
                warn(
                    f"The data state {float(data.sea_depth.max()):g} m of water, but no sea is "
                    f"given, so the seabed starts at the receiver, at {self._seafloor:g} m."
                )
        elif sea.seafloor:
            setup_warnings.warn_of_another_sea(data, sea, self._seafloor)
            setup_warnings.warn_of_floating_receivers(data, self._seafloor)
        else:
            setup_warnings.warn_of_topography(data)
        setup_warnings.warn_of_pooled_receivers(data)
        setup_warnings.warn_of_a_thick_top(prior, self._seafloor)
        setup_warnings.warn_of_tiny_errors(data)
        if self.noise.correlation is None:
            setup_warnings.warn_of_dense_data(data)
        mt_warnings.warn_of_phases(data)
        rng = np.random.default_rng(0)
        drawn = []
        for _ in range(COMPARED_DRAWS):
            self._predict(prior._draw(self._seafloor, rng))
            drawn.append(np.abs(self._stations.impedances[self._stations.readings.first]))
        mt_warnings.warn_of_resistivities(data, np.array(drawn))

    def _make_basis(self) -> tuple[Survey, StaticShift]:
        assert self._instruments is not None
        return self, make_static_shift(self.data, self._instruments)

    def _predictor(self, prior: ColumnPrior, earth: Stack) -> tuple[MTPredictor, float]:
        cost = 0.05 * len(self._stations.frequency) * (3 + earth.capacity / 2)
        size = min(3 * earth.capacity + 2, MOST_PARAMETERS)
        rows = self.data.sizes["datum"]
        seabed = empty_seabed(earth.capacity + 2)
        jacobian = np.zeros((size + 1, rows))
        return MTPredictor(earth, seabed, self._stations, jacobian), 2 * cost

    def _series(self) -> Series:
        kinds = (words(self.data, name) for name in ("receiver", "component", "quantity"))
        return number_rows(*kinds), np.log10(self.data.frequency.values)

    def _arguments(self) -> dict[str, Any]:
        return {"sea": self.sea, "noise": self.noise}
