"""Test models, with synthetic noise of our own."""

from typing import Any, NamedTuple

import numpy as np

from csemtk import _checks as check
from csemtk.earth.field.prior import RandomField
from csemtk.earth.layers.prior import Layers
from csemtk.earth.model import LayeredModel, Sea
from csemtk.earth.prior import Prior
from csemtk.earth.prospects.prior import Prospects
from csemtk.earth.prospects.prospect import Prospect
from csemtk.earth.voronoi.prior import Voronoi
from csemtk.surveys.csem.geometry import geometry
from csemtk.surveys.csem.survey import CSEM
from csemtk.surveys.line.survey import CSEMLine
from csemtk.surveys.section.survey import CSEM2D


class Example(NamedTuple):
    survey: Any
    prior: Prior
    truth: Any


def _observe(layout: CSEM | CSEMLine, truth: Any, relative: float, seed: int) -> Any:
    data = layout.simulate(truth, relative=relative, seed=seed)
    above_the_floor = data.isel(datum=data.error > relative * 1e-15)
    return type(layout)(above_the_floor, layout.sea)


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


def _segments(distance: float) -> LayeredModel:
    """Five segments of 6 km, about the middle of the line."""
    segment = int(abs((distance - 27_250) // 6000))
    if segment > 2:
        return LayeredModel([], [1])
    return LayeredModel([2000, 2030], [1, (30, 10, 5)[segment], 1])


def segmented_reservoir(seed: int = 0) -> Example:
    """Ray (2014), section 4.3: a reservoir 30 km long and 30 m thick, with 5 % noise.

    The thesis models it in 2.5-D. These data come from the common-midpoint approximation that
    also inverts them, so they test the sampler and not the approximation.
    """
    offsets = np.arange(1, 7) * -1000.0
    receivers = np.arange(121) * 500.0
    rows = geometry(
        offsets, [0.1, 0.3, 0.7, 1.1], source_depth=950, receiver_depth=1000, receivers=receivers
    )
    rows = rows.isel(datum=rows.source_x + rows.receiver_x <= 120_000)
    survey = _observe(CSEMLine(rows, Sea(1000, 0.3)), _segments, 0.05, seed)
    prior = Voronoi((0, 60_000), (1000, 3000), (10, 150), (np.log10(0.3), np.log10(200)))
    return Example(survey, prior, _segments)


_SLOPE = [0.0, 10_000.0], [1200.0, 1000.0]  # distances and water depths, m: a gentle slope


def _prospect(distance: float) -> LayeredModel:
    """A gently dipping reservoir with abrupt ends, in sediments over a basement."""
    floor = float(np.interp(distance, *_SLOPE))
    if not 4000 <= distance < 7500:
        return LayeredModel([floor + 500, 3600], [1, 1.8, 8])
    top = 2150 - 0.02 * (distance - 4000)
    return LayeredModel([floor + 500, top, top + 100, 3600], [1, 1.8, 60, 1.8, 8])


def _sloping_line() -> CSEM2D:
    offsets = np.r_[-7:-1, 2:8] * 1000.0 - np.repeat([-500, 500], 6)
    receivers = np.arange(11) * 1000.0
    rows = geometry(
        offsets, [0.25, 0.75], source_depth=950, receiver_depth=1000, receivers=receivers
    )
    rows = rows.isel(datum=(rows.source_x > -1000) & (rows.source_x < 11_000))
    for role, height in (("source", 40), ("receiver", 0)):
        depth = np.interp(rows[f"{role}_x"], *_SLOPE) - height
        rows[f"{role}_z"] = rows[f"{role}_z"].copy(data=depth)
    return CSEM2D(rows, Sea(1200, 0.3), _SLOPE)


def finite_reservoir(seed: int = 0) -> Example:
    """A reservoir 3.5 km long and 100 m thick under a sloping seafloor, with 4 % noise.

    The data come from the fine 2.5-D mesh, and the earth has sharp edges that the prior has not.
    """
    layout = _sloping_line()
    data = layout.simulate(_prospect, relative=0.04, floor=1e-16, seed=seed)
    survey = CSEM2D(data, layout.sea, _SLOPE)
    return Example(survey, RandomField((0, 10_000), (1000, 4000)), _prospect)


def prospect(seed: int = 0) -> Example:
    """The same line over a reservoir that is 3.5 km long and 2.6 km across, with 4 % noise.

    Its tau is 6,000 ohm-m^2. The sediments have two sharp steps, which the prior has not.
    """
    layout = _sloping_line()
    beds = RandomField(
        (0, 10_000),
        (1000, 4000),
        [(-0.15, 0.4), (0.05, 0.6), (0.7, 1.25)],
        median=[0.0, 0.2, 0.85],
        lengths=(6000, 600),
        horizons=[(_SLOPE[0], np.add(_SLOPE[1], 500)), 3600],
        anisotropic=True,
        anisotropy=(1.2, 1.8),
    )
    sizes: dict[str, Any] = {"length": 3500, "width": 2600, "thickness": 60, "tau": 6000}
    reservoir = Prospect("North", at=5750, within=0, depth=2150, chance=1, **sizes)
    truth = Prospects(reservoir, beds).draw(layout, seed=3)
    exact = layout._predict_unchecked(truth)
    data = layout._with_noise(exact, np.repeat(0.04 * np.abs(exact.view(complex)), 2), seed)
    north = Prospect("North", at=5500, within=1000, length=(2000, 6000), depth=(1900, 2400))
    return Example(CSEM2D(data, layout.sea, _SLOPE), Prospects(north), truth)


_EXAMPLES = {
    each.__name__: each
    for each in (five_layer, anisotropic_reservoir, segmented_reservoir, finite_reservoir, prospect)
}


def example(name: str, seed: int = 0) -> Example:
    """Return a test model with synthetic data, ready to invert.

    Parameters
    ----------
    name
        The soundings ``"five_layer"`` and ``"anisotropic_reservoir"``; the 2.5-D lines
        ``"prospect"``, for `Prospects`, and ``"finite_reservoir"``, for a `RandomField`; or the
        line ``"segmented_reservoir"``, whose data come from the same common-midpoint approximation
        that inverts them.
    seed
        The seed of the noise.

    Returns
    -------
    Example
        A named tuple, ``(survey, prior, truth)``.
    """
    return _EXAMPLES[check.choice("name", name, _EXAMPLES)](seed)
