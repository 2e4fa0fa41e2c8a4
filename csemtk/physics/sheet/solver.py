"""The thin-sheet integral equation for resistors, with its exact derivatives.

A sheet of transverse resistance T carries the voltage u = T Jz across it. With j the vertical
current density where it is absent,

    (1/T + K) u = j,

and a datum changes by the source's moment times the integral of j_receiver u_source. The matrix is
complex symmetric, so the derivative by 1/T at a node is -u_receiver u_source: no adjoint needs
solving. The conductance that a thick body takes away adds a Born term; see `spectra`.
Its horizontal field e includes G u, that of the other sheets. With L for what is lost, the matrix
gains -G^T L G and j gains G^T L e, which keeps the symmetry; see `coupling`.

An outline enters through each node's distance s inside it. The node gets
1/T + (1/T + K_ii) exp(-s / width), which is smooth as the outline moves between nodes.
"""

import pickle
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, combinations_with_replacement, pairwise, permutations
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper
from csemtk.physics.constants import MU0, impedivity
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.layered.sea import TE, TM
from csemtk.physics.layered.transform import full_transform
from csemtk.physics.section.layout import Pairs, extent
from csemtk.physics.sheet.coupling import couple
from csemtk.physics.sheet.lattice import Lattice, Plane, StripLattice
from csemtk.physics.sheet.spectra import LayeredEarth, SeabedLine
from csemtk.physics.sheet.symmetric import solve
from csemtk.physics.sheet.tables import SheetTables, Surroundings, Window

MARGIN = 1.25
"""Steps. A node this far outside an outline has no part in the sheet."""

_EDGE_WIDTH = 0.3
"""Steps. Narrower, and the fields ripple as an outline crosses the nodes."""
_EDGE_STRENGTH = 1.05
"""Times K_ii. Wide strips agree best with finite elements at 0.9, and bodies 1.2 km across with
finite volumes at 1.2. Each 0.1 moves an edge inwards by 0.03 steps."""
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


