"""What `Prospects` takes from its surveys: their line, their frame, and a background."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from csemtk.data.geography import frame_of, reprojected
from csemtk.data.line import Line, real_positions
from csemtk.earth.field.prior import RandomField
from csemtk.earth.profile import Profile
from csemtk.earth.prospects.body import Frame
from csemtk.earth.prospects.outline import MappedOutline
from csemtk.earth.prospects.prior import Prospects
from csemtk.errors import InputError, warn
from csemtk.physics.layered.sea import TE, TM
from csemtk.physics.layered.transform import full_transform
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.physics.sheet.spectra import LayeredEarth, SeabedLine
from csemtk.surveys.prospects.sheets import COARSEST_STEP, lay_out, levelled

_LENGTHS = (2500.0, 300.0)
"""m, along the line and down. Longer than a field's own default, since prospects hold what is thin
and ends, and a background that could mimic them would hide them."""
_BELOW = 0.75
_ABOVE = 1.55
"""The bounds of log10 resistivity about its median: about a sixth of it, and 35 times.
A narrower background misses the truth beside sharp bodies, and a wider one hides reservoirs."""
_ANISOTROPY = (0.8, 4.0)
"""Shales reach 4. The field never reaches a bound, so isotropic rock must lie inside them."""
_LAYERING = 0.5
"""The rock around a reservoir decides the tau that fits. So the data must be free to set its level
and its anisotropy all along the line, which a field's usual share would hold near the median."""
_USUAL_ANISOTROPY = 1.5
"""Of the half-spaces that are tried for the median."""
_HALF_SPACES = np.linspace(-0.4, 1.6, 41)
"""log10 horizontal resistivity. The best is the median."""
_USUAL_MEDIAN = 0.15
"""For a geometry without data: 1.4 ohm-m, as for `RandomField`."""
_FIELDS_COMPARED = 120
"""With the half-spaces: enough for a median, in a fraction of a second."""
_BEYOND_THE_ENDS = 1500.0
"""m. The background varies this far past the instruments, and under the deepest prospect."""
_FEWEST_STEPS_ACROSS = 3.5
"""With fewer, the fields of a body are more than 5 % from those of emg3d."""
_FAR_AWAY = 100_000.0
"""m. No prospect lies so far from its line, but a northing that is taken for an easting does."""
_DEPTH_SEEN = 0.5
_LEAST_DEPTH_SEEN = 3000.0
"""The background goes down by this share of the longest offset, and at least so many m."""


def completed(
    prior: Prospects,
    line: Line,
    pairs: Pairs,
    ocean: Ocean,
    amplitude: np.ndarray,
    data: xr.Dataset,
) -> Prospects:
    """``amplitude`` is that observed of each of the ``pairs``, or NaN."""
    along = np.r_[pairs.sources.position[:, 1], pairs.receivers.position[:, 1]]
    middles = (pairs.sources.position + pairs.receivers.position)[:, 1] / 2
    (x, y), ends = line.direction.tolist(), (float(middles.min()), float(middles.max()))
    tow = float(np.median(real_positions(data)[0][:, :2] @ [y, -x]))
    frame = Frame(x, y, line.start, tow, *ends)

    def background() -> RandomField:
        median = _best_half_space(pairs, ocean, amplitude)
        floor = ocean.floor(along)
        deepest = max(each._ranges["depth"].high for each in prior.prospects) + _BEYOND_THE_ENDS
        base = max(floor.max() + max(_DEPTH_SEEN * pairs.offset.max(), _LEAST_DEPTH_SEEN), deepest)
        return RandomField(
            _rounded([along.min() - _BEYOND_THE_ENDS, along.max() + _BEYOND_THE_ENDS]),
            _rounded([floor.min(), base]),
            (round(median - _BELOW, 2), round(median + _ABOVE, 2)),
            lengths=_LENGTHS,
            median=median,
            anisotropic=True,
            anisotropy=_ANISOTROPY,
            layering=_LAYERING,
        )

    placed = prior._on_line(frame, background, lambda outline: _in_frame(outline, data))
    bodies = placed._under(Profile(ocean.distance.tolist(), ocean.depth.tolist()))._bodies
    # It refuses prospects that the survey cannot see, or that have too many nodes.
    lay_out(levelled(pairs, ocean, float(ocean.depth.max()), tow)[0], ocean, bodies, tow)
    return placed


