"""The report of a run, or of many soundings: all that is needed to audit it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import xarray as xr

from csemtk import _checks as check
from csemtk import _html
from csemtk.errors import CsemtkError, InputError
from csemtk.posterior import summary
from csemtk.posterior.axes import check_tau_window
from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.verdict import colour_of
from csemtk.posterior.kinds.soundings import Result, Soundings
from csemtk.posterior.scenarios.saved import SavedScenarios
from csemtk.posterior.scenarios.scenario import Scenario
from csemtk.views.drawing.cautions import stamped
from csemtk.views.kinds.plots import before_samples, overview
from csemtk.views.kinds.prospects import sizes_plots
from csemtk.views.kinds.soundings import values_on_map
from csemtk.views.reports import tables
from csemtk.views.reports.document import Document

# Models whose predictions a fit shows. Under 2.5-D physics each takes seconds.
_MODELS = 10
# Rows in the table of tau: enough to show a trend, and few enough to read.
_PLACES = 10
# Most soundings whose fits are drawn, so that the file stays quick to open.
_MOST_FITS = 40


def write_report(
    result: Result, path: Any, truth: Any, tau: Any, scenarios: Mapping[str, Any] | None
) -> None:
    page = Document(path, "Inversion report", internals(result).name)
    check_tau_window(tau)
    if scenarios is not None:
        check.instance("scenarios", scenarios, Mapping, "a dict from names to conditions")
    if isinstance(result, Soundings):
        _many(page, result, truth, tau, scenarios)
    else:
        _one(page, result, truth, tau, scenarios)
    page.write()


@contextmanager
def _attempt(page: Document) -> Iterator[None]:
    """What cannot be shown is said, and costs no other part of the report."""
    try:
        yield
    except CsemtkError as error:
        page.html(_html.banner(str(error), _html.HEED))


def _kept(page: Document, result: Result) -> Mapping[str, Any]:
    with _attempt(page):
        return SavedScenarios(internals(result).name, internals(result).folder).read()
    return {}


def _one(page: Document, post: Any, truth: Any, tau: Any, scenarios: Any) -> None:
    diagnostics = post.diagnostics()
    offers = internals(post).offers
    if tau is not None and not offers.directions:
        raise InputError("tau is for a posterior of resistivity.")
    page.html(_html.banner(diagnostics.verdict, colour_of(diagnostics)))
    for text in internals(post).cautions.notes:
        page.html("" if text == diagnostics.verdict else _html.banner(text, _html.HEED))
    page.html(_html.card("", summary.facts(post)))
    if offers.prospects and len(post):
        page.heading("Prospects")
        page.html(tables.chances(post))
        page.plot(post.plot.prospects())
        page.html(tables.sizes(post))
        for plot in (post.plot.presence(), *sizes_plots(post)):
            page.plot(plot)
    for title, plot in (overview if len(post) else before_samples)(post, truth).items():
        page.heading(title)
        page.plot(plot)
    if len(post):
        if offers.directions:
            window = tau or tuple(round(float(z)) for z in internals(post).domain.depth_range())
            places = internals(post).domain.spread(_PLACES)
            page.heading("Resistivity times thickness")
            page.plot(post.plot.tau(*window, truth))
            page.html(tables.tau(post, window[0], window[1], places=places))
        if named := _kept(page, post) if scenarios is None else internals(post).cases(scenarios):
            page.heading("Scenarios")
            with _attempt(page):
                page.html(tables.scenarios(post, named))
        if internals(post).all_have_data:
            page.heading("Data fit")
            _fits(page, post)
        page.heading("Ladders")
        page.plot(post.plot.trace())
    if data := internals(post).tables:
        page.heading("Files and preparation")
        page.html("<br>".join(map(tables.provenance, data)))
    page.heading("Diagnostics")
    page.html(_html.code(repr(diagnostics)))
    _settings(page, post, post.summary())


def _fits(page: Document, post: Posterior) -> None:
    for survey in range(len(internals(post).survey_kinds)):
        with _attempt(page):
            if internals(post).offers.distance and internals(post).midpoints(survey) is not None:
                page.plot(post.plot.misfit(survey=survey, by="receiver"))
                page.plot(post.plot.misfit(survey=survey))
            page.plot(post.plot.fit(_MODELS, survey=survey))


def _settings(page: Document, post: Posterior, text: str) -> None:
    versions = ", ".join(f"{name} {number}" for name, number in internals(post).versions.items())
    page.html(
        "<br>"
        + _html.folded("The summary as text, and the versions", _html.code(f"{text}\n\n{versions}"))
    )


def _many(page: Document, many: Soundings, truth: Any, tau: Any, scenarios: Any) -> None:
    cautions = internals(many).cautions
    if cautions.marks:
        notes = "".join(_html.banner(text, _html.HEED) for text in cautions.notes)
        page.html(_html.folded(f"Caution: {cautions.stamp}", notes, _html.BAD))
    page.html(tables.soundings(many))
    if not (sampled := [name for name in many if len(many[name])]):
        return
    top, bottom = tau or (round(float(z)) for z in internals(many).domain.depth_range())
    page.heading("Resistivity times thickness")
    if isinstance(top, int | float) and isinstance(bottom, int | float):
        page.plot(many.plot.map(f"post.tau({top:.10g}, {bottom:.10g})"))
    page.plot(many.plot.tau(top, bottom, truth))
    page.html(tables.tau(many, top, bottom))
    page.heading("Section")
    for statistic in ("median", "width"):
        page.plot(many.plot.section(statistic, truth))
    for name, case in (_kept(page, many) if scenarios is None else scenarios).items():
        page.heading(f"Scenario: {name}")
        with _attempt(page):
            condition, given = case if isinstance(case, Scenario) else (case, None)
            supposed = many.given(given) if given else many
            values = supposed.map(condition)
            page.plot(stamped(values_on_map(supposed, values, condition, 0.5), supposed))
            page.html(tables.soundings(supposed, values))
    page.heading("Data fit")
    page.plot(many.plot.misfit())
    worst = sorted(sampled, key=lambda name: -internals(many).cautions_by_sounding[name].rms)
    if len(worst) > _MOST_FITS:
        page.text(f"These are the {_MOST_FITS} soundings that fit worst.")
    for name in worst[:_MOST_FITS]:
        page.heading(f"{name}: RMS {internals(many).cautions_by_sounding[name].rms:.2f}", 3)
        page.plot(many[name].plot.fit(_MODELS // 2))
    page.heading("Files and preparation")
    page.html(tables.provenance(xr.concat(internals(many).tables, "datum")))
    keys = "Data", "Sea", "Senses", "Prior", "Run"
    facts = {name: summary.facts(post) for name, post in many.items()}
    page.html(
        _html.table({n: {k: lines[k] for k in keys if k in lines} for n, lines in facts.items()})
    )
    _settings(page, many[sampled[0]], many.summary())
