"""The priors that a `Noise` puts on the instruments of one survey."""

import copy
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.checks import RECEIVER_ANGLES, is_reciprocal, words
from csemtk.data.options import listing
from csemtk.data.preparation.selection import receiver_names
from csemtk.errors import InputError, warn
from csemtk.surveys.noise.model import INSTRUMENT_ERRORS, UNKNOWN, Noise

_WIDEST_CLOCK = 1 / 6  # periods: three deviations then stay within half a period


class Instruments(NamedTuple):
    """An instrument is a receiver; or, under a static shift, one mode of a site."""

    names: list[str]
    of_row: np.ndarray
    width: np.ndarray
    """Prior deviations (instrument, 2): of the natural log of its factor, and of its clock in s."""
    heading: np.ndarray
    """Prior deviation in degrees; infinite for a heading that is unknown."""


def instruments_of(noise: Noise, data: xr.Dataset) -> Instruments | None:
    """None if no instrument of these data has an error."""
    if not noise._instrument_errors():
        return None
    receiver = label = receiver_names(data)
    if noise.static_shift is not None:
        label = np.char.add(np.char.add(receiver, ", "), words(data, "component"))
    of_row, names = pd.factorize(label)
    owners = receiver[np.unique(of_row, return_index=True)[1]].tolist()

    def widths(kind: str) -> np.ndarray:
        given = getattr(noise, kind)
        each = (given.get(name) if isinstance(given, dict) else given for name in owners)
        return np.array([math.inf if width == UNKNOWN else width or 0.0 for width in each])

    gain, clock, heading, shift = map(widths, INSTRUMENT_ERRORS)
    cycles = pd.Series(data.frequency.values).groupby(of_row).min().to_numpy() * clock
    if (cycles > _WIDEST_CLOCK).any():
        worst = int(cycles.argmax())
        raise InputError(
            f"clock={clock[worst]:g} s is {cycles[worst]:.2g} periods of the lowest frequency of "
            f"the receiver {owners[worst]!r}, so whole periods could not be told apart. It is in "
            f"seconds, and can be at most {_WIDEST_CLOCK * clock[worst] / cycles[worst]:.3g} here."
        )
    width = np.column_stack([gain + math.log(10) * shift, clock])
    if not (width.any() or heading.any()):
        return None
    return Instruments([str(name) for name in names], of_row.astype(np.int64), width, heading)


def warn_of_other_names(noise: Noise, data: xr.Dataset) -> None:
    """A sounding may share its `Noise` with the other receivers of a survey."""
    present = set(receiver_names(data).tolist())
    for kind, given in noise._instrument_errors().items():
        absent = [name for name in given if name not in present] if isinstance(given, dict) else []
        if absent and (len(present) > 1 or len(absent) == len(given)):
            warn(
                f"{kind}= names the receivers {listing(map(repr, absent))}, but these data have "
                f"{listing(map(repr, sorted(present)))}. Those it omits have no such error."
            )


def free_unknown_headings(
    data: xr.Dataset, noise: Noise | None
) -> tuple[xr.Dataset, Noise | None, list[str]]:
    """Restate a NaN azimuth as 0, with a prior that says it is unknown. Also returns cautions."""
    unknown = np.isnan(data.receiver_azimuth.values) & ~is_reciprocal(data)
    if not isinstance(noise, Noise) or noise.heading is None or not unknown.any():
        return data, noise, []
    names = receiver_names(data)
    noise = copy.copy(noise)
    cautions = []
    given = noise.heading
    stated = given if isinstance(given, dict) else dict.fromkeys(names.tolist(), given)
    noise.heading = stated | dict.fromkeys(names[unknown].tolist(), UNKNOWN)
    tilted = unknown & np.isnan(data.receiver_dip.values + data.receiver_roll.values)
    if tilted.any():
        cautions.append(
            f"The tilts of the receivers {listing(names[tilted])} are unknown too. Only their "
            "headings are estimated: they are taken to be level. Leave out their Ez and Bz."
        )
    filled = {
        name: data[name].copy(data=np.where(unknown & np.isnan(data[name].values), 0, data[name]))
        for name in RECEIVER_ANGLES
    }
    return data.assign(filled), noise, cautions
