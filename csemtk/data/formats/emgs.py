"""EMGS netCDF files: one receiver and one tow line each."""

import io
import re
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk._extras import import_extra
from csemtk.data.options import ReadOptions, UnknownFormatError, is_lead, usable_errors
from csemtk.data.parsing.numerals import check_row_count
from csemtk.data.table import MU0, make_table
from csemtk.errors import InputError, warn

HDF5 = b"\x89HDF"
"""The first bytes of netCDF-4."""
_NETCDF_FILL = 9e36  # netCDF fills unwritten floats with 9.97e36
_VARIABLES = ("emf", "emf_mask", "emf_noise", "srcpos", "sigma_c")
_UNITS = {"E": "v/am2", "H": "1/m2"}


class _EmgsFile(NamedTuple):
    name: str
    attributes: dict[str, Any]
    variables: dict[str, Any]

    def refuse(self, problem: str) -> InputError:
        return InputError(
            f"{self.name}: {problem}. The file is damaged, or not in the EMGS layout."
        )

    def numbers(self, key: str, *, exact: bool = False) -> np.ndarray:
        value = np.atleast_1d(self.attributes.get(key, b""))
        if value.dtype.kind not in "fiu" or not value.size or not (abs(value) < _NETCDF_FILL).all():
            raise self.refuse(f"the attribute {key} is missing or not a number")
        if exact:
            return value.astype(float)
        # Through the shortest decimal, so that a depth of 108.4 in single precision stays 108.4
        # and is not 1.5 micrometres below a seafloor that the user types.
        return np.array([float(str(number)) for number in value])

    def number(self, key: str) -> float:
        return float(self.numbers(key)[0])

    def array(self, key: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
        """A variable in double precision, with NaN for its gaps."""
        variable = self.variables.get(key)
        if variable is None or variable.data.dtype.kind not in "fiu":
            raise self.refuse(f"the variable {key} is missing")
        if shape is not None and variable.data.shape != shape:
            raise self.refuse(f"{key} has the shape {variable.data.shape}, not {shape}")
        check_row_count(variable.data.size, f"{self.name}, variable {key}")
        with np.errstate(invalid="ignore"):
            values = variable.data.astype(float)
        marks = (getattr(variable, mark, np.nan) for mark in (f"{key}_undefined", "_FillValue"))
        gap = np.hstack(list(marks))
        return np.where((abs(values) < _NETCDF_FILL) & ~np.isin(values, gap), values, np.nan)


def read_emgs(raw: bytes, name: str, options: ReadOptions) -> xr.Dataset:
    """The table of an EMGS file, with x north and y east."""
    file = _open(raw, name)
    field, frequency = file.array("emf"), file.numbers("freqs")
    channels = _channels(file)
    if (frequency <= 0).any():
        raise file.refuse(f"freqs holds {frequency.min():g} Hz")
    samples = field.shape[0] if field.ndim == 2 else 0
    if not samples or samples % (2 * frequency.size) or field.shape[1] != len(channels):
        raise file.refuse(
            f"emf has the shape {field.shape}, which does not fit {frequency.size} frequencies "
            f"and the channels {' '.join(channels)}"
        )
    shape = (frequency.size, samples // (2 * frequency.size), 2, len(channels))
    position = file.array("srcpos")
    if position.ndim != 2 or position.shape[0] != samples or position.shape[1] < 5:
        raise file.refuse(f"srcpos has the shape {position.shape}, not ({samples}, 6)")
    position = position.reshape(*shape[:3], 1, -1)
    if not np.array_equal(position[:, :, 0, :, :3], position[:, :, 1, :, :3], equal_nan=True):
        raise file.refuse("the rows of srcpos do not come in pairs, real and imaginary")
    if (np.abs(position[..., :2] - position[:1, ..., :2]) > 500).any():
        raise file.refuse(f"srcpos does not fit {frequency.size} frequencies along one tow")
    easting, northing, depth, sea_depth, heading = np.moveaxis(position, -1, 0)[:5]

    usable = np.isfinite(field.reshape(shape) + easting + northing + depth + heading)
    if "emf_mask" in file.variables:
        usable &= file.array("emf_mask", field.shape).reshape(shape) == 1
    usable = np.broadcast_to(usable.all(axis=2, keepdims=True), shape)
    if not usable.any():
        raise InputError(f"{name}: every datum is a gap or masked. Leave this file out.")
    if not usable.all():
        warn(f"{name}: left out {(~usable).sum():,} of {usable.size:,} rows: gaps, or masked.")

    def rows(values: Any) -> np.ndarray:
        return np.broadcast_to(values, shape)[usable]

    noise = np.full(shape, np.nan)
    if "emf_noise" in file.variables:
        noise = file.array("emf_noise", field.shape).reshape(shape)[:, :, :1]
    scale = np.array([MU0 if channel[0] == "H" else 1.0 for channel in channels])
    sign = np.array([[1.0], [-1.0 if is_lead(name, None, options, "lag") else 1.0]])

    def place(row: int) -> str:
        sample, channel = divmod(np.flatnonzero(usable)[row], len(channels))
        return f"{name}, emf_noise of {channels[channel]} at sample {sample}"

    line = _text(file.attributes.get("lineid", b"")) or "line"
    sources = np.array([f"{line}_{number + 1}" for number in range(shape[1])])
    table = make_table(
        value=rows(field.reshape(shape) * scale * sign),
        error=usable_errors(rows(noise * scale), place, options),
        frequency=rows(frequency[:, None, None, None]),
        component=rows([channel.replace("H", "B") for channel in channels]),
        quantity=rows([["real"], ["imag"]]),
        source=rows(sources[:, None, None]),
        source_x=rows(northing),
        source_y=rows(easting),
        source_z=rows(depth),
        source_azimuth=rows(heading),
        source_length=_length(file),
        source_sea_depth=rows(sea_depth),
        **_receiver(file),
        **_seawater(file),
    )
    table.attrs["format"] = "EMGS"
    return table


def _open_netcdf_4(raw: bytes, name: str) -> _EmgsFile:
    h5py = import_extra("h5py", "netcdf", "netCDF-4 files")

    def attributes(node: Any) -> dict[str, Any]:
        found = {key: node.attrs[key] for key in node.attrs if not key.endswith("_LIST")}
        return {
            key: b"" if isinstance(value, h5py.Empty) else np.asarray(value).squeeze()[()]
            for key, value in found.items()
        }

    try:
        with h5py.File(io.BytesIO(raw)) as netcdf:
            variables = {}
            for key in _VARIABLES:
                if not isinstance(netcdf.get(key, getlink=True), h5py.HardLink):
                    continue
                check_row_count(netcdf[key].size, f"{name}, variable {key}")
                variables[key] = SimpleNamespace(
                    **attributes(netcdf[key]) | {"data": netcdf[key][()]}
                )
            file = _EmgsFile(name, attributes(netcdf), variables)
    except InputError:
        raise
    except Exception as error:  # HDF5 reports a damaged file with whatever breaks first
        raise InputError(
            f"{name} cannot be read as netCDF-4 ({error}). It is cut short or damaged; "
            "copy it again."
        ) from None
    if "emf" not in variables:
        raise UnknownFormatError(
            f"{name} is netCDF-4 or HDF5, but not in the EMGS layout: it has no variable emf. "
            "Other layouts, such as those of MTH5 and emg3d, are not read; export a table."
        )
    return file


def _open_classic(raw: bytes, name: str) -> _EmgsFile:
    from scipy.io import netcdf_file

    try:
        with netcdf_file(io.BytesIO(raw), mmap=False) as netcdf:
            return _EmgsFile(name, dict(netcdf._attributes), dict(netcdf.variables))  # noqa: SLF001
    except Exception as error:  # scipy reports a damaged file with whatever breaks first
        raise InputError(
            f"{name} cannot be read as classic netCDF ({error}). It is cut short or damaged; "
            "copy it again."
        ) from None


def _open(raw: bytes, name: str) -> _EmgsFile:
    file = (_open_netcdf_4 if raw.startswith(HDF5) else _open_classic)(raw, name)
    domain = _text(file.attributes.get("domain", b"frequency"))
    if domain.lower() != "frequency":
        raise InputError(f"{name}: its domain is {domain!r}. Only the frequency domain is read.")
    return file


def _text(value: Any) -> str:
    return value.decode("latin-1").strip("\0 ") if isinstance(value, bytes) else str(value)


def _channels(file: _EmgsFile) -> list[str]:
    emf = file.variables["emf"]
    channels = [word.capitalize() for word in _text(getattr(emf, "emf_fieldtype", b"")).split()]
    if not channels or not all(re.fullmatch("[EH][xyz]", channel) for channel in channels):
        raise file.refuse(f"emf_fieldtype names the channels {channels}, not some of Ex ... Hz")
    units = _text(getattr(emf, "emf_units", b"")).split()
    for channel, unit in zip(channels, units, strict=False):
        if re.sub(r"[()^*]", "", unit.lower()) != _UNITS[channel[0]]:
            raise InputError(
                f"{file.name}: {channel} is in {unit!r}. Only fields per unit source moment are "
                "read, E in V/Am^2 and H in 1/m^2; export the file again in these."
            )
    for key in ("emf_sign", "emf_scalefactor"):
        factors = np.atleast_1d(getattr(emf, key, 1)).tolist()
        if any(factor != 1 for factor in factors):
            warn(
                f"{file.name}: {key} is {factors}. The values are read as they stand; check with "
                "the contractor that these factors have been applied."
            )
    return channels


def _length(file: _EmgsFile) -> float:
    length = file.number("dlength")
    if length < 0:
        raise file.refuse(f"dlength is {length:g}")
    return length


def _receiver(file: _EmgsFile) -> dict[str, Any]:
    azimuth, psi, theta = (file.number(key) for key in ("phi", "psi", "theta"))
    if abs(azimuth) > 360:  # these files mark an unknown heading with -1000
        azimuth = np.nan
        warn(
            f"{file.name}: phi is unknown and read as NaN. Set receiver_azimuth, or "
            "estimate it with ct.Noise(heading=...)."
        )
    if psi or theta:
        warn(
            f"{file.name}: the receiver is tilted (psi {psi:g}, theta {theta:g} degrees), and the "
            "axes and signs of these angles are not documented. receiver_dip and receiver_roll "
            "are read as NaN: set them, to 0 if the tilt is negligible or already removed."
        )
    tilt = np.nan if psi or theta else 0.0
    return {
        "receiver": _text(file.attributes.get("recid", b"")) or "1",
        # The exact values, as for the sources, so that the offsets are those of the file.
        "receiver_x": file.numbers("y_r", exact=True)[0],
        "receiver_y": file.numbers("x_r", exact=True)[0],
        "receiver_z": file.number("z_r"),
        "receiver_azimuth": azimuth,
        "receiver_dip": tilt,
        "receiver_roll": tilt,
        "sea_depth": file.number("z_r"),
    }


def _seawater(file: _EmgsFile) -> dict[str, float]:
    conductivity = file.array("sigma_c") if "sigma_c" in file.variables else np.empty(0)
    measured = conductivity[conductivity > 0]
    return {"sea_resistivity": 1 / float(np.median(measured))} if measured.size else {}
