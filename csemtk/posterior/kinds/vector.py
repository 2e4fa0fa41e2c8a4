"""The posterior of a vector of parameters."""

from typing import TypeVar

import numpy as np
import xarray as xr

from csemtk.earth.vector.prior import Parameters
from csemtk.earth.world.prior import World
from csemtk.posterior.base import Posterior
from csemtk.posterior.diagnostics.bounds import piled_on_bound
from csemtk.posterior.scenarios.conditions import quantity

# Most parameters that the summary lists, so that it fits on one screen.
_LISTED = 20

Named = TypeVar("Named", bound=Parameters | World)


class VectorPosterior(Posterior[Named]):
    """The posterior under a `Parameters` prior."""

    @property
    @quantity
    def parameters(self) -> xr.DataArray:
        """Along ``sample`` and ``parameter``."""
        values = self._ensemble.stored("parameters")
        return self._ensemble.label(values, "parameters", "as given", parameter=self.prior.names)

    def _monitored(self) -> dict[str, np.ndarray]:
        names = (f"parameter {name}" for name in self.prior.names)
        return dict(zip(names, self.parameters.values.T, strict=True))

    def _piled_on_bounds(self) -> list[str]:
        if self.prior.bounds is None:
            return []
        low, high = self.prior.bounds.T
        values = self.parameters.values
        gap = np.minimum(values - low, high - values)
        piled = np.array(self.prior.names)[piled_on_bound(gap, high - low)]
        text = f"The parameters {', '.join(piled)} are piled on a bound. Widen it if you can."
        return [text] if len(piled) else []

    def _findings(self) -> list[str]:
        listed = self.parameters.T[:_LISTED]
        return [
            "Parameters",
            *(f"  {p.parameter.item():<9} {self._internals.spread(p)}" for p in listed),
        ]
