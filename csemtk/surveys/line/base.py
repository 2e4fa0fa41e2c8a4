"""What the surveys along a line share: distance, the sea and the bathymetry."""

from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import LEVEL, line_of, profile_of, real_positions, states
from csemtk.earth.model import Sea
from csemtk.earth.profile import as_profile
from csemtk.earth.section import SectionPrior
from csemtk.errors import InputError
from csemtk.sampling.interface import Problem
from csemtk.surveys.calibration.cells import CalibratedCellFit
from csemtk.surveys.calibration.centring import bind_calibration
from csemtk.surveys.csem import setup_warnings
from csemtk.surveys.csem.base import CSEMSurvey, mean_resistivity
from csemtk.surveys.csem.data_warnings import COMPARED_DRAWS, compare_with_models
from csemtk.surveys.derivatives.cell_fit import CellFit, Prediction
from csemtk.surveys.line.gathers import Gathers
from csemtk.surveys.noise.binding import bind_noise
from csemtk.surveys.noise.model import Noise

_COMPARED_COLUMNS = 8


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
        on_land = sea is not None and not sea.seafloor
        if on_land:
            self.bathymetry = as_profile("bathymetry", 0.0 if bathymetry is None else bathymetry)
            if any(self.bathymetry.depth):
                raise InputError("ct.Sea(0) says that there is no sea. Leave bathymetry= out.")
        elif bathymetry is None:
            self.bathymetry = profile_of(self.data, self._line, sea.seafloor if sea else None)
            self._note_bathymetry(sea)
        else:
            self.bathymetry = as_profile("bathymetry", bathymetry)
        check.finite("The least water depth", min(self.bathymetry.depth), positive=not on_land)
        self.sea = sea or Sea(max(self.bathymetry.depth), mean_resistivity(self.data))
        self._seafloor = self.bathymetry

    def _note_bathymetry(self, sea: Sea | None) -> None:
        """Say where the water depth is another than the one that the user gave."""
        low, high = min(self.bathymetry.depth), max(self.bathymetry.depth)
        if states(self.data, "sea_depth"):
            if sea is not None and not low - 2 * LEVEL <= sea.seafloor <= high + 2 * LEVEL:
                self._guesses += (
                    f"The sea is given as {sea.seafloor:g} m deep, but the data state "
                    f"{self.bathymetry}, which is used. Give bathymetry= to overrule them.",
                )
        elif sea is None or high > low:
            self._guesses += (
                f"The seafloor is taken to pass through the receivers, at {self.bathymetry}, and "
                "to be level beyond them. Give bathymetry= if they are not on it, or if the "
                "sources pass beyond them over a slope.",
            )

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
        super()._warn_of_setup(prior)
        setup_warnings.warn_of_another_sea(self.data, self.sea)
        setup_warnings.warn_of_tiny_errors(self.data)

    def _warn_of_places(self) -> None:
        if not self.sea.seafloor:
            setup_warnings.warn_of_topography(self.data)
        elif not states(self.data, "sea_depth"):
            distance = self._line.distance(real_positions(self.data)[1])
            setup_warnings.warn_of_floating_receivers(self.data, self.bathymetry.at(distance))

    def _warn_of_data(self, prior: SectionPrior, gathers: Gathers) -> None:
        """Hold some gathers against layered columns from the prior."""
        rng, alone = np.random.default_rng(0), prior._alone(prior._seafloor)
        places = rng.choice(gathers.distance, COMPARED_DRAWS)
        models = [prior._model(alone.draw(rng))(at) for at in places]
        compare_with_models(gathers.some_soundings(self._comparable(), _COMPARED_COLUMNS), models)

    def _cell_fit(self, prediction: Prediction, problem: Problem, index: int) -> CellFit:
        """``prediction`` is that of the basis."""
        noise = bind_noise(self.noise, self.data, self._series, problem, index)
        if self._instruments is None:
            return CellFit(prediction, noise)
        bound = bind_calibration(self._instruments, self._basis[1], noise, problem, index)
        return CalibratedCellFit(prediction, *bound)

    def _arguments(self) -> dict[str, Any]:
        return {"sea": self.sea, "bathymetry": self.bathymetry, "noise": self.noise}
