"""Plots of the posterior of one column: a sounding, or a place in a section."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from csemtk import _checks as check
from csemtk.earth.model import LayeredModel
from csemtk.earth.surface import is_surface
from csemtk.errors import InputError
from csemtk.posterior.axes import DIRECTIONS
from csemtk.posterior.contract import internals
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.summary import chance
from csemtk.views.drawing import marks
from csemtk.views.drawing import overlays as over
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.drawing.style import (
    DEPTH,
    FILL,
    RESISTIVITY,
    curve,
    frame,
    panels,
    saturation,
    styled,
)
from csemtk.views.kinds import plots

# Most rungs shown by default: as many narrow panels as fit across a page.
_MOST_RUNGS = 6
# Pixels, of each panel in a row of scenarios or rungs.
_NARROW: dict[str, Any] = {"width": 200, "height": 300, "legend_opts": {"spacing": 0}}


class Place(NamedTuple):
    """The one column that a plot shows."""

    arguments: dict[str, float]
    """Those that name it to the posterior. A sounding needs none."""
    depths: tuple[float, float]
    """From its seafloor to the base of the prior, m."""

    @property
    def title(self) -> str:
        """Such as " at 4.5 km"."""
        names = {"distance": "", "x": "x ", "y": "y "}
        parts = [f"{names[name]}{value / 1000:g} km" for name, value in self.arguments.items()]
        return f" at {', '.join(parts)}" if parts else ""

    def column_of(self, model: Any) -> Any:
        """What a model or an overlay is here. On a map, a function takes x and y."""
        if "x" in self.arguments and callable(model):
            return model(**self.arguments)
        return over.column_of(model, self.arguments.get("distance"))


class ColumnPlots(plots.PosteriorPlots):
    """``truth`` is a model; ``overlays`` is a dict from labels to models, or to what `read_model`
    gives. In a section, ``distance`` chooses the column, by default the middle one.
    On a map, ``x`` and ``y`` do.
    """

    _posterior: ResistivityPosterior

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        return {"Posterior": self.resistivity(truth)}

    def _place(self, distance: Any = None, x: Any = None, y: Any = None) -> Place:
        domain = internals(self._posterior).domain
        given = {"distance": distance, "x": x, "y": y}
        arguments = {name: check.number(name, v) for name, v in given.items() if v is not None}
        arguments = arguments or domain.centre()
        [seafloor] = domain.places(**arguments).seafloor
        return Place(arguments, (float(seafloor), domain.depth_range()[1]))

    def _profiles(self, truth: Any, overlays: Any, direction: str, place: Place) -> list[Any]:
        return [
            over.profile(label, self._under(place, label, model), colour, direction, place.depths)
            for label, model, colour in over.named(truth, overlays)
            if not over.is_seismic(model)
        ]

    def _under(self, place: Place, label: str, model: Any) -> Any:
        """What an overlay is in this column. A horizon on the map becomes a depth."""
        if not is_surface(model):
            return place.column_of(model)
        domain, at = internals(self._posterior).domain, place.arguments
        if "distance" in at:
            return place.column_of(over.placed(label, model, domain.track))
        if not at:
            return over.depth_under(label, model, *over.position_of(self._posterior))
        easting, northing = domain.frame.to_map(np.array(at["x"]), np.array(at["y"]))
        return over.depth_under(label, model, float(easting), float(northing))

    @cautioned
    def resistivity(
        self,
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        distance: float | None = None,
        x: float | None = None,
        y: float | None = None,
    ) -> hv.Layout:
        """The density of resistivity with depth and its quantiles, beside interface probability.

        An anisotropic posterior gets one panel for each direction, on one colour scale.

        Parameters
        ----------
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        overlays : dict, optional
            From labels to models, well logs from `read_model`, horizons in m below sea level, or
            lines from `read_seismic`.
        distance : float, optional
            For a line only: the column, in m along it. By default the middle.
        x, y : float, optional
            For a map only: the column, in m in the data's frame. By default the middle.

        Returns
        -------
        holoviews.Layout
        """
        post = self._posterior
        place = self._place(distance, x, y)
        columns = {
            d: marks.column_of_posterior(post, d, place.arguments)
            for d in internals(post).offers.directions[::-1]
        }
        scale = saturation([column.density for column in columns.values()])
        frames = [
            marks.density_panel(
                column,
                (f"{direction.title()} resistivity" if len(columns) > 1 else "Resistivity")
                + place.title,
                scale,
                self._profiles(truth, overlays, direction, place),
                colorbar=direction == "vertical",
            )
            for direction, column in columns.items()
        ]
        return panels([*frames, self.interfaces(truth, **place.arguments)], 3)

    @cautioned
    def interfaces(
        self,
        truth: Any = None,
        *,
        distance: float | None = None,
        x: float | None = None,
        y: float | None = None,
    ) -> hv.Overlay:
        """The probability of an interface at each depth, against the prior's.

        Parameters
        ----------
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        distance : float, optional
            For a line only: the column, in m along it. By default the middle.
        x, y : float, optional
            For a map only: the column, in m in the data's frame. By default the middle.

        Returns
        -------
        holoviews.Overlay
        """
        return self._interfaces(self._posterior, truth, self._place(distance, x, y))

    def _interfaces(
        self, post: ResistivityPosterior, truth: Any, place: Place, **options: Any
    ) -> hv.Overlay:
        probability = post.interface_probability(**place.arguments)
        truth = place.column_of(truth)
        faces = truth.interfaces if isinstance(truth, LayeredModel) else ()
        lines = [styled(hv.HLine(float(z)), color=over.TRUTH, line_width=1) for z in faces]
        edges = internals(post).domain.depth_edges(probability.size)
        prior = ("Prior", probability.prior.values)
        options = {"title": internals(post).offers.interfaces} | options
        return marks.interface_panel(edges, probability.values, prior, lines, **options)

    @cautioned
    def count(self, truth: int | None = None) -> hv.Overlay:
        """The probability of each count of interfaces, or of cells.

        Parameters
        ----------
        truth : int, optional
            Marked by a line.

        Returns
        -------
        holoviews.Overlay
        """
        if (count := internals(self._posterior).offers.count) is None:
            raise InputError("All the models of this prior have one size, so it has no count.")
        return self.histogram(f"post.{count.name}", truth)

    @cautioned
    def tau(
        self, top: float, bottom: float, truth: Any = None, direction: str = "vertical"
    ) -> hv.Overlay:
        """The distribution of resistivity times thickness between two depths.

        Parameters
        ----------
        top : float
            In m below sea level.
        bottom : float
            Its base, given in the same way.
        truth : float or model, optional
            The true tau in ohm-m^2, or a layered model.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.

        Returns
        -------
        holoviews.Overlay
        """
        post = self._posterior
        if not (truth is None or isinstance(truth, numbers.Real)):
            [model] = over.columns_of(over.column_of(truth, None), np.zeros(1))
            floor = internals(post).domain.depth_range()[0]
            truth = over.under(floor, model, direction).integral(top, bottom)[0]
        plot = self.histogram(post.tau(top, bottom, direction), truth)
        title = f"Tau from {top:g} to {bottom:g} m"
        if internals(post).resistivity.tau_table(top, bottom, direction).ladders_disagree:
            title += ": THE LADDERS DISAGREE"
        return styled(plot, title=title)

    @cautioned
    def models(
        self,
        count: int = 50,
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        direction: str = "vertical",
        distance: float | None = None,
        x: float | None = None,
        y: float | None = None,
    ) -> hv.Overlay:
        """Some of the sampled models, spread through the ensemble.

        Parameters
        ----------
        count : int
            How many, spread through the ensemble.
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        overlays : dict, optional
            From labels to models, well logs from `read_model`, horizons in m below sea level, or
            lines from `read_seismic`.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float, optional
            For a line only: the column, in m along it. By default the middle.
        x, y : float, optional
            For a map only: the column, in m in the data's frame. By default the middle.

        Returns
        -------
        holoviews.Overlay
        """
        post = self._posterior
        place = self._place(distance, x, y)
        check.choice("direction", direction, DIRECTIONS)
        lines = []
        for each in internals(post).some_models(check.whole("count", count, 1)):
            model = place.column_of(each)
            faces = np.array([-np.inf, *model.interfaces, np.inf])
            corners = over.staircase(faces, over.log10_values(model, direction), place.depths)
            lines.append(np.pad(corners, ((0, 0), (0, 1)), constant_values=np.nan))
        look: dict[str, Any] = {"color": FILL, "alpha": 0.5, "line_width": 0.7}
        values, depths = np.hstack(lines)
        drawn = curve(values, depths, (RESISTIVITY, DEPTH), "Samples", **look)
        layers = [drawn, *self._profiles(truth, overlays, direction, place)]
        limits = {
            "xlim": internals(post).resistivity.value_range,
            "ylim": tuple(internals(post).domain.depth_range()),
        }
        return frame(layers, f"{len(lines)} models{place.title}", 340, marks.HEIGHT, **limits)

    def _side_by_side(
        self,
        cases: Mapping[str, ResistivityPosterior],
        truth: Any,
        overlays: Any,
        direction: str,
        place: Place,
    ) -> hv.Layout:
        """Resistivity above and interfaces below, each row on one scale."""
        columns = [
            marks.column_of_posterior(case, direction, place.arguments) for case in cases.values()
        ]
        scale = saturation([column.density for column in columns])
        extra = self._profiles(truth, overlays, direction, place)
        most = max(float(c.interface_probability(**place.arguments).max()) for c in cases.values())
        above = [
            marks.density_panel(
                column, title, scale, extra, colorbar=last, show_legend=i == 0, **_NARROW
            )
            for i, (title, column) in enumerate(zip(cases, columns, strict=True))
            for last in [i == len(columns) - 1]
        ]
        options = {"most": most, "title": "", **_NARROW}
        below = [self._interfaces(case, truth, place, **options) for case in cases.values()]
        return panels(above + below, len(cases))

    @cautioned
    def compare(
        self,
        scenarios: Mapping[str, Any],
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        direction: str = "vertical",
        distance: float | None = None,
        x: float | None = None,
        y: float | None = None,
    ) -> hv.Layout:
        """The whole ensemble and each scenario of a dict, as for ``post.compare``, side by side.

        A scenario without samples has no panel.

        Parameters
        ----------
        scenarios : dict
            From names to conditions as for `where`, or to posteriors that `where` made.
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        overlays : dict, optional
            From labels to models, well logs from `read_model`, horizons in m below sea level, or
            lines from `read_seismic`.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float, optional
            For a line only: the column, in m along it. By default the middle.
        x, y : float, optional
            For a map only: the column, in m in the data's frame. By default the middle.

        Returns
        -------
        holoviews.Layout
        """
        cases = {
            f"{name}\nP = {chance(*internals(case).estimate)}"
            + (", conditional" if internals(case).supposition else "")
            + (" (thin)" if internals(case).caveat else ""): case
            for name, case in internals(self._posterior).cases(scenarios).items()
            if len(case)
        }
        # Under titles of two lines, a browser may hide the caution below the first panel.
        doubt = next(iter(internals(self._posterior).cautions.marks), " ")
        cases = {f"All samples\n{doubt}": self._posterior} | cases
        return self._side_by_side(cases, truth, overlays, direction, self._place(distance, x, y))

    @cautioned
    def temperatures(
        self,
        truth: Any = None,
        *,
        rungs: Sequence[int] | None = None,
        reweighted: bool = False,
        direction: str = "vertical",
        distance: float | None = None,
        x: float | None = None,
        y: float | None = None,
    ) -> hv.Layout:
        """What the chains sample on some rungs, as it is or ``reweighted`` to T = 1.

        Parameters
        ----------
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        rungs : int or list of int, optional
            From 0, the coldest.
        reweighted : bool
            Whether each rung is weighted to T = 1.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        distance : float, optional
            For a line only: the column, in m along it. By default the middle.
        x, y : float, optional
            For a map only: the column, in m in the data's frame. By default the middle.

        Returns
        -------
        holoviews.Layout
        """
        post = self._posterior
        cases = {}
        heat = post.diagnostics().tempering.temperature.median("ladder").values
        spread = np.unique(np.linspace(0, len(heat) - 1, _MOST_RUNGS).round()).astype(int).tolist()
        if rungs is not None and not len(rungs):
            raise InputError("rungs must list at least one rung.")
        for rung in spread if rungs is None else rungs:
            case = post.reweighted(rungs=rung) if reweighted else post.at_rung(rung)
            title = f"Rung {rung}, T = {heat[rung]:.3g}"
            if reweighted:
                title += f"\nweighted like {case.effective_weights:,.0f}"
            cases[title] = case
        return self._side_by_side(cases, truth, None, direction, self._place(distance, x, y))
