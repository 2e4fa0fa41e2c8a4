"""The posterior of a layered seabed."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.errors import InputError
from csemtk.posterior.base import Posterior
from csemtk.posterior.columns import Columns, quantiles_of_histogram
from csemtk.posterior.ensemble import Block

DIRECTIONS = ("vertical", "horizontal")
LOG_UNITS = "log10(ohm m)"
_EXACT_VALUES = 2e7
_FINE_BINS = 4000
_MONITORED_DEPTHS = 20
_PILE, _MARGIN = 0.25, 0.02


def depth_axis(depths: np.ndarray) -> tuple:
    return "depth", depths, {"units": "m", "long_name": "depth below sea level"}


class LayeredPosterior(Posterior):
    """The posterior under a `Layers` prior. Depths are in m below sea level."""

    _MODEL = ("interface_count", "interface_depth", "log10_resistivity")

    def _of_columns(
        self, direction: str, function: Callable[[Columns, Block], np.ndarray]
    ) -> tuple:
        """The arguments with which an ensemble applies a function to its columns."""
        index = -DIRECTIONS.index(check.choice("direction", direction, DIRECTIONS))

        def apply(block: Block) -> np.ndarray:
            values = block["log10_resistivity"][:, index]
            return function(
                Columns(self._archive.seafloor, block["interface_depth"], values), block
            )

        return self._MODEL[1:], apply

    @property
    def interface_count(self) -> xr.DataArray:
        """The interfaces of each model, horizons included."""
        count = self._ensemble.stored("interface_count").astype(int)
        return self._ensemble.label(count, "interface_count", "1")

    def has_interface(self, top: float, bottom: float) -> xr.DataArray:
        """Whether each model has an interface from ``top`` to ``bottom``."""
        top, bottom = check.interval("(top, bottom)", (top, bottom), may_be_point=True)

        def found(block: Block) -> np.ndarray:
            depths = block["interface_depth"]
            return np.count_nonzero((depths >= top) & (depths <= bottom), axis=1) > 0

        return self._ensemble.label(
            self._ensemble.gather(["interface_depth"], found), "has_interface", "1"
        )

    def log10_resistivity(self, depth: ArrayLike, direction: str = "vertical") -> xr.DataArray:
        """Of each model at one or more depths; NaN above the seafloor."""
        depths = check.vector("depth", depth)
        values = self._ensemble.gather(*self._of_columns(direction, lambda c, _: c.at(depths)))
        array = self._ensemble.label(
            values, "log10_resistivity", LOG_UNITS, depth=depth_axis(depths)
        )
        return array if np.ndim(depth) else array.isel(depth=0)

    def tau(self, top: float, bottom: float, direction: str = "vertical") -> xr.DataArray:
        """Resistivity times thickness of the seabed from ``top`` to ``bottom``, ohm-m^2."""
        window = check.interval("(top, bottom)", (top, bottom))
        values = self._ensemble.gather(
            *self._of_columns(direction, lambda c, _: c.integral(*window))
        )
        return self._ensemble.label(values, "tau", "ohm m^2")

    def _depth_edges(self, bins: int) -> np.ndarray:
        """From the seafloor to the deepest interface that the prior allows, or a little below."""
        prior, seafloor = self.prior, self._archive.seafloor
        below_horizons = (depth + (depth - seafloor) / 4 for depth in prior.horizons[-1:])
        deepest = max([*(prior.depth or ()), *below_horizons], default=seafloor + 1000)
        return np.linspace(seafloor, deepest, bins + 1)

    def _depths(self, depth: ArrayLike | None, bins: int = 125) -> np.ndarray:
        if depth is not None:
            return check.increasing("depth", depth)
        edges = self._depth_edges(bins)
        return (edges[1:] + edges[:-1]) / 2

    def _value_range(self) -> tuple[float, float]:
        low, high = self.prior._bounds.low.min(), self.prior._bounds.high.max()
        return (low, high) if low < high else (low - 0.5, high + 0.5)

    def _mass(self, depths: np.ndarray, edges: np.ndarray, direction: str) -> np.ndarray:
        work = self._of_columns(direction, lambda c, b: c.histogram(depths, edges, b["weight"]))
        mass = self._ensemble.add_up(*work)
        return np.where(mass > 1e-13, mass, 0.0)  # the running sum leaves rounding errors

    def resistivity_density(
        self,
        depth: ArrayLike | None = None,
        bins: int | ArrayLike = 50,
        direction: str = "vertical",
    ) -> xr.DataArray:
        """The marginal probability density of log10 resistivity at each depth.

        Parameters
        ----------
        depth
            Increasing depths. By default 125 over the prior's range.
        bins
            A count of equal bins between the prior's bounds, or their edges.
        """
        depths = self._depths(depth)
        edges = _edges("bins", bins, lambda n: np.linspace(*self._value_range(), n + 1))
        centres = "log10_resistivity", (edges[1:] + edges[:-1]) / 2, {"units": LOG_UNITS}
        return xr.DataArray(
            self._mass(depths, edges, direction) / np.diff(edges),
            {"depth": depth_axis(depths), "log10_resistivity": centres},
            name="density",
            attrs={"units": f"1/{LOG_UNITS}", "direction": direction},
        )

    def resistivity_quantiles(
        self,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        depth: ArrayLike | None = None,
        direction: str = "vertical",
    ) -> xr.DataArray:
        """Quantiles of log10 resistivity at each depth.

        They are those of the samples; beyond 20 million values they come from a histogram of 4,000
        bins instead, so that memory stays bounded.
        """
        levels, depths = check.vector("quantiles", quantiles), self._depths(depth)
        if ((levels < 0) | (levels > 1)).any():
            raise InputError(f"quantiles must lie from 0 to 1; got {levels.tolist()}.")
        self._ensemble.require_samples()
        if len(self) * len(depths) > _EXACT_VALUES:
            edges = np.linspace(*self._value_range(), _FINE_BINS + 1)
            result = quantiles_of_histogram(self._mass(depths, edges, direction), edges, levels)
        elif self._ensemble.importance is None:
            result = np.quantile(self.log10_resistivity(depths, direction).values, levels, axis=0)
        else:
            values, weights = (
                self.log10_resistivity(depths, direction).values,
                self._ensemble.weights,
            )
            result = np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf")
        coordinates = {"quantile": levels, "depth": depth_axis(depths)}
        attributes = {"units": LOG_UNITS, "direction": direction}
        return xr.DataArray(result, coordinates, name="log10_resistivity", attrs=attributes)

    def interface_probability(self, bins: int | ArrayLike = 125) -> xr.DataArray:
        """The probability of at least one interface in each bin of depth.

        ``bins`` is a count of equal bins over the prior's range, or their edges. The coordinate
        ``prior`` holds the same probability before the data.
        """
        edges = _edges("bins", bins, self._depth_edges)

        def mass(block: Block) -> np.ndarray:
            depths = block["interface_depth"]
            index = np.searchsorted(edges, depths, "right") - (depths == edges[-1])
            first = np.diff(index, axis=1, prepend=-1) != 0  # depths are sorted
            weight = first * block["weight"][:, None]
            return np.bincount(index.ravel(), weight.ravel(), len(edges) + 1)[1:-1]

        prior, (fewest, most) = self.prior, self.prior.interfaces
        share = (
            np.diff(np.clip(edges, *prior.depth)) / np.ptp(prior.depth) if most else 0 * edges[1:]
        )
        missed = np.mean((1 - share) ** np.arange(fewest, most + 1)[:, None], axis=0)
        before = 1 - missed * (np.histogram(prior.horizons, edges)[0] == 0)
        return xr.DataArray(
            self._ensemble.add_up(["interface_depth"], mass),
            {"depth": depth_axis((edges[1:] + edges[:-1]) / 2), "prior": ("depth", before)},
            "depth",
            "interface_probability",
            {"units": "1"},
        )

    def _directions(self) -> tuple[str, ...]:
        return DIRECTIONS[: 1 + self.prior.anisotropic]

    def _monitored_depths(self) -> np.ndarray:
        """An even spread, with every layer between horizons and the half-space."""
        faces = [self._archive.seafloor, *self.prior.horizons, self._depth_edges(1)[-1]]
        middles = [(top + base) / 2 for top, base in pairwise(faces) if self.prior.horizons]
        return np.unique(np.round([*self._depths(None, _MONITORED_DEPTHS), *middles, faces[-1]]))

    def _monitored(self) -> dict[str, np.ndarray]:
        monitored = {"interface count": self.interface_count.values}
        edges, depths = self._depth_edges(2), self._monitored_depths()
        for top, bottom in pairwise(edges):
            monitored[f"tau {top:.0f} to {bottom:.0f} m"] = self.tau(top, bottom).values
        for direction in self._directions():
            kind = f"{direction} " * self.prior.anisotropic
            for depth, values in zip(
                depths, self.log10_resistivity(depths, direction).values.T, strict=True
            ):
                monitored[f"{kind}resistivity at {depth:.0f} m"] = values
        return monitored

    def _piled_on_bounds(self) -> list[str]:
        cautions, prior, depths = [], self.prior, self._monitored_depths()
        fewest, most = prior.interfaces
        at_most = float((self.interface_count == most + len(prior.horizons)).mean())
        if most > fewest and at_most > 1.5 / (most - fewest + 1):
            cautions.append(
                f"{at_most:.0%} of the models have the most interfaces that the prior allows "
                f"({most}). Allow more."
            )
        bounds = prior._bounds
        rows = np.maximum(np.searchsorted(bounds.tops, depths, "right") - 1, 0)
        if bounds.by_layer:
            faces = self._ensemble.stored("interface_depth")
            rows = np.column_stack([(faces <= depth).sum(axis=1) for depth in depths])
        low, high = bounds.low[rows], bounds.high[rows]
        for direction in self._directions():
            values = self.log10_resistivity(depths, direction).values
            for side, gap in {"lower": values - low, "upper": high - values}.items():
                piled = depths[(gap < _MARGIN * (high - low)).mean(axis=0) > _PILE]
                if len(piled):
                    cautions.append(
                        f"The {f'{direction} ' * prior.anisotropic}resistivity is piled on its "
                        f"{side} bound at {', '.join(f'{depth:.0f}' for depth in piled)} m. Widen "
                        "log10_resistivity unless that bound is certain."
                    )
        return cautions

    def _findings(self) -> list[str]:
        depths = self._depths(None, 5)
        label = "Vertical resistivity, ohm-m" if self.prior.anisotropic else "Resistivity, ohm-m"
        values = 10 ** self.log10_resistivity(depths).T
        return [
            f"Interfaces  {self._spread(self.interface_count, '.0f')}",
            label,
            *(f"  {float(each.depth):>6.0f} m  {self._spread(each)}" for each in values),
        ]


def _edges(name: str, bins: int | ArrayLike, equal: Callable[[int], np.ndarray]) -> np.ndarray:
    if np.ndim(bins) == 0:
        return equal(check.whole(name, bins, 1, 100_000))
    edges = check.increasing(name, bins)
    check.whole(f"The count of edges in {name}", len(edges), 2)
    return edges
