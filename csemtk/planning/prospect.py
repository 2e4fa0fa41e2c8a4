"""A `Prospect` as the target of a study: the fields of its usual body, and of draws from it.

The survey's own physics gives the background, and thin sheets give what a body adds. Under a
section, that is worked out in the column at the body's centre, and scaled to the section's fields.
"""

import copy
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from csemtk.data.line import Line, line_of
from csemtk.earth.profile import Profile
from csemtk.earth.prospects.body import DEPTH, NAMES, SIZE, TAU, Body
from csemtk.earth.prospects.prior import Prospects
from csemtk.earth.prospects.prospect import Prospect
from csemtk.earth.prospects.ranges import Range
from csemtk.errors import InputError, warn
from csemtk.physics.dipoles import Dipoles
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.planning.trials import NUDGE, Change, TrialEarth
from csemtk.surveys.csem.survey import CSEM
from csemtk.surveys.prospects.completion import completed
from csemtk.surveys.prospects.sheets import COARSEST_STEP, Sheets, bounded_ratio, lay_out, levelled
from csemtk.surveys.section.placement import ocean_of
from csemtk.surveys.section.survey import CSEM2D

DRAWS = 100  # bodies; they fix a share to 0.05 or better
_LOG_REACH = 4.0  # of tau, either way from the usual one: beyond every strength that is tried
_NULL = 0.01  # a field under this share of what a body adds to it is taken to be a null


class Placed(NamedTuple):
    """A prospect under a survey, in the axes of the survey's line."""

    body: Body
    pairs: Pairs
    factor: np.ndarray
    """Turns the fields of the pairs into the survey's."""
    ocean: Ocean
    across: float

    @property
    def span(self) -> tuple[float, float]:
        """The top and the base of the usual body, m below sea level."""
        depth, thickness = (self.body.ranges[name].usual for name in ("depth", "thickness"))
        return depth - thickness / 2, depth + thickness / 2


def place(prospect: Prospect, survey: CSEM | CSEM2D) -> Placed:
    if isinstance(survey, CSEM2D):
        line, seafloor, fields = survey._line, survey.bathymetry, survey._fields
        pairs = survey._pairs
    elif survey.sea.seafloor:
        line, seafloor = line_of([survey.data]), Profile((0.0,), (survey.sea.seafloor,))
        fields = survey._sounding.fields
        pairs = Pairs(fields.frequency, *(_turned(each, line) for each in fields[1:3]))
    else:
        raise InputError("A ct.Prospect needs a sea. On land, give a ct.LayeredModel as target.")
    ocean, unknown = ocean_of(survey.sea, seafloor), np.full(len(fields.factor), np.nan)
    prior = completed(Prospects(prospect), line, pairs, ocean, unknown, survey.data)
    return Placed(prior._under(seafloor)._bodies[0], pairs, fields.factor, ocean, prior._across)


def _turned(dipoles: Dipoles, line: Line) -> Dipoles:
    c, s = line.direction
    turn = np.array([[s, c, 0], [-c, s, 0], [0, 0, 1]])
    return dipoles._replace(
        position=dipoles.position @ turn - [0, line.start, 0], direction=dipoles.direction @ turn
    )


class ProspectTrials:
    """``barren`` gives the fields of a changed background; ``column`` is that under the body."""

    def __init__(
        self,
        placed: Placed,
        column: TrialEarth,
        barren: Callable[[Change], np.ndarray],
        is_layered: bool,
    ) -> None:
        self._placed, self._column, self._is_layered = placed, column, is_layered
        self._solve, self._usual = barren, _usual_body(placed.body)
        self._barren: dict[Change, np.ndarray] = {}
        self._unchanged = self._sheets(self._usual, None)
        self.tau = placed.body.ranges["tau"].usual
        self.has_ranges = any(each.low < each.high for each in placed.body.ranges.values())
        _warn_if_coarse(placed)

    def fields(self, strength: float, change: Change = None, lowered: bool = False) -> np.ndarray:
        """Of the usual body, with its tau multiplied by ``strength``."""
        if change not in self._barren:
            self._barren[change] = self._solve(change)
        if not strength:
            return self._barren[change]
        normal = np.zeros(SIZE)
        normal[TAU] = special.ndtri(0.5 + np.log(strength) / (2 * _LOG_REACH))
        normal[DEPTH] = special.ndtri(0.75 if lowered else 0.5)
        sheets = self._unchanged if change is None else self._sheets(self._usual, change)
        return self._with_body(self._barren[change], sheets, normal)

    def draws(self) -> Iterator[np.ndarray]:
        """The fields of bodies from the prospect's prior: the same ones at every call."""
        sheets, barren = self._sheets(self._placed.body, None), self.fields(0.0)
        for normal in np.random.default_rng(0).standard_normal((DRAWS, SIZE)):
            yield self._with_body(barren, sheets, normal)

    def _sheets(self, body: Body, change: Change) -> Sheets:
        placed, [tops] = self._placed, self._column.tops
        layers = np.vstack([tops - tops[0], self._column.resistivity(0.0, change)[:, 0]])
        layers = layers[:, np.diff(tops, append=np.inf) > 0]
        return Sheets(placed.pairs, placed.ocean, [body], placed.across, layers)

    def _with_body(self, barren: np.ndarray, sheets: Sheets, normal: np.ndarray) -> np.ndarray:
        factor = self._placed.factor
        added = sheets.anomaly(normal[None], np.ones(1)).scattered.fields * factor
        if self._is_layered:
            return barren + added
        return barren + added * bounded_ratio(barren, sheets.primary * factor, _NULL * abs(added))


def _usual_body(body: Body) -> Body:
    """With every median fixed. Its depth may be lowered, and its tau scaled."""
    usual, medians = copy.copy(body), {name: body.ranges[name].usual for name in NAMES[2:]}
    usual.leeway, depth, tau = np.zeros(2), medians["depth"], medians["tau"]
    usual.ranges = {name: Range(each, each, "uniform") for name, each in medians.items()} | {
        "depth": Range(depth - 2 * NUDGE, depth + 2 * NUDGE, "uniform"),
        "tau": Range(tau / np.exp(_LOG_REACH), tau * np.exp(_LOG_REACH), "log-uniform"),
    }
    return usual


def _warn_if_coarse(placed: Placed) -> None:
    body, pairs, _, ocean, across = placed
    seafloor = float(ocean.floor(body.centre[1]))
    step = lay_out(levelled(pairs, ocean, seafloor, across)[0], ocean, [body], across)[0]
    burial = body.ranges["depth"].usual - seafloor
    if step > COARSEST_STEP * burial:
        warn(
            f"The prospect {body.name!r} may be so large that its nodes lie {step:.0f} m apart, "
            f"and it is only {burial:.0f} m below the seafloor. Its anomaly may be wrong. Give it "
            "smaller sizes; or, if it is larger than the offsets, give a ct.LayeredModel as target."
        )
