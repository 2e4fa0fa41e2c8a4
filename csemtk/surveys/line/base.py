"""What the surveys along a line share: distance, the sea and the bathymetry."""

from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import line_of, profile_of, states
from csemtk.earth.model import Sea
from csemtk.earth.profile import as_profile
from csemtk.earth.section import SectionPrior
from csemtk.errors import InputError
from csemtk.surveys.csem import setup_warnings
from csemtk.surveys.csem.base import CSEMSurvey, mean_resistivity
from csemtk.surveys.noise.model import Noise


class LineSurvey(CSEMSurvey[SectionPrior]):
    def __init__(
        self, data: xr.Dataset, sea: Sea | None, bathymetry: Any, noise: Noise | None
    ) -> None:
        super().__init__(data, noise)
        if sea is not None:
            check.instance("sea", sea, Sea, "a ct.Sea(depth=..., resistivity=...)")
        elif not states(self.data, "sea_resistivity"):
            raise InputError(
                "These data do not state the sea. Give it: ct.Sea(depth=..., resistivity=...)."
            )
        self._line = line_of([self.data])
        if bathymetry is None:
            self.bathymetry = profile_of(self.data, self._line, sea.seafloor if sea else None)
        else:
            self.bathymetry = as_profile("bathymetry", bathymetry)
        check.finite("The least water depth", min(self.bathymetry.depth), positive=True)
        self.sea = sea or Sea(max(self.bathymetry.depth), mean_resistivity(self.data))
        self._seafloor = self.bathymetry

    @property
    def midpoint(self) -> xr.DataArray:
        """The distance along the line of each row's midpoint, m."""
        source, receiver = (
            self._line.distance(np.column_stack([self.data[f"{role}_{c}"].values for c in "xy"]))
            for role in ("source", "receiver")
        )
        attributes = {"units": "m", "long_name": "midpoint"}
        return xr.DataArray((source + receiver) / 2, None, "datum", "midpoint", attributes)

    def _check_prior(self, prior: SectionPrior) -> None:
        super()._check_prior(prior)
        midpoints = self._midpoints()
        assert midpoints is not None
        distance, seafloor = midpoints.distance, self.bathymetry.at(midpoints.distance)
        if not ((distance >= prior.distance[0]) & (distance <= prior.distance[1])).any():
            raise InputError(
                f"The prior's distance={prior.distance} holds no midpoint: they lie from "
                f"{distance[0]:g} to {distance[-1]:g} m along the line."
            )
        if prior.depth[1] <= seafloor.max():
            raise InputError(
                f"The prior's depth={prior.depth} ends above the seafloor, which reaches "
                f"{seafloor.max():g} m. Depths are measured from sea level."
            )

    def _warn_of_setup(self, prior: SectionPrior) -> None:
        setup_warnings.warn_of_another_sea(self.data, self.sea)
        setup_warnings.warn_of_tiny_errors(self.data)

    def _arguments(self) -> dict[str, Any]:
        return {"sea": self.sea, "bathymetry": self.bathymetry, "noise": self.noise}
