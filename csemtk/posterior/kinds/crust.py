"""The posterior of a layered crust."""

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.earth.crust.prior import Crust
from csemtk.errors import InputError
from csemtk.posterior.axes import bin_edges, centres, quantile_levels
from csemtk.posterior.base import Posterior
from csemtk.posterior.diagnostics.bounds import FULL_COUNT, piled_on_bound
from csemtk.posterior.diagnostics.trace_fit import fit_cautions
from csemtk.posterior.domains.column import OneColumn
from csemtk.posterior.ensemble import Block
from csemtk.posterior.offers import Count, Offers
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.resistivity.marginals import ROUNDING
from csemtk.posterior.scenarios.conditions import quantity

if TYPE_CHECKING:
    from csemtk.views.kinds.crust import CrustPlots

# Most values of which quantiles are taken at once: 160 MB.
_VALUES_AT_ONCE = 2e7
# Draws that give the prior's probability of an interface, to about 0.001 in each bin.
_PRIOR_DRAWS = 100_000
# Count of depths whose convergence is checked: about one for each layer that data resolve.
_MONITORED_DEPTHS = 20
# Default count of depths in a result: 500 m apart in a prior that is 60 km deep.
_DEPTHS = 120


def _depth_axis(depths: np.ndarray) -> tuple:
    return "depth", depths, {"units": "m", "long_name": "depth below the receiver"}


