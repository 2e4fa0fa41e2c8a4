"""What the surveys along a line share: distance, the sea and the bathymetry."""

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import (
    LEVEL,
    Line,
    has_fixed_origin,
    pooled,
    profile_of,
    real_positions,
    shared_line,
    states,
)
from csemtk.earth import limits
from csemtk.earth.model import Sea, has_depth, sea_over
from csemtk.earth.profile import as_profile
from csemtk.earth.section import SectionPrior
from csemtk.errors import InputError, warn
from csemtk.sampling.interface import Problem
from csemtk.surveys.calibration.cells import CalibratedCellFit
from csemtk.surveys.calibration.centring import bind_calibration
from csemtk.surveys.csem import setup_warnings
from csemtk.surveys.csem.base import CSEMSurvey
from csemtk.surveys.csem.data_warnings import COMPARED_DRAWS, compare_with_models
from csemtk.surveys.csem.stated_sea import mean_resistivity
from csemtk.surveys.derivatives.cell_fit import CellFit, Prediction
from csemtk.surveys.line.gathers import Gathers, midpoints_of
from csemtk.surveys.noise.binding import bind_noise
from csemtk.surveys.noise.model import Noise

_COMPARED_COLUMNS = 8  # enough to show a wrong unit or phase convention, in well under a second


class LineSurvey(CSEMSurvey[SectionPrior]):
    """CSEM data along a line, under a bathymetry.

    Alone, a survey measures distance along its own data. A run puts a copy on the run's line.
    """

    _LAID_OUT: ClassVar[tuple[str, ...]]
    """Its cached properties that depend on the line and the bathymetry."""
    _line: Line
    """The line that its distances are measured along."""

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
        self._given_sea = sea
        self._given_depth = sea.seafloor if sea is not None and has_depth(sea) else None
        if self._given_depth == 0 and bathymetry is None:
            bathymetry = 0.0
        profile = None if bathymetry is None else as_profile("bathymetry", bathymetry)
        if self._given_depth == 0 and profile is not None and any(profile.depth):
            raise InputError("ct.Sea(0) says that there is no sea. Leave bathymetry= out.")
        self._given_bathymetry = profile
        self._guesses_of_data = self._guesses
        self._line = shared_line([self.data])
        if guess := self._find_the_sea(self.data):
            warn(guess)
        # The distances of a sloping profile may be those of a longer line that this is a part of.
        sloping = profile is not None and min(profile.depth) < max(profile.depth)
        self._awaits_its_line = sloping and not has_fixed_origin(self.data)

    def _find_the_sea(self, data: xr.Dataset) -> str:
        """Take from ``data`` what the user has not given. Returns any guess at the seafloor."""
        sea = self._given_sea
        level = self._given_depth
        self.bathymetry = self._given_bathymetry or profile_of(data, self._line, level)
        low, high = min(self.bathymetry.depth), max(self.bathymetry.depth)
        check.finite("The least water depth", low, positive=level != 0)
        limits.within("The water depth", high, limits.MAX_DEPTH)
        if sea is None or level is None:
            stating = data if states(data, "sea_resistivity") else self.data
            sea = Sea(high, mean_resistivity(stating) if sea is None else sea.resistivity)
        self.sea = sea
        self._seafloor = self.bathymetry
        self._guesses = self._guesses_of_data
        if self._given_bathymetry is not None:
            return ""
        if states(data, "sea_depth"):
            if level is not None and not low - 2 * LEVEL <= level <= high + 2 * LEVEL:
                self._guesses += (
                    f"The sea is given as {level:g} m deep, but the data state "
                    f"{self.bathymetry}, which is used. Give bathymetry= to overrule them.",
                )
        elif level is None or high > low:
            self._guesses += (
                f"The seafloor is taken to pass through the receivers, at {self.bathymetry}, and "
                "to be level beyond them. Give bathymetry= if they are not on it, or if the "
                "sources pass beyond them over a slope.",
            )
            return self._guesses[-1]
        return ""

    def _on_line(self, line: Line, lines: Sequence["LineSurvey"]) -> Self:
        """A copy that is laid out as a part of all the ``lines`` of a run, itself among them."""
        placed = copy.copy(self)
        placed.data = line.stated_in(self.data)
        placed._line = line
        placed._awaits_its_line = False  # noqa: SLF001
        if len(lines) > 1:
            for name in ("_basis", *self._LAID_OUT):
                vars(placed).pop(name, None)
            alike = [each for each in lines if each._given_depth == self._given_depth]  # noqa: SLF001
            placed._find_the_sea(pooled([each.data for each in alike]))  # noqa: SLF001
        return placed

    @property
    def midpoint(self) -> xr.DataArray:
        """The distance along the line of each row's midpoint, m."""
        attributes = {"units": "m", "long_name": "midpoint"}
        return xr.DataArray(
            midpoints_of(self.data, self._line), None, "datum", "midpoint", attributes
        )

    def _check_prior(self, prior: SectionPrior) -> None:
        super()._check_prior(prior)
        midpoints = self._midpoints()
        assert midpoints is not None
        distance = midpoints.distance
        seafloor = self.bathymetry.at(midpoints.distance)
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
        rng = np.random.default_rng(0)
        alone = prior._alone(prior._seafloor)
        places = rng.choice(gathers.distance, COMPARED_DRAWS)
        models = [prior._model(alone.draw(rng))(at) for at in places]
        compare_with_models(gathers.some_soundings(self._comparable(), _COMPARED_COLUMNS), models)

    def _cell_fit(self, prediction: Prediction, problem: Problem, index: int) -> CellFit:
        """The likelihood over cells. ``prediction`` gives the fields at exact instruments."""
        noise = bind_noise(self.noise, self.data, self._series, problem, index)
        if self._instruments is None:
            return CellFit(prediction, noise)
        bound = bind_calibration(self._instruments, self._basis[1], noise, problem, index)
        return CalibratedCellFit(prediction, *bound)

    def _arguments(self) -> dict[str, Any]:
        return {"sea": self.sea, "bathymetry": self.bathymetry, "noise": self.noise}

    def _shown(self) -> dict[str, Any]:
        sea = sea_over(self.sea, self.bathymetry)
        return self._arguments() | {"sea": sea, "bathymetry": str(self.bathymetry)}
