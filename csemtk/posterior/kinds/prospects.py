"""The posterior of reservoirs as objects, under a line."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk.earth.prospects.model import ProspectModel
from csemtk.earth.prospects.prior import Prospects
from csemtk.posterior.diagnostics import prospects as judged
from csemtk.posterior.domains.line import AroundLine
from csemtk.posterior.domains.place import Places
from csemtk.posterior.ensemble import Block
from csemtk.posterior.footprints import SHAPES, covers
from csemtk.posterior.kinds.section import SectionPosterior
from csemtk.posterior.offers import Offers
from csemtk.posterior.resistivity.columns import Columns
from csemtk.posterior.scenarios.chance import chance_in_words, chances
from csemtk.posterior.scenarios.conditions import quantity
from csemtk.posterior.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from csemtk.views.kinds.prospects import ProspectPlots

_MEASURES = {
    "area": "m^2",
    "tau": "ohm m^2",
    "integrated_tau": "ohm m^4",
    "thickness": "m",
    "length": "m",
    "width": "m",
    "depth": "m",
    "distance": "m",
    "x": "m",
    "y": "m",
}
_SIZES = 6
"""The first so many of them are 0 where a prospect is absent."""
_DEPTHS_IN_A_BODY = 2
"""Of its usual thickness. With fewer, a cube's default depths could pass it by."""
_MOST_DEPTHS = 600
"""By default, whatever the thinnest body. A cube of so many takes 30 MB."""
_LEAST_STEP = np.log10(2.0)
"""Every row of the background differs a little from the next; a twofold step is a body's face."""


