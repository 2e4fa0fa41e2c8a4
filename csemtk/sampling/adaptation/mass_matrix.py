"""What burn-in learns for the mass of a trajectory, from the Jacobians of the states that it sees.

The stand-in's rows are the mean derivatives by the features, of those combinations of the data
that say more than the prior. H is the mean Gauss-Newton Hessian of all that the stand-in misses.
A mass does not change when the rows are rotated among themselves. So each new Jacobian is first
rotated to fit the stand-in (Procrustes), and nothing of the size of the data need be kept.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk.sampling.adaptation.low_rank import LowRank, low_rank, sketch
from csemtk.sampling.differentiable import LocalMisfit
from csemtk.sampling.hmc.metric import Features

_SKETCH, _SPARE = 288, 16
_INFORMATIVE = 4.0  # precision, in that of the prior


def ranks(size: int, features: Features | None) -> tuple[int, int]:
    """Of H and of the stand-in. They lay out a store's tuning, so they must stay for ever."""
    if features is None:
        return min(size, 400), 0
    return min(size, max(160, features.rank // 2)), min(size, features.rank)


class AdaptationState(NamedTuple):
    """Views of a move's tuning."""

    hessian: LowRank
    surrogate: np.ndarray
    """(row, feature). The rows that are not in use come last, and are 0."""

    @staticmethod
    def room(size: int, features: Features | None) -> int:
        rank, rows = ranks(size, features)
        return rank * (size + 1) + rows * (features.count if features else 0)

    @classmethod
    def within(cls, tuning: np.ndarray, size: int, features: Features | None) -> "AdaptationState":
        rank, rows = ranks(size, features)
        values, directions, surrogate = np.split(tuning, [rank, rank * (size + 1)])
        hessian = LowRank(values, directions.reshape(rank, size))
        return cls(hessian, surrogate.reshape(rows, features.count if features else 0))

    @property
    def rows(self) -> np.ndarray:
        """Those of the stand-in that are in use."""
        return self.surrogate[: np.count_nonzero(self.surrogate.any(axis=1))]

    def add(
        self,
        local: LocalMisfit,
        place: np.ndarray,
        features: Features | None,
        share: float,
        rng: np.random.Generator,
    ) -> None:
        """Mix in the derivatives at one state, with the weight ``share``."""
        if not (np.isfinite(local.rows).all() and np.isfinite(local.by_features).all()):
            return
        missed = local.rows
        if features is not None and len(local.by_features):
            tangent, rows = features.tangent(place), self.rows
            true = tangent.chain(local.by_features)
            if len(rows):
                guess = tangent.chain(rows)
                left, _, right = np.linalg.svd(true @ guess.T, full_matrices=False)
                turn = left @ right
                rows += share * (turn.T @ local.by_features - rows)
            else:
                main = low_rank(
                    sketch(true, len(self.surrogate) + _SPARE, rng), len(self.surrogate)
                )
                used = np.count_nonzero(main.values > _INFORMATIVE)
                turn = np.linalg.qr(true @ main.directions[:used].T)[0]
                self.surrogate[:used], guess = turn.T @ local.by_features, turn.T @ true
            missed = np.vstack([missed, true - turn @ guess])
        if len(missed):
            old, new = self.hessian.root, sketch(missed, _SKETCH, rng)
            both = np.vstack([math.sqrt(1 - share) * old, math.sqrt(share) * new])
            self.hessian.values[:], self.hessian.directions[:] = low_rank(both, len(old))
