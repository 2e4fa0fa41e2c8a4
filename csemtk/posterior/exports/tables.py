"""Tau and probabilities, with a row for each sounding or distance: CSV and GeoJSON."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from csemtk._extras import import_extra
from csemtk.data.formats.tabular.sheets import NEEDS_APOSTROPHE
from csemtk.errors import InputError
from csemtk.posterior.axes import windows
from csemtk.posterior.exports.source import Source
from csemtk.posterior.kinds.section import SectionPosterior
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.posterior.wording import condition_in_words


def table_of(source: Source, tau: Any, where: str | None) -> pd.DataFrame:
    """Each row holds its own cautions, so that they survive sorting and filtering."""
    result = source.result
    many = isinstance(result, Soundings)
    distances = result._distances(None)
    sites = source.placed(result._along(xr.DataArray(distances, dims="distance"), distances, None))
    posts = [result[name] for name in sites.receiver.values] if many else [result] * sites.size
    standings = (
        [result._standings[n] for n in sites.receiver.values]
        if many
        else [result._standing] * sites.size
    )
    notes = [list(each.notes) for each in standings]
    table = pd.DataFrame({name: sites[name].values for name in ("receiver", "tow") if many})
    for name in ("distance", "easting", "northing", "seafloor"):
        table[f"{name}_m"] = sites[name].values
    if many:
        receivers = source.frame.to_map(sites.receiver_x.values, sites.receiver_y.values)
        table["receiver_easting_m"], table["receiver_northing_m"] = receivers
    table["crs"] = source.frame.crs
    if tau is not None:
        taus = result._tau_table(*tau, (0.05, 0.5, 0.95), source.direction)
        table["top_m"], table["bottom_m"] = (ends := windows(tau[0], tau[1], distances)).T
        table["direction"] = source.direction
        for name, values in zip(("05", "50", "95"), taus.values, strict=True):
            table[f"tau_q{name}_ohm_m2"] = values
        table["ladders_disagree"] = np.ravel(taus.ladders_disagree)
        for own, post, window in zip(notes, posts, ends, strict=True):
            own.append(post._window_caution(*window))
    if where is not None:
        cases = [post._where(where) for post in posts]
        table["probability"], table["probability_error"] = np.transpose(
            [c._estimate for c in cases]
        )
        table["condition"] = condition_in_words(where)
        for own, case in zip(notes, cases, strict=True):
            own.append(case._caveat)
    table["given"] = condition_in_words(result._supposition)
    if getattr(result, "_claims", ()):
        table["selection"] = condition_in_words(result.condition or "a condition holds")
    table["rms" if not isinstance(result, SectionPosterior) else "rms_of_the_line"] = [
        each.rms for each in standings
    ]
    table["converged"] = [post.diagnostics().converged for post in posts]
    table["cautions"] = [
        " ".join(filter(None, dict.fromkeys([*own, source.frame.assumed]))) for own in notes
    ]
    if many:  # a sounding without a result must not look like one that was never measured
        absent = result.failures | {
            n: "It has no sample yet." for n in result if not len(result[n])
        }
        rows = [{"receiver": name, "cautions": f"No result. {why}"} for name, why in absent.items()]
        table = pd.concat([table, pd.DataFrame(rows)], ignore_index=True) if rows else table
    return table


def write_csv(source: Source, table: pd.DataFrame, file: Path) -> None:
    def as_text(cell: Any) -> Any:
        formula = isinstance(cell, str) and NEEDS_APOSTROPHE.match(cell.lstrip(" "))
        return f"'{cell}" if formula else cell

    text = table.map(as_text).to_csv(
        index=False, quoting=csv.QUOTE_MINIMAL, float_format="%.10g", lineterminator="\n"
    )
    # Excel takes a file for UTF-8 only if it is marked.
    file.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_geojson(source: Source, table: pd.DataFrame, file: Path) -> None:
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
