"""The most probable state (MAP), and randomised optima.

Both minimise  beta misfit(x) + |x - centre|^2 / 2  by Levenberg-Marquardt steps (Levenberg 1944;
Marquardt 1963). With the centre drawn from the prior and noise added to the data, the optimum is
nearly a draw from the posterior. That is known as randomised maximum likelihood (RML; Oliver, He
and Reynolds 1996), and as randomize-then-optimize (RTO; Bardsley et al. 2014). The valley of the
misfit bends, so each step is followed by corrections with the same Jacobian.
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
"""Of the Hessian of a step. It bounds the time of a step, however many data there are."""
_CORRECTIONS = 2
"""After each step. Each costs one prediction, which is far less than a new Jacobian."""
_TRIES = 8
"""Of one step, each with four times the damping. After that the search is at a minimum."""
_LONGEST_FIRST_STEP = 6.0
"""In prior standard deviations. Far from the optimum, an undamped step would leave the prior."""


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
    size = len(centre)
    rng = np.random.default_rng(0)
    damping = None

    def evaluate(position: np.ndarray, order: int) -> tuple[float, LocalMisfit]:
        local = add_up(terms, np.r_[position, state[size:]], size, order, perturbation_seed)
        value = beta * local.misfit + np.sum((position - centre) ** 2) / 2
        return (value if np.isfinite(value) else np.inf), local

    def gradient_at(here: LocalMisfit, there: LocalMisfit) -> np.ndarray:
        """The misfit's gradient there, as the Jacobian here gives it if the residuals are known."""
        return beta * (there.residual @ here.rows if len(here.residual) else there.gradient)

    for _ in range(iterations):
        position = state[:size].copy()
        value, local = evaluate(position, CURVATURE)
        if value == np.inf or not np.isfinite(local.rows).all():
            return
        hessian = low_rank(sketch(local.rows, _RANK, rng), min(_RANK, size))
        if damping is None:
            damping = 0.0
            gradient = gradient_at(local, local)
            while np.linalg.norm(hessian.solve(gradient, beta, 1 + damping)) > _LONGEST_FIRST_STEP:
                damping = 3 * damping + 1
        for attempt in range(_TRIES):
            trial, there = position, local
            best = value, position
            for _ in range(1 + _CORRECTIONS):
                gradient = gradient_at(local, there) + trial - centre + damping * (trial - position)
                trial = trial - hessian.solve(gradient, beta, 1 + damping)
                reached, there = evaluate(trial, 0 if len(local.residual) else GRADIENT)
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
