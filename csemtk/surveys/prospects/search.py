"""The central models, and each prospect's best fits: Gauss-Newton, from several starts.

Each round linearises the background, finds the best prospects with it integrated out, and steps
towards the background that goes with them. The errors are loosened at first.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from csemtk.earth.cells import Cells
from csemtk.earth.prospects.body import NAMES, SIZE
from csemtk.earth.prospects.moves import Earth, OneProspect
from csemtk.earth.prospects.proposals import KNOTS, VALLEY_AXES, Optima, Valley
from csemtk.sampling.adaptation.randomised_optima import find_optimum
from csemtk.sampling.differentiable import CURVATURE, LocalMisfit
from csemtk.surveys.prospects.expansion import Expansion, HeldBackground

_FIRST_BETA = 0.003
_TIGHTENING = 4.0
"""Of the likelihood's weight in each round, until it is 1: errors that are 18 times too large at
first, and halve."""
_CHEAP_ROUNDS = 14
_ACCURATE_ROUNDS = 12
"""At most; about nine and two are usual. A search that has not settled is left to the audit."""
_BACKGROUND_ROUNDS = 2
"""The first rounds have no prospects, which would soak up what any background leaves at first."""
_SECOND_DRAFT = 5
"""By this round the earth is near enough to its end for the cheap mesh to carry its fields on."""
_NEAR = 20.0
_SETTLED = 8.0
"""nats. A cheap round, or an accurate one, that expects to gain less is the last of its kind. Its
step is still taken, and samples lie some fifty from the optimum."""
_SHRINKAGE = 2.5
_GROWTH = 1.5
_WELL_PREDICTED = 0.5
"""A step that loses is taken back, and the longest step shrinks. It grows again after a step that
keeps this share of the gain that it promised."""
_SHORTEST_STEP = 0.02
"""In log10 resistivity. If so short a step still loses, the meshes can do no more."""
_PROSPECT_DAMPING = 10.0
"""The damping at which a prospect takes half of its step: about its precision in a valley."""
_LONGEST_STEP = 0.4
"""In log10 resistivity, of any cell in one round: about as far as the fields are linear."""
_CLEARLY_THERE = 10.0
"""nats. A prospect with less evidence is left out of the centre. Its fields are then so weak that
the barren centre serves it too, and one centre compares the two more exactly than two would."""
_TRIED = 24
"""Draws from the prior, of which some overlap any resistor within a prospect's bounds."""
_STARTS = 2
"""The best of them, from which it is optimised. Nearly all starts end in one valley."""
_OPTIMUM_TOLERANCE = 0.3
"""nats, gained by the last step of a prospect's optimisation."""
_BIRTHS = 48
"""Tried from the barren state, to tell how easily a chain leaves it."""


class Optimum(NamedTuple):
    normal: np.ndarray
    factor: np.ndarray
    """Upper triangular R, where R^T R is the Hessian with the prior's."""
    log_bayes_factor: float
    """Against the prospect's absence, by Laplace's approximation."""


class _AcrossTheValley(NamedTuple):
    """A `DifferentiableLikelihood` of a prospect at one place along its valley."""

    term: OneProspect
    place: float

    def local(self, state: np.ndarray, order: int, perturbation_seed: int | None) -> LocalMisfit:
        local = self.term.local(np.r_[self.place, state] @ VALLEY_AXES, order, None)
        gradient, rows = (each @ VALLEY_AXES[1:].T if len(each) else each for each in local[2:4])
        return local._replace(gradient=gradient, rows=rows)


