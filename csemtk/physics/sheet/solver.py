"""The thin-sheet integral equation for resistors, with its exact derivatives.

A sheet of transverse resistance T carries the voltage u = T Jz across it. With j the vertical
current density where it is absent,

    (1/T + K) u = j,

and a datum changes by the source's moment times the integral of j_receiver u_source. The matrix is
complex symmetric, so the derivative by 1/T at a node is -u_receiver u_source: no adjoint needs
solving. The conductance that a thick body takes away adds a Born term; see `spectra`.

An outline enters through each node's distance s inside it. The node gets
1/T + (1/T + K_ii) exp(-s / width), which is smooth as the outline moves between nodes.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from csemtk.physics.constants import MU0, impedivity
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.layered.sea import TE, TM
from csemtk.physics.layered.transform import full_transform
from csemtk.physics.section.layout import Pairs, extent
from csemtk.physics.sheet.lattice import Lattice, Plane, Strip
from csemtk.physics.sheet.spectra import LayeredEarth, SeabedLine
from csemtk.physics.sheet.tables import SheetTables, Surroundings, Window

MARGIN = 1.25
"""Steps. A node this far outside an outline has no part in the sheet."""

_EDGE_WIDTH = 0.3
"""Steps. Narrower, and the fields ripple as an outline crosses the nodes."""
_EDGE_STRENGTH = 0.9
"""Times K_ii: the value for which strips end where finite elements have them."""
_ON_THE_LINE = 1e-6
"""In m and in radians: instruments within this of a vertical plane are symmetric about it."""


class Sheet(NamedTuple):
    nodes: np.ndarray
    """Those of its `Window` that lie less than `MARGIN` outside its outline."""
    inside: np.ndarray
    """How far each is inside the outline, m."""
    tau: np.ndarray
    """At each, ohm-m^2. It is added to both resistivities of the rock, over the thickness."""
    burial: float
    """The depth of its middle below the seafloor, m."""
    thickness: float


class SheetDerivatives(NamedTuple):
    """Complex, by the numbers of a `Sheet`. The first axis is the field, or has one sum of them."""

    inside: np.ndarray
    log_tau: np.ndarray
    geometry: np.ndarray
    """By burial and by thickness."""


def cover(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of a node's cell within an outline, and its derivative. ``inside`` is in steps."""
    x = np.clip(inside, -1, 1)
    return 0.5 + x - x * np.abs(x) / 2, 1 - np.abs(x)


class _Pairing:
    """Products of a value for each source with one for each receiver, for every field."""

    def __init__(self, source: np.ndarray, receiver: np.ndarray, moment: np.ndarray) -> None:
        self.source, self.receiver, self.moment = source, receiver, moment
        self.sources = int(source.max()) + 1

    def split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values[..., : self.sources], values[..., self.sources :]

    def total(self, of_sources: np.ndarray, of_receivers: np.ndarray) -> np.ndarray:
        """Summed over all axes but the last, the instrument."""
        first, second = (each.reshape(-1, each.shape[-1]) for each in (of_sources, of_receivers))
        return self.moment * (first.T @ second)[self.source, self.receiver]

    def by_node(self, values: np.ndarray, adjoint: np.ndarray | None) -> np.ndarray:
        """From (..., node, instrument) to (field, node); or to one sum of the fields."""
        first, second = self.split(values.reshape(-1, *values.shape[-2:]))
        if adjoint is None:
            parts = (
                a[:, self.source] * b[:, self.receiver] for a, b in zip(first, second, strict=True)
            )
            return (self.moment * sum(parts)).T
        weights = np.zeros((self.sources, second.shape[-1]), complex)
        np.add.at(weights, (self.source, self.receiver), self.moment * adjoint)
        return np.einsum("bni,bni->n", first @ weights, second)[None]


class _Frequency:
    """The fields of one frequency, and their instruments: first the sources."""

    def __init__(self, pairs: Pairs) -> None:
        self.frequency = float(pairs.frequency[0])
        (sources, source), (receivers, receiver) = map(_distinct, pairs[1:])
        self.instruments = Dipoles(*map(np.concatenate, zip(sources, receivers, strict=True)))
        moment = np.where(pairs.sources.magnetic, impedivity(self.frequency) / MU0, -1.0)
        self.pairing = _Pairing(source, receiver, moment)


def _distinct(dipoles: Dipoles) -> tuple[Dipoles, np.ndarray]:
    _, first, number = np.unique(np.column_stack(dipoles), True, True, axis=0)
    return dipoles.take(first), number.ravel()


