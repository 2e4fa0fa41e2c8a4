"""Tau and probabilities, with a row for each sounding or place: CSV and GeoJSON."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from csemtk._extras import import_extra
from csemtk.data.formats.tabular.sheets import NEEDS_APOSTROPHE
from csemtk.errors import InputError
from csemtk.posterior.axes import windows
from csemtk.posterior.contract import internals
from csemtk.posterior.domains.place import flat
from csemtk.posterior.exports.exported import Exported
from csemtk.posterior.footprints import chance_along
from csemtk.posterior.wording import condition_in_words


def table_of(source: Exported, tau: Any, where: str | None) -> pd.DataFrame:
    """Each row holds its own cautions, so that they survive sorting and filtering."""
    inner = source.internals
    places = inner.domain.places()
    sites = source.placed(places.layout)
    many = "receiver" in sites.coords
    posts, cautions = zip(*inner.answering(places), strict=True)
    notes = [list(each.notes) for each in cautions]
    table = pd.DataFrame({name: sites[name].values for name in ("receiver", "tow") if many})
    for name in (*inner.domain.coordinates, "easting", "northing", "seafloor"):
        table[f"{name}_m"] = flat(sites, name)
    if many:
        receivers = source.frame.to_map(sites.receiver_x.values, sites.receiver_y.values)
        table["receiver_easting_m"], table["receiver_northing_m"] = receivers
    table["crs"] = source.frame.crs
    if inner.offers.prospects:
        table["chance_of_presence"] = chance_along(source.result, places.distance)
    if tau is not None:
        taus = inner.resistivity.tau_table(tau[0], tau[1], source.direction, places=places)
        table["top_m"], table["bottom_m"] = (ends := windows(tau[0], tau[1], places.distance)).T
        table["direction"] = source.direction
        for name, values in zip(("05", "50", "95"), taus.values, strict=True):
            table[f"tau_q{name}_ohm_m2"] = np.ravel(values)
        table["ladders_disagree"] = np.ravel(taus.ladders_disagree)
        for row_notes, post, window in zip(notes, posts, ends, strict=True):
            row_notes.append(internals(post).resistivity.window_caution(*window))
    if where is not None:
        cases = [internals(internals(post).where(where)) for post in posts]
        table["probability"], table["probability_error"] = np.transpose([c.estimate for c in cases])
        table["condition"] = condition_in_words(where)
        for row_notes, case in zip(notes, cases, strict=True):
            row_notes.append(case.caveat)
    table["given"] = condition_in_words(inner.supposition)
    if inner.restriction:
        table["selection"] = condition_in_words(inner.restriction)
    table[inner.domain.misfit_heading] = [each.rms for each in cautions]
    table["converged"] = [post.diagnostics().converged for post in posts]
    table["cautions"] = [
        " ".join(filter(None, dict.fromkeys([*row_notes, source.frame.assumed])))
        for row_notes in notes
    ]
    if many:  # a sounding without a result must not look like one that was never measured
        absent = inner.without_result
        rows = [{"receiver": name, "cautions": f"No result. {why}"} for name, why in absent.items()]
        table = pd.concat([table, pd.DataFrame(rows)], ignore_index=True) if rows else table
    return table


def write_csv(source: Exported, table: pd.DataFrame, file: Path) -> None:
    def as_text(cell: Any) -> Any:
        formula = isinstance(cell, str) and NEEDS_APOSTROPHE.match(cell.lstrip(" "))
        return f"'{cell}" if formula else cell

    text = table.map(as_text).to_csv(
        index=False, quoting=csv.QUOTE_MINIMAL, float_format="%.10g", lineterminator="\n"
    )
    # Excel takes a file for UTF-8 only if it is marked.
    file.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_geojson(source: Exported, table: pd.DataFrame, file: Path) -> None:
    """Points in longitude and latitude on WGS 84, as RFC 7946 demands."""
    pyproj = import_extra("pyproj", "export", "GeoJSON")
    degrees = pyproj.Transformer.from_crs(source.frame.crs, "EPSG:4326", always_xy=True)
    features = []
    for row in json.loads(table.to_json(orient="records", double_precision=12)):
        point = None
        if row["easting_m"] is not None:
            place = degrees.transform(row["easting_m"], row["northing_m"])
            if not np.isfinite(place).all():
                raise InputError(f"The places of these data do not lie in {source.frame.crs}.")
            point = {"type": "Point", "coordinates": [round(each, 8) for each in place]}
        features.append({"type": "Feature", "geometry": point, "properties": row})
    about = {"description": " ".join(source.heading()), "cautions": source.cautions()}
    content = {"type": "FeatureCollection", **about, "features": features}
    file.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
