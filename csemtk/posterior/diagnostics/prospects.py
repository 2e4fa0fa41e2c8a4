"""Cautions on prospects: bounds that decide the answer, and misfits that a prospect soaks up."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy import special

from csemtk.earth.prospects.body import NAMES, Body
from csemtk.earth.prospects.prior import Prospects
from csemtk.posterior.ensemble import Ensemble

_FEWEST_SAMPLES = 50
"""In which a prospect is present, for its sizes to be told or judged."""
_LIKELY = 0.5
"""A less likely prospect hides on the weak side of its bounds, which is as it should be."""
_OUTER = 0.05
_PILE = 0.3
"""A number is piled if this share of its samples lie in that share of its prior, at one end."""
_UNEXPLAINED_DEVIATIONS = 4.0
_UNEXPLAINED_RMS = 1.1
"""A fit leaves something unexplained if its RMS is over this, and so many deviations over 1."""
_STRAINED = 3.5
"""Deviations of the background's prior. A mean so far out is more than that prior expected."""
_DISAGREEMENT = 0.1
"""Between a chance from chains that never jumped, and that from the Bayes factor."""


def is_described(present: np.ndarray) -> bool:
    return bool(present.sum() >= _FEWEST_SAMPLES)


def cautions(ensemble: Ensemble, prior: Prospects, chance: xr.DataArray, rms: float) -> list[str]:
    found: list[str] = []
    present = ensemble.stored("present") > 0
    normal = ensemble.stored("prospect_normal")
    rows = sum(ensemble.archive.rows)
    known = all(
        noise.scale == "known" and noise.distribution == "gaussian"
        for _, noise in ensemble.archive.noises.values()
    )
    poor = known and rms > max(_UNEXPLAINED_RMS, 1 + _UNEXPLAINED_DEVIATIONS / np.sqrt(2 * rows))
    for number, (body, each) in enumerate(zip(prior._bodies, chance, strict=True)):
        found += _never_jumped(body, each)
        if each > _LIKELY and is_described(present[:, number]):
            found += _piled(body, normal[present[:, number], number])
            if poor:
                found.append(
                    f"The prospect {body.name!r} may be soaking up a misfit that it cannot "
                    f"explain: with it, the RMS is still {rms:.2f}. Its chance and its size are "
                    "then not to be trusted. Look at the residuals, widen its bounds or the "
                    "background, or raise the errors."
                )
    return found + list(_strained_background(ensemble, prior))


def _never_jumped(body: Body, chance: xr.DataArray) -> Iterator[str]:
    if body.chance < 1 and float(chance) in (0, 1):
        odds = special.logit(body.chance) + np.log(10) * float(chance.log10_bayes_factor)
        other = float(special.expit(odds))
        if max(abs(other - float(chance)), float(chance.high - chance.low)) > _DISAGREEMENT:
            yield (
                f"The prospect {body.name!r} is {'present' if chance else 'absent'} in every "
                f"sample, but the run puts its chance only between {float(chance.low):.2f} and "
                f"{float(chance.high):.2f}, and its Bayes factor gives {other:.2f}. Run for "
                "longer, or with temperatures=3."
            )


def _piled(body: Body, normal: np.ndarray) -> Iterator[str]:
    shares = special.ndtr(normal)
    for name, share in zip(NAMES, shares.T, strict=False):
        if name not in body.ranges or body.ranges[name].low == body.ranges[name].high:
            continue
        for side, gap in {"lower": share, "upper": 1 - share}.items():
            if np.mean(gap < _OUTER) > _PILE:
                yield (
                    f"The {name} of the prospect {body.name!r} is piled on the {side} end of "
                    f"{name}={body.ranges[name].stated}, which then decides its size. Widen it "
                    "unless that end is certain."
                )
    if body.leeway.any():
        outward = np.abs(2 * shares[:, NAMES.index("along")] - 1)
        if body.within is not None and not body.endless:
            outward = 1 - np.exp(-(normal[:, :2] ** 2).sum(axis=1) / 2)
        if np.mean(outward > 1 - 2 * _OUTER) > _PILE + _OUTER:
            yield (
                f"The centre of the prospect {body.name!r} is piled on the edge of where it may "
                "be. The resistor may lie elsewhere: move at=, or raise within=."
            )


def _strained_background(ensemble: Ensemble, prior: Prospects) -> Iterator[str]:
    cells = prior._cells()
    central = ensemble.archive.prepared["central_states"][0][: cells.size]
    draws = cells.values(np.random.default_rng(0).standard_normal((200, cells.size)))[:, 0]
    excess = (cells.values(central)[0] - np.median(draws, axis=0)) / draws.std(axis=0)
    column, row = np.unravel_index(excess.argmax(), excess.shape)
    if excess[column, row] > _STRAINED:
        depth = cells.faces(cells.distance)[column, row]
        yield (
            f"The background is far more resistive than its prior expected, at "
            f"{cells.distance[column]:.0f} m and {depth:.0f} m deep. A resistor may lie outside "
            "the prospects' bounds, and a prospect may be standing in for it. Add a prospect "
            "there, or give Prospects a wider background=."
        )
