"""Results as tables of words and rounded numbers, for the report and the dashboard."""

import math
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from csemtk import _html
from csemtk.data.inspection.describe import describe
from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.agreement import agreement
from csemtk.posterior.diagnostics.prospects import is_described
from csemtk.posterior.domains.place import Places
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.posterior.scenarios.chance import chance_in_words
from csemtk.posterior.summary import chance, steps_done
from csemtk.posterior.wording import condition_in_words, number

_SIZES = {
    "area": ("Area, km²", 1e6, 3),
    "tau": ("Tau without the background, ohm-m²", 1, 3),
    "integrated_tau": ("Tau over the area, ohm-m² km²", 1e6, 3),
    "length": ("Length, m", 1, 3),
    "width": ("Width, m", 1, 3),
    "thickness": ("Gross thickness, m", 1, 3),
    "depth": ("Depth of its middle, m", 1, 4),
    "distance": ("Its centre along the line, m", 1, 4),
}
"""Of a prospect: the heading, the size of its unit, and the significant digits."""
_CASES = {"P90 (low)": 0.1, "P50": 0.5, "P10 (high)": 0.9}


def chances(post: Any) -> str:
    """That a resistor is there, for each prospect."""
    rows = {}
    for each in post.chance:
        before = float(each.before)
        rows[str(each.prospect.item())] = {
            "Before the data": number(before, 2) if math.isfinite(before) else "unknown",
            "After the data": chance_in_words(each).partition(" (")[0].removeprefix("chance "),
        }
    note = "It is the chance of a resistor, which may also be a carbonate, a sill or salt."
    return f"{_html.table(rows, 'Prospect')}<p>{note}</p>"


def sizes(post: Any) -> str:
    """A table for each prospect, from the samples in which it is present."""
    parts = []
    for name in internals(post).offers.prospects:
        present = post.prospect(name).present.values
        if not is_described(present):
            text = f"{name} is present in {present.sum()} samples, too few to tell its sizes."
            parts.append(f"<p>{escape(text)}</p>")
            continue
        case = internals(post).narrowed(present)
        ensemble, found = internals(case).ensemble, case.prospect(name)
        rows = {}
        for key, (heading, unit, digits) in _SIZES.items():
            if np.isfinite(values := found[key].values / unit).all():
                cases = ensemble.quantiles(values, list(_CASES.values()))
                rows[heading] = {k: number(v, digits) for k, v in zip(_CASES, cases, strict=True)}
                ladders = agreement(values, ensemble.coordinates["ladder"])
                if ensemble.importance is None and ladders.disagree:
                    rows[heading]["Caution"] = "the ladders disagree"
        parts.append(_html.table(rows, f"{name}, if present"))
    return f"<div style='display:flex;flex-wrap:wrap;gap:12px 48px'>{''.join(parts)}</div>"


def scenarios(post: Posterior, named: Mapping[str, Any]) -> str:
    rows = {}
    for name, row in post.compare(named).iterrows():
        before = row.prior_probability
        rows[str(name)] = {
            "Probability": chance(row.probability, row.error),
            "Before the data": number(before) if math.isfinite(before) else "unknown",
            "Samples": f"{row.samples:,}",
            "That": condition_in_words(row.condition) if isinstance(row.condition, str) else "",
            "Given that": condition_in_words(row.get("given", "")),
            "Caution": row.note,
        }
    return _html.table(rows, "Scenario")


def tau(
    post: Any, top: Any, bottom: Any, direction: str = "vertical", places: Places | None = None
) -> str:
    """A row for each sounding, or for each of some places."""
    inner = internals(post)
    places = inner.domain.places() if places is None else places
    table = inner.resistivity.tau_table(top, bottom, direction, places=places)
    rows = {}
    indices = np.ndindex(places.layout.shape)
    for index, (_, cautions) in zip(indices, inner.answering(places), strict=True):
        quantiles = table[(slice(None), *index)]
        cells = dict(
            zip(("5 %", "Median", "95 %"), (f"{v:,.0f}" for v in quantiles.values), strict=True)
        )
        notes = list(cautions.marks)
        if quantiles.ladders_disagree:
            ends = f"{float(quantiles.ladder_low):,.0f} to {float(quantiles.ladder_high):,.0f}"
            notes.append(f"the ladders disagree, with medians from {ends}")
        rows[_row_name(quantiles)] = cells | {"Caution": "; ".join(notes)}
    return _html.table(rows, "In ohm-m²")


def _row_name(row: Any) -> str:
    if "receiver" in row.coords:
        return str(row.receiver.item())
    if "distance" in row.coords:
        return f"{float(row.distance):,.0f} m"
    return f"x {float(row.x):,.0f} m, y {float(row.y):,.0f} m" if "x" in row.coords else "Tau"


def soundings(many: Soundings, values: Any = None) -> str:
    """Each sounding and how it stands, with what ``many.map`` gave for it."""
    rows: dict[str, dict[str, str]] = {}
    for name, cautions in internals(many).cautions_by_sounding.items():
        rows[name] = {}
        if values is not None and name in values.receiver:
            value = values.sel(receiver=name)
            rows[name] = (
                {"Probability": chance(float(value), float(value.error))}
                if "error" in value.coords
                else {"Median tau, ohm-m²": f"{float(value):,.0f}"}
            )
        rows[name] |= {
            "RMS misfit": f"{cautions.rms:.2f}" if np.isfinite(cautions.rms) else "no sample yet",
            "Run": steps_done(many[name]),
            "Caution": cautions.stamp,
        }
    rows |= {name: {"Caution": f"No result. {why}"} for name, why in many.failures.items()}
    return _html.table(rows, "Sounding")


def provenance(data: Any) -> str:
    """What a table holds, and how it came to be."""
    unknown = "This table was read and prepared in Python, so its files and steps are not recorded."
    return _html.code(f"{data.attrs.get('history', unknown)}\n\n{describe(data)}")
