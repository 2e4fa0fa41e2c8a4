"""The most probable state, and randomised optima (Oliver et al. 1996; Bardsley et al. 2014).

Both minimise  beta misfit(x) + |x - centre|^2 / 2  by Levenberg-Marquardt steps. With the centre
drawn from the prior and noise added to the data, the optimum is nearly a draw from the posterior.
The valley of the misfit bends, so each step is followed by corrections with the same Jacobian.
"""

from collections.abc import Sequence

import numpy as np

from csemtk.sampling.adaptation.low_rank import low_rank, sketch
from csemtk.sampling.differentiable import (
    CURVATURE,
    GRADIENT,
    DifferentiableLikelihood,
    LocalMisfit,
    add_up,
)

_RANK = 320
_CORRECTIONS, _TRIES = 2, 8
_LONGEST_FIRST_STEP = 6.0


def find_optimum(
    terms: Sequence[DifferentiableLikelihood],
    state: np.ndarray,
    centre: np.ndarray,
    *,
    beta: float = 1.0,
    perturbation_seed: int | None = None,
    iterations: int = 25,
    tolerance: float = 0.5,
) -> None:
    """Move the leading entries of ``state`` downhill, until a step gains under ``tolerance``."""
    size, rng, damping = len(centre), np.random.default_rng(0), None

    def at(place: np.ndarray, order: int) -> tuple[float, LocalMisfit]:
        local = add_up(terms, np.r_[place, state[size:]], size, order, perturbation_seed)
        value = beta * local.misfit + np.sum((place - centre) ** 2) / 2
        return (value if np.isfinite(value) else np.inf), local

    def slope(here: LocalMisfit, there: LocalMisfit) -> np.ndarray:
        """The misfit's gradient there, as the Jacobian here gives it if the residuals are known."""
        return beta * (there.residual @ here.rows if len(here.residual) else there.gradient)

    for _ in range(iterations):
        place = state[:size].copy()
        value, local = at(place, CURVATURE)
        if value == np.inf or not np.isfinite(local.rows).all():
            return
        hessian = low_rank(sketch(local.rows, _RANK, rng), min(_RANK, size))
        if damping is None:
            damping, adjoint = 0.0, slope(local, local)
            while np.linalg.norm(hessian.solve(adjoint, beta, 1 + damping)) > _LONGEST_FIRST_STEP:
                damping = 3 * damping + 1
        for attempt in range(_TRIES):
            trial, there, best = place, local, (value, place)
            for _ in range(1 + _CORRECTIONS):
                adjoint = slope(local, there) + trial - centre + damping * (trial - place)
                trial = trial - hessian.solve(adjoint, beta, 1 + damping)
                reached, there = at(trial, 0 if len(local.residual) else GRADIENT)
                if reached == np.inf:
                    break
                best = min(best, (reached, trial), key=lambda b: b[0])
            if best[0] < value:
                damping = damping / 4 if attempt == 0 else damping
                break
            damping = 4 * damping + 1
        state[:size] = best[1]
        if value - best[0] < tolerance:
            return
