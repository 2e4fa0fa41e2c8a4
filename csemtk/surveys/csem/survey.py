"""A CSEM survey over one layered seabed."""

from typing import Any, ClassVar

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import LEVEL, real_positions
from csemtk.earth.capabilities import ColumnPrior
from csemtk.earth.layers.stack import Stack
from csemtk.earth.model import Sea
from csemtk.errors import warn
from csemtk.physics.layered.plan import fields_over
from csemtk.surveys.column import check_model, empty_seabed
from csemtk.surveys.csem import levelling, setup_warnings
from csemtk.surveys.csem.base import CSEMSurvey, predict_rows
from csemtk.surveys.csem.data_warnings import (
    COMPARED_DRAWS,
    compare_with_models,
    warn_if_implausible,
)
from csemtk.surveys.csem.derivatives import make_derivatives
from csemtk.surveys.csem.predictor import CSEMPredictor
from csemtk.surveys.csem.sounding import PLAN_DRAWS, Sounding, plan_cost, seabed_of, smoothed
from csemtk.surveys.csem.stated_sea import whole_sea
from csemtk.surveys.noise.model import Noise

_LEVEL, _STATED = "level", "data"
_DEPTHS = ("source_z", "receiver_z")


class CSEM(CSEMSurvey[ColumnPrior]):
    """CSEM data over one layered seabed.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read` or `geometry`. Every source and receiver must be in the sea or on the
        seafloor; on land, on the ground.
    sea : Sea, optional
        By default the sea that the data state: the receiver's depth, and the mean conductivity.
        One without a depth takes that of the data or of ``bathymetry``. ``Sea(0)`` is land.
    bathymetry : optional
        The water depth in m below sea level, as for `CSEMLine`. Each instrument keeps its height
        above it, over the level seafloor of ``sea``. By default the water depths that the data
        state; if they state none, a deep tow that follows a slope keeps the height at which it
        passes the receiver. ``"level"`` leaves every instrument at its stated depth, and
        ``"data"`` uses the water depths of the data even where ``sea`` contradicts them.
    noise : Noise, optional
        By default Gaussian, with the stated errors, and exact instruments.

    Examples
    --------
    >>> rows = ct.geometry([2000, 4000], [0.25], source_depth=950, receiver_depth=1000)
    >>> survey = ct.CSEM(rows, ct.Sea(1000, 0.3))
    >>> survey.predict(ct.LayeredModel([2000, 2100], [1, 100, 1])).shape
    (4,)
    """

    _NEEDS = ColumnPrior
    _UNRECORDED: ClassVar[dict[str, Any]] = {"bathymetry": _LEVEL}
    """What a store means by an argument that it does not record."""
    _sounding: Sounding
    """Its instruments over a level seafloor, and their fields."""

    def __init__(
        self,
        data: xr.Dataset,
        sea: Sea | None = None,
        *,
        bathymetry: Any = None,
        noise: Noise | None = None,
    ) -> None:
        super().__init__(data, noise)
        if bathymetry is not None and not isinstance(bathymetry, str):
            self.data = levelling.under_bathymetry(self.data, bathymetry)
            bathymetry = _STATED
        if bathymetry is not None:
            check.choice("bathymetry, unless it is a profile,", bathymetry, (_LEVEL, _STATED))
        self.sea = whole_sea(self.data, sea)
        self._seafloor = self.sea.seafloor
        if bathymetry is None and setup_warnings.is_another_depth(self.data, self._seafloor):
            bathymetry = _LEVEL  # the sea that the user gives beats the one in the file
        self._follows_seafloor = bathymetry != _LEVEL and self._seafloor > 0
        height = None
        if self._follows_seafloor and bathymetry is None:
            height = levelling.tow_height(self.data, self._seafloor)
        if height is not None:  # in the table, so that a store keeps what was inferred
            water = real_positions(self.data)[0][:, 2] + height
            self.data = levelling.with_water_depths(self.data, source_sea_depth=water)
        self._place()
        self._note_levelling(height)

    def _place(self) -> None:
        level = (
            levelling.levelled(self.data, self._seafloor) if self._follows_seafloor else self.data
        )
        self._sounding = Sounding(level, self.sea)

    def _note_levelling(self, inferred_height: float | None) -> None:
        level = self._sounding.data
        moved = max(np.abs(level[z].values - self.data[z].values).max() for z in _DEPTHS)
        self._follows_seafloor = bool(moved > 0)
        if moved <= LEVEL:
            return
        guess = (
            "The seafloor is not level. Each instrument keeps its height above its own seafloor, "
            f"which moves it by up to {moved:.0f} m over a level one at {self._seafloor:g} m."
        )
        if inferred_height is not None:
            guess += (
                " The data give no water depth along the tow, so it is taken to follow a slope "
                f"at {inferred_height:.0f} m, its height at the receiver. Give bathymetry= if you "
                "know it, or bathymetry='level' to keep the stated depths."
            )
            warn(guess)
        self._guesses += (guess,)

    def _predict_with_amplitude(self, model: Any) -> tuple[np.ndarray, np.ndarray]:
        check_model(model, self._seafloor)
        fields = self._sounding.exact_fields(seabed_of(model, self._seafloor))
        return predict_rows(self._sounding.fields.readings, fields)

    def _warn_of_setup(self, prior: ColumnPrior) -> None:
        super()._warn_of_setup(prior)
        setup_warnings.warn_of_another_sea(self.data, self.sea, self._seafloor)
        setup_warnings.warn_of_pooled_receivers(self.data)
        if self._seafloor:
            setup_warnings.warn_of_floating_receivers(self._sounding.data, self._seafloor)
        else:
            setup_warnings.warn_of_topography(self.data)
        setup_warnings.warn_of_a_thick_top(prior, self._seafloor)
        setup_warnings.warn_of_tiny_errors(self.data)
        if self.noise.correlation is None:
            setup_warnings.warn_of_dense_data(self.data)
        if self._instruments is not None and (rows := self._comparable()).any():
            rng = np.random.default_rng(0)
            models = [prior._draw(self._seafloor, rng) for _ in range(COMPARED_DRAWS)]
            compare_with_models([Sounding(self._sounding.data.isel(datum=rows), self.sea)], models)

    def _predictor(self, prior: ColumnPrior, earth: Stack) -> tuple[CSEMPredictor, float]:
        rng = np.random.default_rng(0)
        models = (prior._draw(self._seafloor, rng) for _ in range(PLAN_DRAWS))
        seabeds = smoothed([seabed_of(model, self._seafloor) for model in models], rng)
        sounding = self._sounding
        plan = sounding.fast_plan(seabeds)
        drawn = np.array([fields_over(plan, seabed) for seabed in seabeds])
        warn_if_implausible([(sounding, drawn)])
        derivatives = make_derivatives(plan, earth, drawn, sounding.field_errors(drawn))
        seabed = empty_seabed(earth.capacity + 1)
        cost = plan_cost(plan, 2 + earth.capacity / 2, prior.anisotropic)
        return CSEMPredictor(earth, seabed, plan, sounding.fields.readings, derivatives), cost

    def _arguments(self) -> dict[str, Any]:
        slope = {"bathymetry": _STATED} if self._follows_seafloor else {}
        return {"sea": self.sea, **slope, "noise": self.noise}
