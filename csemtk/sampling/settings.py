"""The settings of a run. With the problem, they alone decide its samples."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from csemtk import _checks as check
from csemtk._limits import MAX_CHAINS, MAX_STEPS, MAX_TEMPERATURES
from csemtk.errors import InputError
from csemtk.sampling.interface import UsualRun
from csemtk.sampling.tempering.swaps import SCHEMES

_ROUND_MICROSECONDS = 150_000
"""The work of a round. A call to an actor on another worker costs about 2,000, or just over 1 %."""
_BURN_IN_ROUNDS = 30
"""At least so many, since the ladder adapts only between rounds."""
CAP = 25
"""A run with a target may take this many times the usual steps, so that one that cannot reach its
target still ends."""
_LADDERS = 4
"""Independent ladders: the fewest chains that Vehtari et al. (2021) advise for R-hat."""
_DRAWS = 4_000
"""Kept of each chain: ten times the effective samples that a verdict asks for."""
_FIRST_SPACING = 1.5
"""The ratio of neighbouring temperatures at the start. Burn-in moves them from there."""
_HOTTEST_AT_FIRST = 1e6
"""Where a long ladder starts, since that spacing would take it to absurd temperatures."""
_HOTTEST_BELOW_THE_PRIOR = 1e4
"""Where the last finite rung starts under ``hottest=inf``: hot enough to swap with the prior."""


@dataclass(frozen=True)
class Settings:
    steps: int
    burn_in: int
    thin: int
    seed: int
    ladders: int
    temperatures: tuple[float, ...]
    """The temperatures of one ladder at the start, in rising order."""
    ladder_rule: str
    """How burn-in moves the temperatures: "fixed", "free", or "span" with the hottest fixed."""
    swaps: str
    chains_per_actor: int
    round_steps: int

    @property
    def rungs(self) -> int:
        return len(self.temperatures)

    @property
    def cold_rungs(self) -> int:
        return self.temperatures.count(1.0)

    @property
    def cooling_steps(self) -> int:
        """A tempered run begins with all chains heated, so that none is stranded at its start."""
        return self.burn_in // 3 if self.rungs > self.cold_rungs else 0

    @property
    def groups(self) -> list[slice]:
        """The chains of a ladder that each actor holds."""
        size = self.chains_per_actor
        return [slice(i, min(i + size, self.rungs)) for i in range(0, self.rungs, size)]

    @property
    def actors(self) -> int:
        return self.ladders * len(self.groups)

    def next_boundary(self, step: int) -> int:
        """The end of the round that holds ``step``: where actors next swap with each other.

        It does not depend on ``steps``, so an extended run equals one that was long at once.
        """
        if step < self.burn_in:
            length = min(self.round_steps, math.ceil(self.burn_in / _BURN_IN_ROUNDS))
            return min((step // length + 1) * length, self.burn_in)
        return step + self.round_steps - (step - self.burn_in) % self.round_steps

    def paced(self, cost: float) -> "Settings":
        """These settings, with rounds that suit a step of ``cost`` microseconds.

        A short run gets shorter ones, or its actors would hardly ever swap with each other.
        """
        worthwhile = int(float(f"{_ROUND_MICROSECONDS / (cost * self.chains_per_actor):.1g}"))
        frequent = max(self.burn_in // 10, 50 * self.thin)
        return replace(self, round_steps=max(1, min(worthwhile, frequent)))


def make_settings(
    *,
    steps: int | None = None,
    capped: bool = False,
    burn_in: int | None = None,
    thin: int | None = None,
    seed: int | None = None,
    ladders: int | None = None,
    temperatures: int | Sequence[float] | None = None,
    hottest: float | None = None,
    swaps: str = "even-odd",
    chains_per_actor: int | None = None,
    round_steps: int = 1,
    usual: UsualRun = UsualRun(),  # noqa: B008 (a tuple)
) -> Settings:
    """Check the user's arguments and fill in the defaults.

    If ``capped``, the steps are only the most that a run with a target may take.
    """
    if steps is None:
        steps = usual.steps * (CAP if capped else 1)
    steps = check.whole("steps", steps, 1, MAX_STEPS)
    expected = min(steps, usual.steps) if capped else steps
    burn_in = (
        expected // usual.burn_in_parts if burn_in is None else check.whole("burn_in", burn_in)
    )
    if thin is None:
        thin = max(expected - burn_in, min(burn_in, steps - burn_in)) // _DRAWS
        thin = max(thin, min(usual.thin, steps - burn_in), 1)
    thin = check.whole("thin", thin, 1)
    if steps // thin <= burn_in // thin:
        raise InputError(
            f"steps={steps:,} with burn_in={burn_in:,} and thin={thin:,} keeps no sample. "
            "steps includes burn-in: raise it, or lower the other two."
        )
    if temperatures is None:
        temperatures = usual.temperatures if hottest is None else UsualRun().temperatures
    ladder, rule = _first_ladder(temperatures, hottest)
    ladders = check.whole("ladders", _LADDERS if ladders is None else ladders, 1)
    if capped:
        require_several_ladders(ladders)
    check.whole("ladders times temperatures", ladders * len(ladder), 1, MAX_CHAINS)
    if chains_per_actor is None:
        # Within an actor all neighbours can swap at every step. But a lone actor uses one core.
        chains_per_actor = len(ladder) if ladders > 1 else math.ceil(len(ladder) / 2)
    return Settings(
        steps,
        burn_in,
        thin,
        secrets.randbits(32) if seed is None else check.whole("seed", seed, 0, 2**63 - 1),
        ladders,
        ladder,
        rule,
        check.choice("swaps", swaps, SCHEMES),
        min(check.whole("chains_per_actor", chains_per_actor, 1), len(ladder)),
        check.whole("round_steps", round_steps, 1),
    )


def require_several_ladders(ladders: int) -> None:
    if ladders == 1:
        raise InputError("A target needs two or more ladders, whose agreement it tests.")


def _first_ladder(
    temperatures: int | Sequence[float], hottest: float | None
) -> tuple[tuple[float, ...], str]:
    if np.ndim(temperatures) > 0:
        if hottest is not None:
            raise InputError("hottest= goes with a count of temperatures, not with a list.")
        given = [each for each in np.ravel(temperatures).tolist() if each != math.inf]
        ladder = np.sort(check.vector("temperatures", given)).tolist()
        check.whole("the count of temperatures", np.size(temperatures), 1, MAX_TEMPERATURES)
        if not ladder or ladder[0] != 1:
            raise InputError(f"The lowest of temperatures must be 1; got {temperatures!r}.")
        return (*ladder, *[math.inf] * (np.size(temperatures) - len(ladder))), "fixed"
    count = check.whole("temperatures", temperatures, 1, MAX_TEMPERATURES)
    if hottest is None:
        top = min(_FIRST_SPACING ** (count - 1), _HOTTEST_AT_FIRST)
        return tuple(np.geomspace(1, top, count).tolist()), "free"
    if count == 1 or (hottest != math.inf and check.number("hottest", hottest) <= 1):
        raise InputError(f"hottest must be above 1, with two or more temperatures; got {hottest}.")
    if hottest == math.inf:
        return (*np.geomspace(1, _HOTTEST_BELOW_THE_PRIOR, count - 1).tolist(), math.inf), "span"
    return tuple(np.geomspace(1, hottest, count).tolist()), "span"
