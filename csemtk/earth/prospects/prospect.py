"""What an interpreter knows of one prospect before the CSEM data."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from csemtk import _checks as check
from csemtk.earth.profile import Profile, as_profile
from csemtk.earth.prospects.outline import MappedOutline, as_outline
from csemtk.earth.prospects.ranges import Range, as_range
from csemtk.errors import InputError

Uncertain: TypeAlias = float | Sequence[float] | Mapping[str, float]

USUAL_LENGTH = (2000.0, 9000.0)
USUAL_WIDTH = (1000.0, 6000.0)
"""m. Smaller bodies are seldom seen, and wider ones look like 2-D bodies."""
_PLAUSIBLE = {
    "length": (100.0, 60_000.0, "m"),
    "width": (100.0, 60_000.0, "m"),
    "depth": (50.0, 15_000.0, "m below sea level"),
    "thickness": (0.5, 600.0, "m"),
    "tau": (1.0, 1e7, "ohm-m^2"),
}
"""Beyond these a number is in another unit, or the body is no thin resistor."""


class Prospect:
    """A place where there may be a reservoir: a thin resistor with an outline.

    Each size may be one number, which fixes it; a pair of bounds, which is uniform for a depth or
    an azimuth and log-uniform otherwise; or ``{"p90": low, "p10": high}``, which is log-normal.
    The data can bend the outline, and tau varies over it. Give it to `Prospects`.

    Parameters
    ----------
    name : str
        What results call it.
    depth : float, pair or dict
        Of its middle, m below sea level.
    at : (float, float) or float, optional
        The x and y of its centre in the data's frame, or a distance on the line, m. By default it
        may be anywhere along the line, and up to its usual width to either side.
    within : float, optional
        How far the centre may be from there, m. By default a quarter of the usual length.
    length, width : float, pair or dict, optional
        The axes of its ellipse, m; by default 2 to 9 km and 1 to 6 km. ``width=math.inf`` is a 2-D
        body, which does not end across the line.
    azimuth : float or pair, optional
        Of the length, in degrees from x towards y. By default the length lies along the line.
    outline : path, array or shapely.Polygon, optional
        A polygon from seismic, in place of ``at``, ``within``, ``length``, ``width`` and
        ``azimuth``: a GeoJSON file, or vertices (x, y) in the data's frame, m.
    thickness : float, pair or dict
        The gross thickness, m.
    tau : float, pair or dict
        The mean over its area of its own transverse resistance, without the background, ohm-m^2.
    chance : float
        That a resistor is there at all, before the data.
    horizon : optional
        A horizon to which it runs parallel, as for `RandomField`. ``depth`` is then that under
        ``at``, or under the middle of where it may be. By default it is level.

    Examples
    --------
    >>> ct.Prospect("North", at=(300, 200), depth=(1900, 2400), tau={"p90": 1000, "p10": 20_000})
    ... # doctest: +ELLIPSIS
    Prospect('North', depth=(1900.0, 2400.0), at=(300.0, 200.0), ...)
    """

    _ranges: dict[str, Range]
    """The prior of each of its numbers that is stated, by name."""
    _at: Any
    """Its centre: a distance along the line, or an x and a y, m. None if not stated."""
    _within: float | None
    """How far its centre may be from `_at`, m."""
    _outline: MappedOutline | np.ndarray | None
    """Its outline, if one is given: on the map, or as vertices in the data's frame."""
    _horizon: Profile | None
    """The horizon that it follows, if one is given."""

    def __init__(
        self,
        name: str,
        *,
        depth: Uncertain,
        at: float | Sequence[float] | None = None,
        within: float | None = None,
        length: Uncertain | None = None,
        width: Uncertain | None = None,
        azimuth: float | Sequence[float] | None = None,
        outline: Any = None,
        thickness: Uncertain = (10.0, 200.0),
        tau: Uncertain = (500.0, 30_000.0),
        chance: float = 0.5,
        horizon: Any = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A prospect's name must be some text, such as 'North'; got {name!r}.")
        self.name = name
        self.chance = check.number(self._label("chance"), chance)
        if not 0 < self.chance <= 1:
            raise InputError(
                f"{self._label('chance')} must be above 0 and at most 1; got {chance}."
            )
        self._horizon = None if horizon is None else as_profile(self._label("horizon"), horizon)
        self._ranges = {
            "depth": self._range("depth", depth, "uniform"),
            "thickness": self._range("thickness", thickness),
            "tau": self._range("tau", tau),
        }
        self._at = None
        self._within = None
        self._outline = None
        if outline is None:
            self._take_ellipse(at, within, length, width, azimuth)
        elif any(each is not None for each in (at, within, length, width, azimuth)):
            raise InputError(
                f"{self._label('outline')} takes the place of at, within, length, width and "
                "azimuth. Leave those out."
            )
        else:
            self._outline = as_outline(self._label("outline"), outline)

    def _take_ellipse(self, at: Any, within: Any, length: Any, width: Any, azimuth: Any) -> None:
        ranges = self._ranges
        ranges["length"] = self._range("length", USUAL_LENGTH if length is None else length)
        # A store's JSON has no number for infinity.
        if isinstance(width, float | str) and width in (math.inf, "inf"):
            ranges["width"] = Range(math.inf, math.inf, "uniform")
            if azimuth is not None:
                raise InputError(f"{self._label('azimuth')}: a 2-D body lies square to the line.")
        else:
            ranges["width"] = self._range("width", USUAL_WIDTH if width is None else width)
        if azimuth is not None:
            numbers = check.finite(self._label("azimuth"), azimuth)
            ranges["azimuth"] = as_range(self._label("azimuth"), numbers.tolist(), "uniform")
        if at is None:
            if within is not None:
                raise InputError(f"{self._label('within')} needs at=, from which it is measured.")
            return
        place = check.finite(self._label("at"), at)
        if place.shape not in ((), (2,)):
            raise InputError(f"{self._label('at')} must be (x, y) or one distance; got {at!r}.")
        self._at = tuple(place.tolist()) if place.ndim else float(place)
        within = ranges["length"].usual / 4 if within is None else within
        self._within = check.number(self._label("within"), within)
        if self._within < 0:
            raise InputError(f"{self._label('within')} cannot be negative; got {within!r}.")

    def _label(self, argument: str) -> str:
        return f"The {argument} of the prospect {self.name!r}"

    def _range(self, argument: str, value: Any, kind: str = "log-uniform") -> Range:
        found, (least, most, unit) = (
            as_range(self._label(argument), value, kind),
            _PLAUSIBLE[argument],
        )
        if found.low < least or found.high > most:
            raise InputError(
                f"{self._label(argument)} must lie from {least:g} to {most:g} {unit}; "
                f"got {value!r}."
            )
        return found

    @property
    def _endless(self) -> bool:
        """Whether it has no end across the line."""
        return "width" in self._ranges and self._ranges["width"].low == math.inf

    def _arguments(self) -> dict[str, Any]:
        stated = {name: each.stated for name, each in self._ranges.items()}
        given = {"depth": stated["depth"], "at": self._at, "within": self._within} | stated
        given |= {"width": "inf"} if self._endless else {}
        given |= {"outline": self._outline, "chance": self.chance, "horizon": self._horizon}
        return {"name": self.name} | {k: v for k, v in given.items() if v is not None}

    def __repr__(self) -> str:
        shown = {name: repr(value) for name, value in self._arguments().items()}
        shown |= {"width": "inf"} if self._endless else {}
        if isinstance(self._outline, MappedOutline):
            shown["outline"] = repr(self._outline.path)
        elif self._outline is not None:
            shown["outline"] = f"<{len(self._outline)} vertices>"
        shown |= {"horizon": f"<{self._horizon}>"} if self._horizon else {}
        name = shown.pop("name")
        return f"Prospect({name}, {', '.join(f'{key}={text}' for key, text in shown.items())})"
