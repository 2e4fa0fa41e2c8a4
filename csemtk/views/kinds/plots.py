"""The plots that every posterior has."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.errors import InputError
from csemtk.posterior.axes import centres
from csemtk.posterior.base import Posterior
from csemtk.posterior.before_data import NoPriorDrawsError
from csemtk.posterior.contract import internals
from csemtk.posterior.scenarios.conditions import is_derived, text_of
from csemtk.posterior.scenarios.evaluation import evaluate
from csemtk.posterior.wording import condition_in_words
from csemtk.views.drawing import powers, style
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.drawing.style import FILL, PROBABILITY, SERIES, TRUTH, curve, frame, styled
from csemtk.views.kinds.fit import fit_panels

# Most points in a ladder's trace: more than the plot has pixels across.
_TRACE_POINTS = 1000
_LABELS = {
    "interface_count": hv.Dimension("interface_count", label="Interfaces"),
    "cell_count": hv.Dimension("cell_count", label="Cells"),
    "log_likelihood": hv.Dimension("log_likelihood", label="Log-likelihood"),
    "rms": hv.Dimension("rms", label="RMS misfit"),
    "tau": style.TAU,
    "integrated_tau": hv.Dimension("integrated_tau", label="Tau along the line", unit="ohm-m³"),
    "area": hv.Dimension("area", label="Area", unit="m²"),
    "log10_resistivity": style.RESISTIVITY,
    "resistivity": style.RESISTIVITY.clone("resistivity", label="Resistivity"),
}


def dimension_of(values: xr.DataArray) -> hv.Dimension:
    """Arithmetic keeps the name of a quantity, though no longer its meaning or its unit."""
    name = str(values.name or "value")
    unit = values.attrs.get("units")
    if is_derived(values):
        said = condition_in_words(text_of(values) or "")
        return hv.Dimension("value", label=style.plain(said) if len(said) < 60 else "Value")
    if (
        name == "log10_resistivity"
        and "sample" in values.dims
        and not (text_of(values) or "").startswith("post.")
    ):
        return hv.Dimension("value", label="log10 resistivity")
    if unit == "ohm m^4":
        return hv.Dimension(name, label="Tau over the area", unit="ohm-m⁴")
    unit = None if unit in ("1", "as given", "") else unit
    return _LABELS.get(
        name, hv.Dimension(name, label=name.replace("_", " ").capitalize(), unit=unit)
    )


def _on_its_axis(values: xr.DataArray) -> tuple[np.ndarray, hv.Dimension]:
    """Resistivity and tau go on a log scale."""
    numbers = values.values.astype(float)
    axis = dimension_of(values)
    logs = {"resistivity": style.RESISTIVITY, "tau": style.LOG_TAU}
    if axis.name in logs and not (numbers <= 0).any():
        return np.log10(numbers), logs[axis.name]
    return numbers, axis


class PosteriorPlots:
    """``post.plot``. A quantity is an array along ``sample``, or its Python as text."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        style.prepare()

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        """By title, the plots of a report."""
        return {}

    def _values(self, quantity: Any) -> xr.DataArray:
        internals(self._posterior).ensemble.require_samples()
        values = evaluate(quantity, self._posterior) if isinstance(quantity, str) else quantity
        if not isinstance(values, xr.DataArray) or values.shape != (len(self._posterior),):
            raise InputError(
                "This plot needs one value for each sample of its posterior, such as post.rms; "
                f"got the shape {np.shape(values)}."
            )
        if np.isinf(values.values).any() and values.name in ("area", "width", "integrated_tau"):
            raise InputError(
                f"The {values.name} of a 2-D body is infinite. Plot its length or tau."
            )
        if not np.isfinite(values.values).any():
            raise InputError(f"{values.name} is NaN in every sample. Is it above the seafloor?")
        return values

    @cautioned
    def histogram(self, quantity: Any, truth: float | None = None, bins: int = 50) -> hv.Overlay:
        """The distribution of a quantity, beside its prior if it has one.

        Parameters
        ----------
        quantity : xarray.DataArray or str
            One value for each sample, or its Python as text with the posterior called ``post``.
        truth : float, optional
            Marked by a line, in the unit of the quantity.
        bins : int
            The count of bins along each axis.

        Returns
        -------
        holoviews.Overlay
        """
        post = self._posterior
        values = self._values(quantity)
        numbers, axis = _on_its_axis(values)
        logged = axis.name != dimension_of(values).name
        before = np.zeros(0)
        try:
            if text := quantity if isinstance(quantity, str) else text_of(quantity):
                before = evaluate(text, internals(post).before_data()).values.astype(float)
        except NoPriorDrawsError:
            pass
        if truth is not None:
            truth = check.number("truth", truth, positive=logged)
        if logged:
            before = np.log10(before.clip(1e-300))
            truth = truth and np.log10(truth)
        low, high = np.nanquantile(numbers, [0.001, 0.999])
        ends = style.span([low, high], axis) if powers.is_log(axis) and low == high else (low, high)
        edges = np.histogram_bin_edges(ends, check.whole("bins", bins, 1, 10_000))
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
            line = [truth] * 2, [0, 1.05 * mass.max()]
            layers.append(curve(*line, (axis, PROBABILITY), "Truth", color=TRUTH, line_width=2))
        return frame(layers, "", 420, 240)

    @cautioned
    def crossplot(self, x: Any, y: Any, bins: int = 60) -> hv.Overlay:
        """The joint density of two quantities, which shows how they trade off.

        Parameters
        ----------
        x : xarray.DataArray or str
            One value for each sample, or its Python as text with the posterior called ``post``.
        y : xarray.DataArray or str
            Another quantity, given in the same way.
        bins : int
            The count of bins along each axis.

        Returns
        -------
        holoviews.Overlay
        """
        (first, across), (second, up) = (_on_its_axis(self._values(each)) for each in (x, y))
        ranges = [np.nanquantile(each, [0.002, 0.998]) for each in (first, second)]
        weights = self._posterior.weights.values
        count = check.whole("bins", bins, 2, 1000)
        mass, *edges = np.histogram2d(first, second, count, ranges, weights=weights)
        axes = [across, up.clone(f"{up.name}_2", label=f"{up.label} ")]
        places = [centres(each) for each in edges]
        image = style.raster(places[0], places[1], mass.T, (*axes, PROBABILITY), cmap="Blues")
        return frame([image], "", 360, 360)

    @cautioned
    def trace(self, quantity: Any = None) -> hv.Overlay:
        """A quantity, by default the log-likelihood, by step. Ladders should look alike.

        Parameters
        ----------
        quantity : xarray.DataArray or str
            One value for each sample, or its Python as text with the posterior called ``post``.

        Returns
        -------
        holoviews.Overlay
        """
        values = self._values(self._posterior.log_likelihood if quantity is None else quantity)
        numbers, axis = _on_its_axis(values)
        values = values.copy(data=numbers)
        axes = (hv.Dimension("step", label="Step"), axis)
        layers = []
        for ladder in np.unique(values.ladder):
            chain = values[values.ladder.values == ladder]
            chain = chain[:: 1 + chain.size // _TRACE_POINTS]
            look = {"color": SERIES[ladder % len(SERIES)], "line_width": 0.6, "alpha": 0.8}
            layers.append(curve(chain.step.values, chain.values, axes, f"Ladder {ladder}", **look))
        return frame(layers, "", 640, 200, xformatter="%d", show_legend=len(layers) <= len(SERIES))

    @cautioned
    def swaps(self) -> hv.Overlay:
        """How often each pair of rungs trades places, of the times that it is tried.

        Returns
        -------
        holoviews.Overlay
        """
        tempering = self._posterior.diagnostics().tempering
        temperatures = tempering.temperature.median("ladder").values
        rungs = np.arange(len(temperatures))
        ticks = [(int(i), f"{temperatures[i]:.3g}") for i in rungs[:: 1 + len(rungs) // 8]]
        axes = [hv.Dimension(name, label=f"Temperature of {name}") for name in ("one", "the other")]
        axes.append(hv.Dimension("acceptance", label="Share of swaps accepted"))
        rates = tempering.swap_acceptance.values
        image = style.raster(rungs, rungs, rates, axes, cmap="viridis", clim=(0, 1))
        return frame([image], "Swaps", 300, 300, xticks=ticks, yticks=ticks)

    @cautioned
    def fit(self, models: int = 30, *, survey: int = 0) -> hv.Layout:
        """The data with their errors, the predictions of some models, and the residuals.

        Parameters
        ----------
        models : int
            How many, spread through the ensemble.
        survey : int
            Its position in the list of surveys, from 0.

        Returns
        -------
        holoviews.Layout
        """
        predicted = self._posterior.predictions(models, survey=survey)
        return fit_panels(self._posterior.surveys[survey].data, predicted.values)


def before_samples(posterior: Posterior, truth: Any = None) -> dict[str, Any]:
    """By title, what can be shown of a run that is still in burn-in."""
    if not internals(posterior).offers.most_probable:
        return {}
    return {"The most probable section": posterior.plot.most_probable(truth)}


def overview(posterior: Posterior, truth: Any = None) -> dict[str, Any]:
    """By title, the plots that a report and the dashboard begin with."""
    return posterior.plot._overview(truth)  # noqa: SLF001 (of the class above)
