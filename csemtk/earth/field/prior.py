"""The prior on smooth sections."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk._compile import implements
from csemtk._limits import MAX_FIELD_COLUMNS, MAX_FIELD_VALUES
from csemtk.earth import limits
from csemtk.earth.bounds import parse_bounds
from csemtk.earth.cells import CellModel, CellPrior
from csemtk.earth.field.conduction import Conduction
from csemtk.earth.field.grid import USUAL_LAYERING, Grid, Zones, count_columns, room_of
from csemtk.earth.prior import Seafloor
from csemtk.earth.profile import Profile, as_profile
from csemtk.errors import InputError
from csemtk.sampling.hmc.trajectories import TRAJECTORY_RUN, trajectory_move
from csemtk.sampling.interface import Problem, log_prior
from csemtk.sampling.preparation import prepare

_MEDIAN_SHARE = 0.25  # of the range of log10 resistivity; most rock is conductive sediment
_CROSSING = 1.0  # m; horizons that touch may cross by this much, from rounding
_MOST_LAYERING = 0.99  # beyond it the columns' correlation cannot be factorised well


class StandardNormal(NamedTuple):
    """On the first entries of the state."""

    entries: int

    def draw_into(self, rng: np.random.Generator, state: np.ndarray) -> None:
        rng.standard_normal(out=state[: self.entries])


@implements(log_prior, StandardNormal)
def _log_prior(prior: StandardNormal, state: np.ndarray) -> float:
    total = 0.0
    for value in state[: prior.entries]:
        total -= value * value / 2
    return total


class RandomField(CellPrior):
    """A prior on sections: log10 resistivity as a bounded, skewed Gaussian random field.

    The layering follows the seafloor and any horizons. Most of a draw lies near the median, with
    thin and thick resistors here and there. Use it with `CSEM2D`, or with `CSEMLine` for a quick
    look. One step of a run is one Hamiltonian trajectory.

    Parameters
    ----------
    distance : (float, float)
        The range along the line, m. Beyond it the first and the last column go on.
    depth : (float, float)
        The range below sea level, m. The field begins at the seafloor, wherever that is. Its last
        row holds the second depth, and goes on downward.
    log10_resistivity : (float, float) or list of them
        Its bounds, for ohm-m. With horizons, there may be one pair for each zone, from the top.
    lengths : (float, float)
        The lateral and the vertical correlation length, m. Columns are a quarter of the first
        apart, and rows at the seafloor are half of the second thick.
    median : float or list of float, optional
        The median of log10 resistivity, for ohm-m, in all zones or in each. By default it is a
        quarter of the way from the lower bound to the upper one.
    horizons : list, optional
        From the top down. Each is one depth in m below sea level, a pair (distances, depths), or
        a DataArray along distance. The rows follow them, and the zones between them are
        independent.
    anisotropic : bool
        Whether each cell has a horizontal and a vertical resistivity, both within the bounds.
    anisotropy : (float, float), optional
        Bounds on vertical over horizontal resistivity, such as (1, 5). ``median`` is then about
        that of the smaller one. Without it the two are independent.
    layering : float
        The share of the field's variance that is the same all along the line, from 0 to 0.99.

    Examples
    --------
    >>> prior = ct.RandomField(distance=(0, 25_000), depth=(900, 6000))
    >>> model = prior.draw(seed=1)
    >>> bool(model(12_000).resistivity.min() > 0.2)
    True
    """

    def __init__(
        self,
        distance: tuple[float, float],
        depth: tuple[float, float],
        log10_resistivity: Any = (-0.7, 2.7),
        *,
        lengths: tuple[float, float] = (2000.0, 120.0),
        median: float | Sequence[float] | None = None,
        horizons: Sequence[Any] = (),
        anisotropic: bool = False,
        anisotropy: tuple[float, float] | None = None,
        layering: float = USUAL_LAYERING,
    ) -> None:
        self.distance = check.interval("distance", distance)
        self.depth = check.interval("depth", depth)
        self.anisotropic = check.flag("anisotropic", anisotropic)
        given = check.vector("lengths", lengths, positive=True)
        if len(given) != 2:
            raise InputError(f"lengths must be a pair (lateral, vertical) in m; got {lengths!r}.")
        self.lengths = float(given[0]), float(given[1])
        limits.within("distance", self.distance, limits.MAX_DISTANCE)
        limits.within("depth", self.depth, limits.MAX_DEPTH)
        shortest, longest = limits.CORRELATION_LENGTHS
        if given.min() < shortest or given.max() > longest:
            raise InputError(
                f"lengths={self.lengths} pass the limit of {shortest:g} to {longest:g} m. They are "
                "correlation lengths in m, such as (2000, 120)."
            )
        self.layering = check.number("layering", layering)
        if not 0 <= self.layering <= _MOST_LAYERING:
            raise InputError(f"layering is a share from 0 to {_MOST_LAYERING}; got {layering!r}.")
        self.horizons = _horizons(horizons, self.distance)
        bounds, self.log10_resistivity, self.anisotropy = parse_bounds(
            check.finite("log10_resistivity", log10_resistivity), anisotropy, self.anisotropic
        )
        low, high = (self._by_zone("log10_resistivity", each) for each in (bounds.low, bounds.high))
        if (high - low <= max(bounds.least_ratio, -bounds.most_ratio, 0)).any():
            raise InputError(
                f"log10_resistivity={log10_resistivity!r} leaves no room in some zone"
                + (f" for anisotropy={anisotropy!r}." if anisotropy else ". Widen it.")
            )
        self._log_ratio = self.anisotropy and (bounds.least_ratio, bounds.most_ratio)
        room = room_of(high - low, self._log_ratio)
        middle = low + _MEDIAN_SHARE * room
        if median is not None:
            middle = self._by_zone("median", check.vector("median", median))
            if not ((low < middle) & (middle < low + room)).all():
                raise InputError(
                    f"median={median!r} must lie inside log10_resistivity={log10_resistivity!r}"
                    + (f", and leave room for anisotropy={anisotropy!r}" if anisotropy else "")
                    + ". It is a logarithm too: 2 ohm-m is 0.3."
                )
        self.median = middle.squeeze().tolist()
        self._zones = Zones(low, high, middle)
        self._seafloor = self.depth[0]
        self._check_size(
            "columns", count_columns(self.distance, self.lengths[0]), MAX_FIELD_COLUMNS
        )
        self._grid  # noqa: B018 (it checks its size)

    def _by_zone(self, name: str, values: np.ndarray) -> np.ndarray:
        zones = len(self.horizons) + 1
        if len(values) not in (1, zones):
            raise InputError(
                f"{zones - 1} horizons make {zones} zones, but {name} is given for {len(values)}."
            )
        return np.resize(values, zones)

    def _check_size(self, noun: str, count: int, most: int) -> None:
        if count > most:
            raise InputError(
                f"lengths={self.lengths} make {count:,} {noun} over this section; the "
                f"limit is {most:,}. Lengths are in m: raise them, or cut the line."
            )

    def draw(self, seed: int | None = None, *, bathymetry: Any = None) -> CellModel:
        """Return one section from the prior, as ``simulate`` takes it.

        Parameters
        ----------
        seed : int, optional
            By default a fresh one.
        bathymetry : optional
            The water depth in m, as for `CSEM2D`; give it ``survey.bathymetry``. By default the
            seafloor is level at the top of ``depth``, or is that of the run that the prior is from.

        Returns
        -------
        callable
            From a distance in m to the `LayeredModel` there.
        """
        prior = self if bathymetry is None else self._under(as_profile("bathymetry", bathymetry))
        rng = np.random.default_rng(None if seed is None else check.whole("seed", seed))
        return prior._model(rng.standard_normal(prior._grid.size))

    def _under(self, seafloor: Seafloor) -> Self:
        placed = copy.copy(self)
        vars(placed).pop("_grid", None)
        # Surveys that know no sea, such as a lone Forward, leave the seafloor where it is.
        placed._seafloor = seafloor or self._seafloor
        return placed

    @cached_property
    def _grid(self) -> Grid:
        """Its cells, under its seafloor and horizons."""
        surfaces = [as_profile("The seafloor", self._seafloor), *self.horizons]
        where = self.distance, self.depth[1], self.lengths, surfaces
        grid = Grid(*where, self._zones, 1 + self.anisotropic, self._log_ratio, self.layering)
        self._check_size("values", grid.value_count, MAX_FIELD_VALUES)
        return grid

    def _cells(self) -> Grid:
        return self._grid

    def _value_range(self) -> tuple[float, float]:
        return float(self._zones.low.min()), float(self._zones.high.max())

    def _join(self, problem: Problem, seafloor: Any) -> Grid:
        grid = self._grid
        problem.layout.add(
            "normal", "1", **dict(zip(("field", "column", "row"), grid.shape, strict=True))
        )
        density = StandardNormal(grid.size)
        problem.priors.append(density)
        problem.starters.append(density.draw_into)
        problem.moves.append(trajectory_move(grid.size, problem, Conduction(grid)))
        problem.simplify = partial(_centre_nuisances, problem.centres)
        problem.usual = TRAJECTORY_RUN
        problem.cost = problem.cost + grid.size
        return grid

    def _prepare(self, problem: Problem) -> dict[str, np.ndarray]:
        return prepare(problem, self._grid.size)

    def _arguments(self) -> dict[str, Any]:
        names = "distance", "depth", "log10_resistivity", "lengths", "median", "horizons"
        given = {name: getattr(self, name) for name in (*names, "anisotropic", "anisotropy")}
        return given | ({} if self.layering == USUAL_LAYERING else {"layering": self.layering})

    def __repr__(self) -> str:
        shown = self._arguments() | {"median": np.round(self.median, 3).tolist()}
        shown["horizons"] = [str(each) for each in self.horizons]
        parts = (f"{name}={value!r}" for name, value in shown.items() if value or name == "median")
        return f"RandomField({', '.join(parts)})"


def _centre_nuisances(centres: list[Callable[[np.ndarray], None]], state: np.ndarray) -> None:
    """A chain starts from neutral noise scales and the best headings, also without burn-in."""
    for centre in centres:
        centre(state)


def _horizons(given: Any, distance: tuple[float, float]) -> list[Profile]:
    if isinstance(given, xr.DataArray | xr.Dataset | Profile) or np.isscalar(given):
        given = [given]
    check.instance("horizons", given, (list, tuple, np.ndarray), "a list of horizons")
    advice = "One horizon is a depth, or a pair (distances, depths)."
    limits.at_most("horizons", len(given), limits.MAX_HORIZONS, advice)
    horizons = [as_profile("Each horizon", each) for each in given]
    for number, (upper, lower) in enumerate(pairwise(horizons), 1):
        at = np.clip(np.union1d(upper.distance, lower.distance), *distance)
        overlap = upper.at(at) - lower.at(at)
        if overlap.max() > _CROSSING:
            raise InputError(
                f"Horizon {number + 1} lies {overlap.max():.0f} m above horizon {number} at the "
                f"distance {at[overlap.argmax()]:g} m. List them from the top down; they may touch."
            )
    return horizons
