"""The swap rule of parallel tempering, or replica exchange (Sambridge 2014, equation 11):

    log alpha = (beta_i - beta_j) (log L_j - log L_i),    beta = 1 / T.

Chains exchange temperatures, never states. Chain groups apply the rule among their own chains,
and the coordinator to the whole ladder. Even-odd sweeps make it non-reversible (Syed et al. 2022).
"""

import math

import numpy as np

from csemtk._compile import compiled
from csemtk.sampling.stream import integer, uniform

SCHEMES = ("even-odd", "any", "neighbour")
_EVEN_ODD, _ANY = 0, 1


@compiled
def swap(
    scheme: int,
    sweep: int,
    beta: np.ndarray,
    cooling: float,
    occupant: np.ndarray,
    log_likelihood: np.ndarray,
    stream: np.ndarray,
    tally: np.ndarray,
) -> None:
    """One sweep of swaps among rungs in order of temperature.

    ``occupant`` is the chain on each rung, ``log_likelihood`` is by chain, and ``tally`` counts
    (colder rung, hotter rung, tried and accepted). Even-odd sweeps alternate between the two sets
    of neighbours, so that a chain keeps its direction along the ladder until it is refused.
    """
    rungs = len(beta)
    for attempt in range(rungs // 2):
        if scheme == _EVEN_ODD:
            i = 2 * attempt + sweep % 2
            j = i + 1
        elif scheme == _ANY:
            i, j = integer(stream, rungs), integer(stream, rungs - 1)
            i, j = (i, j + 1) if j >= i else (j, i)
        else:
            i = integer(stream, rungs - 1)
            j = i + 1
        if j == rungs:
            break
        gain = log_likelihood[occupant[j]] - log_likelihood[occupant[i]]
        tally[i, j, 0] += 1
        if math.log(uniform(stream)) < cooling * (beta[i] - beta[j]) * gain:
            tally[i, j, 1] += 1
            occupant[i], occupant[j] = occupant[j], occupant[i]