class _Solution:
    """The sheets' voltages at one frequency."""

    def __init__(
        self,
        lattice: Lattice,
        pairing: _Pairing,
        placed: Sequence[tuple[Sheet, Window, SheetTables]],
        derivatives: bool,
    ) -> None:
        self._lattice, self._pairing = lattice, pairing
        self._sheets = [sheet for sheet, _, _ in placed]
        ends = np.cumsum([0, *(len(sheet.nodes) for sheet in self._sheets)])
        self._spans = [slice(*ends[i : i + 2]) for i in range(len(placed))]
        self._nodes = [window.nodes[sheet.nodes] for sheet, window, _ in placed]
        blocks, instruments = len(lattice.convolution), len(placed[0][2].scale)
        self._incident = np.empty(
            (3 if derivatives else 1, 3, blocks, ends[-1], instruments), complex
        )
        self._around = []
        for (sheet, _, tables), span in zip(placed, self._spans, strict=True):
            tables.incident(sheet.nodes, sheet.burial, sheet.thickness, self._incident, span.start)
            self._around.append(tables.surroundings(sheet.burial, sheet.thickness))

        matrix, self._offsets = np.empty((blocks, ends[-1], ends[-1]), complex), {}
        for a, b in combinations_with_replacement(range(len(placed)), 2):
            self._offsets[a, b] = lattice.offsets(self._nodes[a], self._nodes[b])
            self._offsets[b, a] = self._offsets[a, b].T
            block = self._kernel(self._symbol(a, b)[0], a, b)
            matrix[:, self._spans[a], self._spans[b]] = block
            if a != b:
                matrix[:, self._spans[b], self._spans[a]] = block.mT
        self._local = [
            _local(*each, lattice) for each in zip(self._sheets, self._around, strict=True)
        ]
        diagonal, lost = (np.concatenate([each[i][0] for each in self._local]) for i in (0, 1))
        matrix[:, np.arange(ends[-1]), np.arange(ends[-1])] += diagonal
        self._voltage = np.linalg.solve(matrix, self._incident[0, 0])
        self._response = np.concatenate(
            [self._voltage[None], lost[:, None] * self._incident[0, 1:]]
        )
        self.fields = pairing.total(
            pairing.split(self._incident[0])[0], pairing.split(self._response)[1]
        )

    def _kernel(self, symbol: np.ndarray, a: int, b: int) -> np.ndarray:
        table = self._lattice.convolution @ symbol.view(float).reshape(-1, 2)
        return table.view(complex)[..., 0].take(self._offsets[a, b], axis=1)

    def _symbol(self, a: int, b: int) -> np.ndarray:
        """Y between two sheets, and its derivatives by the burial and thickness of the first."""
        if a == b:
            return np.ascontiguousarray(self._around[a].admittance)
        first, second = self._around[a], self._around[b]
        gap = self._sheets[a].burial - self._sheets[b].burial
        # To first order, thick bodies couple as sheets that are nearer by this.
        nearer = (self._sheets[a].thickness + self._sheets[b].thickness) / 4
        exponent = np.zeros_like(first.admittance)
        if abs(gap) > nearer:
            share = np.array([np.sign(gap) - nearer / gap, nearer / gap**2, -1 / (4 * gap)])
            between = first.attenuation[0] - second.attenuation[0]
            exponent = share[:, None] * between
            exponent[1:] += share[0] * first.attenuation[1:]
        value = np.sqrt(first.admittance[0]) * np.sqrt(second.admittance[0]) * np.exp(-exponent[0])
        changes = first.admittance[1:] / (2 * first.admittance[0]) - exponent[1:]
        return value * np.vstack([np.ones(len(value)), changes])

    def derivatives(self, a: int, adjoint: np.ndarray | None) -> SheetDerivatives:
        pairing, span, (diagonal, lost) = self._pairing, self._spans[a], self._local[a]
        by_diagonal = -pairing.by_node(self._voltage[:, span], adjoint)
        by_lost = pairing.by_node(self._incident[0, 1:, :, span], adjoint)
        inside, log_tau = (by_diagonal * diagonal[i] + by_lost * lost[i] for i in (1, 2))
        geometry = by_diagonal @ diagonal[3:].T + by_lost @ lost[3:].T
        of_response = pairing.split(self._response[:, :, span])
        for order in (1, 2):
            change = self._incident[order, :, :, span].copy()
            for b, other in enumerate(self._spans):
                # Half of the change of a sheet's own K goes with each of a field's instruments.
                kernel = self._kernel(self._symbol(a, b)[order] / (1 + (a == b)), a, b)
                change[0] -= kernel @ self._voltage[:, other]
            of_change = pairing.split(change)
            both = pairing.total(of_change[0], of_response[1])
            both += pairing.total(of_response[0], of_change[1])
            geometry[:, order - 1] += both if adjoint is None else adjoint @ both
        return SheetDerivatives(inside, log_tau, geometry)


