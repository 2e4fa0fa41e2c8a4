"""Adaptation of the mass matrix and the surrogate, from the Jacobians that burn-in sees.

The surrogate's rows are the mean derivatives by the features, of those combinations of the data
that say more than the prior. H is the mean Gauss-Newton Hessian of all that the surrogate misses.
A metric does not change when the rows are rotated among themselves. So each new Jacobian is first
rotated to fit the surrogate (orthogonal Procrustes; Schönemann 1966), and nothing of the size of
the data need be kept.
"""

import math
from typing import NamedTuple

import numpy as np

from csemtk.sampling.adaptation.low_rank import LowRank, low_rank, sketch
from csemtk.sampling.differentiable import LocalMisfit
from csemtk.sampling.hmc.metric import Features

_SKETCH_ROWS = 288
"""Kept of each new Jacobian. It bounds the time of an update, however many data there are."""
_OVERSAMPLING = 16
"""Rows of a sketch beyond the rank that is wanted, so that its last directions are accurate too."""
_INFORMATIVE = 4.0
"""The precision, over the prior's, from which a combination of data joins the surrogate. Weaker
ones make a valley so wide that its bend does not matter."""
_RANK_WITHOUT_SURROGATE = 400
"""Of H, where it must hold every direction that the data inform."""
_LEAST_RANK_BESIDE_SURROGATE = 160
"""Of H, where it holds only what the surrogate misses."""


def ranks(size: int, features: Features | None) -> tuple[int, int]:
    """The ranks of H and of the surrogate. They lay out a store's tuning, so they must stay."""
    if features is None:
        return min(size, _RANK_WITHOUT_SURROGATE), 0
    hessian_rank = max(_LEAST_RANK_BESIDE_SURROGATE, features.rank // 2)
    return min(size, hessian_rank), min(size, features.rank)


class AdaptationState(NamedTuple):
    """What burn-in has learnt for the metric. The arrays are views of the move's tuning."""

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
        """The rows of the surrogate that are in use."""
        return self.surrogate[: np.count_nonzero(self.surrogate.any(axis=1))]

    def add(
        self,
        local: LocalMisfit,
        position: np.ndarray,
        features: Features | None,
        share: float,
        rng: np.random.Generator,
    ) -> None:
        """Mix in the derivatives at one state, with the weight ``share``."""
        if not (np.isfinite(local.rows).all() and np.isfinite(local.by_features).all()):
            return
        missed = local.rows
        if features is not None and len(local.by_features):
            tangent = features.tangent(position)
            rows = self.rows
            jacobian = tangent.chain(local.by_features)
            if len(rows):
                approximate = tangent.chain(rows)
                left, _, right = np.linalg.svd(jacobian @ approximate.T, full_matrices=False)
                rotation = left @ right
                rows += share * (rotation.T @ local.by_features - rows)
            else:
                main = low_rank(
                    sketch(jacobian, len(self.surrogate) + _OVERSAMPLING, rng), len(self.surrogate)
                )
                used = np.count_nonzero(main.values > _INFORMATIVE)
                rotation = np.linalg.qr(jacobian @ main.directions[:used].T)[0]
                self.surrogate[:used] = rotation.T @ local.by_features
                approximate = rotation.T @ jacobian
            missed = np.vstack([missed, jacobian - rotation @ approximate])
        if len(missed):
            old, new = self.hessian.root, sketch(missed, _SKETCH_ROWS, rng)
            both = np.vstack([math.sqrt(1 - share) * old, math.sqrt(share) * new])
            self.hessian.values[:], self.hessian.directions[:] = low_rank(both, len(old))
