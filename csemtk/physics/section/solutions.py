"""Four systems of equations, solved for some instruments and read at the others."""

import numpy as np

from csemtk._compile import compiled
from csemtk.physics.section.antennas import Vectors, runs
from csemtk.physics.section.band import Band, Systems
from csemtk.physics.section.elements import Mesh
from csemtk.physics.section.multifrontal.dissection import Tree, dissect, hull
from csemtk.physics.section.multifrontal.fronts import Factors, Sweep, clear, make_sweep, solve
from csemtk.physics.section.multifrontal.packs import (
    LANES,
    empty_packs,
    from_packs,
    load,
    plus_scaled,
    real_pack,
    store,
    to_packs,
    zero,
)


def tree_of(band: Band, systems: Systems) -> Tree:
    """The elimination tree of the part of the mesh that these wavenumbers see."""
    mesh = band.mesh
    column, row = np.divmod(np.r_[band.few.element, band.many.element], mesh.rows)

    def within(sides: np.ndarray, first: int, last: int) -> range:
        start = np.searchsorted(sides, sides[first] - systems.reach, "right") - 1
        stop = np.searchsorted(sides, sides[last + 1] + systems.reach)
        return range(max(int(start), 0), min(int(stop), len(sides) - 1))

    shallowest = mesh.depth[mesh.depth[:, mesh.seafloor].argmin()]
    columns = within(mesh.distance, column.min(), column.max())
    part = columns, within(shallowest, row.min(), row.max())
    if part not in band.trees:
        band.trees[part] = dissect(mesh, *part)
    return band.trees[part]


def lanes_of(systems: Systems) -> np.ndarray:
    return to_packs(np.array([systems.k, systems.zeta]))


@compiled
def _inject(
    vectors: Vectors,
    unknown: np.ndarray,
    links: np.ndarray,
    amounts: np.ndarray,
    lanes: np.ndarray,
    at: np.ndarray,
    fields: np.ndarray,
) -> None:
    """Add multiples of the vectors ``links[1]`` to the right-hand sides ``links[0]``."""
    k = load(lanes, 0)
    for link in range(links.shape[1]):
        column, vector, amount = links[0, link], links[1, link], load(amounts, link)
        for entry in range(vectors.start[vector], vectors.start[vector + 1]):
            value = plus_scaled(real_pack(vectors.constant[entry]), vectors.per_k[entry], k)
            place = at[unknown[entry]] + column
            store(fields, place, load(fields, place) + value * amount)


@compiled
def _measure(
    vectors: Vectors,
    unknown: np.ndarray,
    links: np.ndarray,
    out: np.ndarray,
    lanes: np.ndarray,
    at: np.ndarray,
    fields: np.ndarray,
) -> None:
    """The products of the vectors ``links[1]`` with the fields ``links[0]``."""
    k = load(lanes, 0)
    for link in range(links.shape[1]):
        column, vector, total = links[0, link], links[1, link], zero()
        for entry in range(vectors.start[vector], vectors.start[vector + 1]):
            value = plus_scaled(real_pack(vectors.constant[entry]), vectors.per_k[entry], k)
            total = total + value * load(fields, at[unknown[entry]] + column)
        store(out, link, total)


class Solutions:
    """The fields of one side's vectors, each only where it is wanted.

    That is at the vectors it is linked to; and, given a ``margin``, in the seabed between them
    and ``margin`` times the longest of those links beyond.
    """

    def __init__(
        self, band: Band, systems: Systems, tree: Tree, margin: float | None, swapped: bool = False
    ) -> None:
        order = slice(None, None, -1 if swapped else 1)
        self._solved, self._other = [band.few, band.many][order]
        self._tree = tree
        self._lanes = lanes_of(systems)
        mesh = band.mesh
        vectors, column = np.unique(systems.links[order][0], return_inverse=True)
        self._sources = np.array([np.arange(len(vectors)), vectors])
        self.links = np.array([column, systems.links[order][1]])
        self._unknowns = [tree.unknowns_of[v.element, v.local] for v in (self._solved, self._other)]

        sent, heard = _visits(self._solved, self._sources), _visits(self._other, self.links)
        wanted = [sent, heard]
        if margin is not None:
            wanted.append(_windows(mesh, np.hstack(wanted), margin, systems.reach))
        up, self._up_from_others, down = (
            _ranges(tree, each) for each in (sent, heard, np.hstack(wanted))
        )
        self.sweep, self.size = make_sweep(tree, up, down)

    @property
    def fronts_in_use(self) -> np.ndarray:
        return self.sweep.down[:, 1] > 0

    def send(self, factors: Factors, fields: np.ndarray) -> None:
        """Solve for this side's vectors."""
        amounts = to_packs(np.ones((self._sources.shape[1], LANES)))
        self._solve(factors, self.sweep, self._solved, 0, self._sources, amounts, fields)

    def send_back(self, factors: Factors, amounts: np.ndarray, fields: np.ndarray) -> None:
        """Adjoint fields: of sums of the other side's vectors, ``amounts`` (link, lane) each."""
        sweep = self.sweep._replace(up=self._up_from_others)
        self._solve(factors, sweep, self._other, 1, self.links, to_packs(amounts), fields)

    def _solve(
        self,
        factors: Factors,
        sweep: Sweep,
        vectors: Vectors,
        side: int,
        links: np.ndarray,
        amounts: np.ndarray,
        fields: np.ndarray,
    ) -> None:
        clear(self._tree, sweep, fields)
        _inject(vectors, self._unknowns[side], links, amounts, self._lanes, sweep.at, fields)
        solve(self._tree, factors, sweep, fields)

    def products(self, fields: np.ndarray) -> np.ndarray:
        """The products by link and lane, as `Systems.transform` takes them."""
        out, at = empty_packs(self.links.shape[1]), self.sweep.at
        _measure(self._other, self._unknowns[1], self.links, out, self._lanes, at, fields)
        return from_packs(out).ravel()


def _visits(vectors: Vectors, links: np.ndarray) -> np.ndarray:
    """(element and right-hand side, visit), for every element of each linked vector."""
    owner, element = np.unique([vectors.owner, vectors.element], axis=1)
    start, stop = (np.searchsorted(owner, links[1], side) for side in ("left", "right"))
    link, place = runs(start, stop - start)
    return np.array([element[place], links[0][link]])


def _windows(mesh: Mesh, visits: np.ndarray, margin: float, reach: float) -> np.ndarray:
    """The visits to the seabed around those of each right-hand side."""
    count, column = visits[1].max() + 1, visits[0] // mesh.rows
    start, stop = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(start, visits[1], mesh.distance[column])
    np.maximum.at(stop, visits[1], mesh.distance[column + 1])
    beyond = np.minimum(margin * np.maximum(stop - start, 8000), reach)
    first, last = mesh.column_at(start - beyond), mesh.column_at(stop + beyond)
    side, column = runs(first, last - first + 1)
    rows = np.arange(mesh.seafloor, mesh.rows)
    return np.array([(column[:, None] * mesh.rows + rows).ravel(), np.repeat(side, len(rows))])


def _ranges(tree: Tree, visits: np.ndarray) -> np.ndarray:
    first, last = (np.full(len(tree.unknowns_of), each) for each in (2**40, -1))
    np.minimum.at(first, *visits)
    np.maximum.at(last, *visits)
    return hull(tree, first, last)
