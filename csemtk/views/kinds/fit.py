"""Data beside predictions: amplitude and phase against offset, and the residuals."""

from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk.data.amplitude import measurement_index
from csemtk.data.checks import words
from csemtk.data.preparation.selection import tow_distance
from csemtk.views.drawing.style import LINE, SERIES, curve, frame, panels, styled

_OFFSET = hv.Dimension("offset", label="Offset", unit="km")
_RESIDUAL = hv.Dimension("residual", label="Residual", unit="errors")
_PHASE = hv.Dimension("phase", label="Phase lag", unit="degrees")
_UNITS = {"E": "V/(A m²)", "B": "T/(A m)"}
_MT_UNITS = {"phase": "degrees", "real": "ohm", "imag": "ohm"}
# Most points in the predicted curves of a panel. With more, a browser lags.
_MOST_MARKS = 40_000


class PlottedData(NamedTuple):
    x: np.ndarray
    series: np.ndarray
    """Points of one series are joined by a line."""
    label: np.ndarray
    values: np.ndarray
    """(observed and then each model, point)"""
    error: np.ndarray

    def take(self, chosen: np.ndarray) -> "PlottedData":
        return PlottedData(*(array[..., chosen] for array in self))


def fit_panels(data: xr.Dataset, predicted: np.ndarray, at: str = "") -> hv.Layout:
    """``predicted`` is (model, row). ``at`` names the place, for the titles."""
    values = np.vstack([data.value.values, predicted])
    error = data.error.values
    if "component" not in data:
        x = np.arange(len(error))
        none = np.zeros(len(error), int)
        rows = PlottedData(x, none, np.full(len(x), ""), values, error)
        axis = hv.Dimension("Datum")
        frames = [_panel(rows, (axis, hv.Dimension("Value")), ""), _residuals(rows, axis)]
        return panels(frames, 2, shared_axes=False)
    if (words(data, "source_type") == "natural").all():
        return _magnetotellurics(data, values)
    along = tow_distance(data)
    x = np.where((along < 0) & (along > 0).any(), -1, 1) * data.offset.values / 1000
    labels = np.char.mod("%.3g Hz", data.frequency.values)
    series = np.unique(labels, return_inverse=True)[1] * 2 + (along < 0)
    rows = PlottedData(x, series, labels, values, error)
    frames = []
    rows = rows.take(order := np.argsort(data.frequency.values, kind="stable"))
    data = data.isel(datum=order)
    for name in np.unique(component := words(data, "component")):
        of_component = component == name
        amplitude, phase = _polar(data.isel(datum=of_component), rows.take(of_component))
        axis = hv.Dimension(f"amplitude_{name}", label="log10 amplitude", unit=_UNITS[name[0]])
        frames += [
            _panel(amplitude, (_OFFSET, axis), f"{name}{at}: amplitude"),
            _panel(phase, (_OFFSET, _PHASE), f"{name}{at}: phase", show_legend=False),
            _residuals(rows.take(of_component), _OFFSET),
        ]
    return panels(frames, 3, shared_axes=False)


def _magnetotellurics(data: xr.Dataset, values: np.ndarray) -> hv.Layout:
    axis = hv.Dimension("period", label="log10 period", unit="s")
    component = words(data, "component")
    series = np.unique(component, return_inverse=True)[1]
    rows = PlottedData(
        -np.log10(data.frequency.values), series, component, values, data.error.values
    )
    frames = []
    for name in np.unique(quantity := words(data, "quantity")):
        points = rows.take(quantity == name)
        if name == "apparent_resistivity":
            values = np.log10(np.where(points.values > 0, points.values, np.nan))
            points = points._replace(
                values=values, error=points.error / points.values[0] / np.log(10)
            )
            name = "log10_apparent_resistivity"
        label = name.removeprefix("log10_").replace("_", " ").capitalize()
        kind = hv.Dimension(str(name), label=label, unit=_MT_UNITS.get(name, "ohm-m"))
        frames.append(_panel(points, (axis, kind), ""))
    return panels([*frames, _residuals(rows, axis)], 3, shared_axes=False)


