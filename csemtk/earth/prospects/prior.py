"""The prior of reservoirs as objects."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from csemtk import _checks as check
from csemtk._compile import implements
from csemtk._limits import MAX_PROSPECTS
from csemtk.earth.cells import Cells, GridPrior
from csemtk.earth.field.prior import RandomField, StandardNormal
from csemtk.earth.prior import Seafloor
from csemtk.earth.profile import as_profile
from csemtk.earth.prospects.body import LEAST_COVER, SIZE, Body, Frame
from csemtk.earth.prospects.model import CutRows, ProspectModel, beds_at
from csemtk.earth.prospects.moves import Earth, Parts, prospect_moves
from csemtk.earth.prospects.outline import MappedOutline
from csemtk.earth.prospects.prospect import Prospect
from csemtk.errors import InputError
from csemtk.sampling.interface import Problem, UsualRun, log_prior

ERROR_DRAWS = 40
"""The backgrounds from which the linearisation's own error is learnt, and so the standard normal
numbers of that error. Its leading directions stand out among so many, and each costs a solution."""

_USUAL_SWEEPS = 600
"""Of each chain. A sample is stored after each, worth about a third of an independent one."""
_BURN_IN_PARTS = 10
"""Chains start at an optimum, so burn-in need only tune some sixty trajectories."""
_PLACES_AT_ONCE = 32
"""Each takes 400 bytes for every sample of a block."""


class Presence(NamedTuple):
    """The prior of the entries that say which prospects are present."""

    start: int
    chances: np.ndarray

    def draw_into(self, rng: np.random.Generator, state: np.ndarray) -> None:
        count = len(self.chances)
        state[self.start : self.start + count] = rng.random(count) < self.chances


@implements(log_prior, Presence)
def _log_prior(prior: Presence, state: np.ndarray) -> float:
    total = 0.0
    for number, chance in enumerate(prior.chances):
        total += math.log(chance if state[prior.start + number] else 1 - chance)
    return total


class Prospects(GridPrior):
    """A prior of reservoirs that end: thin resistors with outlines, in a smooth background.

    Use it with `CSEM2D`. Whether each prospect is present is sampled by reversible jump, and the
    background is integrated out, so a run converges in minutes.

    Parameters
    ----------
    prospects : Prospect or list of them
        Up to 8, with different names. Either all have ``width=math.inf``, or none.
    background : RandomField, optional
        The earth without them. The default is anisotropic and smooth, and takes its extent and
        its median from the survey; ``post.prior.background`` shows it.
    line : list of float, optional
        Where the survey's line lies. A run sets it.

    Attributes
    ----------
    prospects, background
        As given, or as a run has completed them.

    Examples
    --------
    >>> prior = ct.Prospects([ct.Prospect("North", at=5000, depth=(1900, 2400))])
    >>> [each.name for each in prior.prospects]
    ['North']
    """

    _POSTERIOR = "prospects.ProspectPosterior"

    def __init__(
        self,
        prospects: Prospect | Sequence[Prospect],
        background: RandomField | None = None,
        *,
        line: Sequence[float] | None = None,
    ) -> None:
        given: Any = prospects if isinstance(prospects, list | tuple) else [prospects]
        self.prospects: list[Prospect] = list(given)
        check.whole("The count of prospects", len(self.prospects), 1, MAX_PROSPECTS)
        for each in self.prospects:
            check.instance("Each prospect", each, Prospect, "a ct.Prospect(name, depth=...)")
        names = [each.name for each in self.prospects]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise InputError(f"Two prospects are named {min(repeated)!r}. Rename one.")
        if len({each._endless for each in self.prospects}) > 1:
            raise InputError(
                "Either all prospects have width=math.inf, or none. Give the wide ones a width "
                "such as 8000: from 5 km on, a line sees little difference."
            )
        if background is not None:
            check.instance("background", background, RandomField, "a ct.RandomField(...)")
        self.background = background
        self._frame = None if line is None else Frame(*check.vector("line", line).tolist())

    @property
    def _field(self) -> RandomField:
        if self.background is None or self._frame is None:
            raise InputError(
                "ct.Prospects takes its line and its background from a ct.CSEM2D survey. Invert "
                "with one, or give it to draw()."
            )
        return self.background

    @property
    def distance(self) -> tuple[float, float]:  # type: ignore[override]
        """The range along the line that its background describes, m."""
        return self._field.distance

    @property
    def depth(self) -> tuple[float, float]:  # type: ignore[override]
        """The range below sea level that its background describes, m."""
        return self._field.depth

    @property
    def anisotropic(self) -> bool:  # type: ignore[override]
        """Whether its background has two resistivities."""
        return self._field.anisotropic

    def draw(self, survey: Any, seed: int | None = None) -> ProspectModel:
        """Return one earth from the prior, as the survey's ``simulate`` takes it.

        Parameters
        ----------
        survey : CSEM2D
            It gives the line, the seafloor, and any background that was left out.
        seed : int, optional
            By default a fresh one.

        Returns
        -------
        callable
            From a distance in m to the `LayeredModel` there.
        """
        if not hasattr(survey, "_completed"):
            raise InputError(f"survey must be a ct.CSEM2D; got {type(survey).__name__}.")
        prior = survey._completed(self, [survey])._under(survey._seafloor)
        rng = np.random.default_rng(None if seed is None else check.whole("seed", seed))
        return prior._model(prior._alone(prior._seafloor).draw(rng))

    def _on_line(
        self,
        frame: Frame,
        background: Callable[[], RandomField],
        to_data_frame: Callable[[MappedOutline], np.ndarray],
    ) -> "Prospects":
        """A copy on a run's line, with a background and with outlines in the data's frame."""
        prospects = [copy.copy(each) for each in self.prospects]
        for each in prospects:
            if isinstance(each._outline, MappedOutline):
                each._outline = to_data_frame(each._outline)
        return Prospects(prospects, self.background or background(), line=frame)

    def _under(self, seafloor: Seafloor) -> Self:
        placed = super()._under(seafloor)
        vars(placed).pop("_bodies", None)
        placed.background = self._field._under(seafloor)
        for body in placed._bodies:
            _check_burial(body)
        return placed

    @cached_property
    def _bodies(self) -> list[Body]:
        """Its prospects, placed on its line and under its seafloor."""
        seafloor = as_profile("The seafloor", self._seafloor)
        return [Body(each, self._line, seafloor) for each in self.prospects]

    @property
    def _line(self) -> Frame:
        """The line of its run."""
        assert self._frame is not None
        return self._frame

    @property
    def _across(self) -> float:
        """The x of the line in its own axes, m."""
        return self._line.across

    def _cells(self) -> Cells:
        """Of the background."""
        return self._field._cells()

    @property
    def _parts(self) -> Parts:
        count, start = len(self.prospects), self._cells().size + ERROR_DRAWS
        end = start + count * SIZE
        return Parts(slice(0, start), slice(start, end), slice(end, end + count))

    def _value_range(self) -> tuple[float, float]:
        low, high = self._field._value_range()
        strongest = (b.ranges["tau"].high / b.ranges["thickness"].low for b in self._bodies)
        return low, max(high, math.log10(10**high + max(strongest)))

    def _join(self, problem: Problem, seafloor: Any) -> Earth:
        parts, count, add = self._parts, len(self.prospects), problem.layout.add
        add(
            "normal", "1", **dict(zip(("field", "column", "row"), self._cells().shape, strict=True))
        )
        add("error_normal", "1", error_draw=ERROR_DRAWS)
        add("prospect_normal", "1", prospect=count, shape_number=SIZE)
        add("present", "1", prospect=count)
        earth = Earth(parts, [each.chance for each in self.prospects])
        for density in (
            StandardNormal(parts.present.start),
            Presence(parts.present.start, np.array(earth.chances)),
        ):
            problem.priors.append(density)
            problem.starters.append(density.draw_into)
        problem.moves += prospect_moves(earth, self.prospects[0]._endless)
        sweep = round(sum(move.weight for move in problem.moves))
        problem.usual = UsualRun(
            steps=_USUAL_SWEEPS * sweep,
            burn_in_parts=_BURN_IN_PARTS,
            temperatures=1,
            cheap_moves=True,
            thin=sweep,
        )
        return earth

    def _prepare(self, problem: Problem) -> dict[str, np.ndarray]:
        state = problem.draw(np.random.default_rng(0))
        state[: self._parts.present.stop] = 0
        for centre in problem.centres:
            centre(state)
        if not problem.approximations:
            raise InputError("ct.Prospects needs a ct.CSEM2D survey.")
        return problem.approximations[0].settle(state[None])

    def _model(self, state: np.ndarray) -> ProspectModel:
        cells, parts, state = self._cells(), self._parts, np.array(state)
        values, present = cells.values(state[: cells.size]), state[parts.present]
        normal = parts.normal(state)
        return ProspectModel(cells, values, self._bodies, normal, present, self._across)

    def _columns(
        self, samples: Mapping[str, np.ndarray], distances: np.ndarray, direction: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        across = np.full(len(distances), self._across)
        return self._columns_beside(samples, across, distances, direction)

    def _columns_beside(
        self,
        samples: Mapping[str, np.ndarray],
        across: np.ndarray,
        along: np.ndarray,
        direction: int,
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """`_columns` at places on the line or off it. The background is the same across it."""
        cells, count = self._cells(), len(samples["present"])
        values = cells.values(samples["normal"].reshape(count, cells.size))[:, direction]
        for first in range(0, len(along), _PLACES_AT_ONCE):
            x, y = (each[first : first + _PLACES_AT_ONCE] for each in (across, along))
            each = beds_at(self._bodies, samples["prospect_normal"], samples["present"], x, y)
            for faces, shares, beds in zip(cells.faces(y), cells.blend(y), each, strict=True):
                layers = CutRows.of(np.tile(faces, (count, 1)), beds)
                yield layers.tops[:, 1:], np.log10(layers.resistivity(shares @ values))

    def _arguments(self) -> dict[str, Any]:
        return {"prospects": self.prospects, "background": self.background, "line": self._frame}

    def __repr__(self) -> str:
        background = "" if self.background is None else f", background={self.background!r}"
        return f"Prospects({self.prospects!r}{background})"


def _check_burial(body: Body) -> None:
    distance = body.centre[1] + body.leeway[1] * np.linspace(-1, 1, 41)
    depth, thickness = body.ranges["depth"], body.ranges["thickness"]
    cover = depth.low - thickness.low / 2 + body.deepening(distance) - body.seafloor.at(distance)
    if cover.min() < LEAST_COVER:
        worst = distance[cover.argmin()]
        raise InputError(
            f"The prospect {body.name!r} has depth={depth.stated}, but the seafloor lies at "
            f"{body.seafloor.at(worst):.0f} m, {worst:.0f} m along the line. Depths are below sea "
            f"level, and a prospect needs {LEAST_COVER:g} m of rock above it."
        )