class ProspectPosterior(SectionPosterior[Prospects]):
    """The posterior under `Prospects`. A place is a ``distance``, or an ``x`` and a ``y``.

    Beside the line, the background is that of the nearest point on it.
    """

    _VIEWS = "prospects.ProspectPlots"
    plot: "ProspectPlots"

    def _offers(self) -> Offers:
        return replace(
            super()._offers(),
            most_probable=True,
            interfaces="Twofold steps",
            prospects=tuple(self._names),
        )

    def _domain(self) -> AroundLine:
        domain = AroundLine(self._archive, self.prior.distance, self.prior.depth[1])
        thinnest = min(body.ranges["thickness"].usual for body in self.prior._bodies)
        needed = math.ceil(_DEPTHS_IN_A_BODY * np.ptp(domain.depth_range()) / thinnest)
        domain.depth_count = int(np.clip(needed, domain.depth_count, _MOST_DEPTHS))
        return domain

    @property
    def _names(self) -> list[str]:
        return [each.name for each in self.prior.prospects]

    @property
    def chance(self) -> xr.DataArray:
        """The chance that a resistor is there, given the data, along ``prospect``.

        Its coordinates are its ``standard_error``; ``low`` and ``high``, between which the run
        puts it with 95 % confidence, also if no chain ever left one state; the chance ``before``
        the data; and ``log10_bayes_factor``, found apart from the chains by importance sampling.
        After ``where`` or ``given``, both chances are conditional, and the Bayes factor is NaN.
        """
        self._ensemble.require_samples()
        chance, inner = chances(self._ensemble, self.prior), self._internals
        if not inner.claims and inner.supposed is None:
            return chance
        before = np.array([self._chance_before(name) for name in self._names])
        # Draws that all hold a prospect do not make it certain, if samples lack it.
        before[(before == 1) & (chance.values < 1)] = np.nan
        decided = np.isin(before, (0, 1)) & (before == chance.values)  # by the conditions alone
        changed = {
            "before": before,
            "low": np.where(decided, before, chance.low),
            "high": np.where(decided, before, chance.high),
            "standard_error": np.where(decided, 0.0, chance.standard_error),
            "log10_bayes_factor": np.full(len(before), np.nan),
        }
        return chance.assign_coords({key: ("prospect", each) for key, each in changed.items()})

    def _chance_before(self, name: str) -> float:
        """Under the conditions of this selection. NaN if they cannot be put to the prior."""
        if self._internals.claims and self.condition is None:
            return math.nan
        scenario = Scenario(f"post.prospect({name!r}).present", self.condition)
        return self._internals.supposing_prior_estimate(scenario, {})[0]

    @quantity
    def prospect(self, name: str) -> xr.Dataset:
        """Return the size and the place of one prospect, for each sample.

        Parameters
        ----------
        name : str
            That of a `Prospect`.

        Returns
        -------
        xarray.Dataset
            Along ``sample``: whether it is ``present``; its ``area`` in m^2; its mean ``tau``
            without the background, in ohm-m^2; ``integrated_tau`` over its area, in ohm-m^4; its
            gross ``thickness``, and the ``length`` and ``width`` of its ellipse, in m. All those
            are 0 where it is absent. The ``depth`` of its middle, and the ``distance``, ``x`` and
            ``y`` of its centre, are in m, and NaN there. A 2-D body has an infinite area.
        """
        number = self._names.index(check.choice("name", name, self._names))
        body, frame = self.prior._bodies[number], self.prior._line

        def measures(block: Block) -> np.ndarray:
            there = block["present"][:, number] > 0
            table = np.full((len(there), 1 + len(_MEASURES)), np.nan)
            table[:, 0], table[:, 1 : 1 + _SIZES] = there, 0
            shapes = body.shapes(block["prospect_normal"][there, number])
            area, (across, along) = shapes.area(), shapes.centre.T
            sizes = (
                area,
                shapes.tau,
                area * shapes.tau,
                shapes.thickness,
                shapes.length,
                shapes.width,
            )
            table[there, 1:] = np.transpose(
                [*sizes, shapes.depth, along, *frame.position(across, along)]
            )
            return table

        # Areas are slow to measure, so all the selections of a run share one table.
        whole, shared = replace(self._ensemble, chosen=None), self._internals.shared
        if (entry := ("prospect", number, whole.first, whole.rungs)) not in shared:
            shared[entry] = whole.gather(SHAPES, measures)
        present, *columns = shared[entry][self._ensemble.numbers].T
        variables = {"present": self._ensemble.label(present > 0, "present", "1")}
        for (key, units), values in zip(_MEASURES.items(), columns, strict=True):
            variables[key] = self._ensemble.label(values, key, units)
        return xr.Dataset(variables, attrs={"prospect": name})

    @quantity
    def presence(
        self,
        *,
        distance: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Return whether any prospect covers a place, for each sample.

        Parameters
        ----------
        distance : float or array, optional
            In m along the line.
        x, y : float or array, optional
            In m, in the data's frame. Plain arrays give a grid, and DataArrays on one dimension
            give points.

        Returns
        -------
        xarray.DataArray
            True or False, along ``sample`` and the places.
        """
        places = self._places(distance, x, y)
        across, along = self._in_line_axes(places)

        def covered(block: Block) -> np.ndarray:
            found = np.zeros((len(block["present"]), len(places)), bool)
            for number, body in enumerate(self.prior._bodies):
                there = block["present"][:, number] > 0
                shapes = body.shapes(block["prospect_normal"][there, number])
                found[there] |= covers(shapes, across, along)
            return found

        return self._per_sample("presence", "1", self._ensemble.gather(SHAPES, covered), places)

    def most_probable_model(self) -> ProspectModel:
        """Return the most probable earth. It is there from the start of a run.

        It holds only the prospects for which the evidence is strong.

        Returns
        -------
        callable
            From a distance in m to the `LayeredModel` there.
        """
        return self.prior._model(self._archive.prepared["central_states"][0])

    def _in_line_axes(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        return self.prior._line.axes(places.x, places.y)[0], places.distance

    def _columns(self, block: Block, places: Places, direction: int) -> Iterator[Columns]:
        columns = self.prior._columns_beside(block, *self._in_line_axes(places), direction)
        for seafloor, (interfaces, values) in zip(places.seafloor, columns, strict=True):
            yield Columns(seafloor, interfaces, values)._replace(least_step=_LEAST_STEP)

    def _monitored(self) -> dict[str, np.ndarray]:
        monitored: dict[str, Any] = {}
        for name in self._names:
            found = self.prospect(name)
            monitored[f"the presence of {name}"] = found.present.values * 1.0
            for key in ("area", "tau", "thickness", "length", "width", "depth", "distance"):
                monitored[f"the {key} of {name}"] = np.nan_to_num(found[key].values, posinf=1.0)
        places, _ = self._monitored_places()
        for top, bottom in pairwise(self._internals.domain.depth_edges(2)):
            for i, tau in enumerate(self._tau_at(places, top, bottom)):
                monitored[f"tau {top:.0f} to {bottom:.0f} m at {places.in_words(i)}"] = tau
        return monitored

    def _piled_on_bounds(self) -> list[str]:
        return judged.cautions(self._ensemble, self.prior, self.chance, float(self.rms.median()))

    def _findings(self) -> list[str]:
        lines, notes = [], self._archive.run.commit.notes
        for chance in self.chance:
            name = chance.prospect.item()
            lines.append(f"Prospect {name}: {chance_in_words(chance)}")
            found = self.prospect(name)
            if judged.is_described(found.present.values):
                lines += self._internals.narrowed(found.present.values)._sizes_in_words(name)  # noqa: SLF001
        if "linearisation_error" in notes:
            lines.append(
                f"Audit       {notes['linearisation_error']:.2f} data errors (RMS) from the fine "
                f"mesh, which would shift a prospect by {notes['prospect_shift']:.2f} deviations"
            )
        return [*lines, f"Divergences {self.diagnostics().divergences}"]

    def _sizes_in_words(self, name: str) -> list[str]:
        found, spread = self.prospect(name), self._internals.spread
        shown = {
            "area, km^2": (found.area / 1e6, ".1f"),
            "tau, ohm-m^2": (found.tau, ",.0f"),
            **{
                f"{key}, m": (found[key], ",.0f")
                for key in ("length", "width", "thickness", "depth")
            },
            "centre, m": (found.distance, ",.0f"),
        }
        return [
            f"  {label:<13} {spread(values, form)}"
            for label, (values, form) in shown.items()
            if np.isfinite(values).all()
        ]