def _polar(data: xr.Dataset, rows: PlottedData) -> tuple[PlottedData, PlottedData]:
    """Log10 amplitude and phase of each field, from whatever its rows hold."""
    _, first, field = np.unique(measurement_index(data), return_index=True, return_inverse=True)
    quantity = words(data, "quantity")

    def part(*names: str) -> tuple[np.ndarray, np.ndarray]:
        table = np.full((len(rows.values) + 1, len(first)), np.nan)
        named = np.isin(quantity, names)
        table[:, field[named]] = np.vstack([rows.values, rows.error])[:, named]
        return table[:-1], table[-1]

    real, error = part("real")
    imag, _ = part("imag")
    size, size_error = part("amplitude", "ellipse_max")
    complete = np.isfinite(real[0] + imag[0])
    size = np.where(complete, np.hypot(real, imag), size)
    with np.errstate(divide="ignore", invalid="ignore"):
        relative = np.minimum(np.where(complete, error, size_error) / size[0], 3)
        derived = np.log10(size), relative / np.log(10)
    turned = np.degrees(np.arctan2(imag, real)), np.degrees(relative)
    fields = rows.take(first)
    results = []
    for given, made in ((part("log10_amplitude"), derived), (part("phase"), turned)):
        values, errors = (
            np.where(np.isnan(given[1]), m, g) for g, m in zip(given, made, strict=True)
        )
        results.append(fields._replace(values=values, error=errors).take(np.isfinite(values[0])))
    phase = results[1]
    for series in (np.flatnonzero(phase.series == each) for each in np.unique(phase.series)):
        series = series[np.argsort(np.abs(phase.x[series]))]
        guide = np.unwrap(phase.values[1, series], period=360)
        phase.values[:, series] -= 360 * np.round((phase.values[:, series] - guide) / 360)
    return results[0], phase


def _by_label(points: PlottedData) -> list[tuple[str, str, PlottedData]]:
    labels = dict.fromkeys(points.label.tolist())
    return [
        (label, SERIES[i % len(SERIES)], points.take(points.label == label))
        for i, label in enumerate(labels)
    ]


def _panel(points: PlottedData, axes: tuple[Any, Any], title: str, **options: Any) -> hv.Overlay:
    layers: list[Any] = [curve([], [], axes)]
    models = 1 + max(1, _MOST_MARKS // max(len(points.x), 1))
    for label, colour, group in _by_label(points):
        order = np.lexsort((group.x, group.series))
        breaks = np.append(np.flatnonzero(np.diff(group.series[order])) + 1, len(order))
        lines = np.insert(group.values[1:models, order], breaks, np.nan, axis=1)
        x = np.tile(np.insert(1.0 * group.x[order], breaks, np.nan), len(lines))
        layers.append(curve(x, lines.ravel(), axes, color=colour, line_width=0.5, alpha=0.5))
        bars = group.values[0] + group.error * np.array([[-1], [1], [np.nan]])
        layers.append(
            curve(np.repeat(group.x, 3), bars.T.ravel(), axes, color=colour, line_width=1)
        )
        dots = hv.Scatter((group.x, group.values[0]), *axes, label=label)
        layers.append(styled(dots, color=colour, size=4 if len(group.x) < 60 else 2))
    return frame(layers, title, 300, 280, padding=0.05, **options)


def _residuals(rows: PlottedData, axis: Any) -> hv.Overlay:
    axes = (axis, _RESIDUAL)
    layers = []
    for _, colour, group in _by_label(rows):
        residual = (group.values[0] - group.values[1:].mean(axis=0)) / group.error
        dots = hv.Scatter((group.x, residual), *axes)
        layers.append(styled(dots, color=colour, size=4 if len(group.x) < 120 else 2))
    for level, dash in ((-2, "dotted"), (0, "solid"), (2, "dotted")):
        ends = rows.x.min(), rows.x.max()
        layers.append(curve(ends, [level] * 2, axes, color=LINE, line_dash=dash, line_width=0.6))
    return frame(layers, "Data minus the mean prediction", 300, 280)
