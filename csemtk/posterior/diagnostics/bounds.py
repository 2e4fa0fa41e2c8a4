"""Whether a posterior is piled on a bound of its prior, which then decides the answer."""

import numpy as np

# Share of the prior's range that counts as lying on its bound.
_MARGIN = 0.02
# Share of the samples there that counts as a pile: over 12 times what a uniform prior puts there.
_PILE = 0.25
# The largest count is too popular if it has this many times its share under a uniform prior.
FULL_COUNT = 1.5


def piled_on_bound(gap: np.ndarray, span: float | np.ndarray) -> np.ndarray:
    """``gap`` (sample, ...) is the distance from a bound, and ``span`` that between the bounds."""
    return (gap < _MARGIN * span).mean(axis=0) > _PILE


def piled_caution(side: str, where: str, kind: str = "") -> str:
    """``side`` is "lower" or "upper". ``kind`` is a direction and a space, or nothing."""
    return (
        f"The {kind}resistivity is piled on its {side} bound {where}. Widen log10_resistivity "
        "unless that bound is certain."
    )
