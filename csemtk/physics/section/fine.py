"""Accurate fields of any model, with an estimate of their error."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from csemtk._limits import MAX_UNKNOWNS
from csemtk.errors import InputError
from csemtk.physics.section.band import Band, Systems
from csemtk.physics.section.elements import Mesh, stiffness_of
from csemtk.physics.section.features import Earth, seabed_of
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.physics.section.medium import conductance_of
from csemtk.physics.section.meshing import MeshResolution, SeabedFeatures, make_mesh
from csemtk.physics.section.multifrontal.fronts import factorise, make_factors
from csemtk.physics.section.multifrontal.packs import empty_packs
from csemtk.physics.section.solutions import Solutions, lanes_of, tree_of

FINE = MeshResolution(
    degree=(4, 4),
    offset_share=0.22,
    skin_depths=1.0,
    widths=(0.0, 400.0),
    flatness=1.0,
    tallest=250.0,
    growth=0.4,
    roughness=0.002,
    far=30.0,
    step=0.42,
    decay=11.0,
)
"""For `predict`. Over random seas and layered earths it meets `TOLERANCE`."""
DRAFT = FINE._replace(
    degree=(3, 2), offset_share=0.3, tallest=300.0, growth=0.6, far=4.0, step=0.6, decay=8.0
)
"""Good to a few per cent, at all offsets."""
TOLERANCE = 0.005
"""The error allowed in a field, relative to its size or to its floor: well below that of data."""

_BAND = 4.0
"""The ratio of frequencies that share a mesh. Their skin depths then differ at most twofold."""
_GAIN = 2.0
"""One more degree divides the error by at least this."""
_MOST_THREADS = 4
"""Each thread holds factors of its own, so memory grows with their count."""

Progress = Callable[[float], object]
"""Is told each further share of the work."""


class Checked(NamedTuple):
    fields: np.ndarray
    error: np.ndarray
    """Estimated, and relative to the larger of the field and its floor."""


def of_degree(degree: int) -> MeshResolution:
    """`FINE` with other polynomials (p-refinement), and with its ends and wavenumbers to match."""
    more = degree - FINE.degree[0]
    return FINE._replace(
        degree=(degree, degree),
        far=FINE.far * 2.0**more,
        offset_share=FINE.offset_share * 0.7 ** max(more, 0),
        step=FINE.step * 0.88**more,
        decay=FINE.decay + 1.5 * more,
    )


def meshes_of(
    resolution: MeshResolution, pairs: Pairs, ocean: Ocean, seabed: SeabedFeatures | None = None
) -> list[tuple[np.ndarray, Mesh]]:
    """The rows of each band of frequencies, and its mesh. One that is too large is refused."""
    meshes = []
    for rows in pairs.bands(_BAND):
        mesh = make_mesh(pairs.take(rows), ocean, seabed or SeabedFeatures(), resolution)
        _check_size(mesh._replace(degree=max(resolution.degree, FINE.degree)), pairs.take(rows))
        meshes.append((rows, mesh))
    return meshes


def _check_size(mesh: Mesh, pairs: Pairs) -> None:
    if mesh.unknowns > MAX_UNKNOWNS:
        y = np.r_[pairs.sources.position[:, 1], pairs.receivers.position[:, 1]]
        raise InputError(
            f"This survey needs a mesh of {mesh.unknowns:,} unknowns; the limit is "
            f"{MAX_UNKNOWNS:,}. It spans {np.ptp(y) / 1000:.0f} km, with offsets from "
            f"{pairs.gap.min():.0f} m and frequencies up to {pairs.frequency.max():g} Hz. Cut the "
            "line in parts, or leave out the shortest offsets or the highest frequencies."
        )


def band_fields(band: Band, earth: Earth, progress: Progress) -> np.ndarray:
    distance = band.mesh.sampled_distances().ravel()
    stacks = band.under_the_sea(distance, earth(distance))

    def part(systems: Systems) -> np.ndarray:
        tree = tree_of(band, systems)
        solutions = Solutions(band, systems, tree, None)
        kept = solutions.fronts_in_use
        factors, fields = make_factors(tree, kept, np.zeros_like(kept)), empty_packs(solutions.size)
        factorise(tree, np.arange(len(kept)), stiffness, conductance, lanes_of(systems), factors)
        solutions.send(factors, fields)
        return systems.transform @ solutions.products(fields)

    total = np.zeros(len(band.pairs.frequency), complex)
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        pending = pool.submit(stiffness_of, band.mesh)
        conductance, stiffness = conductance_of(band.mesh, stacks), pending.result()
        for fields in pool.map(part, band.systems):
            total += fields
            progress(1 / len(band.systems))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for all of them
    return total


def fields_at(
    resolution: MeshResolution, pairs: Pairs, ocean: Ocean, earth: Earth, progress: Progress = float
) -> np.ndarray:
    """The complex fields on the meshes of one resolution."""
    bands = meshes_of(resolution, pairs, ocean, seabed_of(earth, pairs, ocean))
    fields = np.empty(len(pairs.frequency), complex)
    for rows, mesh in bands:
        band = Band(pairs.take(rows), ocean, mesh, resolution)
        fields[rows] = band_fields(band, earth, lambda share: progress(share / len(bands)))
    return fields


def checked_fields(
    pairs: Pairs, ocean: Ocean, earth: Earth, floor: np.ndarray, progress: Progress = float
) -> Checked:
    """The fields, judged by what the last degree changed. Those that miss get up to two more."""
    degree = FINE.degree[0]
    before = fields_at(of_degree(degree - 1), pairs, ocean, earth, lambda s: progress(0.2 * s))
    fields = fields_at(FINE, pairs, ocean, earth, lambda s: progress(0.5 * s))
    error = np.abs(fields - before) / np.maximum(np.abs(fields), floor) / _GAIN
    for more, enough, share in ((1, TOLERANCE / 2, 0.2), (2, TOLERANCE, 0.1)):
        rows = np.flatnonzero(~(error <= enough))
        if len(rows):
            with suppress(InputError):  # a mesh that is too large leaves the error as it is
                finer = fields_at(of_degree(degree + more), pairs.take(rows), ocean, earth)
                size = np.maximum(np.abs(finer), floor[rows])
                fields[rows], error[rows] = finer, np.abs(finer - fields[rows]) / size / _GAIN
        progress(share)
    return Checked(fields, error)