@helper
def cover(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of a node's cell within an outline, and its derivative. ``inside`` is in steps."""
    x = np.minimum(np.maximum(inside, -1.0), 1.0)
    return 0.5 + x - x * np.abs(x) / 2, 1 - np.abs(x)


class _Pairing:
    """Products of a value for each source with one for each receiver, for every field."""

    def __init__(self, source: np.ndarray, receiver: np.ndarray, moment: np.ndarray) -> None:
        self.source, self.receiver, self.moment = source, receiver, moment
        self.sources, self.receivers = int(source.max()) + 1, int(receiver.max()) + 1
        self._place = source * self.receivers + receiver

    def split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values[..., : self.sources], values[..., self.sources :]

    def total(self, of_sources: np.ndarray, of_receivers: np.ndarray) -> np.ndarray:
        """Summed over all axes but the last, the instrument."""
        first, second = (each.reshape(-1, each.shape[-1]) for each in (of_sources, of_receivers))
        return self.moment * (first.T @ second).take(self._place)

    def by_node(self, values: np.ndarray) -> np.ndarray:
        """From (..., node, instrument) to (field, node)."""
        first, second = self.split(values.reshape(-1, *values.shape[-2:]))
        parts = (
            a[:, self.source] * b[:, self.receiver] for a, b in zip(first, second, strict=True)
        )
        return (self.moment * sum(parts)).T

    def partners(self, values: np.ndarray, adjoint: np.ndarray) -> np.ndarray:
        """What multiplies each of ``values`` in the fields' sum with the weights ``adjoint``."""
        weights = np.zeros((self.sources, self.receivers), complex)
        np.add.at(weights.ravel(), self._place, self.moment * adjoint)
        flat = values.reshape(-1, values.shape[-1])
        out = np.empty_like(flat)
        (first, second), (of_first, of_second) = self.split(flat), self.split(out)
        np.matmul(second, weights.T, out=of_first)
        np.matmul(first, weights, out=of_second)
        return out.reshape(values.shape)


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
    ) -> None:
        self._lattice, self._pairing = lattice, pairing
        self._sheets = [sheet for sheet, _, _ in placed]
        self._tables = [tables for _, _, tables in placed]
        ends = [0, *accumulate(len(sheet.nodes) for sheet in self._sheets)]
        self._spans = [slice(*each) for each in pairwise(ends)]
        self._nodes = [window.nodes[sheet.nodes] for sheet, window, _ in placed]
        blocks, count = len(lattice.convolution), ends[-1]
        incident = np.empty((3, blocks, count, pairing.sources + pairing.receivers), complex)
        self._local = np.empty((2, 5, count))
        self._around, self._coefficients = [], []
        for (sheet, _, tables), span in zip(placed, self._spans, strict=True):
            self._around.append(tables.surroundings(sheet.burial, sheet.thickness))
            self._coefficients.append(tables.coefficients(sheet.nodes, *sheet[3:]))
            tables.incident(sheet.nodes, self._coefficients[-1], 0, incident, span.start)
            self._local[..., span] = _local(sheet, self._around[-1], lattice)

        self._couplings = {
            (a, b): couple(
                self._around[a], self._around[b], self._sheets[a][3:], self._sheets[b][3:]
            )
            for a, b in permutations(range(len(placed)), 2)
        }
        matrix = np.empty((blocks, count, count), complex)
        for a, b in combinations_with_replacement(range(len(placed)), 2):
            block = matrix[:, self._spans[a], self._spans[b]]
            lattice.kernel(self._symbol(a, b)[0], self._nodes[a], self._nodes[b], block)
            if a != b:
                matrix[:, self._spans[b], self._spans[a]] = block.mT
        diagonal, lost = self._local[:, 0]
        matrix.reshape(blocks, -1)[:, :: count + 1] += diagonal
        self._factors = np.ones((3, 1, count, 1))
        """From `_state` to what the sheets send back."""
        self._factors[1:, 0, :, 0] = lost
        across = self._add_cross_terms(matrix, incident)
        of_sources = pairing.split(incident)[0] * self._factors
        incident[0] = solve(matrix, incident[0])
        self.fields = pairing.total(of_sources, pairing.split(incident)[1])
        for (a, b), field in across.items():
            incident[1:, :, self._spans[a]] += field @ incident[0, :, self._spans[b]]
        self._state = incident
        """The voltage, e_x and e_y: (3, block, node, instrument)."""

    def _add_cross_terms(
        self, matrix: np.ndarray, incident: np.ndarray
    ) -> dict[tuple[int, int], np.ndarray]:
        """Those of each sheet's lost conductance in the others' fields. Returns the blocks of G."""
        spans = self._spans
        across = {
            (a, b): self._lattice.field(each.at_first[0], self._nodes[a], self._nodes[b])
            for (a, b), each in self._couplings.items()
        }
        for (a, b), field in across.items():
            back = (field * self._factors[1:, :, spans[a]]).mT
            incident[0, :, spans[b]] += (back @ incident[1:, :, spans[a]]).sum(axis=0)
            for c in range(b, len(spans)):
                if c != a:
                    block = (back @ across[a, c]).sum(axis=0)
                    matrix[:, spans[b], spans[c]] -= block
                    if c != b:
                        matrix[:, spans[c], spans[b]] -= block.mT
        return across

    def _symbol(self, a: int, b: int) -> np.ndarray:
        """Y between two sheets, and its derivatives by the burial and thickness of the first."""
        return self._around[a].admittance if a == b else self._couplings[a, b].admittance

    def _crossings(self, a: int) -> Iterator[tuple[int, int, np.ndarray]]:
        """The blocks of G that a sheet changes: at which sheet, from which, and the symbol."""
        for (first, b), each in self._couplings.items():
            if first == a:
                yield a, b, each.at_first
                yield b, a, each.at_second

    def _by_local(self, a: int, by_diagonal: np.ndarray, by_lost: np.ndarray) -> SheetDerivatives:
        diagonal, lost = self._local[..., self._spans[a]]
        inside, log_tau = (by_diagonal * diagonal[i] + by_lost * lost[i] for i in (1, 2))
        return SheetDerivatives(
            inside, log_tau, by_diagonal @ diagonal[3:].T + by_lost @ lost[3:].T
        )

    def jacobian(self, a: int) -> SheetDerivatives:
        pairing, span, nodes = self._pairing, self._spans[a], self._nodes
        state = self._state[:, :, span]
        found = self._by_local(a, -pairing.by_node(state[0]), pairing.by_node(state[1:]))
        of_response = pairing.split(state * self._factors[:, :, span])
        change = np.empty(state.shape, complex)
        for order in (1, 2):
            self._tables[a].incident(self._sheets[a].nodes, self._coefficients[a], order, change, 0)
            for b, other in enumerate(self._spans):
                # Half of the change of a sheet's own K goes with each of a field's instruments.
                symbol = self._symbol(a, b)[order] / (1 + (a == b))
                kernel = np.empty((*state.shape[1:3], len(nodes[b])), complex)
                self._lattice.kernel(symbol, nodes[a], nodes[b], kernel)
                change[0] -= kernel @ self._state[0, :, other]
            of_change = pairing.split(change)
            found.geometry[:, order - 1] += pairing.total(of_change[0], of_response[1])
            found.geometry[:, order - 1] += pairing.total(of_response[0], of_change[1])
            for at, of, symbol in self._crossings(a):
                field = self._lattice.field(symbol[order], nodes[at], nodes[of])
                moved = pairing.split(field @ self._state[0, :, self._spans[of]])
                lost = self._factors[1:, :, self._spans[at]]
                sent = pairing.split(lost * self._state[1:, :, self._spans[at]])
                found.geometry[:, order - 1] += pairing.total(moved[0], sent[1])
                found.geometry[:, order - 1] += pairing.total(sent[0], moved[1])
        return found

    def gradient(self, a: int, adjoint: np.ndarray) -> SheetDerivatives:
        """``adjoint`` times the `jacobian`, with the sum over the fields taken first."""
        pairing, span, nodes = self._pairing, self._spans[a], self._nodes
        state = self._state[:, :, span]
        partners = pairing.partners(state, adjoint)
        # A product within one sheet is the same from either end, so the fewer instruments serve.
        side = pairing.receivers < pairing.sources
        few = slice(pairing.sources, None) if side else slice(pairing.sources)
        by_node = np.einsum("fbni,fbni->fn", partners[..., few], state[..., few])
        found = self._by_local(a, -by_node[:1], by_node[1:2] + by_node[2:])
        for b, other in enumerate(self._spans):
            used = few if a == b else slice(None)
            products = partners[0, ..., used] @ self._state[0, :, other, used].mT
            by_symbol = self._lattice.by_symbol(products, nodes[a], nodes[b])
            found.geometry[0] -= self._symbol(a, b)[1:] @ by_symbol
        partners[1:].view(float)[:] *= self._factors[1:, :, span]
        for at, of, symbol in self._crossings(a):
            sent, there = partners[1:], self._spans[at]
            if at != a:
                sent = pairing.partners(
                    self._factors[1:, :, there] * self._state[1:, :, there], adjoint
                )
            products = sent @ self._state[0, :, self._spans[of]].mT
            by_symbol = self._lattice.field_by_symbol(products, nodes[at], nodes[of])
            found.geometry[0] += symbol[1:] @ by_symbol
        by_coefficients = self._tables[a].by_coefficients(self._sheets[a].nodes, partners)
        found.geometry[0] += np.einsum("nos,ns->o", self._coefficients[a][:, 1:], by_coefficients)
        return found


