"""Published test models, with synthetic noise of our own."""

from typing import NamedTuple

import numpy as np

from csemtk.earth.layers import Layers
from csemtk.earth.model import LayeredModel, Sea
from csemtk.surveys.csem import CSEM
from csemtk.surveys.geometry import geometry


class Example(NamedTuple):
    survey: CSEM
    prior: Layers
    truth: LayeredModel


def _observe(layout: CSEM, truth: LayeredModel, relative: float, seed: int) -> CSEM:
    data = layout.simulate(truth, relative=relative, seed=seed)
    return CSEM(data.isel(datum=data.error > relative * 1e-15), layout.sea)  # the noise floor


def five_layer(seed: int = 0) -> Example:
    """Ray et al. (2013): alternating sediments on a resistive basement, with 2 % noise."""
    truth = LayeredModel([1500, 2000, 2500, 3000], [10, 1, 5, 1, 100])
    offsets = np.arange(1, 16) * 1000.0
    rows = geometry(offsets, [0.125, 0.25, 1.25], source_depth=950, receiver_depth=999)
    survey = _observe(CSEM(rows, Sea(1000, 0.3)), truth, 0.02, seed)
    return Example(survey, Layers((1002, 3500), (1, 15), (-1, 2.3)), truth)


def anisotropic_reservoir(seed: int = 0) -> Example:
    """Ray (2014), section 2.3.1: a thin reservoir under anisotropic sediments, with 5 % noise."""
    truth = LayeredModel([2000, 2100], [1, 100, 1], vertical_resistivity=[4, 100, 1])
    offsets = np.linspace(0, 12_000, 20)
    rows = geometry(offsets, [0.1, 0.3, 0.7], source_depth=990, receiver_depth=1000)
    survey = _observe(CSEM(rows, Sea(1000, 0.3)), truth, 0.05, seed)
    return Example(survey, Layers((1005, 2500), (1, 30), (-1, 2.3), anisotropic=True), truth)
