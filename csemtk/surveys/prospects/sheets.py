"""Prospects as thin sheets, in the layered earth that their background is nearest to.

The seafloor is made level: each instrument keeps its height above it, and each node its depth
below it. That errs on a slope, but alike for a prospect and for the strip that stands for it on
the finite elements, and only their difference is used.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from csemtk._limits import MAX_SHEET_VALUES
from csemtk.earth.cells import Cells
from csemtk.earth.prospects.body import SIZE, Body
from csemtk.errors import InputError
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.layered.sea import Water
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.physics.sheet.solver import MARGIN, Scattered, Sheet, SheetSolver, cover
from csemtk.physics.sheet.spectra import LayeredEarth
from csemtk.physics.sheet.tables import Window
from csemtk.surveys.prospects.strips import Strip

COARSEST_STEP = 0.7
"""Of the depth below the seafloor. A coarser lattice misses the shape of the incident fields."""

_NODES_ACROSS = 7.0
"""Of a body of the usual size, along its shorter axis: fields then hold to 1 or 2 %."""
_NODES_OF_A_STRIP = 16.0
"""Along its usual length. A strip's equations are small, so it can afford more."""
_NODES_IN_A_DEPTH = 2.5
"""The instruments' fields vary over the sheet's usual depth below the seafloor."""
_MOST_NODES = 900.0
"""Of the largest body. A solution with so many takes a tenth of a second for each frequency."""
_MOST_NODES_OF_A_STRIP = 120.0
"""Its ten or more systems then cost as much."""
_LARGE = 2.0
"""Deviations of both sizes, for that largest body. One in a thousand has more nodes."""
_SEEN_BEYOND = 0.7
"""Of the longest offset. No part of a body that is farther from all instruments has an effect."""
_SLOPE_SPAN = 100.0
"""m to either side, over which an instrument's seafloor has its slope."""
_WEAKEST_STRIP = 1e-3
"""Times a prospect's tau. A body far beside the line looks like a strip that is this weak."""
_LEAST_FIELD = 1e-3
"""Of the usual share of a field that a body scatters: in a null, any share would seem huge."""
_LARGEST_RATIO = 5.0
"""Between a field of the section and that of the layered earth. Beyond it, one is near a null."""


def levelled(pairs: Pairs, ocean: Ocean, seafloor: float, across: float) -> tuple[Pairs, Water]:
    """Over a level seafloor, with the line at x = 0."""

    def moved(dipoles: Dipoles) -> Dipoles:
        (x, y, z), direction = dipoles.position.T, dipoles.direction.copy()
        height = np.maximum(ocean.floor(y) - z, 0)
        deep = height <= z
        slope = (ocean.floor(y + _SLOPE_SPAN) - ocean.floor(y - _SLOPE_SPAN)) / (2 * _SLOPE_SPAN)
        turned = (direction[:, 1] + 1j * direction[:, 2]) * np.exp(-1j * np.arctan(slope) * deep)
        direction[:, 1], direction[:, 2] = turned.real, turned.imag
        reach = dipoles.length * np.abs(direction[:, 2]) / 2
        depth = np.clip(np.where(deep, seafloor - height, z), reach, seafloor - reach)
        return dipoles._replace(
            position=np.column_stack([x - across, y, depth]), direction=direction
        )

    bases = np.r_[ocean.boundaries[ocean.boundaries < seafloor], seafloor]
    water = Water(bases, ocean.conductivity[: len(bases)])
    return Pairs(pairs.frequency, moved(pairs.sources), moved(pairs.receivers)), water


def mean_layers(cells: Cells, values: np.ndarray, bodies: Sequence[Body]) -> np.ndarray:
    """The background around the bodies: tops below the seafloor, then both resistivities."""
    spans = (body.centre[1] + body.reach[1] * np.linspace(-1, 1, 9) for body in bodies)
    distance = np.concatenate(list(spans))
    tops = cells.faces(distance)
    tops = (tops - tops[:, :1]).mean(axis=0)
    resistivity = 10 ** (cells.blend(distance).mean(axis=0) @ values)
    return np.array([tops, resistivity[-1], resistivity[0]])[:, np.diff(tops, append=np.inf) > 0]


