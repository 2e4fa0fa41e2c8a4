"""The sampler's prediction, and what it tells the moves.

A barren earth may want another central model than a charged one. Each state is linearised about
the centre whose prospects' fields are nearest to its own.
"""

from collections.abc import Sequence

import numpy as np

from csemtk.earth.prospects.moves import Parts
from csemtk.sampling.differentiable import LocalMisfit
from csemtk.surveys.prospects.linearisation import Conditional, Linearisation
from csemtk.surveys.prospects.sheets import Anomaly, Sheets

_REMEMBERED = 48
"""Anomalies. A step needs that of its start again, after those of a whole trajectory."""


class Expansion:
    def __init__(self, sheets: Sheets, parts: Parts, centres: Sequence[Linearisation]) -> None:
        self.sheets, self.parts, self.centres = sheets, parts, centres
        self._fields: dict[bytes, np.ndarray] = {}

    def anomaly(self, state: np.ndarray) -> Anomaly:
        anomaly = self.sheets.anomaly(self.parts.normal(state), state[self.parts.present])
        self._remember(state, anomaly.scattered.fields)
        return anomaly

    def _key(self, state: np.ndarray) -> bytes:
        present = state[self.parts.present] > 0
        return present.tobytes() + self.parts.normal(state)[present].tobytes()

    def _remember(self, state: np.ndarray, fields: np.ndarray) -> None:
        self._fields[self._key(state)] = fields
        if len(self._fields) > _REMEMBERED:
            del self._fields[next(iter(self._fields))]

    def scattered(self, state: np.ndarray) -> np.ndarray:
        """The fields of `anomaly`. A step that leaves the prospects alone costs no solution."""
        fields = self._fields.pop(self._key(state), None)
        if fields is None:
            return self.anomaly(state).scattered.fields
        self._remember(state, fields)
        return fields

    def nearest(self, scattered: np.ndarray) -> int:
        closeness = self.centres[0].closeness
        return int(
            np.argmin([np.linalg.norm((scattered - c.signature) * closeness) for c in self.centres])
        )

    def fields(self, state: np.ndarray) -> np.ndarray:
        scattered = self.scattered(state)
        centre = self.centres[self.nearest(scattered)]
        return centre.fields(centre.total(scattered, state[self.parts.background]))

    def hold(self, state: np.ndarray, beta: float) -> "HeldBackground":
        scattered = self.scattered(state)
        given = Conditional(self.centres[self.nearest(scattered)], beta)
        deviation = given.deviation(scattered, state[self.parts.background])
        return HeldBackground(self, beta, deviation, given.log_jacobian)


class HeldBackground:
    """A `moves.Held`. Without a deviation, the background is always its most probable."""

    def __init__(
        self,
        expansion: Expansion,
        beta: float,
        deviation: np.ndarray | None = None,
        log_jacobian: float = 0.0,
    ) -> None:
        self._expansion, self._span = expansion, expansion.parts.background
        self._given = [Conditional(centre, beta) for centre in expansion.centres]
        self._deviation = np.zeros(self._span.stop) if deviation is None else deviation
        self._log_jacobian = log_jacobian
        self._standard: dict[int, np.ndarray] = {}

    def local(self, state: np.ndarray, prospect: int, order: int) -> LocalMisfit:
        anomaly = self._expansion.anomaly(state)
        nearest = self._expansion.nearest(anomaly.scattered.fields)
        if nearest not in self._standard:
            self._standard[nearest] = self._deviation @ self._given[nearest].centre.directions
        return self._given[nearest].local(anomaly, self._standard[nearest], state, prospect, order)

    def follow(self, state: np.ndarray) -> float:
        scattered = self._expansion.scattered(state)
        given = self._given[self._expansion.nearest(scattered)]
        state[self._span] = given.background(scattered, self._deviation)
        return given.log_jacobian - self._log_jacobian

    def perturb(self, state: np.ndarray, rng: np.random.Generator, step: float) -> float:
        before, self._standard = self._deviation, {}
        after = np.sqrt(1 - step**2) * before + step * rng.standard_normal(len(before))
        self._deviation = after
        return self.follow(state) + (after @ after - before @ before) / 2