def _local(sheet: Sheet, around: Surroundings, lattice: Lattice) -> np.ndarray:
    """At each node, the diagonal term and the thickness that has lost its conductance.

    Each has five rows: its value, and its derivatives by inside, log tau, burial and thickness.
    """
    strength = _EDGE_STRENGTH * (around.admittance.real @ lattice.self_interaction())
    out = np.empty((2, 5, len(sheet.nodes)))
    inside, tau = (np.ascontiguousarray(each, float) for each in (sheet.inside, sheet.tau))
    lengths = float(sheet.thickness), float(lattice.step)
    _fill_local(inside, tau, *lengths, strength, around.conductivity, out)
    return out


@compiled
def _fill_local(
    inside: np.ndarray,
    taus: np.ndarray,
    thickness: float,
    step: float,
    strength: np.ndarray,
    conductivity: np.ndarray,
    out: np.ndarray,
) -> None:
    for n, tau in enumerate(taus):
        steps, diagonal, lost = inside[n] / step, out[0, :, n], out[1, :, n]
        edge = np.exp(-steps / _EDGE_WIDTH)
        # This takes the outermost nodes out smoothly, so that the fields have no jump.
        fade, by_fade = cover(4 * (steps + MARGIN) - 1)
        fade = np.maximum(fade, 1e-12)
        outer = (1 / tau + strength[0]) * edge
        diagonal[0] = (1 / tau + outer) / fade
        diagonal[1] = -(outer / _EDGE_WIDTH + 4 * diagonal[0] * by_fade) / (fade * step)
        diagonal[2] = -(1 + edge) / (tau * fade)
        diagonal[3], diagonal[4] = strength[1] * edge / fade, strength[2] * edge / fade

        inner, by_inner = cover(steps)
        contrast = tau * conductivity[0] / thickness
        share = thickness * contrast / (1 + contrast)
        by_log = inner * share / (1 + contrast)
        lost[0], lost[1], lost[2] = inner * share, by_inner * share / step, by_log
        lost[3] = by_log * conductivity[1] / conductivity[0]
        lost[4] = by_log * (conductivity[2] / conductivity[0] - 1 / thickness) + lost[0] / thickness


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
        sheet, each = self._windows.index(window), zip(self._rows, self._solutions, strict=True)
        if adjoint is not None:
            parts = [solution.gradient(sheet, adjoint[rows]) for rows, solution in each]
            return SheetDerivatives(*(sum(kind[1:], kind[0]) for kind in zip(*parts, strict=True)))
        parts = [solution.jacobian(sheet) for _, solution in each]
        order = np.argsort(np.concatenate(self._rows))
        return SheetDerivatives(*(np.vstack(kind)[order] for kind in zip(*parts, strict=True)))


