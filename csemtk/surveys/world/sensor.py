"""The compiled likelihood of any survey of a world, and its gradient by the adjoint method."""

import math
from typing import Any, NamedTuple

import numpy as np

from csemtk._compile import compiled, generic, helper, implements
from csemtk.earth.world.box import BoxPrior
from csemtk.earth.world.rock import PROPERTIES
from csemtk.earth.world.surfaces import Surfaces, place_boundaries, shifts_jtvec
from csemtk.sampling.differentiable import CURVATURE, LocalMisfit
from csemtk.sampling.hmc.hamiltonian import add_gradient
from csemtk.sampling.interface import log_likelihood
from csemtk.sampling.stream import make_streams, uniform
from csemtk.surveys.likelihood import Fit, predict
from csemtk.surveys.noise.density import add_up, adjoint_and_weight, log_density

_PROPERTIES = len(PROPERTIES)
_PROBES = 2  # random sums for each parameter: more than one, so that the Hessian has full rank


class Ground(NamedTuple):
    """What a sensor sees of a world, or the derivatives of something by that."""

    tops: np.ndarray
    """(layer, place)"""
    rock: np.ndarray
    """The one property that it senses, by layer."""


@generic
def respond(physics: Any, ground: Ground, out: np.ndarray) -> None:
    """Write the prediction for every row."""


@generic
def jtvec(physics: Any, ground: Ground, adjoint: np.ndarray, derivatives: Ground) -> None:
    """After `respond`, add the transposed Jacobian times ``adjoint`` to ``derivatives``."""


class Sensor(NamedTuple):
    physics: Any
    surfaces: Surfaces
    sensed: int
    free: np.ndarray
    values: np.ndarray
    by_value: np.ndarray
    by_top: np.ndarray


def make_sensor(physics: Any, world: BoxPrior, surfaces: Surfaces, sensed: int) -> Sensor:
    values = world._base.copy()
    derivatives = np.zeros_like(values), np.zeros_like(surfaces.depth)
    return Sensor(physics, surfaces, sensed, world._free, values, *derivatives)


@helper
def _ground(sensor: Sensor, tops: np.ndarray, values: np.ndarray) -> Ground:
    return Ground(tops, values[sensor.sensed * len(tops) : (sensor.sensed + 1) * len(tops)])


@implements(predict, Sensor)
def _predict(sensor: Sensor, state: np.ndarray, out: np.ndarray) -> None:
    for i, place in enumerate(sensor.free):
        sensor.values[place] = state[i]
    tops = sensor.surfaces.depth
    place_boundaries(sensor.surfaces, sensor.values[_PROPERTIES * len(tops) :])
    respond(sensor.physics, _ground(sensor, tops, sensor.values), out)


@compiled
def predict_each(sensor: Sensor, states: np.ndarray, out: np.ndarray) -> None:
    for model in range(len(states)):
        predict(sensor, states[model], out[model])


class SensorFit(NamedTuple):
    fit: Fit
    weight: float
    """The power to which its likelihood is raised."""


@implements(log_likelihood, SensorFit)
def _log_likelihood(part: SensorFit, state: np.ndarray) -> float:
    return part.weight * log_likelihood(part.fit, state)


@implements(add_gradient, SensorFit)
def _add_gradient(part: SensorFit, state: np.ndarray, out: np.ndarray, stream: np.ndarray) -> None:
    fit, sensor = part.fit, part.fit.predictor
    predict(sensor, state, fit.prediction)
    adjoint_and_weight(fit.noise, fit.prediction, state, fit.adjoint, fit.weight)
    ground = _ground(sensor, sensor.surfaces.depth, sensor.values)
    derivatives = _ground(sensor, sensor.by_top, sensor.by_value)
    by_shift = sensor.by_value[_PROPERTIES * len(ground.tops) :]
    for row in range(len(out)):
        for datum in range(len(fit.adjoint)):
            if row == 0:
                fit.adjoint[datum] *= part.weight
            else:
                size = math.sqrt(part.weight * fit.weight[datum]) * fit.noise.inverse_error[datum]
                fit.adjoint[datum] = math.copysign(size, uniform(stream) - 0.5)
        for i in range(len(sensor.by_value)):
            sensor.by_value[i] = 0.0
        for layer in range(len(derivatives.tops)):
            for i in range(derivatives.tops.shape[1]):
                derivatives.tops[layer, i] = 0.0
        jtvec(sensor.physics, ground, fit.adjoint, derivatives)
        shifts_jtvec(sensor.surfaces, derivatives.tops, by_shift)
        for i, place in enumerate(sensor.free):
            out[row, i] += sensor.by_value[place]


@compiled
def _misfit(part: SensorFit, state: np.ndarray, out: np.ndarray, stream: np.ndarray) -> float:
    fit = part.fit
    add_gradient(part, state, out, stream)
    add_up(fit.noise, fit.prediction, 0, len(fit.prediction), state, fit.noise.sums_at)
    return -part.weight * log_density(fit.noise, state)


class SensorTerm:
    """A sensor's `DifferentiableLikelihood`. Its rows are random sums of the Jacobian's."""

    def __init__(self, part: SensorFit) -> None:
        self._part, self._size = part, len(part.fit.predictor.free)
        self._stream = make_streams(np.random.SeedSequence(0), 1)[0]

    def local(self, state: np.ndarray, order: int, perturbation_seed: int | None) -> LocalMisfit:
        part, noise = self._part, self._part.fit.noise
        if perturbation_seed is not None:
            draws = np.random.default_rng(perturbation_seed).standard_normal(len(noise.value))
            noise = noise._replace(value=noise.value + draws / noise.inverse_error)
            part = part._replace(fit=part.fit._replace(noise=noise))
        probes = _PROBES * self._size if order == CURVATURE else 0
        out = np.zeros((1 + probes, self._size))
        misfit = _misfit(part, state.copy(), out, self._stream.copy())
        return LocalMisfit(misfit, np.zeros(0), out[0], out[1:] / math.sqrt(max(probes, 1)))
