"""A CSEM survey over one layered seabed."""

from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.line import LEVEL, states
from csemtk.earth.capabilities import ColumnPrior
from csemtk.earth.layers.stack import Stack
from csemtk.earth.model import Sea
from csemtk.errors import InputError
from csemtk.physics.plan import fields_over
from csemtk.surveys.column import check_model, empty_seabed
from csemtk.surveys.csem import setup_warnings
from csemtk.surveys.csem.base import CSEMSurvey, mean_resistivity, predict_rows
from csemtk.surveys.csem.data_warnings import warn_if_implausible
from csemtk.surveys.csem.predictor import CSEMPredictor
from csemtk.surveys.csem.slopes import make_slopes
from csemtk.surveys.csem.sounding import PLAN_DRAWS, Sounding, plan_cost, seabed_of, smoothed
from csemtk.surveys.noise.model import Noise


class CSEM(CSEMSurvey[ColumnPrior]):
    """CSEM data over one layered seabed.

    Parameters
    ----------
    data
        A table from `read` or `geometry`. Every source and receiver must be in the sea or on the
        seafloor.
    sea
        By default the sea that the data state: the receiver's depth, and the mean conductivity.
    noise
        By default Gaussian, with the stated errors.
    """

    _NEEDS = ColumnPrior

    def __init__(
        self, data: xr.Dataset, sea: Sea | None = None, *, noise: Noise | None = None
    ) -> None:
        super().__init__(data, noise)
        self.sea = stated_sea(self.data) if sea is None else sea
        check.instance("sea", self.sea, Sea, "a ct.Sea(depth=..., resistivity=...)")
        self._seafloor = self.sea.seafloor
        self._sounding = Sounding(self.data, self.sea)

    def _predict_with_amplitude(self, model: Any) -> tuple[np.ndarray, np.ndarray]:
        check_model(model, self._seafloor)
        fields = self._sounding.exact_fields(seabed_of(model, self._seafloor))
        return predict_rows(self._sounding.fields.readings, fields)

    def _warn_of_setup(self, prior: ColumnPrior) -> None:
        setup_warnings.warn_of_another_sea(self.data, self.sea, self._seafloor)
        setup_warnings.warn_of_a_thick_top(prior, self._seafloor)
        setup_warnings.warn_of_tiny_errors(self.data)
        if self.noise.correlation is None:
            setup_warnings.warn_of_dense_data(self.data)

    def _predictor(self, prior: ColumnPrior, earth: Stack) -> tuple[CSEMPredictor, float]:
        rng = np.random.default_rng(0)
        models = (prior._draw(self._seafloor, rng) for _ in range(PLAN_DRAWS))
        seabeds = smoothed([seabed_of(model, self._seafloor) for model in models], rng)
        sounding = self._sounding
        plan = sounding.fast_plan(seabeds)
        drawn = np.array([fields_over(plan, seabed) for seabed in seabeds])
        warn_if_implausible([(sounding, drawn)])
        slopes = make_slopes(plan, earth, drawn, sounding.field_errors(drawn))
        seabed = empty_seabed(earth.capacity + 1)
        cost = plan_cost(plan, 2 + earth.capacity / 2, prior.anisotropic)
        return CSEMPredictor(earth, seabed, plan, sounding.fields.readings, slopes), cost

    def _arguments(self) -> dict[str, Any]:
        return {"sea": self.sea, "noise": self.noise}


def stated_sea(data: xr.Dataset) -> Sea:
    """The sea of a table that states one."""
    if not (states(data, "sea_depth") and states(data, "sea_resistivity")):
        raise InputError(
            "These data do not state the sea. Give it: ct.Sea(depth=..., resistivity=...)."
        )
    shallowest, deepest = float(data.sea_depth.min()), float(data.sea_depth.max())
    if deepest - shallowest > LEVEL:
        raise InputError(
            f"The receivers lie in {shallowest:g} to {deepest:g} m of water, but a sounding has "
            "one seafloor. Select one receiver, use ct.invert_receivers or ct.CSEMLine, or give "
            "the sea."
        )
    return Sea(deepest, mean_resistivity(data))
