"""The table of an EDI file: from its impedances, its spectra, or its resistivities and phases."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from csemtk.data.formats.edi.blocks import EdiFile
from csemtk.data.formats.edi.sites import site_depth, site_position
from csemtk.data.formats.edi.spectra import Impedances, impedances_of_spectra
from csemtk.data.formats.impedance import (
    FIELD_UNIT,
    linear_resistivity_errors,
    mt_table,
    yx_in_first_quadrant,
)
from csemtk.data.options import ReadOptions, usable_errors
from csemtk.data.table import MU0
from csemtk.errors import InputError, warn

_AXES = ("XX", "XY", "YX", "YY")
_OTHER_TIME = re.compile(r"SIGN[_ ]?CONVENTION\s*[=:][^\n]{0,8}-", re.IGNORECASE)
_OTHER_UNIT = 100.0  # a factor in resistivity: beyond any static shift, far below 796 squared


class _Curve(NamedTuple):
    """One quantity of one component, along frequency."""

    component: str
    quantity: str
    value: np.ndarray
    error: np.ndarray
    error_place: str
    """Where the errors stand, to start a message with."""


def read_edi(text: str, name: str, options: ReadOptions) -> xr.Dataset:
    """Impedances in ohm; or, if the file has none, its apparent resistivities and phases."""
    file = EdiFile(text, name)
    frequency, azimuth, curves = _curves(file, -1.0 if _OTHER_TIME.search(text) else 1.0)
    if "END" not in file.blocks:
        warn(f"{name} has no >END, so it may be cut short.")
    value = np.column_stack([curve.value for curve in curves])
    error = np.column_stack([curve.error for curve in curves])
    row, column = np.nonzero(np.isfinite(value + frequency[:, None]) & ~np.isinf(error))
    if not row.size:
        raise InputError(f"{name}: every datum is a gap. Leave this file out.")
    if left := np.isfinite(value).any(axis=0).sum() * frequency.size - row.size:
        why = "are gaps or have an infinite error" if np.isinf(error).any() else "are gaps"
        warn(f"{name}: left out {left:,} of {left + row.size:,} rows, which {why}.")

    def place(index: int) -> str:
        return f"{curves[column[index]].error_place} at {frequency[row[index]]:g} Hz"

    table = mt_table(
        value=value[row, column],
        error=usable_errors(error[row, column], place, options),
        frequency=frequency[row],
        component=np.array([curve.component for curve in curves])[column],
        quantity=np.array([curve.quantity for curve in curves])[column],
        receiver=file.text("DATAID", "SECTID")[0] or "1",
        receiver_z=site_depth(file),
        receiver_azimuth=np.nan_to_num(azimuth, posinf=0)[row],
    )
    table.attrs = {"format": "EDI"} | site_position(file)
    return table


def _curves(file: EdiFile, sign: float) -> tuple[np.ndarray, np.ndarray, list[_Curve]]:
    """The frequencies, the azimuth of x at each, and the curves. ``sign`` is that of time."""
    has_impedances = any(f"Z{axes}{part}" in file.blocks for axes in _AXES for part in "RI")
    if not has_impedances and "SPECTRA" in file.blocks:
        estimate = impedances_of_spectra(file)
        if not (estimate.frequency > 0).all():
            block = file.blocks["SPECTRA"][int(np.argmin(estimate.frequency > 0))]
            raise InputError(f"{block.place}: >SPECTRA needs a positive FREQ in Hz.")
        return estimate.frequency, estimate.azimuth, _estimated(file, estimate, sign)
    if not has_impedances and not any(f"RHO{axes}" in file.blocks for axes in _AXES):
        raise InputError(
            f"{file.name} is an EDI file with no impedance, spectra or resistivity. Export it "
            "again with impedances."
        )
    frequency = file.numbers("FREQ")
    if not frequency.size or (frequency <= 0).any():
        raise InputError(f"{file.name} needs a >FREQ block of positive frequencies in Hz.")
    read, rotation = (_impedances, "ZROT") if has_impedances else (_resistivities, "RHOROT")
    curves = [curve for axes in _AXES for curve in read(file, axes, frequency, sign)]
    return frequency, file.numbers(rotation, frequency.size), curves


def _error_place(file: EdiFile, error_key: str, value_key: str) -> str:
    if error_key in file.blocks:
        return f"{file.only(error_key).place}, >{error_key}"
    return f"{file.only(value_key).place}, >{value_key} without >{error_key},"


def _real_and_imag(axes: str, z: np.ndarray, variance: np.ndarray, place: str) -> list[_Curve]:
    """In ohm, from field units. Some programs fill gaps with 0."""
    z = np.where(np.isfinite(z) & (z != 0), z, complex(np.nan, np.nan))
    error = FIELD_UNIT * np.sign(variance) * np.sqrt(abs(variance))
    return [
        _Curve(f"Z{axes.lower()}", quantity, FIELD_UNIT * part, error, place)
        for quantity, part in (("real", z.real), ("imag", z.imag))
    ]


def _estimated(file: EdiFile, estimate: Impedances, sign: float) -> list[_Curve]:
    tensor = estimate.tensor if sign > 0 else estimate.tensor.conj()
    place = f"{file.name}, the estimate from >SPECTRA and its AVGT"
    elements = zip(_AXES, tensor.reshape(-1, 4).T, estimate.variance.reshape(-1, 4).T, strict=True)
    return [curve for element in elements for curve in _real_and_imag(*element, place)]


def _impedances(file: EdiFile, axes: str, frequency: np.ndarray, sign: float) -> list[_Curve]:
    real_key, imag_key = f"Z{axes}R", f"Z{axes}I"
    if (real_key in file.blocks) != (imag_key in file.blocks):
        raise InputError(f"{file.name} has only one of >{real_key} and >{imag_key}. It needs both.")
    if real_key not in file.blocks:
        return []
    z = file.numbers(real_key, frequency.size).astype(complex)
    z.imag = sign * file.numbers(imag_key, frequency.size)
    _check_unit(file, axes, abs(FIELD_UNIT * abs(z)) ** 2 / (2 * np.pi * frequency * MU0))
    variance = file.numbers(f"Z{axes}.VAR", frequency.size)
    return _real_and_imag(axes, z, variance, _error_place(file, f"Z{axes}.VAR", real_key))


def _check_unit(file: EdiFile, axes: str, resistivity: np.ndarray) -> None:
    """Impedances that were written in ohm disagree with the file's own resistivities."""
    try:
        stated = file.numbers(f"RHO{axes}", resistivity.size)
    except InputError:  # these blocks are not data, so damage to them refuses nothing
        return
    both = (stated > 0) & (resistivity > 0) & np.isfinite(stated + resistivity)
    factor = np.median(stated[both] / resistivity[both]) if both.any() else 1.0
    if axes in ("XY", "YX") and not 1 / _OTHER_UNIT < factor < _OTHER_UNIT:
        warn(
            f"{file.name}: >RHO{axes} is {factor:.3g} times what >Z{axes}R and >Z{axes}I give. The "
            "impedances are read in mV/km/nT, as EDI demands; check that they are not in ohm."
        )


def _resistivities(file: EdiFile, axes: str, frequency: np.ndarray, sign: float) -> list[_Curve]:
    keys = f"RHO{axes}", f"PHS{axes}"
    rho, phase = (file.numbers(key, frequency.size) for key in keys)
    rho_error, phase_error = (file.numbers(f"{key}.ERR", frequency.size) for key in keys)
    gap = np.where(rho <= 0, np.nan, 0)
    rho, phase = rho + gap, np.where(np.isinf(phase), np.nan, sign * phase + gap)
    if axes == "YX":
        phase = yx_in_first_quadrant(phase, file.name)
    if f"RHO{axes}.ERR" in file.blocks:
        place = _error_place(file, f"RHO{axes}.ERR", keys[0])
        rho_error = linear_resistivity_errors(rho, rho_error, phase_error, place)
    pair = ("apparent_resistivity", rho, rho_error), ("phase", phase, phase_error)
    return [
        _Curve(f"Z{axes.lower()}", *curve, _error_place(file, f"{key}.ERR", key))
        for curve, key in zip(pair, keys, strict=True)
        if key in file.blocks
    ]
