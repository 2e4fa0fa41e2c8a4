"""One P receiver function over a layered crust (Sambridge 2014, section 3.2)."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.capabilities import VelocityPrior
from csemtk.earth.layers.stack import LN10, Stack, count, value_at
from csemtk.physics.seismic.elastic import ElasticColumn
from csemtk.physics.seismic.receiver_function import Deconvolution, receiver_function
from csemtk.sampling.gauss_newton import MOST_PARAMETERS, Quadratic
from csemtk.surveys.derivatives.differences import linearise_by_differences
from csemtk.surveys.likelihood import Fit, linearise, predict
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.seismic.base import Teleseismic


class CrustPredictor(NamedTuple):
    stack: Stack
    column: ElasticColumn
    plan: Deconvolution
    jacobian: np.ndarray


@implements(predict, CrustPredictor)
def _predict(crust: CrustPredictor, state: np.ndarray, out: np.ndarray) -> None:
    for layer in range(count(state) + 1):
        crust.column.vs[layer] = math.exp(LN10 * state[value_at(crust.stack, 0, layer)])
    for layer in range(count(state)):
        crust.column.thickness[layer] = state[1 + layer] - (state[layer] if layer else 0.0)
    receiver_function(crust.plan, crust.column, count(state) + 1, out)


@implements(linearise, CrustPredictor)
def _linearise(
    crust: CrustPredictor, fit: Fit, state: np.ndarray, local: Quadratic, size: int
) -> None:
    linearise_by_differences(fit, state, local, size, crust.jacobian)


class ReceiverFunction(Teleseismic[VelocityPrior]):
    """A radial P receiver function over one layered crust.

    Parameters
    ----------
    data : xarray.Dataset or dict or pandas.DataFrame
        From `read_receiver_function`; or a dict or a DataFrame with ``time`` (s from the direct P,
        in equal steps), ``value`` and perhaps ``error``. Without errors, each is set to 0.01, and
        the noise's unknown scale is a factor on that. Times alone serve to predict and simulate.
    ray_parameter : float
        Horizontal slowness of the P wave, s/m.
    gaussian_width : float, optional
        The a of the filter exp(-omega^2 / 4 a^2), 1/s. By default that which the data state,
        as a SAC file may; otherwise 2.5.
    water_level : float
        The least power of the vertical in the deconvolution, as a share of its largest.
    vp_vs : float
        Vp over Vs in every layer. Density is 2.35 + 0.036 (Vp - 3)^2, in g/cm^3 for Vp in km/s.
    period : float, optional
        The least period of the Fourier transform, s: later echoes wrap around. By default 80 s,
        or twice the data's length if that is more. 40 gives the 1,024 points of pyrf96 at 25 Hz.
    noise : Noise, optional
        By default Gaussian, of unknown level, and correlated over 1 / ``gaussian_width``.
    normalisation : {"unit_peak", "unit_area"}
        What the vertical would give, deconvolved from itself: a pulse of height 1, or one of area
        1 and so of height a / sqrt(pi), as in Computer Programs in Seismology.
    """

    _NEEDS = VelocityPrior
    _SCALE = "integrated"

    def __init__(
        self,
        data: Any,
        *,
        ray_parameter: float,
        gaussian_width: float | None = None,
        water_level: float = 1e-4,
        vp_vs: float = 1.73,
        period: float | None = None,
        noise: Noise | None = None,
        normalisation: str = "unit_peak",
    ) -> None:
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

    def _shared_times(self) -> np.ndarray:
        return self.data.time.values

    def _check_prior(self, prior: VelocityPrior) -> None:
        super()._check_prior(prior)
        self._check_fastest(prior.vs[1])
        self._check_reach(prior.depth[1], prior.vs[0])

    def _warn_of_setup(self, prior: VelocityPrior) -> None:
        super()._warn_of_setup(prior)
        self._warn_of_direct_pulse(prior.vs[1])

    def _predict(self, model: Any) -> np.ndarray:
        return self._trace(model)

    def _unwrapped(self) -> "ReceiverFunction":
        """A copy with a period so long that it shows what wraps around in this one."""
        other = copy.copy(self)
        other._plan = self._make_plan(4 * self.period)  # noqa: SLF001
        return other

    def _predictor(self, prior: VelocityPrior, earth: Stack) -> tuple[CrustPredictor, float]:
        jacobian = np.zeros((min(2 * earth.capacity + 1, MOST_PARAMETERS) + 1, len(self._time)))
        predictor = CrustPredictor(earth, self._column(earth.capacity + 1), self._plan, jacobian)
        return predictor, self._cost(1 + earth.capacity / 2)
