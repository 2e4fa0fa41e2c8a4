"""The chance that each prospect is present, and how well a run knows it.

A chain that never leaves one state gives no error of its own. If a prospect never dies in N
independent tries, a death has a chance under 3 / N, with 95 % confidence. By detailed balance, the
odds of its absence are that over the chance that a birth is accepted, which preparation measures.
"""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import special

from csemtk.earth.prospects.prior import Prospects
from csemtk.posterior.diagnostics.convergence import effective_size
from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.scenarios.scenario import probability_and_error

_NEVER_SEEN = 3.0
"""What was not seen in N tries has a chance under this over N, with 95 % confidence."""
_DEVIATIONS = 1.96
"""Standard errors on each side of a 95 % interval."""


def chances(ensemble: Ensemble, prior: Prospects) -> xr.DataArray:
    prepared, whole = ensemble.archive.prepared, replace(ensemble, chosen=None)
    present, tries = ensemble.stored("present") > 0, _independent_samples(whole)
    tries *= float(whole.weights[ensemble.numbers].sum())
    rows = []
    measured = prepared["birth_acceptance"], prepared["log_bayes_factor"]
    for there, each, births, evidence in zip(present.T, prior.prospects, *measured, strict=True):
        chance, error = probability_and_error(ensemble.narrowed(there), ensemble, lambda: tries)
        error = error if np.isfinite(error) else 0.5  # too few samples to tell
        low, high = chance - _DEVIATIONS * error, chance + _DEVIATIONS * error
        if each.chance == 1:
            error, low, high = 0.0, 1.0, 1.0
        elif there.all():
            low = births / (births + _NEVER_SEEN / tries)
            error = (1 - low) / _NEVER_SEEN
        elif not there.any():
            high = _NEVER_SEEN / (tries + _NEVER_SEEN)
            if ensemble.chosen is None:  # births may be too rare for a narrow fit
                high = max(high, special.expit(special.logit(each.chance) + evidence))
            error = high / _NEVER_SEEN
        rows.append((chance, error, max(low, 0.0), min(high, 1.0), each.chance))
    chance, *others = np.transpose(rows)
    names = "standard_error", "low", "high", "before", "log10_bayes_factor"
    others.append(prepared["log_bayes_factor"] / np.log(10))
    coordinates = {name: ("prospect", each) for name, each in zip(names, others, strict=True)}
    labels = {"prospect": [each.name for each in prior.prospects]}
    return xr.DataArray(chance, labels | coordinates, "prospect", "chance", {"units": "1"})


def _independent_samples(whole: Ensemble) -> float:
    """Those of the log-likelihood; or of the weights, if they are fewer."""
    size = 1 / np.sum(whole.weights**2)
    if "log_likelihood" in whole.archive.run.variables:
        series = whole.stored("log_likelihood").reshape(whole.shape)
        size = np.fmin(size, effective_size(series))
    return max(float(size), 1.0)


def chance_in_words(chance: xr.DataArray) -> str:
    """Of one prospect."""
    value = float(chance)
    before = f" (before the data {float(chance.before):.2g})" if chance.before.notnull() else ""
    if chance.before == 1:
        return "taken as certain"
    if value == 1:
        return f"chance above {np.floor(float(chance.low) * 1000) / 1000:.3f}{before}"
    if value == 0:
        return f"chance under {np.ceil(float(chance.high) * 1000) / 1000:.3f}{before}"
    return f"chance {value:.3f} ± {max(float(chance.standard_error), 0.001):.3f}{before}"
