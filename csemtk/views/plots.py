"""The plots that every posterior has."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.errors import InputError
from csemtk.posterior import viewing
from csemtk.posterior.axes import centres
from csemtk.posterior.base import Posterior
from csemtk.posterior.before_data import NoPriorDrawsError
from csemtk.posterior.conditions import evaluate, text_of
from csemtk.views import style
from csemtk.views.fit import fit_panels
from csemtk.views.style import FILL, PROBABILITY, SERIES, TRUTH, curve, frame, styled

_TRACE_POINTS = 1000
_LOGARITHMIC = 20
_LABELS = {
    "interface_count": hv.Dimension("interface_count", label="Interfaces"),
    "cell_count": hv.Dimension("cell_count", label="Cells"),
    "log_likelihood": hv.Dimension("log_likelihood", label="Log-likelihood"),
    "rms": hv.Dimension("rms", label="RMS misfit"),
    "tau": style.TAU,
    "integrated_tau": hv.Dimension("integrated_tau", label="Tau along the line", unit="ohm-m³"),
    "area": hv.Dimension("area", label="Area", unit="m²"),
    "log10_resistivity": style.RESISTIVITY,
}


def dimension_of(values: xr.DataArray) -> hv.Dimension:
    name, unit = str(values.name or "value"), values.attrs.get("units")
    unit = None if unit in ("1", "as given", "") else unit
    return _LABELS.get(
        name, hv.Dimension(name, label=name.replace("_", " ").capitalize(), unit=unit)
    )


class Plots:
    """``post.plot``. A quantity is an array along ``sample``, or its Python as text."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        style.prepare()

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        """By title, the plots of a report."""
        return {}

    def _values(self, quantity: Any) -> xr.DataArray:
        viewing.require_samples(self._posterior)
        values = evaluate(quantity, self._posterior) if isinstance(quantity, str) else quantity
        if not isinstance(values, xr.DataArray) or values.shape != (len(self._posterior),):
            raise InputError(
                "This plot needs one value for each sample of its posterior, such as post.rms; "
                f"got the shape {np.shape(values)}."
            )
        if not np.isfinite(values.values).any():
            raise InputError(f"{values.name} is NaN in every sample. Is it above the seafloor?")
        return values

    def histogram(self, quantity: Any, truth: float | None = None, bins: int = 50) -> hv.Overlay:
        """The distribution of a quantity, beside its prior if it has one."""
        post, values = self._posterior, self._values(quantity)
        numbers, axis = values.values.astype(float), dimension_of(values)
        before = np.zeros(0)
        try:
            if text := quantity if isinstance(quantity, str) else text_of(quantity):
                before = evaluate(text, viewing.before_data(post)).values.astype(float)
        except NoPriorDrawsError:
            pass
        low, high = np.nanquantile(numbers, [0.001, 0.999])
        edges = np.histogram_bin_edges([low, high], check.whole("bins", bins, 1, 10_000))
        options: dict[str, Any] = {"xformatter": "%d"} if values.name == "tau" and low > 1 else {}
        if options and high > _LOGARITHMIC * low:
            edges, options["logx"] = np.geomspace(low, high, len(edges)), True
            ticks = np.outer(10 ** np.arange(13), [1, 3] if high < 300 * low else [1]).ravel()
            options["xticks"] = ticks[(ticks >= low) & (ticks <= high)].tolist()
        if values.dtype.kind in "bi":
            edges = np.arange(min([low, *before]) // 1, max([high, *before]) + 1.5) - 0.5
        mass = np.histogram(numbers, edges, weights=post.weights.values)[0]
        bars = hv.Histogram((edges, mass), kdims=[axis], vdims=[PROBABILITY], label="Posterior")
        layers = [styled(bars, color=FILL, line_color="white", line_width=0.3)]
        if len(before):
            share = np.repeat(np.histogram(before, edges)[0] / len(before), 2)
            corners = np.repeat(edges, 2)[1:-1]
            layers.append(curve(corners, share, (axis, PROBABILITY), "Prior", line_dash="dotted"))
        if truth is not None:
            line = [check.number("truth", truth)] * 2, [0, 1.05 * mass.max()]
            layers.append(curve(*line, (axis, PROBABILITY), "Truth", color=TRUTH, line_width=2))
        return frame(layers, "", 420, 240, **options)

    def crossplot(self, x: Any, y: Any, bins: int = 60) -> hv.Overlay:
        """The joint density of two quantities, which shows how they trade off."""
        first, second = self._values(x), self._values(y)
        ranges = [np.nanquantile(v.values.astype(float), [0.002, 0.998]) for v in (first, second)]
        weights, count = self._posterior.weights.values, check.whole("bins", bins, 2, 1000)
        mass, *edges = np.histogram2d(first, second, count, ranges, weights=weights)
        axes = [dimension_of(v) for v in (first, second)]
        axes[1] = axes[1].clone(f"{axes[1].name}_2", label=f"{axes[1].label} ")
        places = [centres(each) for each in edges]
        image = style.raster(places[0], places[1], mass.T, (*axes, PROBABILITY), cmap="Blues")
        return frame([image], "", 360, 360)

    def trace(self, quantity: Any = None) -> hv.Overlay:
        """A quantity, by default the log-likelihood, by step. Ladders should look alike."""
        values = self._values(self._posterior.log_likelihood if quantity is None else quantity)
        axes, layers = (hv.Dimension("step", label="Step"), dimension_of(values)), []
        for ladder in np.unique(values.ladder):
            own = values[values.ladder.values == ladder]
            own = own[:: 1 + own.size // _TRACE_POINTS]
            look = {"color": SERIES[ladder % len(SERIES)], "line_width": 0.6, "alpha": 0.8}
            layers.append(curve(own.step.values, 1 * own.values, axes, f"Ladder {ladder}", **look))
        return frame(layers, "", 640, 200, xformatter="%d", show_legend=len(layers) <= len(SERIES))

    def swaps(self) -> hv.Overlay:
        """How often each pair of rungs trades places, of the times that it is tried."""
        tempering = self._posterior.diagnostics().tempering
        temperatures = tempering.temperature.median("ladder").values
        rungs = np.arange(len(temperatures))
        ticks = [(int(i), f"{temperatures[i]:.3g}") for i in rungs[:: 1 + len(rungs) // 8]]
        axes = [hv.Dimension(name, label=f"Temperature of {name}") for name in ("one", "the other")]
        axes.append(hv.Dimension("acceptance", label="Share of swaps accepted"))
        rates = tempering.swap_acceptance.values
        image = style.raster(rungs, rungs, rates, axes, cmap="viridis", clim=(0, 1))
        return frame([image], "Swaps", 300, 300, xticks=ticks, yticks=ticks)

    def fit(self, models: int = 30, *, survey: int = 0) -> hv.Layout:
        """The data with their errors, the predictions of some models, and the residuals."""
        predicted = self._posterior.predictions(models, survey=survey)
        return fit_panels(self._posterior.surveys[survey].data, predicted.values)


def before_samples(posterior: Posterior, truth: Any = None) -> dict[str, Any]:
    """By title, what can be shown of a run that is still in burn-in."""
    if not viewing.offers(posterior).most_probable:
        return {}
    return {"The most probable section": posterior.plot.most_probable(truth)}


def overview(posterior: Posterior, truth: Any = None) -> dict[str, Any]:
    """By title, the plots that a report and the dashboard begin with."""
    return posterior.plot._overview(truth)  # noqa: SLF001 (of the class above)
