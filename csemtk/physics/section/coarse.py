"""Fast fields of an earth of cells, with their gradient (by the adjoint) and their Jacobian.

The mesh is too coarse to be right, but its error changes little from one plausible earth to the
next: the caller takes it out by comparing with a finer mesh at a central model. The
layering is taken to follow the mesh, so that conductances are linear in sigma_h and rho_v.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from csemtk.physics.section.band import Band, Systems
from csemtk.physics.section.derivatives import Shares, Side, SparseRows, add_gradient, add_jacobian
from csemtk.physics.section.elements import stiffness_of
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.physics.section.medium import (
    Conductance,
    Stacks,
    conductance_of,
    cut_layers,
    integrate,
    modal_fields,
    products,
    products_across,
)
from csemtk.physics.section.meshing import MeshResolution, SeabedFeatures, make_mesh
from csemtk.physics.section.multifrontal.fronts import factorise, make_factors
from csemtk.physics.section.multifrontal.packs import LANES, empty_packs, to_packs
from csemtk.physics.section.solutions import Solutions, lanes_of, tree_of

MESH_RESOLUTIONS = (
    MeshResolution(
        degree=(2, 3),
        offset_share=2.0,
        skin_depths=3.2,
        widths=(600.0, 1000.0),
        flatness=0.3,
        tallest=470.0,
        growth=1.2,
        roughness=0.1,
        far=4.0,
        step=1.1,
        decay=4.0,
    ),
    MeshResolution(
        degree=(2, 3),
        offset_share=1.5,
        skin_depths=2.5,
        widths=(400.0, 800.0),
        flatness=0.3,
        tallest=400.0,
        growth=1.0,
        roughness=0.1,
        far=3.0,
        step=0.9,
        decay=5.0,
    ),
    MeshResolution(
        degree=(3, 3),
        offset_share=1.2,
        skin_depths=2.5,
        widths=(350.0, 700.0),
        flatness=0.3,
        tallest=350.0,
        growth=0.8,
        roughness=0.05,
        far=3.0,
        step=0.75,
        decay=5.5,
    ),
    MeshResolution(
        degree=(3, 3),
        offset_share=0.5,
        skin_depths=1.5,
        widths=(200.0, 450.0),
        flatness=0.5,
        tallest=300.0,
        growth=0.6,
        roughness=0.02,
        far=4.0,
        step=0.65,
        decay=6.0,
    ),
)
"""From the coarsest to the medium mesh. Stores name them by their place, so never change one."""
MEDIUM = 3
"""The place of the medium mesh. Its derivatives are part of the likelihood of every stored run."""
MARGIN = 0.35
"""Derivatives reach this share of an instrument's spread beyond its partners. Further out its
fields are weak, and solving for them would only cost time."""

_BAND = 10.0
"""The ratio of frequencies that share a mesh. It is wider than that of the fine solver, since the
correction takes out the error of a mesh that suits some of them less."""

Faces = Callable[[np.ndarray], np.ndarray]
"""For some distances, the depth of the top of each layer: (distance, layer)."""


class _System:
    """Four systems of equations with their factors. Those of the sea and air are made once."""

    def __init__(self, owner: "_CellBand", systems: Systems) -> None:
        self.owner = owner
        self.systems = systems
        self.lanes = lanes_of(systems)
        self.tree = tree = tree_of(owner.band, systems)
        self.near = Solutions(owner.band, systems, tree, None)
        self.wide = Solutions(owner.band, systems, tree, MARGIN)
        leaves = (tree.element >= 0) & (owner.place[tree.element] >= 0)
        changes = leaves.copy()
        for front in np.flatnonzero(tree.element < 0):
            changes[front] = changes[tree.children[front]].any()
        lasting = np.zeros_like(changes)
        lasting[tree.children[changes & (tree.element < 0)]] = True
        self.factors = make_factors(tree, changes | self.wide.fronts_in_use, lasting & ~changes)
        self.changing, self.leaves = np.flatnonzero(changes), np.flatnonzero(leaves)
        self.back = systems.transform.T.tocsr()
        self.fields = empty_packs(self.wide.size)
        self.factorise(np.flatnonzero(~changes))

    def factorise(self, fronts: np.ndarray) -> None:
        owner = self.owner
        factorise(self.tree, fronts, owner.stiffness, owner.conductance, self.lanes, self.factors)

    def predict(self, wide: bool) -> np.ndarray:
        solutions = self.wide if wide else self.near
        self.factorise(self.changing)
        solutions.send(self.factors, self.fields)
        return self.systems.transform @ solutions.products(self.fields)

    def add_gradient(
        self, adjoint: np.ndarray, adjoint_fields: np.ndarray, out: Conductance
    ) -> None:
        amounts = (self.back @ adjoint).reshape(-1, LANES) * -self.systems.zeta
        self.wide.send_back(self.factors, amounts, adjoint_fields)
        place = self.owner.place
        add_gradient(
            self.tree, self.leaves, place, self.wide.sweep, self.fields, adjoint_fields, out
        )

    @cached_property
    def _others(self) -> tuple[Solutions, Shares]:
        others = Solutions(self.owner.band, self.systems, self.tree, MARGIN, swapped=True)
        entries, links = self.systems.transform.tocoo(), self.systems.links.shape[1]
        link, lane = np.divmod(entries.col, LANES)
        distinct, share = np.unique(entries.row.astype(np.int64) * links + link, False, True)
        weight = np.zeros((len(distinct), LANES), complex)
        weight[share, lane] = entries.data * -self.systems.zeta[lane]
        field, link = np.divmod(distinct, links)
        columns = np.column_stack([self.wide.links[0][link], others.links[0][link]])
        return others, Shares(field, columns, to_packs(weight))

    def add_jacobian(self, rows: SparseRows, out: np.ndarray) -> None:
        others, shares = self._others
        owner = self.owner
        fields = empty_packs(others.size)
        others.send(self.factors, fields)
        modal = owner.modal._replace(across=owner.across @ owner.modal.across)
        room = 3 * modal.strike[0, ..., 0].size
        first, second = (
            Side(each.sweep, solved, empty_packs(room * (int(each.links[0].max()) + 1)))
            for each, solved in ((self.wide, self.fields), (others, fields))
        )
        add_jacobian(self.tree, self.leaves, owner.place, modal, first, second, shares, rows, out)


class _CellBand:
    """One mesh, and the way from the cells to the conductance of its seabed."""

    def __init__(self, band: Band, faces: Faces, sampled: np.ndarray) -> None:
        self.band = band
        mesh = band.mesh
        distance = mesh.sampled_distances()
        uniform = np.ones((distance.size, 1))
        seabed = Stacks(np.inf * uniform, uniform, uniform, 0 * uniform)
        self.stiffness = stiffness_of(mesh)
        self.conductance = conductance_of(mesh, band.under_the_sea(distance.ravel(), seabed))
        every = np.arange(mesh.columns * mesh.rows)
        self.elements = every[every % mesh.rows >= mesh.seafloor]
        self.place = np.full(len(every), -1)
        self.place[self.elements] = np.arange(len(self.elements))

        slope = np.diff(mesh.depth[:, mesh.seafloor]) / np.diff(mesh.distance)
        slope = slope[self.elements // mesh.rows, None] + 0 * distance[0]
        modal = modal_fields(mesh, self.elements, slope, slope / (1 + slope**2))
        stretch = np.hypot(1, slope)[..., None, None]
        self.modal = modal._replace(along=modal.along / stretch, across=modal.across * stretch)
        self.overlap = self._overlap(faces, sampled)
        self._back = self.overlap.T.tocsr()
        self.systems = [_System(self, each) for each in band.systems]
        self._adjoint = empty_packs(max((each.wide.size for each in self.systems), default=0))

    def _overlap(self, faces: Faces, sampled: np.ndarray) -> sparse.csr_array:
        """From a model to the matrices of sigma_h and rho_v among the modes."""
        mesh, ocean, degree = self.band.mesh, self.band.ocean, self.band.mesh.degree[1]
        points, rows = mesh.degree[0] + 1, mesh.rows - mesh.seafloor
        distance = mesh.sampled_distances().ravel()
        tops, levels = faces(distance), mesh.levels_at(distance)[:, mesh.seafloor :]
        base = np.pad(tops[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
        pieces = cut_layers(levels, base - ocean.floor(distance)[:, None] + levels[:, :1], degree)
        column, point = np.divmod(pieces.stack, points)
        cell = (
            np.searchsorted(sampled, distance.round())[pieces.stack] * tops.shape[1] + pieces.layer
        )
        cells = len(sampled) * tops.shape[1]
        table = np.stack([products(degree), products_across(degree)], axis=1)
        values = np.tensordot(pieces.moments, table, 1).reshape(len(point), 2, -1)
        size = values[0].size
        first = ((column * rows + pieces.row) * points + point) * size
        row = first[:, None, None] + np.arange(size).reshape(2, -1)
        model_entry = cell[:, None, None] + [[0], [cells]] + 0 * row
        used = np.abs(values) > 1e-14
        shape = len(self.elements) * points * size, 2 * cells
        return sparse.csr_array((values[used], (row[used], model_entry[used])), shape)

    def predict(self, values: np.ndarray, wide: bool) -> np.ndarray:
        count = self.modal.strike.shape[2]
        matrices = (self.overlap @ values).reshape(len(self.elements), -1, 2, count, count)
        sigma, self.across = matrices[:, :, 0], np.linalg.inv(matrices[:, :, 1])
        strike, plane = integrate(self.modal, sigma, sigma, self.across)
        self.conductance.strike[self.elements] = strike
        self.conductance.plane[self.elements] = plane
        zeros = np.zeros(len(self.band.pairs.frequency), complex)
        return sum((each.predict(wide) for each in self.systems), zeros)

    def gradient(self, adjoint: np.ndarray) -> np.ndarray:
        out = Conductance(*(np.zeros((len(self.elements), *c.shape[1:])) for c in self.conductance))
        for each in self.systems:
            each.add_gradient(adjoint, self._adjoint, out)
        strike, along, across = (
            (field.reshape(len(by), -1, by.shape[-1]) @ by).reshape(field.shape) @ field.mT
            for field, by in zip(self.modal, (out.strike, out.plane, out.plane), strict=True)
        )
        by_rho = -self.across @ across @ self.across
        return self._back @ np.stack([strike + along, by_rho], axis=2).ravel()


class CoarseSolver:
    """The 2.5-D solver of the sampler.

    A model is an array (2, distance, layer): sigma_h in S/m, then rho_v in ohm-m. The solver
    keeps the last model's factors and fields, so one thread uses it.
    """

    def __init__(
        self, pairs: Pairs, ocean: Ocean, faces: Faces, resolution: MeshResolution
    ) -> None:
        self._rows = pairs.bands(_BAND)
        self._fields = len(pairs.frequency)
        bands = [
            Band(
                in_band, ocean, make_mesh(in_band, ocean, SeabedFeatures(), resolution), resolution
            )
            for in_band in map(pairs.take, self._rows)
        ]
        sampled = [band.mesh.sampled_distances().ravel() for band in bands]
        self.distance = np.unique(np.concatenate(sampled).round())
        """The distances at which it needs the model, m."""
        self.bands = [_CellBand(band, faces, self.distance) for band in bands]

    def predict(self, model: np.ndarray, derivatives: bool = False) -> np.ndarray:
        """The complex fields. With ``derivatives``, `gradient` and `jacobian` may follow."""
        fields = np.empty(self._fields, complex)
        for rows, band in zip(self._rows, self.bands, strict=True):
            fields[rows] = band.predict(model.ravel(), derivatives)
        return fields

    def gradient(self, adjoint: np.ndarray) -> np.ndarray:
        """The derivatives of Re(``adjoint`` . fields) by the flattened model: a jtvec."""
        parts = (b.gradient(adjoint[rows]) for rows, b in zip(self._rows, self.bands, strict=True))
        return sum(parts, np.zeros(1))

    def jacobian(self, chain: sparse.csr_array) -> np.ndarray:
        """The complex Jacobian (field, parameter). ``chain`` is that of the flattened model."""
        result = np.empty((self._fields, chain.shape[1]), complex)
        for rows, band in zip(self._rows, self.bands, strict=True):
            out = np.zeros((len(rows), chain.shape[1]), complex)
            matrix = band.overlap @ chain
            start, parameter = (each.astype(np.int64) for each in (matrix.indptr, matrix.indices))
            by_parameter = SparseRows(start, parameter, matrix.data)
            for each in band.systems:
                each.add_jacobian(by_parameter, out)
            result[rows] = out
        return result