def _local(sheet: Sheet, around: Surroundings, lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """At each node, the diagonal term and the thickness that has lost its conductance.

    Each has five rows: its value, and its derivatives by inside, log tau, burial and thickness.
    """
    steps, tau, thickness = sheet.inside / lattice.step, sheet.tau, sheet.thickness
    strength = _EDGE_STRENGTH * (around.admittance @ lattice.self_interaction()).real
    edge = np.exp(-steps / _EDGE_WIDTH)
    # This takes the outermost nodes out smoothly, so that the fields have no jump.
    fade, by_fade = cover(4 * (steps + MARGIN) - 1)
    fade = np.maximum(fade, 1e-12)
    outer = (1 / tau + strength[0]) * edge
    value = (1 / tau + outer) / fade
    by_steps = -(outer / _EDGE_WIDTH + 4 * value * by_fade) / fade
    diagonal = [value, by_steps / lattice.step, -(1 + edge) / (tau * fade)]
    diagonal += [strength[1] * edge / fade, strength[2] * edge / fade]

    inner, by_inner = cover(steps)
    conductivity = around.conductivity
    contrast = tau * conductivity[0] / thickness
    share = thickness * contrast / (1 + contrast)
    by_log = inner * share / (1 + contrast)
    lost = [inner * share, by_inner * share / lattice.step, by_log]
    lost.append(by_log * conductivity[1] / conductivity[0])
    lost.append(by_log * (conductivity[2] / conductivity[0] - 1 / thickness) + lost[0] / thickness)
    return np.array(diagonal), np.array(lost)


class Scattered:
    """What some sheets add to the fields of the layered earth."""

    def __init__(
        self, windows: list[int], rows: list[np.ndarray], solutions: list[_Solution]
    ) -> None:
        self._windows, self._rows, self._solutions = windows, rows, solutions
        self.fields = np.zeros(sum(map(len, rows)), complex)
        for each, solution in zip(rows, solutions, strict=False):
            self.fields[each] = solution.fields

    def derivatives(self, window: int, adjoint: np.ndarray | None = None) -> SheetDerivatives:
        """By one sheet: of every field, or of their sum with the weights ``adjoint``."""
        sheet, order = self._windows.index(window), np.argsort(np.concatenate(self._rows))
        parts = [
            solution.derivatives(sheet, None if adjoint is None else adjoint[rows])
            for rows, solution in zip(self._rows, self._solutions, strict=True)
        ]
        by_kind = zip(*parts, strict=True)
        return SheetDerivatives(
            *(np.vstack(each)[order] if adjoint is None else np.sum(each, 0) for each in by_kind)
        )


class SheetSolver:
    """For instruments in the sea of a layered earth, and sheets within given windows.

    With ``endless``, the sheets are strips that do not end along x. Its tables do not travel: each
    process makes them anew, for a window when it first holds a sheet.
    """

    def __init__(
        self,
        pairs: Pairs,
        earth: LayeredEarth,
        windows: Sequence[Window],
        step: float,
        endless: bool = False,
    ) -> None:
        self._arguments = pairs, earth, windows, step, endless
        self.pairs, self.earth, self.windows, self.step = pairs, earth, windows, step
        self._rows = [np.flatnonzero(pairs.frequency == f) for f in np.unique(pairs.frequency)]
        self._frequencies = [_Frequency(pairs.take(rows)) for rows in self._rows]
        self._endless = endless
        self._tables: dict[int, list[SheetTables]] = {}

    def __reduce__(self) -> tuple:
        return SheetSolver, self._arguments

    @cached_property
    def lattice(self) -> Lattice:
        span = np.ptp(np.vstack([window.nodes for window in self.windows]), axis=0) + 1
        if not self._endless:
            return Plane(self.step, span)
        ends = self.pairs.sources, self.pairs.receivers
        aside = np.concatenate([extent(each, 0) for each in ends], axis=None)
        # Such a dipole's j is odd: an electric one across the plane, or a magnetic one within it.
        odd = np.ptp(aside) > _ON_THE_LINE or any(
            (
                np.abs(d.direction * (d.magnetic[:, None] != [True, False, False])) > _ON_THE_LINE
            ).any()
            for d in ends
        )
        least_depth = min(window.tops[0] for window in self.windows)
        return Strip(self.step, span, least_depth, np.array([aside.min(), aside.max()]), odd)

    def _tables_of(self, window: int) -> list[SheetTables]:
        if window not in self._tables:
            self._tables[window] = [
                SheetTables(
                    self.earth, f.frequency, self.lattice, self.windows[window], f.instruments
                )
                for f in self._frequencies
            ]
        return self._tables[window]

    def scattered(self, sheets: dict[int, Sheet], derivatives: bool = False) -> Scattered:
        """Of sheets by the number of their window. Each must have a node."""
        solutions = []
        for number, frequency in enumerate(self._frequencies if sheets else ()):
            placed = [
                (sheet, self.windows[i], self._tables_of(i)[number]) for i, sheet in sheets.items()
            ]
            solutions.append(_Solution(self.lattice, frequency.pairing, placed, derivatives))
        return Scattered(list(sheets), self._rows, solutions)

    def primary(self) -> np.ndarray:
        """The fields of the layered earth alone."""
        fields = np.empty(len(self.pairs.frequency), complex)
        for rows, each in zip(self._rows, self._frequencies, strict=True):
            transform = full_transform(self.earth.water, each.frequency, *self.pairs.take(rows)[1:])
            response = [
                SeabedLine(self.earth, mode, each.frequency, transform.k, np.zeros(1)).response
                for mode in (TE, TM)
            ]
            fields[rows] = transform.constant + np.tensordot(transform.weights, response, 2)
        return fields
