"""What the strongest resistor of a section would be, if it ended across the line.

2.5-D physics takes a body to be endless, and so gives a narrow one too low a tau. Here a thin
rectangle of the resistor's depth and length stands for it. For each width, its tau is the one whose
nearest 2-D strip has the tau that the section found.
"""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from csemtk._threads import one_blas_thread
from csemtk.earth.cells import Cells
from csemtk.earth.prospects.body import SIZE, TAU, Body, Frame
from csemtk.earth.prospects.prospect import Prospect
from csemtk.physics.section.layout import Pairs
from csemtk.surveys.prospects.data import joined
from csemtk.surveys.prospects.sheets import Sheets
from csemtk.surveys.section.survey import CSEM2D

WIDTHS = (3500.0, 2500.0, 1500.0)
"""m. From about 5 km on, a line sees little difference from a 2-D body."""
_FACTORS = np.array([1.0, 2.0, 4.0, 8.0])
"""Times the section's tau, as they are tried. Beyond the last, more tau changes little."""
_DEPTH_STEP = 25.0
"""m. Finer than the rows of a grid."""
_BLUR = 400.0
"""m. Samples put a thin resistor at different depths, and only a mean over this holds it in all."""
_THICKEST = 1500.0
"""m. What is resistive over more than this is background, such as a basement."""
_BESIDE = (1000.0, 4000.0)
"""m past a resistor's ends: beyond its blurred edge, but still in the rock around it."""
_LEAST_CONTRAST = 2.0
"""Of a blurred resistor to its background. A section's own wiggles stay under it."""
_LEAST_TAU = 700.0
"""ohm-m^2. A weaker resistor is hardly told from the background."""
_DEPTH_SEEN = 0.5
"""Of the longest offset. What lies deeper below the seafloor comes from the prior."""
_LEAST_BURIAL = 250.0
"""m. Over a shallower resistor, the lattice of a sheet would be too coarse."""
_LENGTHS = (1500.0, 10_000.0)
"""m. No section resolves a shorter body, and a longer one only costs more."""
_THICKNESS = 100.0
"""m. A section does not resolve it, and it acts alike on a body and on its strip."""
_LEAST_OFFSET = 2.0
"""Times the burial. Shorter offsets hardly see the resistor."""
_MOST_FREQUENCIES = 3
_MOST_FIELDS = 60
"""More change the answer by a few per cent, and each instrument costs a table."""


class Resistor(NamedTuple):
    start: float
    stop: float
    """The distances between which it has over half of its greatest tau, m."""
    burial: float
    """Of its middle below the seafloor, m."""
    tau: float
    """Above the background: the mean from `start` to `stop`, ohm-m^2."""
    layers: np.ndarray
    """Its background: tops below the seafloor, then both resistivities."""

    @property
    def middle(self) -> float:
        return (self.start + self.stop) / 2


