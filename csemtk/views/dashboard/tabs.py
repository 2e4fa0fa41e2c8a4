"""The tabs that only show: overview, marginals, section, tau, data fit and diagnostics."""

from typing import Any

import holoviews as hv
import numpy as np
import panel as pn

from csemtk import _html
from csemtk.posterior import summary, viewing
from csemtk.posterior.resistivity import ResistivityPosterior
from csemtk.views import plots
from csemtk.views.dashboard.page import Live, Subject, Tab, code, figure, words

DEPTHS = "m below sea level"
_STATISTICS = {
    "Mean": "mean",
    "5 %": 0.05,
    "Median": 0.5,
    "95 %": 0.95,
    "Width of 90 %": "width",
    "Narrowing": "narrowing",
    "Probability above": None,
}


def overview(subject: Subject) -> Tab:
    def draw() -> Any:
        post = subject.posterior
        caveat = _html.banner(viewing.caveat(post), _html.HEED) if viewing.caveat(post) else ""
        parts = [pn.pane.HTML(_html.card("", summary.facts(post)) + caveat, max_width=1000)]
        if len(post):
            shown, note = (post, "") if subject.distance is None else subject.thinned()
            parts += [*map(figure, plots.overview(shown).values()), words(note)]
            parts.append(pn.pane.HTML(code("\n".join(viewing.findings(post))), width=600))
        else:
            parts += map(figure, plots.before_samples(post).values())
        return pn.Column(*parts)

    return [Live(draw, subject.param.posterior)]


def marginals(subject: Subject) -> Tab:
    def draw() -> Any:
        plot = subject.posterior.plot
        beside = pn.Row(figure(plot.models(direction=subject.direction, **subject.place)))
        if viewing.offers(subject.posterior).count is not None:
            beside.append(figure(plot.count()))
        return pn.Column(figure(plot.resistivity(**subject.place)), beside)

    return [Live(draw, *subject.param.objects().values())]


def depth_range(post: ResistivityPosterior, name: str, share: tuple[float, float]) -> Any:
    """A slider over the prior's depths, at first over a share of them."""
    top, bottom = viewing.depth_edges(post, 1)
    step = 10 ** np.floor(np.log10((bottom - top) / 100))
    ends = np.floor(top / step) * step, np.ceil(bottom / step) * step
    value = tuple(float(np.round((top + (bottom - top) * s) / step) * step) for s in share)
    limits = dict(zip(("start", "end"), map(float, ends), strict=True))
    return pn.widgets.EditableRangeSlider(
        label=name, value=value, step=float(step), format="0[.]0", width=290, **limits
    )


def section(subject: Subject, span: tuple[float, float]) -> Tab:
    top, bottom = viewing.depth_edges(subject.resistivity, 1)
    statistic = pn.widgets.RadioButtonGroup(options=_STATISTICS, value="mean")
    threshold = pn.widgets.FloatInput(label="Above, ohm-m", value=3.0, start=1e-3, width=110)
    threshold.visible = statistic.rx().rx.is_(None)
    depth = pn.widgets.FloatInput(
        label="Slice at depth, m", value=round((top + bottom) / 2), width=130
    )

    def clicked(x: float | None, y: float | None) -> None:
        if x is not None and y is not None:
            subject.distance = float(np.clip(round(1000 * x, -1), *span))
            depth.value = round(float(np.clip(y, top, bottom)))

    def draw_section() -> Any:
        post, note = subject.thinned()
        if statistic.value is None:
            plot = post.plot.exceedance(threshold.value, direction=subject.direction)
        elif statistic.value == "narrowing":
            plot = post.plot.narrowing(direction=subject.direction)
        else:
            plot = post.plot.section(statistic.value, direction=subject.direction)
        hv.streams.SingleTap(source=plot.values()[0]).add_subscriber(clicked)
        return pn.Column(figure(plot), words(f"Click the section to slice the cube there. {note}"))

    def draw_column() -> Any:
        return figure(subject.posterior.plot.resistivity(**subject.place))

    def draw_slice() -> Any:
        return figure(subject.thinned()[0].plot.slice(depth.value, direction=subject.direction))

    given = subject.param
    choices = statistic.param.value, threshold.param.value
    return [
        pn.Row(pn.Column(statistic, align="end"), threshold, depth),
        Live(draw_section, given.posterior, given.direction, *choices),
        Live(draw_slice, given.posterior, given.direction, depth.param.value),
        Live(draw_column, given.posterior, given.distance),
    ]


def tau(subject: Subject) -> Tab:
    window = depth_range(subject.resistivity, DEPTHS, (0.25, 0.75))

    def draw() -> Any:
        post, note = (subject.posterior, "") if subject.distance is None else subject.thinned()
        plot = post.plot.tau(*window.value, direction=subject.direction)
        top, bottom = window.value
        values = subject.resistivity.tau(top, bottom, subject.direction, distance=subject.distance)
        at = "" if subject.distance is None else f" at {subject.distance / 1000:g} km"
        text = f"Median{at}, ohm-m²: {viewing.spread(subject.posterior, values, ',.0f')}. {note}"
        return pn.Column(figure(plot), words(text))

    return [window, Live(draw, *subject.param.objects().values(), window.param.value_throttled)]


def fit(subject: Subject) -> Tab:
    kinds = viewing.survey_kinds(subject.posterior)
    options = {f"{i + 1}: {kind}": i for i, kind in enumerate(kinds)}
    survey = pn.widgets.Select(label="Survey", options=options, visible=len(options) > 1)

    def draw() -> Any:
        plot = subject.posterior.plot
        chosen = {"survey": survey.value} if len(options) > 1 else {}
        parts = [figure(plot.fit(**chosen, **subject.place))]
        if viewing.midpoints(subject.posterior, survey.value) is not None:
            parts += [words("Above: the gather nearest to the chosen distance.")]
            parts += [figure(plot.misfit(**chosen))]
        return pn.Column(*parts)

    given = subject.param
    return [survey, Live(draw, given.posterior, given.distance, survey.param.value)]


def diagnostics(subject: Subject) -> Tab:
    def draw() -> Any:
        post = subject.posterior
        parts: list[Any] = [pn.pane.HTML(code(repr(post.diagnostics())), width=900)]
        if len(post):
            swaps = [figure(post.plot.swaps())] if viewing.is_tempered(post) else []
            parts.insert(0, pn.Row(figure(post.plot.trace()), *swaps))
        return pn.Column(*parts)

    return [Live(draw, subject.param.posterior)]
