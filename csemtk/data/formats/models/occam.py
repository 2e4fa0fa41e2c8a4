"""Occam1DCSEM model and iteration files."""

from pathlib import Path

import numpy as np
import xarray as xr

from csemtk.data.formats.models.companions import companion
from csemtk.data.formats.models.layers import layered
from csemtk.data.parsing.keyed import Cursor, looks_like_numbers, split_key
from csemtk.data.parsing.numerals import need_number
from csemtk.data.parsing.text import read_text, tidy
from csemtk.errors import InputError, warn

_LAYER_KEYS = ("#layers", "numberoflayers", "nlayers")
_CONNECTION_KEYS = ("#siteconnections", "siteconnections", "#connections")
_PARAMETER_KEYS = ("paramcount", "no.parms")


def read_occam_model(text: str, path: Path) -> xr.Dataset:
    """The layers of a model file. Free layers, whose values it does not hold, are NaN."""
    edges, resistivity, _ = _layers(text, path)
    if free := np.isnan(resistivity).sum():
        warn(f"{path}: {free} layers are free and read as NaN. Their values are in the .iter file.")
    return layered(edges, resistivity=resistivity)


def read_occam_iteration(text: str, path: Path) -> xr.Dataset:
    """The layers of an iteration's model file, with the free ones filled in."""
    cursor, stated, count = Cursor(text, str(path)), "", None
    for line in cursor:
        key, value = split_key(line)
        stated = value if key == "modelfile" else stated
        if key in _PARAMETER_KEYS:
            count = cursor.count(value)
            break
    if count is None:
        raise InputError(f"{path} has no 'Param Count' line. It is cut short; copy it again.")
    found = [
        need_number(word, cursor.place, "a parameter") for row in cursor for word in row.split()
    ]
    if len(found) != count:
        raise InputError(
            f"{path} announces {count} parameters, but holds {len(found)}. Copy it again."
        )
    if any(abs(parameter) > 30 for parameter in found):
        raise InputError(
            f"{path}: its parameters reach {max(found, key=abs):g}; they must be log10."
        )
    model = companion(path, stated, "Model File")
    edges, resistivity, connected = _layers(tidy(read_text(model)), model)
    free = np.isnan(resistivity)
    sites, rest = divmod(count, max(int(free.sum()), 1))
    if rest or not free.any() or not sites or (sites > 1 and not connected):
        raise InputError(
            f"{path} holds {count} parameters, but {model} has {free.sum()} free layers. "
            "Use the model file of this inversion."
        )
    filled = np.tile(resistivity, (sites, 1))
    filled[:, free] = 10 ** np.reshape(found, (sites, -1))
    return layered(edges, resistivity=filled if sites > 1 else filled[0])


def _layers(text: str, path: Path) -> tuple[np.ndarray, np.ndarray, bool]:
    cursor, block, connected = Cursor(text, str(path)), None, False
    for line in cursor:
        key, value = split_key(line)
        if key == "end":
            break
        if key in _LAYER_KEYS:
            block = cursor.block(cursor.count(value))
        elif key in _CONNECTION_KEYS:
            connected = bool(cursor.block(cursor.count(value)).rows)
        elif block is not None and looks_like_numbers(line):
            raise InputError(
                f"{cursor.place}: this row is beyond the count of layers. Correct that."
            )
    if block is None or not block.rows:
        raise InputError(f"{path} has no '# Layers' rows. It is cut short, or not a model file.")
    top, resistivity = np.empty((2, len(block.rows)))
    for row in range(top.size):
        depth, value = block.fields(row, ["Top", "Resistivity"], more=True)[:2]
        place = block.place(row)
        top[row] = need_number(depth, place, "the top")
        resistivity[row] = -1 if value == "?" else need_number(value, place, "the resistivity")
        if resistivity[row] <= 0 and resistivity[row] != -1:
            raise InputError(f"{place}: the resistivity is {value}. Give a positive one, or ?.")
        if row > 1 and top[row] <= top[row - 1]:
            raise InputError(f"{place}: the top {depth} is not below the one before. Correct it.")
    edges = np.concatenate([[-np.inf], top[1:], [np.inf]])
    return edges, np.where(resistivity == -1, np.nan, resistivity), connected
