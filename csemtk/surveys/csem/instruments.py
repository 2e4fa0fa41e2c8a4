"""From the rows of a table to the distinct complex fields behind them, and their dipoles."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from csemtk.data.checks import is_reciprocal, words
from csemtk.data.line import ON_THE_FLOOR
from csemtk.data.table import ELLIPSE_COMPONENTS
from csemtk.errors import InputError, warn
from csemtk.physics.dipoles import Dipoles, axes, separation
from csemtk.surveys.quantities import Readings, quantity_codes

_ROUNDING = 1e-3  # m; files hold depths in single precision
_LONGEST_LIFT = 10.0  # m; a wire that must move further is misplaced, and not just tilted


class Fields(NamedTuple):
    """Distinct complex fields, in order of frequency."""

    frequency: np.ndarray
    sources: Dipoles
    receivers: Dipoles
    factor: np.ndarray
    """Turns the field of the dipoles as written into what was measured."""
    readings: Readings


def fields_of(data: xr.Dataset, seafloor: float) -> Fields:
    """The fields of a table whose instruments must all be in a sea of the given depth."""
    component = words(data, "component")
    ellipse = np.isin(component, ELLIPSE_COMPONENTS)
    rows = np.concatenate([np.arange(len(component)), np.flatnonzero(ellipse)])
    axis = np.array(
        ["xyzh".index(name[1]) % 3 for name in component.tolist()] + [1] * ellipse.sum()
    )

    def dipoles(role: str, magnetic: np.ndarray, axis: np.ndarray | int) -> Dipoles:
        x, y, z, azimuth, dip, length = (
            data[f"{role}_{name}"].values[rows].astype(float)
            for name in ("x", "y", "z", "azimuth", "dip", "length")
        )
        roll = data.receiver_roll.values[rows] if role == "receiver" else 0 * dip
        direction = axes(azimuth, dip, roll)[np.arange(len(rows)), axis]
        length = np.where(magnetic[rows], 0.0, length)
        placed = Dipoles(np.column_stack([x, y, z]), direction, length, magnetic[rows])
        return _in_the_sea(placed, role, words(data, role)[rows], seafloor)

    sources = dipoles("source", words(data, "source_type") == "magnetic", 0)
    receivers = dipoles("receiver", np.char.startswith(component, "B"), axis)
    if (touching := separation(sources, receivers) < _ROUNDING).any():
        raise InputError(
            f"In row {rows[touching.argmax()]} the receiver touches the source, where the field is "
            "infinite. Zero offset needs a difference in depth."
        )

    frequency = data.frequency.values[rows].astype(float)
    swapped = is_reciprocal(data)[rows] & (sources.magnetic != receivers.magnetic)
    key = np.column_stack([frequency, swapped, *sources, *receivers])
    _, first, field = np.unique(key, axis=0, return_index=True, return_inverse=True)
    first_field = field.ravel()[: len(component)].copy()
    second_field = first_field.copy()
    second_field[ellipse] = field.ravel()[len(component) :]
    # By reciprocity, B of an electric source is E of a magnetic one over i omega.
    i_omega = 2j * np.pi * frequency
    factor = np.where(swapped, np.where(sources.magnetic, 1 / i_omega, i_omega), 1)
    observed = data.value.values.astype(float)
    readings = Readings(
        quantity_codes(words(data, "quantity")), first_field, second_field, observed
    )
    return Fields(
        frequency[first], sources.take(first), receivers.take(first), factor[first], readings
    )


def _in_the_sea(dipoles: Dipoles, role: str, names: np.ndarray, seafloor: float) -> Dipoles:
    depth = dipoles.position[:, 2]
    reach = dipoles.length * np.abs(dipoles.direction[:, 2]) / 2
    inside = np.clip(depth, reach, seafloor - reach)
    lift = np.abs(inside - np.minimum(depth, seafloor))
    problems = {
        f"is below the seafloor at {seafloor:g} m": depth > seafloor + ON_THE_FLOOR,
        "is above sea level (z runs down from it)": depth < -_ROUNDING,
        f"is a tilted wire that reaches out of the {seafloor:g} m of sea": (lift > _LONGEST_LIFT)
        | (2 * reach > seafloor),
    }
    for problem, bad in problems.items():
        if bad.any():
            row = bad.argmax()
            raise InputError(
                f"The {role} {str(names[row])!r} at a depth of {depth[row]:g} m {problem} "
                f"({len(set(names[bad]))} of {len(set(names))} {role}s). Check the sea's depth, or "
                "give bathymetry=, or select the instruments of one depth. Land is ct.Sea(0)."
            )
    if (lift > _ROUNDING).any():
        warn(
            f"The wire of the {role} {str(names[lift.argmax()])!r} reaches out of the sea, and is "
            f"modelled {lift.max():.2g} m away, just inside it. Set {role}_length to 0 for points."
        )
    return dipoles._replace(position=np.column_stack([dipoles.position[:, :2], inside]))