def strongest_resistor(cells: Cells, values: np.ndarray, pairs: Pairs) -> Resistor | None:
    """Among those that the data cover. ``values`` are (sample, direction, column, row)."""
    tops = cells.faces(cells.distance)
    tops = tops - tops[:, :1]
    below = np.arange(_DEPTH_STEP / 2, tops.max() + _THICKEST, _DEPTH_STEP)
    rows = (tops[:, None, :] <= below[:, None]).sum(axis=2) - 1
    blur, thickest = (round(each / _DEPTH_STEP) | 1 for each in (_BLUR, _THICKEST))
    sections = []
    for direction in (-1, 0):
        fine = np.take_along_axis(10 ** values[:, direction], rows[None], axis=2)
        sections.append(np.median(ndimage.uniform_filter1d(fine, blur, mode="nearest"), axis=0))
    backgrounds = ndimage.grey_opening(np.array(sections), (1, 1, thickest), mode="nearest")
    excess = sections[1] - backgrounds[1]

    middles = (pairs.sources.position + pairs.receivers.position)[:, 1] / 2
    half = np.ptp(cells.distance) / len(cells.distance)
    covered = (cells.distance >= middles.min() - half) & (cells.distance <= middles.max() + half)
    strong = (sections[1] > _LEAST_CONTRAST * backgrounds[1]) & covered[:, None]
    strong &= (below > _LEAST_BURIAL) & (below < _DEPTH_SEEN * pairs.offset.max())
    if not strong.any():
        return None
    column, row = np.unravel_index(np.argmax(excess * strong), excess.shape)
    window = np.abs(below - below[row]) < _THICKEST / 2
    excess = excess * window
    tau = excess.sum(axis=1) * _DEPTH_STEP
    runs = ndimage.label(tau > tau[column] / 2)[0]
    inside = np.flatnonzero(runs == runs[column])
    burial = float(np.average(below, weights=excess[inside].sum(axis=0)))
    ends = np.interp(inside[[0, -1]] + [-0.5, 0.5], np.arange(len(tau)), cells.distance)
    around = np.exp(np.log(backgrounds[:, inside]).mean(axis=1))
    # A smooth section dips above and below a resistor, so the rock beside it is the better guide.
    past = np.maximum(ends[0] - cells.distance, cells.distance - ends[1])
    if (beside := covered & (past > _BESIDE[0]) & (past < _BESIDE[1])).any():
        around = np.maximum(around, np.median(np.array(sections)[:, beside], axis=1))
    own = float((sections[1][inside].mean(axis=0) - around[1]) @ window) * _DEPTH_STEP
    if own < _LEAST_TAU or burial < _LEAST_BURIAL:
        return None
    # Layers as thick as a quarter of the blur lose nothing.
    layers = np.vstack([below - below[0], around])[:, :: blur // 4]
    return Resistor(float(ends[0]), float(ends[1]), burial, own, layers)


def tau_at_width(resistor: Resistor, width: float, survey: CSEM2D, pairs: Pairs) -> float:
    """In ohm-m^2; infinite if even the last of `_FACTORS` falls short."""
    across = float(np.median(np.r_[pairs.sources.position, pairs.receivers.position][:, 0]))
    taus, length = resistor.tau * _FACTORS, np.clip(resistor.stop - resistor.start, *_LENGTHS)
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * [width / 2, length / 2]
    low, high = taus[0] / 2, taus[-1] * 2
    prospect = Prospect(
        "resistor",
        outline=corners + np.array([across, resistor.middle]),
        depth=resistor.burial + float(survey.bathymetry.at(resistor.middle)),
        thickness=_THICKNESS,
        tau=(low, high),
    )
    frame = Frame(0.0, 1.0, 0.0, across, resistor.start, resistor.stop)
    body = Body(prospect, frame, survey.bathymetry)
    sheets = Sheets(_telling(pairs, resistor), survey._ocean, [body], across, resistor.layers)
    normal, seen = np.zeros((1, SIZE)), []
    for tau in taus:
        normal[0, TAU] = special.ndtri(np.log(tau / low) / np.log(high / low))
        [strip], _ = sheets.equivalent_strips(sheets.anomaly(normal, np.ones(1)))
        seen.append(strip.tau.mean())
        if seen[-1] >= resistor.tau:
            # What flows through a body and around it add up, so the inverses are nearly linear.
            return float(
                1 / np.interp(-1 / resistor.tau, -1 / np.array(seen), 1 / taus[: len(seen)])
            )
    return np.inf


def _telling(pairs: Pairs, resistor: Resistor) -> Pairs:
    """A few of the fields whose paths run over the resistor."""
    middles = (pairs.sources.position + pairs.receivers.position)[:, 1] / 2
    reach = (resistor.stop - resistor.start) / 2 + resistor.burial
    over = np.abs(middles - resistor.middle) < reach
    over &= pairs.offset >= _LEAST_OFFSET * resistor.burial
    over |= not over.any()
    frequencies = np.unique(pairs.frequency[over])
    kept = np.linspace(0, len(frequencies) - 1, _MOST_FREQUENCIES).round().astype(int)
    rows = np.flatnonzero(over & np.isin(pairs.frequency, frequencies[kept]))
    return pairs.take(np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_FIELDS]))


def finite_width_lines(cells: Cells, values: np.ndarray, surveys: Sequence[object]) -> list[str]:
    """For a summary. There are none unless 2.5-D data show a strong resistor."""
    lines = [each for each in surveys if isinstance(each, CSEM2D)]
    if not lines:
        return []
    pairs = joined([each._pairs for each in lines])
    if (resistor := strongest_resistor(cells, values, pairs)) is None:
        return []
    depth = resistor.burial + float(lines[0].bathymetry.at(resistor.middle))
    head = (
        f"A resistor from {round(resistor.start, -2):,.0f} to {round(resistor.stop, -2):,.0f} m "
        f"along the line, near {round(depth, -2):,.0f} m deep, has a tau of about "
        f"{_rough(resistor.tau)} ohm-m^2 above the background, if it does not end across the line."
    )
    try:
        with one_blas_thread(), np.errstate(all="ignore"):
            taus = [tau_at_width(resistor, width, lines[0], pairs) for width in WIDTHS]
    except Exception as error:  # a summary must not fail for an aside
        head += f" If it does, its tau is higher; by how much could not be worked out ({error})."
        table = []
    else:
        head += " If it does, and is centred under the line, its tau is higher:"
        most = f"more than {_rough(resistor.tau * _FACTORS[-1])}"
        table = [
            f"  {width / 1000:g} km across  {f'about {_rough(tau)}' if tau < np.inf else most}"
            for width, tau in zip(WIDTHS, taus, strict=True)
        ]
    tail = "A real body may have 3 times that. To invert for one that ends, use ct.Prospects."
    return [*textwrap.wrap(head, 100), *table, tail]


def _rough(tau: float) -> str:
    return f"{float(f'{tau:.2g}'):,.0f}"
