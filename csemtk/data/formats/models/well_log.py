"""Resistivity logs from LAS files."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from csemtk._extras import import_extra
from csemtk.data.options import listing
from csemtk.data.table import FOOT
from csemtk.errors import InputError, warn

_METRES = dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_METRES |= dict.fromkeys(("f", "ft", "feet", "foot"), FOOT)
_DEEP_READING = ("RT", "RDEP", "RD", "RESD", "ILD", "LLD", "RILD", "RLLD", "AT90")
_HEIGHTS = ("EKB", "KB", "EDF", "DF", "APD", "EREF")


def read_well_log(
    text: str, path: Path, curve: str | None, reference_height: float | None
) -> xr.Dataset:
    """One resistivity curve along ``depth``, in m below sea level."""
    lasio = import_extra("lasio", "las", str(path))
    try:
        # As a stream, because lasio takes a string for a file name or an address.
        log = lasio.read(io.StringIO(text))
    except Exception as error:  # lasio reports a damaged file with whatever breaks first
        problem = (str(error).strip().splitlines() or [type(error).__name__])[-1]
        raise InputError(f"{path} cannot be read as LAS ({problem}). Copy it again.") from None
    curves = {item.mnemonic.upper(): item for item in log.curves}
    if len(curves) < 2 or not len(log.curves[0].data):
        raise InputError(f"{path} holds no curves. It is cut short; copy it again.")
    chosen = _resistivity_curve(curves, path, curve)
    axis = curves.get("TVDSS", curves.get("TVD", log.curves[0]))
    if axis.unit.lower() not in _METRES:
        raise InputError(f"{path}: {axis.mnemonic} is in {axis.unit!r}. Give depths in M or FT.")
    depth = _numbers(axis, path) * _METRES[axis.unit.lower()]
    resistivity = _numbers(chosen, path)
    if np.isnan(resistivity + depth).all():
        raise InputError(f"{path}: {chosen.mnemonic} has no values. Choose another with curve=.")
    _check_complete(log, path)

    if axis.mnemonic.upper() == "TVDSS":
        if reference_height:
            raise InputError(f"{path} gives TVDSS, from sea level. Leave out reference_height.")
        depth = -depth if (depth < 0).sum() > (depth > 0).sum() else depth
    elif reference_height is None:
        header = [item for item in (*log.well, *log.params) if item.mnemonic.upper() in _HEIGHTS]
        stated = listing(f"{item.mnemonic} {item.value} {item.unit}" for item in header)
        warn(
            f"{path}: {axis.mnemonic} is read as depth below sea level, but logs are usually "
            "measured from the drill floor. Pass reference_height=, its height above sea level "
            f"in m{f' (the header has {stated})' if stated else ''}."
        )
    else:
        depth = depth - reference_height
    unusable = np.isnan(depth) & ~np.isnan(resistivity) | (resistivity <= 0)
    if unusable.any():
        warn(f"{path}: {unusable.sum():,} samples lack a depth or are not positive, and are gaps.")
    order = np.argsort(depth, kind="stable")[: np.count_nonzero(~np.isnan(depth))]
    values = np.where(unusable, np.nan, resistivity)[order]
    return xr.Dataset(
        {"resistivity": ("depth", values, {"units": "ohm m", "long_name": chosen.mnemonic})},
        {"depth": ("depth", depth[order], {"units": "m", "long_name": "depth below sea level"})},
    )


def _resistivity_curve(curves: dict[str, Any], path: Path, curve: str | None) -> Any:
    def in_ohm_metres(item: Any) -> bool:
        return re.sub(r"[\W_]", "", item.unit.lower()) in ("ohmm", "ohmm2m", "ohmmeter", "ωm")

    if curve is not None:
        chosen = curves.get(curve.upper())
        if chosen is None:
            raise InputError(f"{path} has no curve {curve!r}. Choose from {listing(curves, 40)}.")
        if chosen.unit and not in_ohm_metres(chosen):
            raise InputError(f"{path}: {curve} is in {chosen.unit!r}. Choose a curve in ohm m.")
        return chosen
    names = [name for name, item in curves.items() if in_ohm_metres(item)]
    deep = [name for name in names if name in _DEEP_READING]
    if len(deep or names) != 1:
        raise InputError(
            f"{path} has {len(names)} curves in ohm m. Choose one of "
            f"{listing(names or curves, 40)} with curve=."
        )
    return curves[(deep or names)[0]]


def _numbers(item: Any, path: Path) -> np.ndarray:
    if item.data.dtype.kind not in "fiu" or np.isinf(item.data).any():
        raise InputError(f"{path}: the curve {item.mnemonic} holds more than numbers. Correct it.")
    return item.data.astype(float)


def _check_complete(log: Any, path: Path) -> None:
    index = _numbers(log.curves[0], path)
    stop = log.well["STOP"].value if "STOP" in log.well else None
    step = np.abs(np.diff(index)).max(initial=0)
    if isinstance(stop, float | np.number) and abs(index[-1] - stop) > step / 2 + 0.01:
        warn(f"{path} ends at {index[-1]:g}, but its STOP is {stop:g}. It may be cut short.")
