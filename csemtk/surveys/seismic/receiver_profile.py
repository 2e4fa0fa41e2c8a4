"""Receiver functions along a line, over a few control crusts (Sambridge 2014, section 3.3).

Between two controls, each layer's thickness and Vs are linear in distance; beyond the first and the
last they are constant. A receiver sees only the layers straight beneath it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._compile import implements
from csemtk._limits import MAX_PARAMETERS
from csemtk.data.formats.receiver_function import JITTER
from csemtk.earth.capabilities import ArrayPrior
from csemtk.earth.crust.control_moves import Controls, control_moves, indices_of
from csemtk.earth.crust.model import CrustModel, check_vs
from csemtk.earth.vector.prior import Parameters
from csemtk.errors import InputError
from csemtk.physics.seismic.elastic import ElasticColumn
from csemtk.physics.seismic.receiver_function import Deconvolution, receiver_function
from csemtk.sampling.interface import Problem
from csemtk.surveys.likelihood import predict
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.seismic.base import Teleseismic
from csemtk.surveys.survey import Probe


class ProfilePredictor(NamedTuple):
    controls: Controls
    position: np.ndarray
    """Where each receiver lies among the controls: 1.25 is a quarter of the way from 1 to 2."""
    column: ElasticColumn
    plan: Deconvolution


@implements(predict, ProfilePredictor)
def _predict(profile: ProfilePredictor, state: np.ndarray, out: np.ndarray) -> None:
    controls, column = profile.controls, profile.column
    samples = len(out) // len(profile.position)
    for i, position in enumerate(profile.position):
        left, share = int(position), position % 1
        one, two = (
            indices_of(controls, left),
            indices_of(controls, min(left + 1, controls.size - 1)),
        )
        for layer in range(controls.interfaces + 1):
            column.vs[layer] = (1 - share) * state[one[1] + layer] + share * state[two[1] + layer]
        for j in range(controls.interfaces):
            column.thickness[j] = (1 - share) * state[one[0] + j] + share * state[two[0] + j]
        trace = out[i * samples : (i + 1) * samples]
        receiver_function(profile.plan, column, controls.interfaces + 1, trace)


class ReceiverProfile(Teleseismic[ArrayPrior]):
    """Receiver functions along a line, over layers that are interpolated between control crusts.

    Its model is a vector under the `prior` that it makes: for each control in turn, the thicknesses
    (m) and then the shear velocities (m/s) of the layers. `predict` and `simulate` also take a
    `CrustModel` for each control.

    Parameters
    ----------
    data : xarray.Dataset or dict or pandas.DataFrame
        As for `ReceiverFunction`, with a column ``distance`` (m along the line). The traces come
        one after another, and all have the same times.
    controls : list of float
        Distances of the control crusts, m, increasing.
    interfaces : int
        The count of interfaces in each control.
    ray_parameter, gaussian_width, water_level, vp_vs, period, normalisation
        As for `ReceiverFunction`. They hold for every trace.
    noise : Noise, optional
        By default Gaussian, correlated over 1 / ``gaussian_width``, at the likeliest level for
        each model.
    """

    _NEEDS = ArrayPrior
    _SCALE = "maximum_likelihood"

    def __init__(
        self,
        data: Any,
        controls: ArrayLike,
        interfaces: int,
        *,
        ray_parameter: float,
        gaussian_width: float | None = None,
        water_level: float = 1e-4,
        vp_vs: float = 1.73,
        period: float | None = None,
        noise: Noise | None = None,
        normalisation: str = "unit_peak",
    ) -> None:
        self.controls = check.increasing("controls", controls)
        self.interfaces = check.whole("interfaces", interfaces, 1, MAX_PARAMETERS)
        self._size = check.whole("The count of controls", len(self.controls), 1)
        self._size *= 2 * self.interfaces + 1
        check.whole("The count of parameters", self._size, 1, MAX_PARAMETERS)
        super().__init__(
            data,
            ray_parameter=ray_parameter,
            gaussian_width=gaussian_width,
            water_level=water_level,
            vp_vs=vp_vs,
            period=period,
            noise=noise,
            normalisation=normalisation,
        )
        self._distances = self.data.distance.values[:: len(self._time)]
        self._position = np.interp(self._distances, self.controls, range(len(self.controls)))

    def _shared_times(self) -> np.ndarray:
        if "distance" not in self.data:
            raise InputError(
                "A profile needs the column distance. Join its traces as in xr.concat("
                "[trace.assign(distance=x) for x, trace in ...], 'datum', data_vars='all')."
            )
        distance, time = check.vector("distance", self.data.distance), self.data.time.values
        starts = np.flatnonzero(np.diff(distance)) + 1
        first, *others = np.split(time, starts)
        tolerance = JITTER * np.ptp(first) / len(first)
        for start, other in zip(starts, others, strict=True):
            if len(other) != len(first) or np.abs(other - first).max() > tolerance:
                raise InputError(
                    f"The trace at {distance[start]:g} m has {len(other)} times from {other[0]:g} "
                    f"to {other[-1]:g} s, but the first has {len(first)} from {first[0]:g} to "
                    f"{first[-1]:g} s. Cut all the traces alike, and keep each one's rows together."
                )
        return first

    def prior(
        self,
        thickness: tuple[float, float] = (100.0, 60_000.0),
        vs: tuple[float, float] = (2000.0, 5000.0),
    ) -> Parameters:
        """The prior under which every thickness (m) and shear velocity (m/s) is uniform.

        Parameters
        ----------
        thickness : pair of float
            Least and largest thickness of a layer, m.
        vs : pair of float
            Least and largest shear velocity, m/s.

        Returns
        -------
        Parameters
            The prior to give to `invert` with this profile.
        """
        bounds = [check.interval("thickness", thickness)] * self.interfaces
        bounds += [check.interval("vs", vs)] * (self.interfaces + 1)
        labels = [f"thickness {layer}" for layer in range(self.interfaces)]
        labels += [f"vs {layer}" for layer in range(self.interfaces + 1)]
        names = [f"{label} at {distance:.10g} m" for distance in self.controls for label in labels]
        prior = Parameters(bounds * len(self.controls), names=names)
        self._check_bounds(prior)
        return prior

    def crusts(self, model: Any, distance: ArrayLike | None = None) -> list[CrustModel]:
        """The crust of a model at each of some distances, by default at the controls.

        Parameters
        ----------
        model : array or list of CrustModel
            A vector under this profile's `prior`, or a crust for each control.
        distance : float or list of float, optional
            Along the line, m.

        Returns
        -------
        list of CrustModel
            One for each distance.
        """
        places = self.controls if distance is None else check.vector("distance", distance)
        table = np.transpose([np.interp(places, self.controls, v) for v in self._rows(model).T])
        return [
            CrustModel(row[: self.interfaces].cumsum(), row[self.interfaces :]) for row in table
        ]

    def _rows(self, model: Any) -> np.ndarray:
        """A model as (control, thicknesses and velocities)."""
        if isinstance(model, Sequence) and all(isinstance(each, CrustModel) for each in model):
            counts = [len(each.interfaces) for each in model]
            if counts != [self.interfaces] * len(self.controls):
                raise InputError(
                    f"The profile needs {len(self.controls)} crusts with {self.interfaces} "
                    f"interfaces each; got crusts with {counts}."
                )
            return np.array([[*np.diff(each.interfaces, prepend=0), *each.vs] for each in model])
        vector = check.vector("model", model)
        if len(vector) != self._size:
            raise InputError(f"This profile has {self._size} parameters; got {len(vector)}.")
        return vector.reshape(len(self.controls), -1)

    def _check_bounds(self, prior: ArrayPrior) -> None:
        if prior.bounds is None or len(prior.bounds) != self._size:
            raise InputError(
                f"This profile needs bounds on {self._size} parameters: use its prior(...)."
            )
        low, high = map(self._rows, prior.bounds.T)
        check.finite("The least thickness", low[:, : self.interfaces].min().item(), positive=True)
        slowest, fastest = check_vs(
            [low[:, self.interfaces :].min(), high[:, self.interfaces :].max()]
        )
        self._check_fastest(fastest)
        self._check_reach(high[:, : self.interfaces].max(), slowest)

    def _check_prior(self, prior: ArrayPrior) -> None:
        super()._check_prior(prior)
        self._check_bounds(prior)
        nearest = np.abs(self._position - np.arange(len(self.controls))[:, None]).min(axis=1)
        if (nearest >= 1).any():
            raise InputError(
                f"No receiver sees the control at {self.controls[nearest.argmax()]:g} m: they lie "
                f"from {self._distances.min():g} to {self._distances.max():g} m, and none between "
                "its neighbours. Move it or leave it out."
            )

    def _warn_of_setup(self, prior: ArrayPrior) -> None:
        super()._warn_of_setup(prior)
        highest = self._rows(np.asarray(prior.bounds)[:, 1])
        self._warn_of_direct_pulse(float(highest[:, self.interfaces :].max()))

    def _predict(self, model: Any) -> np.ndarray:
        return np.concatenate([self._trace(crust) for crust in self.crusts(model, self._distances)])

    def _join(self, problem: Problem, prior: ArrayPrior, earth: Any, index: int) -> Probe | None:
        if not any(move.name == "shift" for move in problem.moves):
            thickest = self._rows(np.asarray(prior.bounds)[:, 1])[:, : self.interfaces].max()
            problem.moves += control_moves(self._layout(), float(thickest))
        return super()._join(problem, prior, earth, index)

    def _layout(self) -> Controls:
        return Controls(len(self.controls), self.interfaces)

    def _predictor(self, prior: ArrayPrior, earth: Any) -> tuple[ProfilePredictor, float]:
        column = self._column(self.interfaces + 1)
        predictor = ProfilePredictor(self._layout(), self._position, column, self._plan)
        return predictor, self._cost(self.interfaces + 1)

    def _arguments(self) -> dict[str, Any]:
        layout = {"controls": self.controls.tolist(), "interfaces": self.interfaces}
        return layout | super()._arguments()
