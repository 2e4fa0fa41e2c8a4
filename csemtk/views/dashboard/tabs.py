"""The tabs that only show: overview, prospects, marginals, tau, data fit and diagnostics."""

from typing import Any

import panel as pn

from csemtk import _html
from csemtk.posterior import summary
from csemtk.posterior.contract import internals
from csemtk.views.dashboard.controls import depth_range, exports
from csemtk.views.dashboard.overlays import overlay_card
from csemtk.views.dashboard.page import Live, Subject, Tab, column, figure, html, row
from csemtk.views.kinds import plots
from csemtk.views.kinds.prospects import sizes_plots
from csemtk.views.reports import tables


def overview(subject: Subject) -> Tab:
    def draw() -> Any:
        post = subject.posterior
        caveat = _html.banner(internals(post).caveat, _html.HEED) if internals(post).caveat else ""
        text = [html(_html.card("", summary.facts(post)) + caveat)]
        if len(post):
            text.append(html(_html.code("\n".join(internals(post).findings()))))
        shown = (plots.overview if len(post) else plots.before_samples)(post)
        return row(column(*map(figure, shown.values()), share=2), column(*text))

    return [Live(draw, subject.param.posterior)]


def prospects(subject: Subject) -> Tab:
    def draw() -> Any:
        post = subject.posterior
        chances = row(column(figure(post.plot.prospects())), column(html(tables.chances(post))))
        plots = [post.plot.presence(), *sizes_plots(post)]
        pairs = (figure(*plots[i : i + 2]) for i in range(0, len(plots), 2))
        return column(chances, html(tables.sizes(post)), *pairs)

    return [Live(draw, subject.param.posterior)]


def _of_the_column(subject: Subject) -> list[Any]:
    return [subject.param.posterior, *subject.place_parameters, subject.param.direction]


def marginals(subject: Subject) -> Tab:
    def draw() -> Any:
        plot = subject.posterior.plot
        arguments = {"overlays": subject.column_overlays, **subject.place}
        beside = [plot.models(direction=subject.direction, **arguments)]
        if internals(subject.posterior).offers.count is not None:
            beside.append(plot.count())
        return column(figure(plot.resistivity(**arguments)), figure(*beside))

    return [Live(draw, *_of_the_column(subject), subject.param.overlays), overlay_card(subject)]


def tau(subject: Subject) -> Tab:
    window = depth_range(subject.result, (0.25, 0.75))

    def draw() -> Any:
        post = subject.result
        top, bottom = window.value
        plot = post.plot.tau(top, bottom, direction=subject.direction).opts(frame_height=380)
        places = internals(post).domain.places(**subject.place)
        table = tables.tau(post, top, bottom, subject.direction, places)
        caution = internals(subject.resistivity).resistivity.window_caution(top, bottom)
        return column(figure(plot), html(table + (caution and _html.banner(caution, _html.HEED))))

    def write(file: Any, crs: str | None) -> None:
        subject.result.export(file, tau=tuple(window.value), direction=subject.direction, crs=crs)

    inputs = subject.whole, *subject.place_parameters, subject.param.direction
    files = {"Export CSV": "tau.csv", "Export GeoJSON": "tau.geojson"}
    buttons = exports(files, write, not internals(subject.result).domain.frame.crs)
    return [window, Live(draw, *inputs, window.param.value_throttled), buttons]


def fit(subject: Subject) -> Tab:
    kinds = internals(subject.posterior).survey_kinds
    options = {f"{i + 1}: {kind}": i for i, kind in enumerate(kinds)}
    survey = pn.widgets.Select(label="Survey", options=options, visible=len(options) > 1)

    def draw() -> Any:
        plot = subject.posterior.plot
        chosen = {"survey": survey.value} if len(options) > 1 else {}
        parts = [figure(plot.fit(**chosen, **subject.place))]
        if subject.many is not None:
            parts.append(figure(subject.many.plot.misfit()))
        elif internals(subject.posterior).midpoints(survey.value) is not None:
            parts += [figure(plot.misfit(by=by, **chosen)) for by in ("receiver", "midpoint")]
        return column(*parts)

    given = subject.param
    return [survey, Live(draw, given.posterior, *subject.place_parameters, survey.param.value)]


def diagnostics(subject: Subject) -> Tab:
    def draw() -> Any:
        post = subject.posterior
        parts: list[Any] = [html(_html.code(repr(post.diagnostics())))]
        if len(post):
            swaps = [post.plot.swaps()] if internals(post).is_tempered else []
            parts.insert(0, figure(post.plot.trace().opts(frame_height=300), *swaps))
        return column(*parts)

    return [Live(draw, subject.param.posterior)]
