"""Results as tables of words and rounded numbers, for the report and the dashboard."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from csemtk import _html
from csemtk.data.inspection.describe import describe
from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import internals
from csemtk.posterior.domains.place import Places
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.posterior.summary import chance, steps_done
from csemtk.posterior.wording import condition_in_words, number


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
