"""Plots of the posterior of prospects."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.palettes import interp_palette
from holoviews.operation import contours

from csemtk.data.line import real_positions
from csemtk.errors import InputError
from csemtk.posterior import footprints
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.prospects import is_described
from csemtk.posterior.resistivity.expected import EXPECTED
from csemtk.views.drawing import maps, style
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.drawing.style import DEPTH, DISTANCE, curve, frame, styled
from csemtk.views.kinds.along_line import WIDTH
from csemtk.views.kinds.field import FieldPlots

# Places along the line at which a body is looked for: about 3 pixels each.
_PLACES = 240
# Most samples drawn as dots. More would hide where they are dense.
_DOTS = 1500
# Decades of room around the prior's bounds, so that a pile on one shows.
_ROOM = 0.08
# Pixels for each row of the plot of chances.
_ROW = 44
# It stands out on the colours of every section.
_BED = "#ff5fa2"
# Light enough at its strong end for black outlines to show.
_WARM = list(interp_palette(("#fffbe0", "#fec44f", "#ec7014"), 64))
_OUTLINES = {0.1: "dotted", 0.5: "solid", 0.9: "dashed"}
_CHANCE = hv.Dimension("chance", label="Chance")
_WIDTH = hv.Dimension("log10_width", label="Width", unit="m")
_OWN_TAU = style.LOG_TAU.clone(label="Tau, without the background")


class ProspectPlots(FieldPlots):
    """The plots of a run with `Prospects`. Sections outline each likely prospect."""

    _posterior: Any

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        return {"Section": self.section(truth=truth), "Uncertainty": self.section("width", truth)}

    @cached_property
    def _footprints(self) -> footprints.Footprints:
        return footprints.Footprints(self._posterior)

    @cached_property
    def _beds(self) -> tuple[np.ndarray, list[footprints.Bed]]:
        distance = internals(self._posterior).domain.spread(_PLACES).distance
        return distance, self._footprints.beds(distance)

    def _summary_panel(
        self, values: xr.DataArray, axis: Any, title: str, others: list, **colours: Any
    ) -> hv.Overlay:
        distance, beds = self._beds
        layers = []
        for bed in beds:
            inside = np.isfinite(bed.top)
            around = np.r_[0 : inside.sum(), inside.sum() - 1 : -1 : -1, 0]
            depth = np.r_[bed.top[inside], bed.base[inside][::-1], bed.top[inside][0]]
            x = distance[inside][around] / 1000
            layers.append(curve(x, depth, (DISTANCE, DEPTH), "Median prospect", color=_BED))
        return style.with_layers(self._panel(values, axis, title, others, **colours), layers)

    def section(
        self,
        statistic: str | float = EXPECTED,
        truth: Any = None,
        *,
        overlays: Mapping[str, Any] | None = None,
        direction: str = "vertical",
        colours: tuple[float, float] | None = None,
    ) -> hv.Overlay:
        """Draw a section of resistivity, with each prospect where it is more likely than not.

        Parameters
        ----------
        statistic : {"expected", "mean", "median", "width"} or float
            The arithmetic mean, which keeps tau; the geometric mean; the median; the 95 % over the
            5 % quantile; or a quantile from 0 to 1. A median drops a reservoir that is thinner
            than its depth is uncertain.
        truth : model, optional
            Drawn on top: a function from distance in m to a `LayeredModel`, or a model from
            `read_model`.
        overlays : dict, optional
            From labels to models, well logs from `read_model`, horizons in m below sea level, or
            lines from `read_seismic`.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.
        colours : (float, float), optional
            The ends of the colour scale in ohm-m, or as factors for the width. By default they span
            the result.

        Returns
        -------
        holoviews.Overlay
        """
        return super().section(
            statistic, truth, overlays=overlays, direction=direction, colours=colours
        )

    @cautioned
    def prospects(self) -> hv.Overlay:
        """Draw the chance of each prospect before and after the data, with its 95 % interval.

        The interval is that of the run's sampling, and narrows as the run goes on.

        Returns
        -------
        holoviews.Overlay
        """
        chance = self._posterior.chance
        rows = -np.arange(chance.size)
        axes = _CHANCE, hv.Dimension("prospect", label="Prospect")
        bars = np.ravel([chance.low, chance.high, np.full(chance.size, np.nan)], "F")
        before = hv.Scatter((chance.before.values, rows), *axes, label="Before the data")
        after = hv.Scatter((chance.values, rows), *axes, label="After the data")
        layers = [
            curve(bars, np.repeat(rows, 3), axes, "95 % interval", color=style.FILL, line_width=2),
            styled(before, color=style.LINE, size=15, fill_alpha=0, line_width=1.5),
            styled(after, color=style.FILL, size=11),
        ]
        names = [style.plain(name) for name in chance.prospect.values]
        limits = {"xlim": (-0.04, 1.04), "ylim": (rows[-1] - 0.6, 0.6)}
        ticks = list(zip(rows.tolist(), names, strict=True))
        height = _ROW * (chance.size + 1)
        return frame(layers, "Chance that a resistor is there", 460, height, yticks=ticks, **limits)

    @cautioned
    def presence(self) -> hv.Overlay:
        """Draw in plan view the chance that a prospect covers each place.

        It has the line, the receivers, and outlines at 10, 50 and 90 %. Inline data cannot tell
        one side of the line from the other. For 2-D bodies it is a curve along the line.

        Returns
        -------
        holoviews.Overlay
        """
        inner = internals(self._posterior)
        inner.ensemble.require_samples()
        if footprints.are_endless(self._posterior):
            return self._presence_along()
        easting, northing, chance = self._footprints.map()
        axes = [*maps.AXES, _CHANCE]
        shown = np.where(chance > 0, chance, np.nan)
        layers = [style.raster(easting, northing, shown, axes, cmap=_WARM, clim=(0, 1))]
        image = hv.Image((easting, northing, chance))
        for level, dash in _OUTLINES.items():
            if chance.max() > level:
                lines = contours(image, levels=[level])
                points = lines.dimension_values(0), lines.dimension_values(1)
                layers.append(curve(*points, maps.AXES, f"{100 * level:g} %", line_dash=dash))
        places = np.vstack([real_positions(table)[1][:, :2] for table in inner.tables])
        east, north = inner.domain.frame.to_map(*np.unique(places, axis=0).T)
        line = inner.domain.track.on_map(np.array(inner.offers.distance))
        layers.append(curve(line[0], line[1], maps.AXES, "Line", color=style.FILL))
        layers.append(style.receiver_marks(east, north, maps.AXES))
        if flanks := self._footprints.flanks():
            beside = np.transpose(list(flanks.values()))
            layers.append(maps.names(beside[0], beside[1], list(flanks)))
        title = "Chance that a prospect covers each place"
        return maps.plan(layers, np.r_[east, easting], np.r_[north, northing], title)

    def _presence_along(self) -> hv.Overlay:
        domain = internals(self._posterior).domain
        distance = domain.spread(_PLACES).distance
        x, axes = distance / 1000, (DISTANCE, _CHANCE)
        chance = footprints.chance_along(self._posterior, distance)
        receivers = domain.receivers.distance.to_numpy() / 1000
        layers = [
            styled(hv.Area((x, chance), *axes), color=style.FILL, alpha=0.4),
            curve(x, chance, axes),
            style.receiver_marks(receivers, np.full(len(receivers), 1.09), axes),
        ]
        title = "Chance that a prospect lies under each place"
        return frame(layers, title, WIDTH, 180, xlim=(x[0], x[-1]), ylim=(0, 1.16))

    @cautioned
    def width_and_tau(self, name: str) -> hv.Overlay:
        """Draw how a prospect's width trades against its tau, in the samples that hold it.

        One line cannot tell a narrow, strong body from a wide, weak one. Read tau off at the width
        that seismic gives. Where the dots reach the prior's box, the prior sets the limit.

        Parameters
        ----------
        name : str
            That of a `Prospect` of finite width.

        Returns
        -------
        holoviews.Overlay
        """
        present = self._posterior.prospect(name).present.values
        if footprints.are_endless(self._posterior):
            raise InputError(
                f"The prospect {name!r} is a 2-D body, which has no width to trade against tau. "
                "Give it one, such as width=(1000, 6000), and invert again."
            )
        if not is_described(present):
            raise InputError(
                f"The prospect {name!r} is present in {present.sum()} samples, too few to show "
                "its sizes."
            )
        case = internals(self._posterior).narrowed(present)
        ensemble, found = internals(case).ensemble, case.prospect(name)
        logs = np.log10([found.width.values, found.tau.values])
        ranges = [footprints.ranges_of(case, name)[key] for key in ("width", "tau")]
        box = np.log10([each[:2] for each in ranges])
        bounded = all(each.kind != "log-normal" for each in ranges)
        axes = _WIDTH, _OWN_TAU
        dots = hv.Scatter(logs[:, ensemble.spread(_DOTS)].T, *axes, label="Samples")
        median = hv.Scatter(ensemble.quantiles(logs.T, [0.5]), *axes, label="Median")
        corners = box[0, [0, 1, 1, 0, 0]], box[1, [0, 0, 1, 1, 0]]
        label = "Prior's bounds" if bounded else "Prior's bounds, or its P90 and P10"
        layers = [
            styled(dots, color=style.FILL, size=4, alpha=0.45),
            styled(median, color="#e69f00", line_color="black", marker="diamond", size=14),
            curve(*corners, axes, label, line_dash="dashed"),
        ]
        xlim, ylim = ((each.min() - _ROOM, each.max() + _ROOM) for each in np.hstack([logs, box]))
        title = f"{name}, if present: width against tau"
        return frame(layers, title, 400, 360, xlim=xlim, ylim=ylim)


def sizes_plots(post: Any) -> list[hv.Overlay]:
    """Width against tau, of each prospect that has a width to find and enough samples."""
    ranges = {name: footprints.ranges_of(post, name) for name in internals(post).offers.prospects}
    return [
        post.plot.width_and_tau(name)
        for name, each in ranges.items()
        if each["width"].low < each["width"].high
        and is_described(post.prospect(name).present.values)
    ]
