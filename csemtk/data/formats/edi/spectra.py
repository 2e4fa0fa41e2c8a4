"""Impedances from the cross-spectra of an EDI file, by the remote-reference estimate.

With the electric channels E, the local magnetic ones H and the reference R (H, if there is none),

    Z = <E R*> <H R*>^-1
    var Z_ij = <|E_i - Z_i H|^2> (<H R*>^-* <R R*> <H R*>^-1)_jj / (N - 2)

for N averaged spectra. The estimate is that of Gamble, Goubau and Clarke (1979). Noise in H
biases Z downward unless R is a remote site.
"""

from typing import NamedTuple

import numpy as np

from csemtk.data.formats.edi.blocks import EdiBlock, EdiFile
from csemtk.data.parsing.numerals import to_number
from csemtk.errors import InputError, warn

_SKEW = 5.0  # degrees; sensors that are further off their axes mix the elements of Z by 9 %
_SINGULAR = 1e12  # a condition number at which no digit of the file is left in the inverse
_REMOTE = {"RX": "HX", "RY": "HY", "RHX": "HX", "RHY": "HY", "RRHX": "HX", "RRHY": "HY"}


class Impedances(NamedTuple):
    """Along frequency, in mV/km/nT. A tensor is (frequency, electric axis, magnetic axis)."""

    frequency: np.ndarray
    tensor: np.ndarray
    variance: np.ndarray
    azimuth: np.ndarray


def impedances_of_spectra(file: EdiFile) -> Impedances:
    channels, count = _channels(file)
    electric, magnetic = ([channels[field + axis][0] for axis in "XY"] for field in "EH")
    reference = [channels[f"R{axis}"][0] for axis in "XY"] if "RY" in channels else magnetic
    blocks = file.blocks["SPECTRA"]
    power = np.array([_cross_powers(file.values(block, count**2), count) for block in blocks])

    def between(rows: list[int], columns: list[int]) -> np.ndarray:
        return power[:, rows][:, :, columns]

    def adjoint(matrices: np.ndarray) -> np.ndarray:
        return matrices.conj().swapaxes(1, 2)

    local = np.nan_to_num(between(magnetic, reference), nan=0, posinf=0, neginf=0)
    usable = np.isfinite(between(magnetic, reference)).all(axis=(1, 2))
    usable &= np.linalg.cond(local) < _SINGULAR
    inverse = np.full_like(local, np.nan)
    inverse[usable] = np.linalg.inv(local[usable])
    tensor = between(electric, reference) @ inverse
    residual = (
        between(electric, electric)
        - 2 * tensor @ between(magnetic, electric)
        + tensor @ between(magnetic, magnetic) @ adjoint(tensor)
    )
    spread = adjoint(inverse) @ between(reference, reference) @ inverse
    averaged = np.array([b.number("AVGT", np.nan) * b.number("AVGF", 1.0) for b in blocks])
    freedom = np.where(averaged > 2, averaged - 2, np.nan)
    variance = np.einsum("fii,fjj,f->fij", residual.real, spread.real, 1 / freedom)
    azimuth = _azimuth(file.name, {kind: sensor for kind, (_, sensor) in channels.items()})
    return Impedances(
        np.array([block.number("FREQ", 0.0) for block in blocks]),
        tensor,
        variance,
        np.array([block.number("ROTSPEC", azimuth) for block in blocks]),
    )


def _cross_powers(values: np.ndarray, count: int) -> np.ndarray:
    """<A_i A_j*>. The file has the real parts below the diagonal, and the imaginary ones above."""
    packed = np.where(np.isfinite(values), values, np.nan).reshape(count, count)
    lower = np.tril(packed, -1) + 1j * np.triu(packed, 1).T
    return lower + lower.conj().T + np.diag(packed.diagonal())


def _channels(file: EdiFile) -> tuple[dict[str, tuple[int, EdiBlock]], int]:
    """By kind, each channel's row in the spectra and its sensor; and the count of rows."""
    sensors = {
        _identity(block.options().get("ID", ("", ""))[0]): block
        for block in (*file.blocks.get("HMEAS", ()), *file.blocks.get("EMEAS", ()))
    }
    listed = file.only("=SPECTRASECT").words() if "=SPECTRASECT" in file.blocks else []
    channels: dict[str, tuple[int, EdiBlock]] = {}
    for row, (line, word) in enumerate(listed):
        if (sensor := sensors.get(_identity(word))) is None:
            raise InputError(
                f"{file.name}, line {line}: no >HMEAS or >EMEAS has the ID {word[:40]!r}. Correct "
                "the list of channels, or export the file again with impedances."
            )
        kind = sensor.options().get("CHTYPE", ("", ""))[0].upper()
        # A second HX or HY is the remote reference.
        if kind in _REMOTE or (kind in ("HX", "HY") and kind in channels):
            kind = f"R{kind[-1]}"
        channels.setdefault(kind, (row, sensor))
    needed = ["EX", "EY", "HX", "HY"] + ["RX", "RY"] * bool(channels.keys() & {"RX", "RY"})
    if missing := [kind for kind in needed if kind not in channels]:
        raise InputError(
            f"{file.name} is an EDI file with only spectra, and its >=SPECTRASECT lists no "
            f"{', '.join(missing)}. Export it again with impedances."
        )
    return channels, len(listed)


def _identity(word: str) -> float | str:
    """11.001 and 011.0010 name one channel."""
    number = to_number(word.replace(",", "."))
    return word if number is None else number


def _azimuth(name: str, sensors: dict[str, EdiBlock]) -> float:
    """That of HX, in degrees. The other sensors are expected along it or square to it."""
    azimuth = sensors["HX"].number("AZM", 0.0)
    turns = {"HY": sensors["HY"].number("AZM", azimuth + 90) - 90}
    for kind, quarter in (("EX", 0), ("EY", 90)):
        north, east = (sensors[kind].number(f"{a}2", 0) - sensors[kind].number(a, 0) for a in "XY")
        if north or east:
            turns[kind] = np.degrees(np.arctan2(east, north)) - quarter
    for kind, turn in turns.items():
        if (skew := abs((turn - azimuth + 180) % 360 - 180)) > _SKEW:
            warn(
                f"{name}: {kind} lies {skew:.0f} degrees off the axes of HX. The spectra are read "
                "as if they had been turned onto those axes. If not, export impedances instead."
            )
    return azimuth