class CrustPosterior(Posterior[Crust]):
    """The posterior under a `Crust` prior. Depths are in m below the receiver, and Vs in m/s."""

    _VIEWS = "crust.CrustPlots"
    plot: "CrustPlots"

    def _offers(self) -> Offers:
        return Offers(count=Count("interface_count", self.prior.interfaces[1]))

    def _of_columns(self, function: Callable[[Columns, Block], np.ndarray]) -> tuple:
        """The arguments with which an ensemble applies a function to its columns of log10 Vs."""
        names = "interface_depth", "log10_vs"
        return names, lambda b: function(Columns(0.0, *map(b.get, names)), b)

    @property
    @quantity
    def interface_count(self) -> xr.DataArray:
        """The interfaces of each model. It has one layer more, the half-space included."""
        return self._count()

    @quantity
    def has_interface(self, top: float, bottom: float) -> xr.DataArray:
        """Whether each model has an interface from ``top`` to ``bottom``, however weak.

        Parameters
        ----------
        top : float
            In m below the receiver.
        bottom : float
            Its base, given in the same way.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, True or False.
        """
        window = check.interval("(top, bottom)", (top, bottom), may_be_point=True)
        found = self._ensemble.gather(*self._of_columns(lambda c, _: c.has_interface(*window)))
        return self._ensemble.label(found, "has_interface", "1")

    @quantity
    def vs(self, depth: ArrayLike) -> xr.DataArray:
        """The shear velocity of each model at one or more depths; NaN above the surface.

        Parameters
        ----------
        depth : float or array
            In m below the receiver.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in m/s.
        """
        depths = check.vector("depth", depth)
        values = self._ensemble.gather(*self._of_columns(lambda c, _: 10 ** c.at(depths)))
        array = self._ensemble.label(values, "vs", "m/s", depth=_depth_axis(depths))
        return array if np.ndim(depth) else array.isel(depth=0)

    @quantity
    def mean_vs(self, top: float, bottom: float) -> xr.DataArray:
        """Of each model from ``top`` to ``bottom``: the thickness over the vertical travel time.

        Parameters
        ----------
        top : float
            In m below the receiver.
        bottom : float
            Its base, given in the same way.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, in m/s.
        """
        top, bottom = check.interval("(top, bottom)", (top, bottom))
        if top < 0:
            raise InputError(f"top is a depth below the receiver, at least 0; got {top:g}.")
        seconds = self._ensemble.gather(
            *self._of_columns(lambda c, _: c._replace(values=-c.values).integral(top, bottom))
        )
        return self._ensemble.label((bottom - top) / seconds, "mean_vs", "m/s")

    def _domain(self) -> OneColumn:
        return OneColumn(self._archive, 0.0, self.prior.depth[1])

    def vs_density(
        self, depth: ArrayLike | None = None, bins: int | ArrayLike = 60
    ) -> xr.DataArray:
        """The marginal probability density of Vs at each depth.

        Parameters
        ----------
        depth : array, optional
            Increasing, in m below the receiver. By default 120 over the prior's range.
        bins : int or array
            A count of equal bins between the prior's bounds, or their edges in m/s.

        Returns
        -------
        xarray.DataArray
            Along ``depth`` and ``vs``, in s/m.
        """
        depths = self._internals.domain.depths(depth, _DEPTHS)
        low, high = self.prior.vs
        edges = bin_edges("bins", bins, lambda count: np.linspace(low, high, count + 1))

        def weigh(columns: Columns, block: Block) -> np.ndarray:
            linear = columns._replace(values=10**columns.values)
            return linear.histogram(depths, edges, block["weight"])

        mass = self._ensemble.add_up(*self._of_columns(weigh))
        mass[mass < ROUNDING] = 0
        axes = {"depth": _depth_axis(depths), "vs": ("vs", centres(edges), {"units": "m/s"})}
        return xr.DataArray(mass / np.diff(edges), axes, name="density", attrs={"units": "s/m"})

    def vs_quantiles(
        self, quantiles: ArrayLike = (0.05, 0.5, 0.95), depth: ArrayLike | None = None
    ) -> xr.DataArray:
        """Quantiles of Vs at each depth.

        Parameters
        ----------
        quantiles : array
            From 0 to 1.
        depth : float or array
            In m below the receiver.

        Returns
        -------
        xarray.DataArray
            Along ``quantile`` and ``depth``, in m/s.
        """
        levels = quantile_levels(quantiles)
        depths = self._internals.domain.depths(depth, _DEPTHS)
        self._ensemble.require_samples()
        parts = np.array_split(depths, 1 + int(len(self) * len(depths) / _VALUES_AT_ONCE))
        result = np.hstack([self._ensemble.quantiles(self.vs(p).values, levels) for p in parts])
        axes = {"quantile": levels, "depth": _depth_axis(depths)}
        return xr.DataArray(result, axes, name="vs", attrs={"units": "m/s"})

    def interface_probability(self, bins: int | ArrayLike = 120) -> xr.DataArray:
        """The probability of at least one interface in each bin of depth.

        ``bins`` is a count of equal bins down to the end of the prior's range, or their edges. The
        coordinate ``prior`` holds the same probability before the data, from 100,000 draws.

        Parameters
        ----------
        bins : int or array
            A count of equal bins, or their edges in m below the receiver.

        Returns
        -------
        xarray.DataArray
            Along ``depth``.
        """
        edges = bin_edges("bins", bins, self._internals.domain.depth_edges)
        rng = np.random.default_rng(0)
        work = self._of_columns(lambda c, block: c.interface_histogram(edges, block["weight"]))
        after = self._ensemble.add_up(*work)
        weight = np.full(_PRIOR_DRAWS // 20, 1 / _PRIOR_DRAWS)
        draws = (self.prior._draw_interfaces(rng, len(weight)) for _ in range(20))
        before = sum(Columns(0.0, z, z).interface_histogram(edges, weight) for z in draws)
        axes = {"depth": _depth_axis(centres(edges)), "prior": ("depth", before)}
        return xr.DataArray(after, axes, "depth", "interface_probability", {"units": "1"})

    def _monitored(self) -> dict[str, np.ndarray]:
        monitored = {"interface count": self.interface_count.values}
        for top, bottom in pairwise(self._internals.domain.depth_edges(2)):
            monitored[f"mean Vs {top:.0f} to {bottom:.0f} m"] = self.mean_vs(top, bottom).values
        for each in self.vs(self._internals.domain.depths(bins=_MONITORED_DEPTHS)).T:
            monitored[f"Vs at {each.depth.item():.0f} m"] = each.values
        return monitored

    def _piled_on_bounds(self) -> list[str]:
        fewest, most = self.prior.interfaces
        low, high = self.prior.vs
        cautions = fit_cautions(self)
        full = float((self.interface_count == most).mean())
        if full * (most - fewest + 1) > FULL_COUNT:
            cautions.append(
                f"{full:.0%} of the models have all the {most} interfaces that the prior allows. "
                "Allow more, unless the noise model is at fault."
            )
        vs = self.vs(self._internals.domain.depths(bins=_MONITORED_DEPTHS))
        for bound in (low, high):
            piled = vs.depth[piled_on_bound(np.abs(vs.values - bound), high - low)]
            if len(piled):
                cautions.append(
                    f"Vs is piled on its bound of {bound:g} m/s at "
                    f"{', '.join(f'{depth:.0f}' for depth in piled.values)} m. Widen vs unless "
                    "that bound is certain."
                )
        return cautions

    def _findings(self) -> list[str]:
        lines = [f"Interfaces  {self._internals.spread(self.interface_count, '.0f')}", "Vs, m/s"]
        for each in self.vs(self._internals.domain.depths(bins=6)).T:
            lines.append(f"  {each.depth.item():>6.0f} m  {self._internals.spread(each, '.0f')}")
        return lines
