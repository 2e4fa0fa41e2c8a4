"""What the hot rungs tell: importance weights for another temperature, and the evidence."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from csemtk.errors import InputError
from csemtk.posterior.ensemble import Ensemble

# Stretches of each ladder that give the error of the evidence: few, so that each is long.
_BATCHES = 5


class Evidence(NamedTuple):
    """The natural logarithm of the evidence, with its standard error."""

    log_evidence: float
    error: float


def _log_ratio(gap: np.ndarray, log_likelihood: np.ndarray) -> np.ndarray:
    """gap x log-likelihood, where no gap is 0 even for a likelihood of 0."""
    with np.errstate(invalid="ignore"):
        product = np.where(gap == 0, 0.0, gap * log_likelihood)
    return np.where(np.isposinf(product), -np.inf, product)


def reweight(ensemble: Ensemble, beta: float, rungs: list[int]) -> Ensemble:
    """Samples of ``rungs``, weighted by L^(beta - their own beta) (Ray et al. 2013, equation 9).

    Each rung of each ladder is an estimate of its own. They are pooled in proportion to the
    effective size of their weights, so that a rung far from the target adds little noise.
    """
    span = range(min(rungs), max(rungs) + 1)
    whole = Ensemble(ensemble.archive, ensemble.first, span)
    whole.require_samples()
    log_likelihood = whole.stored("log_likelihood").reshape(whole.shape)
    log_weight = _log_ratio(beta - ensemble.archive.beta[:, span], log_likelihood)
    with np.errstate(invalid="ignore"):
        weight = np.nan_to_num(np.exp(log_weight - logsumexp(log_weight, axis=0)))
    weight /= np.maximum((weight**2).sum(axis=0), 1e-300)
    weight *= np.isin(span, rungs)
    # Normalised on its own, a stranded chain would count like any other, however badly it fits.
    gaps = np.where(np.isin(span, rungs), np.abs(beta - ensemble.archive.beta[:, span]), np.inf)
    for ladder, nearest in enumerate(gaps.argmin(axis=1)):
        fits = log_likelihood[:, ladder]
        trusted = weight[:, ladder, nearest]
        if trusted.any():
            low = np.quantile(fits[:, nearest], 0.01, weights=trusted, method="inverted_cdf")
            weight[:, ladder, fits.max(axis=0) < low] = 0
    return replace(whole, importance=weight.ravel(), chosen=weight.ravel() > 0)


def stepping_stones(ensemble: Ensemble) -> Evidence:
    """Z = product over rungs of the mean of L^(beta above - beta) (Xie et al. 2011).

    The error is the larger of those from independent ladders and from stretches of the run.
    """
    if any(noise.scale == "maximum_likelihood" for _, noise in ensemble.archive.noises.values()):
        raise InputError(
            "A maximum-likelihood noise scale gives no density of the data, and so no evidence. "
            "Invert with ct.Noise(scale='integrated')."
        )
    beta = ensemble.archive.beta
    if beta[:, -1].any():
        raise InputError(
            "The evidence needs a ladder that reaches the prior. Invert with hottest=math.inf and "
            "20 or more temperatures."
        )
    whole = Ensemble(ensemble.archive, ensemble.first, range(1, beta.shape[1]))
    whole.require_samples()
    terms = _log_ratio(-np.diff(beta), whole.stored("log_likelihood").reshape(whole.shape))

    def by_ladder(part: np.ndarray) -> np.ndarray:
        return (logsumexp(part, axis=0) - np.log(len(part))).sum(axis=1)

    ladders = by_ladder(terms)
    batches = np.ravel([by_ladder(p) for p in np.array_split(terms, min(_BATCHES, len(terms)))])
    errors = [each.std(ddof=1) / np.sqrt(len(each)) for each in (ladders, batches) if len(each) > 1]
    return Evidence(float(ladders.mean()), float(max(errors, default=np.nan)))