def bounded_ratio(fields: np.ndarray, others: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """fields / others; but 1 where both are under their ``floor``, and never wild."""
    ratio = (fields * others.conj() + floor**2) / (np.abs(others) ** 2 + floor**2 + 1e-300)
    return ratio / np.maximum(np.abs(ratio) / _LARGEST_RATIO, 1)


class Anomaly(NamedTuple):
    """What the prospects of a state add to the fields of the layered earth."""

    sheets: "Sheets"
    normal: np.ndarray
    placed: dict[int, Sheet]
    scattered: Scattered

    def jacobian(self, prospect: int, adjoint: np.ndarray | None = None) -> np.ndarray:
        """Complex: (field, the prospect's numbers). With ``adjoint``, one row for their sum."""
        if prospect not in self.placed:
            return np.zeros((len(self.scattered.fields) if adjoint is None else 1, SIZE), complex)
        by_sheet = self.scattered.derivatives(prospect, adjoint)
        x, y = self.sheets.positions[prospect][:, self.placed[prospect].nodes]
        by_number = self.sheets.bodies[prospect].derivatives(self.normal[prospect], x, y)
        return np.hstack(by_sheet) @ np.vstack(by_number)


class Sheets:
    def __init__(
        self, pairs: Pairs, ocean: Ocean, bodies: Sequence[Body], across: float, layers: np.ndarray
    ) -> None:
        """``layers`` are from `mean_layers`, and the line lies at x = ``across``."""
        self.bodies, self.layers = bodies, layers
        self._seafloors = [float(ocean.floor(body.centre[1])) for body in bodies]
        pairs, water = levelled(pairs, ocean, float(np.mean(self._seafloors)), across)
        earth, (step, windows) = LayeredEarth(water, *layers), lay_out(pairs, ocean, bodies, across)
        self.positions = [(step * window.nodes + [across, 0]).T for window in windows]
        self._solver = self._of_strips = SheetSolver(pairs, earth, windows, step, bodies[0].endless)
        if not bodies[0].endless:
            columns = [_one_column(window) for window in windows]
            self._of_strips = SheetSolver(pairs, earth, columns, step, endless=True)

    @cached_property
    def primary(self) -> np.ndarray:
        return self._solver.primary()

    def anomaly(self, normal: np.ndarray, present: np.ndarray) -> Anomaly:
        placed, margin = {}, MARGIN * self._solver.step
        for number in np.flatnonzero(present).tolist():
            shapes, (x, y) = (
                self.bodies[number].shapes(normal[number][None]),
                self.positions[number],
            )
            near = np.flatnonzero(shapes.may_cover(x, y, margin)[0])
            at = shapes.at(x[near], y[near])
            if (kept := at.inside[0] > -margin).any():
                placed[number] = Sheet(
                    near[kept],
                    at.inside[0, kept],
                    np.exp(at.log_tau[0, kept]),
                    burial=float(shapes.depth[0]) - self._seafloors[number],
                    thickness=float(shapes.thickness[0]),
                )
        return Anomaly(self, normal.copy(), placed, self._solver.scattered(placed))

    def equivalent_strips(self, anomaly: Anomaly) -> tuple[list[Strip], np.ndarray]:
        """The 2-D bodies whose fields are nearest to the anomaly's, and those fields.

        Each has its prospect's depth and its extent along the line, but a lower tau.
        """
        shadows = {number: self._shadow(number, sheet) for number, sheet in anomaly.placed.items()}

        def scaled(log_factors: np.ndarray) -> dict[int, Sheet]:
            each = zip(shadows.items(), np.exp(log_factors), strict=True)
            return {
                number: sheet._replace(tau=sheet.tau * factor) for (number, sheet), factor in each
            }

        wanted, logs = anomaly.scattered.fields, np.zeros(len(shadows))
        if shadows and self._of_strips is not self._solver:
            size = np.abs(self.primary + wanted) + np.abs(wanted) + 1e-300
            size += _LEAST_FIELD * np.median(size)

            def gaps(log_factors: np.ndarray) -> np.ndarray:
                fields = self._of_strips.scattered(scaled(log_factors)).fields
                return ((fields - wanted) / size).view(float)

            bounds = np.log(_WEAKEST_STRIP), 0.5
            logs = optimize.least_squares(
                gaps, logs - 0.5, bounds=bounds, diff_step=1e-3, xtol=1e-2
            ).x
        sheets = scaled(logs)
        return [self._strip(*each) for each in sheets.items()], self._of_strips.scattered(
            sheets
        ).fields

    def _shadow(self, number: int, sheet: Sheet) -> Sheet:
        """As it is seen from across the line."""
        rows = self._solver.windows[number].nodes[sheet.nodes, 1]
        used, row = np.unique(rows - self._solver.windows[number].nodes[:, 1].min(), False, True)
        inside, weight = (
            np.full(len(used), -np.inf),
            cover(sheet.inside / self._solver.step)[0] + 1e-6,
        )
        np.maximum.at(inside, row, sheet.inside)
        tau = np.bincount(row, weight * sheet.tau) / np.bincount(row, weight)
        return sheet._replace(nodes=used, inside=inside, tau=tau)

    def _strip(self, number: int, sheet: Sheet) -> Strip:
        step = self._solver.step
        distance = step * self._of_strips.windows[number].nodes[sheet.nodes, 1]
        depth = sheet.burial + self._seafloors[number]
        return Strip(self.bodies[number], distance, sheet.inside, sheet.tau, depth, sheet.thickness)


def lay_out(
    pairs: Pairs, ocean: Ocean, bodies: Sequence[Body], across: float
) -> tuple[float, list[Window]]:
    """The step of the lattice, and each body's window. ``pairs`` have the line at x = 0."""
    steps, least = [], []
    for body in bodies:
        length, width, depth = (body.ranges[name] for name in ("length", "width", "depth"))
        steps.append((depth.usual - float(ocean.floor(body.centre[1]))) / _NODES_IN_A_DEPTH)
        longest, widest = (float(each.value(_LARGE)) for each in (length, width))
        if body.endless:
            steps.append(length.usual / _NODES_OF_A_STRIP)
            least.append(longest / _MOST_NODES_OF_A_STRIP)
        else:
            steps.append(min(length.usual, width.usual) / _NODES_ACROSS)
            least.append(np.sqrt(longest * widest / _MOST_NODES))
    step = float(max(min(steps), *least))
    places = np.vstack([pairs.sources.position, pairs.receivers.position])[:, :2]
    seen = _SEEN_BEYOND * pairs.offset.max()

    windows = []
    for body in bodies:
        centre, reach = body.centre - [across, 0], body.reach + MARGIN * step
        low = np.maximum(centre - reach, places.min(axis=0) - seen) / step
        high = np.minimum(centre + reach, places.max(axis=0) + seen) / step
        x, y = (np.arange(np.ceil(a), b, dtype=int) for a, b in zip(low, high, strict=True))
        nodes = np.stack(np.meshgrid([0] if body.endless else x, y), axis=-1).reshape(-1, 2)
        if not len(nodes):
            raise InputError(
                f"The prospect {body.name!r} lies {centre[1]:.0f} m along the line and "
                f"{abs(centre[0]):.0f} m beside it, out of reach of the instruments, which lie "
                f"from {places[:, 1].min():.0f} to {places[:, 1].max():.0f} m. Check at= or "
                "outline=: x and y are in the data's frame, where x is northing."
            )
        seafloor, distance = float(ocean.floor(body.centre[1])), step * nodes[:, 1]
        relief = body.deepening(distance) - ocean.floor(distance) + seafloor
        shallowest, deepest = body.ranges["depth"].extremes
        burial = shallowest - seafloor, deepest - seafloor
        windows.append(Window(nodes, relief, burial, body.ranges["thickness"].extremes))
    ends = (np.column_stack([pairs.frequency, *dipoles]) for dipoles in pairs[1:])
    values = sum(len(np.unique(each, axis=0)) for each in ends) * sum(len(w.nodes) for w in windows)
    if values > MAX_SHEET_VALUES:
        raise InputError(
            f"The prospects' nodes times the instruments and frequencies are {values:,}; the limit "
            f"is {MAX_SHEET_VALUES:,}. Bin the data with ct.bin_offsets, or narrow where the "
            "prospects may be."
        )
    return step, windows


def _one_column(window: Window) -> Window:
    first = window.nodes[:, 0] == window.nodes[0, 0]
    return window._replace(nodes=window.nodes[first] * [0, 1], relief=window.relief[first])