class Search:
    """For one prospect, with the others as they are in ``state``."""

    def __init__(self, expansion: Expansion, state: np.ndarray, prospect: int, beta: float) -> None:
        held, parts, state = HeldBackground(expansion, beta), expansion.parts, state.copy()
        state[parts.present][prospect] = 0
        self._absent = held.local(state, prospect, 0).misfit
        state[parts.present][prospect] = 1
        self._term = OneProspect(held, parts, state, prospect)

    def gain(self, normal: np.ndarray) -> float:
        """In log-likelihood, over its absence."""
        return float(
            np.nan_to_num(self._absent - self._term.local(normal, 0, None).misfit, nan=-np.inf)
        )

    def optimum(self, start: np.ndarray) -> Optimum:
        normal = start.copy()
        find_optimum([self._term], normal, np.zeros(SIZE), tolerance=_OPTIMUM_TOLERANCE)
        local = self._term.local(normal, CURVATURE, None)
        factor = linalg.cholesky(np.eye(SIZE) + local.rows.T @ local.rows)
        occam = normal @ normal / 2 + np.log(np.diag(factor)).sum()
        return Optimum(normal, factor, float(self._absent - local.misfit - occam))

    def starts(self, rng: np.random.Generator) -> list[np.ndarray]:
        """The best few of some plain ellipses."""
        draws = np.zeros((_TRIED, SIZE))
        draws[1:, : len(NAMES)] = rng.standard_normal((_TRIED - 1, len(NAMES)))
        return sorted(draws, key=self.gain)[-_STARTS:]

    def several(self, start: np.ndarray, rng: np.random.Generator) -> list[Optimum]:
        """From ``start`` and from `starts`, the best first."""
        optima = map(self.optimum, [start, *self.starts(rng)])
        return sorted(optima, key=lambda each: -each.log_bayes_factor)

    def valley(self, start: np.ndarray) -> Valley:
        """Outwards from the best fit ``start``, each knot from the one before it."""
        place, across = np.split(VALLEY_AXES @ start, [1])
        centres, roots = (
            np.empty((len(KNOTS), SIZE - 1)),
            np.empty((len(KNOTS), SIZE - 1, SIZE - 1)),
        )
        first = int(np.abs(KNOTS - place).argmin())
        for knot in np.argsort(np.abs(np.arange(len(KNOTS)) - first)):
            centres[knot] = across if knot == first else centres[knot + np.sign(first - knot)]
            term = _AcrossTheValley(self._term, KNOTS[knot])
            find_optimum([term], centres[knot], np.zeros(SIZE - 1), tolerance=_OPTIMUM_TOLERANCE)
            rows = term.local(centres[knot], CURVATURE, None).rows
            values, vectors = np.linalg.eigh(np.eye(SIZE - 1) + rows.T @ rows)
            roots[knot] = vectors * np.sqrt(values) @ vectors.T
        return Valley(centres, roots)

    def births(self, optima: Optima, rng: np.random.Generator) -> np.ndarray:
        """Their log weights. The weights' mean is the Bayes factor (importance sampling)."""
        draws = (optima.draw(rng) for _ in range(_BIRTHS))
        return np.array([self.gain(each) - optima.log_over_prior(each) for each in draws])


class Round(NamedTuple):
    """What a round of the search asks for."""

    accurate: bool
    """Whether its Jacobian is to hold for all the fields. A cheap one misses the short offsets."""
    new_fields: bool
    """Or else the Jacobian's mesh carries the last accurate fields on."""
    new_layers: bool


def find_centre(
    expand: Callable[[np.ndarray, Round], Expansion],
    earth: Earth,
    cells: Cells,
    state: np.ndarray,
    without: int | None = None,
) -> tuple[np.ndarray, dict[int, float]]:
    """The most probable state, and the log Bayes factor of each uncertain prospect in it.

    A search ``without`` some prospect goes on from the result of one with them all.
    """
    parts, rng, state = earth.parts, np.random.default_rng(0), state.copy()
    free, again = [i for i in range(len(earth.chances)) if i != without], without is not None
    if again:
        state[parts.present][without] = 0
    beta = _FIRST_BETA * (_TIGHTENING**_BACKGROUND_ROUNDS if again else 1)
    for accurate, most_rounds in ((False, _CHEAP_ROUNDS), (True, _ACCURATE_ROUNDS)):
        longest, best = _LONGEST_STEP, None
        for number in range(most_rounds):
            first = 0 if accurate or again else _BACKGROUND_ROUNDS
            afresh = number == first and not (again and accurate)
            new_fields = afresh or number == 0 or (number == _SECOND_DRAFT and not accurate)
            new_layers = not again and (afresh or number == 0)
            expansion = expand(state, Round(accurate, new_fields, new_layers))
            state = expansion.centres[0].state.copy()
            now = _objective(expansion, state)
            if best is None or new_fields or best.beta < 1 or now < best.objective:
                for prospect in free if number >= first else ():
                    search = Search(expansion, state, prospect, beta)
                    _improve(search, earth, state, prospect, afresh, rng)
                HeldBackground(expansion, beta).follow(state)
                gain = now - _objective(expansion, state)
                if best and best.beta == 1 and not new_fields:
                    kept = (best.objective - now) / (best.gain + 1e-9)
                    longest = min(
                        longest * (_GROWTH if kept > _WELL_PREDICTED else 1), _LONGEST_STEP
                    )
                best = _Step(expansion, state, now, gain, beta)
            else:
                longest /= _SHRINKAGE
            state, expansion = _damped(best, cells, longest), best.expansion
            if best.beta == 1 and best.gain < (_SETTLED if accurate else _NEAR):
                break
            if longest < (_SHORTEST_STEP if accurate else _LONGEST_STEP / _SHRINKAGE):
                break
            beta = min(beta * _TIGHTENING, 1.0)

    evidence = {}
    for prospect in free:
        if earth.chances[prospect] < 1 and state[parts.present][prospect]:
            found = Search(expansion, state, prospect, 1.0).optimum(parts.normal(state)[prospect])
            if found.log_bayes_factor >= _CLEARLY_THERE:
                evidence[prospect] = found.log_bayes_factor
            else:
                state[parts.present][prospect] = 0
                HeldBackground(expansion, 1.0).follow(state)
    return state, evidence


