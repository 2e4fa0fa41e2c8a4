"""Neighbouring frequencies on one mesh: their instruments, wavenumbers and systems of equations."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from csemtk.physics.constants import MU0, impedivity
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.section.antennas import AntennaParts, Terms, Vectors, pair_up, place_on
from csemtk.physics.section.elements import Mesh
from csemtk.physics.section.layout import Ocean, Pairs, skin_depth
from csemtk.physics.section.medium import Stacks
from csemtk.physics.section.meshing import MeshResolution, settle
from csemtk.physics.section.multifrontal.dissection import Tree
from csemtk.physics.section.multifrontal.packs import LANES
from csemtk.physics.section.wavenumbers import Wavenumbers, highest_wavenumber

_FURTHER_STEPS = 1.5
"""Wavenumbers added for each usual one, where a receiver lies abeam of the source. Its field is a
small remainder of large oscillations."""


class Systems(NamedTuple):
    """Four systems of equations, and what they add to the fields."""

    k: np.ndarray
    zeta: np.ndarray
    links: np.ndarray
    """The products (a, b) that are wanted: (2, link). a is one of the few vectors."""
    transform: sparse.csr_array
    """From (link, lane) to the fields."""
    reach: float
    """Further than this from the instruments, these wavenumbers see nothing, m."""


class Band:
    """By reciprocity, only the instruments of the side that has fewer are solved for."""

    def __init__(self, pairs: Pairs, ocean: Ocean, mesh: Mesh, resolution: MeshResolution) -> None:
        self.pairs = pairs
        self.ocean = ocean
        self.mesh = mesh
        self.resolution = resolution
        sides = sorted(map(self._place, pairs[1:]), key=lambda side: side[0].size)
        self.few, self.many = sides[0][0], sides[1][0]
        self.trees: dict[tuple[range, range], Tree] = {}
        self.systems = self._systems(pair_up(*sides[0][1:], *sides[1][1:]))

    def _place(self, dipoles: Dipoles) -> tuple[Vectors, AntennaParts, np.ndarray]:
        pairs, ocean = self.pairs, self.ocean
        _, first, instrument = np.unique(
            np.column_stack(dipoles), axis=0, return_index=True, return_inverse=True
        )
        longest = np.full(len(first), np.inf)
        in_sea = skin_depth(pairs.frequency, ocean.conductivity.max())
        smooth = np.minimum(pairs.gap, np.maximum(4 * in_sea, pairs.gap / 4))
        np.minimum.at(
            longest, instrument.ravel(), np.maximum(smooth, 100) * self.resolution.offset_share
        )
        distinct = settle(dipoles.take(first), ocean, self.mesh)
        across = distinct.length * np.abs(distinct.direction[:, 0])
        spread = across * distinct.length > (longest * self.resolution.offset_share / 5) ** 2
        return *place_on(self.mesh, distinct, longest, ocean.boundaries, spread), instrument.ravel()

    def _wavenumbers(self, terms: Terms, frequency: float) -> tuple[np.ndarray, np.ndarray]:
        """For the terms of one frequency: k, and the weights (term, k)."""
        resolution = self.resolution
        pairs = self.pairs.take(terms.field)
        in_plane, aside = pairs.gap_in_section, np.abs(terms.aside)
        in_sea = float(skin_depth(frequency, self.ocean.conductivity.max()))
        # The mesh does not tell instruments apart that are within a few elements of each other.
        widths = np.diff(self.mesh.distance)[self.mesh.column_at(pairs.sources.position[:, 1])]
        lasting = (aside > in_plane) & (in_plane < 4 * widths)
        highest = highest_wavenumber(
            np.where(lasting, 0, in_plane), aside, in_sea, resolution.decay
        )
        highest = np.minimum(
            highest, 3 * resolution.decay / widths.min() + 60 * lasting / (aside + 1)
        )
        angle = float(np.arctan2(aside, in_plane).max()) / (np.pi / 2)
        step = resolution.step / (1 + min(1.5 * angle, 1) * _FURTHER_STEPS)
        scale = 4 * step**2 * min(resolution.step / 0.8, 1) / pairs.offset.max()
        nodes = max(round(float(np.arcsinh(highest.max() / scale)) / step), 2)
        rule = Wavenumbers(scale, step, nodes)
        weights = rule.weights(terms.aside, terms.odd, lasting)
        return rule.k, weights * (lasting[:, None] | (rule.k <= highest[:, None]))

    def _systems(self, terms: Terms) -> list[Systems]:
        pairs, entries = self.pairs, []
        lanes: list[tuple[float, complex]] = []
        for frequency in np.unique(pairs.frequency[terms.field]):
            at_frequency = np.flatnonzero(pairs.frequency[terms.field] == frequency)
            k, weights = self._wavenumbers(
                Terms(*(each[at_frequency] for each in terms)), frequency
            )
            used = weights.any(axis=0)
            term, node = np.nonzero(weights[:, used])
            entries.append((at_frequency[term], len(lanes) + node, weights[:, used][term, node]))
            lanes += [(each, impedivity(frequency)) for each in k[used]]
        if not lanes:
            return []  # every field vanishes by symmetry
        term, lane, weight = map(np.concatenate, zip(*entries, strict=True))
        k, zeta = map(np.array, zip(*lanes, strict=True))
        field = terms.field[term]
        weight = weight * terms.factor[term]
        weight = weight * np.where(pairs.receivers.magnetic[field], MU0, -zeta[lane])
        # Like wavenumbers go together, since the high ones need little of the mesh.
        order = np.argsort(k, kind="stable")
        rank, systems = np.argsort(order)[lane], []
        for start in range(0, len(k), LANES):
            in_pack = np.flatnonzero((rank >= start) & (rank < start + LANES))
            key = terms.first[term[in_pack]] * self.many.size + terms.second[term[in_pack]]
            distinct, link = np.unique(key, return_inverse=True)
            places = field[in_pack], link * LANES + rank[in_pack] - start
            shape = len(pairs.frequency), len(distinct) * LANES
            chosen = np.resize(order[start : start + LANES], LANES)
            links = np.array(np.divmod(distinct, self.many.size))
            transform = sparse.csr_array((weight[in_pack], places), shape)
            reach = self.resolution.decay / k[chosen].min() * (1 + bool(terms.aside.any()))
            systems.append(Systems(k[chosen], zeta[chosen], links, transform, reach))
        return systems

    def under_the_sea(self, distance: np.ndarray, seabed: Stacks) -> Stacks:
        """The whole stacks: air, water, and then the seabed, moved to the mesh's seafloor."""
        ocean, count = self.ocean, len(distance)
        floor = self.mesh.levels_at(distance)[:, self.mesh.seafloor, None]
        true = ocean.floor(distance)[:, None]
        # Enough to keep the equations definite, and too little to be seen at the longest offset.
        air = 2e-5 / (abs(impedivity(self.pairs.frequency.max())) * self.pairs.offset.max() ** 2)
        fluids = np.tile(np.r_[min(air, 1e-6), ocean.conductivity], (count, 1))
        level = np.minimum(np.r_[0.0, ocean.boundaries], floor)
        rise = (ocean.floor(distance + 0.5) - ocean.floor(distance - 0.5))[:, None]
        return Stacks(
            np.hstack([level, floor, np.maximum(seabed.base - true, 0) + floor]),
            np.hstack([fluids, seabed.horizontal]),
            np.hstack([fluids, seabed.vertical]),
            np.hstack([0 * level, rise, seabed.slope]),
        )
