"""Plots of data before an inversion: the map, the curves and the pseudosections."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from csemtk import _checks as check
from csemtk import _html
from csemtk.data.inspection.fields import clear_of_noise, fields_of, normalised
from csemtk.data.inspection.overview import Inspection
from csemtk.data.options import listing
from csemtk.errors import InputError
from csemtk.posterior.diagnostics.cautions import ODD
from csemtk.views.drawing import cautions, maps, style
from csemtk.views.drawing.style import SERIES, curve, frame, styled
from csemtk.views.reports.document import Document

_OFFSET = hv.Dimension("offset", label="Offset", unit="km")
_SIGNED = hv.Dimension("offset", label="Offset, in-tow negative", unit="km")
_MIDPOINT = hv.Dimension("midpoint", label="Midpoint along the line", unit="km")
_PHASE = hv.Dimension("phase", label="Phase lag", unit="degrees")
_RATIO = hv.Dimension("log10_factor", label="Amplitude ratio")
_SHIFT = hv.Dimension("phase", label="Phase gap", unit="degrees")
_NAME = hv.Dimension("receiver", label="Receiver", type=str)
_UNITS = {"E": "V/(A m²)", "B": "T/(A m)"}
# Most points in a pseudosection. With more, a browser lags.
_MOST_MARKS = 20_000
# Most points in one frequency's curve: about one for each pixel across.
_MOST_IN_A_CURVE = 400
# Most frequencies that get a pseudosection in the report, which must stay quick to open.
_MOST_CHANNELS = 6
# Most receivers whose curves the report draws, for the same reason.
_MOST_RECEIVERS = 40


def _amplitude(component: str) -> hv.Dimension:
    return hv.Dimension("amplitude", label="log10 amplitude", unit=_UNITS[component[0]])


def _signed(fields: pd.DataFrame) -> np.ndarray:
    return np.where(fields.side == "in", -1, 1) * fields.offset.to_numpy() / 1000


def _at_most(fields: pd.DataFrame, count: int) -> pd.DataFrame:
    return (
        fields
        if len(fields) <= count
        else fields.sample(count, random_state=0).sort_values("offset")
    )


class InspectionPlots:
    """``look.plot``, of what `inspect_data` returns."""

    def __init__(
        self, fields: pd.DataFrame, kept: pd.DataFrame | None, flags: Mapping[str, str]
    ) -> None:
        self._fields = fields
        self._kept = kept
        self._flags = flags
        style.prepare()

    def _choose(self, column: str, value: Any, fields: pd.DataFrame) -> tuple[Any, pd.DataFrame]:
        """By default the first receiver, the lowest frequency, and the strongest component."""
        present = sorted(fields[column].unique())
        if value is None:
            clear = clear_of_noise(fields)[column]
            value = clear.mode()[0] if column == "component" and len(clear) else present[0]
        elif column == "frequency":
            wanted = check.number("frequency", value, positive=True)
            value = next((f for f in present if np.isclose(f, wanted, rtol=2e-3, atol=0)), value)
        else:
            value = str(value)
        if value not in present:
            raise InputError(
                f"There is no {column} {value!r}. Choose from {listing(map(str, present), 40)}."
            )
        return value, fields[fields[column] == value]

    def map(self) -> hv.Overlay:
        """Draw the tow and the receivers from above, with those that are flagged or left out.

        Returns
        -------
        holoviews.Overlay
        """
        fields = self._fields
        sites = receiver_places(self)
        east, north = sites.to_numpy().T
        names = sites.index.to_numpy()
        tow = _at_most(fields.drop_duplicates(["source_easting", "source_northing"]), 2000)
        sources = tow.source_easting.to_numpy(), tow.source_northing.to_numpy()
        layers = [styled(hv.Scatter(sources, *maps.AXES, label="Sources"), color="#aaaaaa", size=2)]
        used = np.isin(names, names if self._kept is None else self._kept.receiver.unique())
        for among, label, colour in (
            (used, "Receivers", style.FILL),
            (~used, "Left out", "#cccccc"),
        ):
            if among.any():
                dots = hv.Points(
                    (east[among], north[among], names[among]), maps.AXES, _NAME, label=label
                )
                look = {"marker": "triangle", "size": 11, "line_color": "black", "tools": ["hover"]}
                layers.append(styled(dots, color=colour, **look))
        marks = {name: [ODD] * (name in self._flags) for name in names}
        layers += [*cautions.flags(marks, east, north, maps.AXES), maps.names(east, north, names)]
        return maps.plan(layers, np.r_[east, sources[0]], np.r_[north, sources[1]], "The survey")

    def curves(self, receiver: str | None = None, component: str | None = None) -> hv.Layout:
        """Draw amplitude and phase against offset, with the noise and what the preparation keeps.

        Parameters
        ----------
        receiver : str, optional
            Its name. By default the first.
        component : str, optional
            Such as ``"Ex"``. By default the one with the most data above the noise.

        Returns
        -------
        holoviews.Layout
            Amplitude, and phase.
        """
        receiver, fields = self._choose("receiver", receiver, self._fields)
        component, fields = self._choose("component", component, fields)
        kept = self._kept
        frames = []
        if kept is not None:
            kept = kept[(kept.receiver == receiver) & (kept.component == component)]
        for column, axis in (("amplitude", _amplitude(component)), ("phase", _PHASE)):
            layers: list[Any] = []
            for i, (frequency, rows) in enumerate(fields.groupby("frequency")):
                colour = SERIES[i % len(SERIES)]
                rows = _at_most(rows, _MOST_IN_A_CURVE)
                dots = hv.Scatter(
                    (_signed(rows), rows[column]), _SIGNED, axis, label=f"{frequency:g} Hz"
                )
                layers.append(styled(dots, color=colour, size=3.5))
                if column == "amplitude":
                    for _, side in rows.groupby("side"):
                        look: dict[str, Any] = {"color": colour, "line_dash": "dotted"}
                        layers.append(
                            curve(
                                _signed(side),
                                side.noise.to_numpy(),
                                (_SIGNED, axis),
                                "Noise",
                                **look,
                            )
                        )
            if kept is not None and len(kept):
                rows = _at_most(kept, _MOST_IN_A_CURVE * fields.frequency.nunique())
                rings = hv.Scatter((_signed(rows), rows[column]), _SIGNED, axis, label="Kept")
                layers.append(styled(rings, color="black", size=7, fill_alpha=0, line_width=0.7))
            title = f"{receiver}, {component}: {column}"
            title += ", all left out" if kept is not None and not len(kept) else ""
            frames.append(frame(layers, title, 420, 280, padding=0.05))
        return style.panels(frames, 2, shared_axes=False)

    def tows(self, receiver: str | None = None, component: str | None = None) -> hv.Layout:
        """Draw in-tow against out-tow at the same offset. Over a layered earth they are equal.

        Parameters
        ----------
        receiver : str, optional
            Its name. By default the first.
        component : str, optional
            Such as ``"Ex"``. By default the one with the most data above the noise.

        Returns
        -------
        holoviews.Layout
            The ratio of their amplitudes, and the difference of their phases.
        """
        receiver, fields = self._choose("receiver", receiver, self._fields)
        component, fields = self._choose("component", component, fields)
        inward, outward = (clear_of_noise(fields[fields.side == side]) for side in ("in", "out"))
        if not (len(inward) and len(outward)):
            raise InputError(
                f"{receiver} has {component} above the noise on one side of the tow at most."
            )
        gaps = normalised(inward, outward.assign(side="in"))
        frames = []
        for column, axis, least in (("amplitude", _RATIO, 0.15), ("phase", _SHIFT, 20.0)):
            reach = 1.1 * np.fmax(least, gaps[column].abs().max())
            layers = [curve([0, gaps.offset.max() / 1000], [0, 0], (_OFFSET, axis), line_width=0.6)]
            for i, frequency in enumerate(sorted(fields.frequency.unique())):
                rows = _at_most(gaps[gaps.frequency == frequency], _MOST_IN_A_CURVE)
                dots = hv.Scatter(
                    (rows.offset / 1000, rows[column]), _OFFSET, axis, label=f"{frequency:g} Hz"
                )
                layers.append(styled(dots, color=SERIES[i % len(SERIES)], size=4))
            title = f"{receiver}, {component}: in-tow against out-tow"
            frames.append(frame(layers, title, 420, 200, ylim=(-reach, reach), padding=0.05))
        return style.panels(frames, 2, shared_axes=False)

    def pseudosection(
        self,
        frequency: float | None = None,
        component: str | None = None,
        *,
        reference: str | xr.Dataset | None = None,
    ) -> hv.Layout:
        """Draw amplitude and phase by midpoint and offset, of the data that are clear of the noise.

        Parameters
        ----------
        frequency : float, optional
            In Hz. By default the lowest.
        component : str, optional
            Such as ``"Ex"``. By default the one with the most data above the noise.
        reference : str or xarray.Dataset, optional
            Normalise, at the same offset and side, by the ``"median"`` of all receivers, by the
            receiver of this name, or by a table such as the prediction of a background.

        Returns
        -------
        holoviews.Layout
            Amplitude, and phase. In-tow lies above the zero of offset, and out-tow below.
        """
        component, fields = self._choose("component", component, self._fields)
        frequency, fields = self._choose("frequency", frequency, fields)
        axes = {"amplitude": _amplitude(component), "phase": _PHASE}
        title = ""
        if isinstance(reference, xr.Dataset):
            against = fields_of(reference)
            title = "the reference"
        elif reference == "median" and "median" not in set(fields.receiver):
            against = fields
            title = "the median"
        elif reference is not None:
            against = self._choose("receiver", reference, fields)[1]
            title = str(reference)
        fields = _at_most(clear_of_noise(fields), _MOST_MARKS)
        if reference is not None and len(fields):
            fields = normalised(fields, against)
            axes = {"amplitude": _RATIO, "phase": _SHIFT}
        frames = []
        for (column, axis), least in zip(axes.items(), (0.15, 15.0), strict=True):
            if not len(rows := fields[np.isfinite(fields[column])]):
                continue
            reach = max(least, rows[column].abs().quantile(0.98))
            look = {"cmap": "RdBu_r", "clim": (-reach, reach)}
            if reference is None:
                look = {"cmap": "viridis", "clim": style.span(rows[column], axis)}
            table = rows.midpoint / 1000, _signed(rows), rows[column], rows.receiver
            dots = hv.Points(table, [_MIDPOINT, _SIGNED], [axis, _NAME])
            size = float(np.clip(230 / np.sqrt(len(rows)), 3, 13))
            dots = style.coloured(dots, color=axis.name, marker="square", size=size, **look)
            link = {"amplitude": "over", "phase": "minus"}[column]
            name = f"{component} at {frequency:g} Hz: {column}{title and f' {link} {title}'}"
            frames.append(
                frame([dots], name, 420, 280, padding=0.05, invert_yaxis=True, bgcolor="#dddddd")
            )
        if not frames:
            raise InputError(
                f"No {component} at {frequency:g} Hz is clear of its noise"
                + ("." if reference is None else " at an offset and a side that the reference has.")
            )
        return style.panels(frames, 2, shared_axes=False)


def channels(plots: InspectionPlots) -> pd.DataFrame:
    """The receivers, components and frequencies that there are."""
    return plots._fields[["receiver", "component", "frequency"]].drop_duplicates()


def receiver_places(plots: InspectionPlots) -> pd.DataFrame:
    fields = plots._fields
    return fields.groupby("receiver")[["receiver_easting", "receiver_northing"]].mean()


def flag_banners(look: Inspection) -> str:
    return "".join(
        _html.banner(f"Receiver {n}: {text}", _html.BAD) for n, text in look.flags.items()
    )


def write_report(look: Inspection, path: Any) -> None:
    page = Document(path, "The data", "data")
    plots = look.plot

    def attempt(draw: Any, *arguments: Any, **options: Any) -> None:
        try:
            page.plot(draw(*arguments, **options))
        except InputError as error:
            page.text(str(error))

    page.html(flag_banners(look) + _html.code(look.summary()))
    page.plot(plots.map())
    page.heading("Pseudosections")
    present = channels(plots)
    frequencies = sorted(present.frequency.unique())
    for frequency in frequencies[:: 1 + (len(frequencies) - 1) // _MOST_CHANNELS]:
        attempt(plots.pseudosection, frequency)
        attempt(plots.pseudosection, frequency, reference="median")
    page.heading("Receivers")
    names = sorted(present.receiver.unique(), key=lambda name: (name not in look.flags, name))
    if len(names) > _MOST_RECEIVERS:
        page.text(
            f"These are {_MOST_RECEIVERS} of {len(names)}, the flagged ones first. "
            "csemtk explore shows all."
        )
    for name in names[:_MOST_RECEIVERS]:
        page.heading(name, 3)
        attempt(plots.curves, name)
        attempt(plots.tows, name)
    page.write()
