"""Warnings for MT data that no layered earth of the prior gives, before a long run."""

import numpy as np
import xarray as xr

from csemtk.data.amplitude import field_amplitude, field_phase, relative_error
from csemtk.data.checks import words
from csemtk.data.table import MU0
from csemtk.errors import warn

_CLEAR_SIGNAL = 0.3  # relative error; a noisier datum tells nothing of units or conventions
_SLACK = 5.0  # degrees beyond the quadrant, for an earth that is not quite layered
_QUADRANTS = {
    1: "are both 180 degrees off and in the other time convention: use 180 minus each phase",
    2: "are 180 degrees off: add 180 to each phase, or negate both parts of each impedance",
    3: "are in the other time convention: negate each phase or imaginary part, for exp(+iwt)",
}


def warn_of_phases(data: xr.Dataset) -> None:
    """Over any layered earth, the phases of Zxy and of -Zyx lie from 0 to 90 degrees."""
    component = words(data, "component")
    parts = words(data, "quantity") == "imag"
    phase = np.degrees(field_phase(data)) + 180 * (parts & (component == "Zyx"))
    error = np.degrees(relative_error(data))
    clear = (parts | (words(data, "quantity") == "phase")) & (error < np.degrees(_CLEAR_SIGNAL))
    clear &= np.isfinite(phase)
    for name in np.unique(component[clear]):
        rows = clear & (component == name)
        outside = np.abs((phase[rows] + 135) % 360 - 180) > 45 + _SLACK + 2 * error[rows]
        if outside.mean() >= 0.25:
            quadrant = np.bincount((phase[rows][outside] // 90 % 4).astype(int)).argmax()
            warn(
                f"{outside.sum()} of {rows.sum()} phases of {name} lie outside the quadrant from 0 "
                "to 90 degrees, where no layered earth puts them (for Zyx, the phase is that of "
                f"-Zyx). They look as if they {_QUADRANTS[int(quadrant)]}."
            )
        elif rows.sum() > 2 and np.abs(phase[rows]).max() <= np.pi / 2:
            warn(f"No phase of {name} exceeds 1.6 degrees. If they are radians, convert them.")


def warn_of_resistivities(data: xr.Dataset, drawn: np.ndarray) -> None:
    """``drawn`` (draw, row) are the amplitudes of the impedance over models from the prior."""
    amplitude = field_amplitude(data)
    component = words(data, "component")
    clear = (relative_error(data) < _CLEAR_SIGNAL) & (amplitude > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = 2 * np.log10(amplitude / np.clip(amplitude, drawn.min(axis=0), drawn.max(axis=0)))
    for name in np.unique(component[clear]):
        low, high = np.quantile(excess[clear & (component == name)], [0.25, 0.75])
        if max(-low, high) > 0.5:
            size, way = (high, "higher") if high > -low else (-low, "lower")
            warn(
                f"A quarter of the apparent resistivities of {name} are at least {10**size:.2g} "
                f"times {way} than over any model drawn from the prior. Widen its "
                "log10_resistivity, or check the units: an impedance is in ohm, and 1 mV/km/nT is "
                f"{1000 * MU0:.4g} ohm."
            )
