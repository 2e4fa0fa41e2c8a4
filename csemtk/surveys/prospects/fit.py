"""The likelihood of a run's lines under `Prospects`: its preparation, and what a store keeps."""

import gc
from functools import partial
from typing import Any

import numpy as np

from csemtk.earth.prospects.moves import Earth
from csemtk.earth.prospects.prior import Prospects
from csemtk.earth.prospects.proposals import Optima, Valley
from csemtk.physics.section import fine
from csemtk.physics.section.coarse import MEDIUM
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.sampling.callback import PythonLikelihood
from csemtk.sampling.interface import Problem
from csemtk.surveys.prospects.data import LineData, joined
from csemtk.surveys.prospects.expansion import Expansion, HeldBackground
from csemtk.surveys.prospects.linearisation import Linearisation, is_fair
from csemtk.surveys.prospects.readout import Readout
from csemtk.surveys.prospects.search import Round, best_fits, find_centre
from csemtk.surveys.prospects.sheets import Sheets, mean_layers
from csemtk.surveys.prospects.strips import CoarseSection, Strip, stacks

_CHEAP_MESH = 1
_ERROR_MESH = 2
"""Places in `MESH_RESOLUTIONS`. Beyond 2 km of offset, derivatives hold to 20 % on the first and to
3 % on the second, which is part of the likelihood of every stored run."""
_BEYOND_DOUBT = 150.0
"""nats. With so much evidence for a prospect, no centre is needed without it: about the charged
one, the evidence comes out a few times too large at most."""
_STEP_COST = 25.0
"""Microseconds of a usual step, for each field."""


class ProspectFit:
    """The `moves.Guide` of a run, and its `Approximation`. Its surveys join it one by one."""

    def __init__(self, prior: Prospects, earth: Earth, ocean: Ocean) -> None:
        self.prior, self.earth, self.ocean, self.data = prior, earth, ocean, LineData()
        self._pairs: list[Pairs] = []
        self._kept: dict[str, np.ndarray] = {}

    @classmethod
    def of(cls, problem: Problem, prior: Prospects, earth: Earth, ocean: Ocean) -> "ProspectFit":
        """That of a problem, which the first survey makes."""
        if not problem.approximations:
            earth.guide = fit = cls(prior, earth, ocean)
            problem.approximations.append(fit)
            problem.simplify = fit.start
        assert isinstance(earth.guide, cls)
        return earth.guide

    def add(self, problem: Problem, pairs: Pairs, readout: Readout) -> "ProspectPrediction":
        prediction = ProspectPrediction(self, len(self._pairs))
        self._pairs.append(pairs)
        self.data.readouts.append(readout)
        shapes = [(np.zeros(self.earth.parts.present.stop), np.zeros(readout.rows.size))]
        problem.likelihoods.append(PythonLikelihood(prediction, shapes, readout.wrap, ours=True))
        problem.cost += _STEP_COST * len(pairs.frequency) + 10_000
        return prediction

    @property
    def pairs(self) -> Pairs:
        return joined(self._pairs)

    def _sheets_in(self, layers: np.ndarray) -> Sheets:
        return Sheets(self.pairs, self.ocean, self.prior._bodies, self.prior._across, layers)

    def _layers_of(self, state: np.ndarray) -> np.ndarray:
        cells = self.prior._cells()
        return mean_layers(cells, cells.values(state[: cells.size]), self.prior._bodies)

    def exact(self, state: np.ndarray, strips: list[Strip], final: bool = True) -> np.ndarray:
        """The finite elements' fields of a state's background, with strips in it."""
        cells = self.prior._cells()
        earth = partial(stacks, cells, cells.values(state[: cells.size]), strips)
        return fine.fields_at(fine.FINE if final else fine.DRAFT, self.pairs, self.ocean, earth)

    def _linearised(
        self,
        state: np.ndarray,
        exact: Any,
        mesh: int = MEDIUM,
        error_mesh: int | None = _ERROR_MESH,
    ) -> Linearisation:
        gc.collect()  # the solvers of earlier rounds hold their factors in reference cycles
        coarse = partial(CoarseSection, self.pairs, self.ocean, self.prior._cells())
        return Linearisation(
            self.data, self._sheets, self.earth.parts, state, exact, coarse, mesh, error_mesh
        )

    def _draft(self, state: np.ndarray, wanted: Round) -> Expansion:
        def exact(strips: list[Strip], coarse: np.ndarray) -> np.ndarray:
            if wanted.new_fields:
                self._anchor = self.exact(state, strips, final=False), coarse
            fields, then = self._anchor
            return fields * np.divide(coarse, then, np.ones_like(then), where=is_fair(then, fields))

        if wanted.new_layers:
            self._sheets = self._sheets_in(self._layers_of(state))
        centre = self._linearised(state, exact, MEDIUM if wanted.accurate else _CHEAP_MESH, None)
        return Expansion(self._sheets, self.earth.parts, [centre])

    def settle(self, trials: np.ndarray) -> dict[str, np.ndarray]:
        """Search from the one state of ``trials``."""
        search = partial(find_centre, self._draft, self.earth, self.prior._cells())
        state, evidence = search(np.nan_to_num(trials[0]))
        doubtful = [prospect for prospect, nats in evidence.items() if nats < _BEYOND_DOUBT]
        states = [state, *(search(state, without=prospect)[0] for prospect in doubtful)]
        self._sheets = self._sheets_in(self._layers_of(state))
        centres = [
            self._linearised(each, lambda strips, _, at=each: self.exact(at, strips))
            for each in states
        ]
        self.expansion = Expansion(self._sheets, self.earth.parts, centres)
        self._kept = best_fits(self.expansion, self.earth, centres[0].state) | {
            "layers": self._sheets.layers,
            "central_states": np.array(states),
            "central_fields": np.array([each.exact.view(float) for each in centres]),
        }
        return self._kept

    def restore(self, kept: dict[str, np.ndarray]) -> None:
        if not self._kept:
            self._kept, self._sheets = kept, self._sheets_in(kept["layers"])
            centres = [
                self._linearised(state, lambda *_, known=fields: known.view(complex))
                for state, fields in zip(
                    kept["central_states"], kept["central_fields"], strict=True
                )
            ]
            self.expansion = Expansion(self._sheets, self.earth.parts, centres)

    def hold(self, state: np.ndarray, beta: float) -> HeldBackground:
        return self.expansion.hold(state, beta)

    def optima(self, prospect: int) -> Optima:
        return Optima(self._kept["optima"][prospect], self._kept["optima_factors"][prospect])

    def valley(self, prospect: int) -> Valley:
        return Valley(self._kept["valley"][prospect], self._kept["valley_roots"][prospect])

    def start(self, state: np.ndarray) -> None:
        """Take a draw from the prior to the central prospects. Its background is the deviation."""
        parts, central = self.earth.parts, self.expansion.centres[0].state
        there = central[parts.present] > 0
        parts.normal(state)[there] = parts.normal(central)[there]
        state[parts.present.start :] = central[parts.present.start :]
        state[parts.present] = np.maximum(there, np.floor(self.earth.chances))
        held = HeldBackground(self.expansion, 1.0, deviation=state[parts.background].copy())
        held.follow(state)


class ProspectPrediction:
    """From a state to the rows that the physics predicts for one survey."""

    def __init__(self, fit: ProspectFit, number: int) -> None:
        self.fit, self.number = fit, number

    def __call__(self, state: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # a NaN is a rejection
            readout, fields = self.fit.data.each(self.fit.expansion.fields(state))[self.number]
        return readout.rows.values(fields)
