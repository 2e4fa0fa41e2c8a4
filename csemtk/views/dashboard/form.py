"""The controls that write a run file: the preparation, the sea, the prior and the run."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import xarray as xr

from csemtk.data.line import real_positions, states
from csemtk.errors import InputError
from csemtk.views.dashboard.controls import WIDTH, ResistivityRange

_TOWS = {"Both sides together": "both", "Each side apart": "each", "In-tow": "in", "Out-tow": "out"}
_HALF = WIDTH // 2 - 10  # pixels: two fields side by side, less their margins
# m below the deepest receiver: about as deep as marine CSEM sees.
_DEPTH_OF_PRIOR = 3000.0


def _number(label: str, value: float | None, width: int = _HALF) -> Any:
    return pn.widgets.FloatInput(label=label, value=value, width=width, placeholder="")


def _choices(label: str, options: Any, placeholder: str) -> Any:
    return pn.widgets.MultiChoice(
        label=label, options=options, placeholder=placeholder, width=WIDTH
    )


class Form:
    """An empty box leaves its step out."""

    def __init__(
        self,
        data: xr.Dataset,
        present: pd.DataFrame,
        flags: Mapping[str, str],
        changed: Callable[[], None],
    ) -> None:
        self._data = data
        self.exclude = _choices(
            "Leave out the receivers", sorted(present.receiver.unique()), "none"
        )
        flagged = pn.widgets.Button(label="Leave out the flagged", visible=bool(flags), width=WIDTH)
        flagged.on_click(
            lambda _: self.exclude.param.update(value=sorted({*self.exclude.value, *flags}))
        )
        self._components = _choices("Components", np.unique(data.component.values).tolist(), "all")
        frequencies = [f"{each:g}" for each in sorted(present.frequency.unique())]
        self._frequencies = _choices("Frequencies, Hz", frequencies, "all")
        self._offsets = _number("Offsets from, m", None), _number("To, m", None)
        self.tow: Any = pn.widgets.Select(label="Sides of the tow", options=_TOWS, width=WIDTH)
        self._bin = _number("Bins of offset, m", None)
        self._cut = _number("Least signal to noise", None)
        self._floor = _number("Error floor, % of the field", 3.0, WIDTH)
        steps = self.exclude, self._components, self._frequencies, self.tow, self._floor
        pairs = pn.Row(*self._offsets), pn.Row(self._bin, self._cut)
        self.preparation = pn.Column(steps[0], flagged, *steps[1:4], *pairs, steps[4])

        self._stated = states(data, "sea_depth") and states(data, "sea_resistivity")
        self.sea = _number("Resistivity of the sea, ohm-m", None, WIDTH)
        self.sea.placeholder = "as the data state" if self._stated else "the data state none"
        deepest = float(np.round(real_positions(data)[1][:, 2].max() + _DEPTH_OF_PRIOR, -2))
        self.bottom = _number("From each seafloor to, m below sea level", deepest, WIDTH)
        self.interfaces = _number("Interfaces, at most", 15, WIDTH)
        self._values = ResistivityRange(-1.0, 3.0, "Resistivity from")
        self._values.value = 0.3, 200.0
        self._anisotropic: Any = pn.widgets.Checkbox(label="Anisotropic, by a factor of 1 to 4")
        prior = self.sea, self.bottom, self.interfaces, self._values, self._anisotropic
        self.prior = pn.Column("**The sea and the prior**", *prior)

        self.name: Any = pn.widgets.TextInput(label="Name of the run", value="run", width=WIDTH)
        self.steps = _number("Steps of each chain, at most", 1_000_000, WIDTH)
        self.until: Any = pn.widgets.Checkbox(label="Stop each once it has converged", value=True)
        self._seed = _number("Seed", 1, WIDTH)
        run = self.name, self.steps, self.until, self._seed
        self.run = pn.Column("**Each receiver as a sounding**", *run)
        for control in (*steps, *self._offsets, self._bin, self._cut, *prior, *run):
            control.param.watch(lambda _: changed(), "value")

    def tables(self, complete: bool = True) -> dict[str, Any]:
        """Those of a run file, but for its paths. If ``complete``, no box may lack."""
        offsets = {k: box.value for k, box in zip(("min", "max"), self._offsets, strict=True)}
        select = {
            "component": self._components.value,
            "frequency": [float(each) for each in self._frequencies.value],
            "offset": {key: value for key, value in offsets.items() if value is not None},
        }
        sea = self.sea.value is not None and {"depth": "receiver", "resistivity": self.sea.value}
        survey = {
            "exclude": self.exclude.value,
            "select": {key: value for key, value in select.items() if value},
            "select_receiver": self.tow.value in ("in", "out") and {"tow": self.tow.value},
            "bin_offsets": self._bin.value and {"width": self._bin.value},
            "cut_noisy": self._cut.value and {"signal_to_noise": self._cut.value, "beyond": True},
            "floor_errors": self._floor.value and {"relative": self._floor.value / 100},
            "sea": sea,
        }
        needed = [self.bottom, self.interfaces, self.steps, self._seed]
        for box in needed + [self.sea] * (not self._stated):
            if complete and box.value is None:
                raise InputError(f"Fill in: {box.label}.")
        if min(self._values.value) <= 0:
            raise InputError("The prior's resistivities are in ohm-m, and must be positive.")
        prior = {
            "depth": ["seafloor", self.bottom.value or 0],
            "interfaces": [1, _whole(self.interfaces.value)],
            "log10_resistivity": np.log10(self._values.value).round(4).tolist(),
        }
        if self._anisotropic.value:
            prior |= {"anisotropic": True, "anisotropy": [1, 4]}
        invert = {
            "each_receiver": True,
            "steps": _whole(self.steps.value),
            "seed": _whole(self._seed.value),
        }
        invert |= {"each_side": True} if self.tow.value == "each" else {}
        invert |= {"target_ess": 400} if self.until.value else {}
        return {"survey": {k: v for k, v in survey.items() if v}, "prior": prior, "invert": invert}


def _whole(value: float | None) -> Any:
    """A fraction stays, for the run to refuse."""
    return int(value or 0) if (value or 0) % 1 == 0 else value