def warn_of_a_coarse_lattice(prior: Prospects, pairs: Pairs, ocean: Ocean) -> None:
    level = levelled(pairs, ocean, float(ocean.depth.max()), prior._across)[0]
    step = lay_out(level, ocean, prior._bodies, prior._across)[0]
    for body in prior._bodies:
        burial = body.ranges["depth"].usual - float(ocean.floor(body.centre[1]))
        size = min(body.ranges["length"].usual, body.ranges["width"].usual)
        if step > min(COARSEST_STEP * burial, size / _FEWEST_STEPS_ACROSS):
            warn(
                f"The largest body that the prospects allow needs a lattice of {step:.0f} m, which "
                f"is coarse for {body.name!r}: it is usually {size:.0f} m across, and lies "
                f"{burial:.0f} m under the seafloor. Its fields may be off by over 5 %. Lower the "
                "upper bounds of length and width."
            )


def _rounded(pair: Sequence[float]) -> tuple[float, float]:
    return float(np.floor(pair[0] / 100) * 100), float(np.ceil(pair[1] / 100) * 100)


def _best_half_space(pairs: Pairs, ocean: Ocean, amplitude: np.ndarray) -> float:
    known = np.flatnonzero(amplitude > 0)
    if not len(known):
        return _USUAL_MEDIAN
    chosen = np.random.default_rng(0).permutation(known)[:_FIELDS_COMPARED]
    pairs, water = levelled(pairs.take(chosen), ocean, float(ocean.depth.mean()), 0.0)
    gaps = []
    for frequency in np.unique(pairs.frequency):
        rows = np.flatnonzero(pairs.frequency == frequency)
        transform = full_transform(water, frequency, *pairs.take(rows)[1:])
        responses = [
            [
                SeabedLine(earth, mode, frequency, transform.k, earth.tops).response
                for mode in (TE, TM)
            ]
            for rho in 10 ** _HALF_SPACES[:, None]
            for earth in [LayeredEarth(water, np.zeros(1), rho, _USUAL_ANISOTROPY * rho)]
        ]
        fields = transform.constant + np.tensordot(responses, transform.weights, ([1, 2], [1, 2]))
        gaps.append(np.abs(np.log((np.abs(fields) + 1e-300) / amplitude[chosen[rows]])))
    # A null or a turned receiver may be off by any factor.
    return round(float(_HALF_SPACES[np.minimum(np.hstack(gaps), 2).sum(axis=1).argmin()]), 2)


def _near(vertices: np.ndarray, others: np.ndarray, data: xr.Dataset) -> bool:
    """Whether only the first of two readings of an outline lies anywhere near the data."""
    middle = np.array([data.receiver_x.mean(), data.receiver_y.mean()])
    first, second = (np.linalg.norm(each.mean(axis=0) - middle) for each in (vertices, others))
    return bool(first < _FAR_AWAY < second)


def _in_frame(outline: MappedOutline, data: xr.Dataset) -> np.ndarray:
    """GeoJSON is in degrees, unless it names another system or is plainly in metres."""
    frame, (first, second) = frame_of(data), outline.vertices.T
    in_degrees = np.abs(first).max() <= 360 and np.abs(second).max() <= 90
    if in_degrees and not frame.crs:
        raise InputError(
            f"{outline.path} has longitudes and latitudes, but the data state no coordinate "
            "system. Give outline= as vertices (x, y) in the data's frame."
        )
    if frame.crs and (in_degrees or outline.crs):
        first, second = reprojected(first, second, outline.crs or "OGC:CRS84", frame.crs)
    elif not frame.axes and not _near(frame.from_map(first, second), outline.vertices, data):
        warn(
            f"The data state no coordinate system, so the vertices of {outline.path} are taken "
            "as their x and y."
        )
        return outline.vertices
    return frame.from_map(first, second)
