"""The two receiver-function problems of Sambridge (2014), on crusts and noise of our own."""

import math
from typing import Any

import numpy as np

from csemtk._examples import Example
from csemtk.earth.crust.model import CrustModel
from csemtk.earth.crust.prior import Crust
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.seismic.receiver_function import ReceiverFunction
from csemtk.surveys.seismic.receiver_profile import ReceiverProfile

RAY_PARAMETER = math.sin(math.radians(35)) / 8043
SIX_LAYERS = CrustModel([2500, 8000, 17_000, 27_000, 38_000], [2500, 3200, 3650, 3250, 3900, 4500])


def six_layer(seed: int = 0, period: float | None = None) -> Example:
    """Section 3.2: a basin and a slow middle crust, at 25 Hz with correlated noise of 0.01."""
    settings: dict[str, Any] = {
        "ray_parameter": RAY_PARAMETER,
        "period": period,
        "noise": Noise(scale="integrated", correlation=0.2),
    }
    layout = ReceiverFunction({"time": np.linspace(-5, 20, 626)}, **settings)
    survey = ReceiverFunction(layout.simulate(SIX_LAYERS, error=0.01, seed=seed), **settings)
    return Example(survey, Crust((0, 60_000), (1, 20), (2000, 5000)), SIX_LAYERS)


def dipping_profile(seed: int = 0, period: float | None = None) -> Example:
    """Section 3.3: 18 receivers over six controls of three layers, at 5 Hz with noise of 0.01."""
    truth = [
        CrustModel([4000, 28_000], [2600, 3500, 4400]),
        CrustModel([6000, 31_000], [2700, 3550, 4450]),
        CrustModel([9000, 36_000], [2850, 3650, 4500]),
        CrustModel([13_000, 42_000], [3000, 3750, 4600]),
        CrustModel([11_000, 39_000], [2900, 3700, 4550]),
        CrustModel([7000, 34_000], [2750, 3600, 4450]),
    ]
    distance, time = np.meshgrid(np.arange(18) * 1e4, np.linspace(-5, 20, 126), indexing="ij")
    settings: dict[str, Any] = {
        "controls": 10_000 + 30_000 * np.arange(6),
        "interfaces": 2,
        "ray_parameter": RAY_PARAMETER,
        "period": period,
        "noise": Noise(scale="maximum_likelihood", correlation=0.2),
    }
    layout = ReceiverProfile({"time": time.ravel(), "distance": distance.ravel()}, **settings)
    survey = ReceiverProfile(layout.simulate(truth, error=0.01, seed=seed), **settings)
    return Example(survey, survey.prior(), truth)