class SheetSolver:
    """For instruments in the sea of a layered earth, and sheets within given windows.

    With ``endless``, the sheets are strips that do not end along x. Its tables do not travel: each
    process makes them once, for a window when it first holds a sheet.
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
        return _shared_solver, (pickle.dumps(self._arguments),)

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
        return StripLattice(self.step, span, least_depth, np.array([aside.min(), aside.max()]), odd)

    def _tables_of(self, window: int) -> list[SheetTables]:
        if window not in self._tables:
            self._tables[window] = [
                SheetTables(
                    self.earth, f.frequency, self.lattice, self.windows[window], f.instruments
                )
                for f in self._frequencies
            ]
        return self._tables[window]

    def scattered(self, sheets: dict[int, Sheet]) -> Scattered:
        """Of sheets by the number of their window. Each must have a node."""
        solutions = []
        for number, frequency in enumerate(self._frequencies if sheets else ()):
            placed = [
                (sheet, self.windows[i], self._tables_of(i)[number]) for i, sheet in sheets.items()
            ]
            solutions.append(_Solution(self.lattice, frequency.pairing, placed))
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


@lru_cache(maxsize=2)  # a run has one for its planes and one for its strips
def _shared_solver(arguments: bytes) -> SheetSolver:
    """The chains of a worker share their tables, also from one check of convergence to the next."""
    return SheetSolver(*pickle.loads(arguments))