class _Step(NamedTuple):
    """From the centre of an expansion, which is the best state so far, to its linear optimum."""

    expansion: Expansion
    target: np.ndarray
    objective: float
    gain: float
    beta: float


def _damped(step: _Step, cells: Cells, longest: float) -> np.ndarray:
    """A Levenberg-Marquardt step that moves no cell's log10 resistivity by over ``longest``."""
    [centre], parts, state = step.expansion.centres, step.expansion.parts, step.target.copy()
    start, precision = centre.state[parts.background], 1 + step.beta * centre.precision
    values, damping = cells.values(start[: cells.size]), 0.0
    same = (state[parts.present] == centre.state[parts.present]).all()
    while True:
        if same:  # the prospects take a shorter step too, and the background aims for that
            change = (step.target - centre.state)[parts.prospects]
            share = 1.0 if longest == _LONGEST_STEP else 1 / (1 + damping / _PROSPECT_DAMPING)
            state[parts.prospects] = centre.state[parts.prospects] + share * change
        HeldBackground(step.expansion, step.beta).follow(state)
        full = state[parts.background] - start
        shares = precision / (precision + damping) - 1 / (1 + damping)
        end = (
            start + full / (1 + damping) + centre.directions @ (shares * (full @ centre.directions))
        )
        if not np.abs(cells.values(end[: cells.size]) - values).max() > longest:
            state[parts.background] = end
            return state
        damping = 2 * damping + 0.5


def _objective(expansion: Expansion, state: np.ndarray) -> float:
    parts = expansion.parts
    numbers = np.r_[state[parts.background], parts.normal(state)[state[parts.present] > 0].ravel()]
    return (
        expansion.centres[0].data.misfit(expansion.fields(state), state)[0] + numbers @ numbers / 2
    )


def _improve(
    search: Search,
    earth: Earth,
    state: np.ndarray,
    prospect: int,
    afresh: bool,
    rng: np.random.Generator,
) -> None:
    normal, present = earth.parts.normal(state)[prospect], state[earth.parts.present]
    best = search.several(normal, rng)[0] if afresh else search.optimum(normal)
    normal[:], present[prospect] = best.normal, best.log_bayes_factor + earth.log_odds(prospect) > 0


def best_fits(expansion: Expansion, earth: Earth, state: np.ndarray) -> dict[str, np.ndarray]:
    """For each prospect: its best fits, its Bayes factor, how births fare, and any valley."""
    rng, found = np.random.default_rng(0), []
    for prospect in range(len(earth.chances)):
        search = Search(expansion, state, prospect, 1.0)
        optima = search.several(earth.parts.normal(state)[prospect], rng)
        # Its fit without the others lets it take the place of one of them.
        alone = state.copy()
        alone[earth.parts.present] = np.floor(earth.chances)
        if np.delete(state[earth.parts.present] - alone[earth.parts.present], prospect).any():
            optima[-1] = Search(expansion, alone, prospect, 1.0).several(np.zeros(SIZE), rng)[0]
        centres, factors, _ = map(np.array, zip(*optima, strict=True))
        weights = search.births(Optima(centres, factors), rng)
        accepted = np.exp(np.minimum(weights + earth.log_odds(prospect), 0)).mean()
        evidence = special.logsumexp(weights) - math.log(len(weights))
        valley = () if expansion.sheets.bodies[prospect].endless else search.valley(centres[0])
        found.append((centres, factors, evidence, accepted, *valley))
    names = (
        "optima",
        "optima_factors",
        "log_bayes_factor",
        "birth_acceptance",
        "valley",
        "valley_roots",
    )
    return {
        name: np.array(each) for name, each in zip(names, zip(*found, strict=True), strict=False)
    }
