"""``read``: tell the format of a file from its content, and hand it to its reader."""

import os

import xarray as xr

from csemtk.data.emdata import read_emdata
from csemtk.data.emgs import read_emgs
from csemtk.data.keyed import stated_format
from csemtk.data.options import ReadOptions
from csemtk.data.text import decode, read_bytes
from csemtk.errors import InputError


def read(
    path: str | os.PathLike[str],
    *,
    phase_convention: str | None = None,
    require_errors: bool = True,
) -> xr.Dataset:
    """Read an EMData or EMGS file into a table with one real number a row."""
    options = ReadOptions(phase_convention, require_errors)
    raw, name = read_bytes(path), str(path)
    if raw.startswith(b"CDF"):
        return read_emgs(raw, name, options)
    text = decode(raw, name)
    if stated_format(text) is None:
        raise InputError(f"{name} has no 'Format: EMData_...' line and is not netCDF.")
    return read_emdata(text, name, options)
