"""Prospects without the linearisation: for `predict`, and for the audit of a run.

The finite elements give the background with a 2-D strip for each body. The sheets give what the
ends across the line change, which no 2.5-D mesh can check.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from csemtk.earth.prospects.body import ALONG, DEPTH, LENGTH, SIZE, TAU, THICKNESS, WIDTH
from csemtk.earth.prospects.model import ProspectModel
from csemtk.physics.section.features import Earth
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.surveys.prospects.fit import ProspectFit
from csemtk.surveys.prospects.linearisation import Conditional, as_real
from csemtk.surveys.prospects.sheets import Sheets, bounded_ratio, mean_layers
from csemtk.surveys.prospects.strips import Strip, stacks

_NULL = 0.01
"""A field under this share of what the ends change in it is taken to be a null."""
_JUDGED = [ALONG, LENGTH, WIDTH, DEPTH, THICKNESS, TAU]


def _with_ends(
    sheets: Sheets, normal: np.ndarray, present: np.ndarray
) -> tuple[list[Strip], Callable[[np.ndarray], np.ndarray]]:
    anomaly = sheets.anomaly(normal, present)
    strips, of_strips = sheets.equivalent_strips(anomaly)
    change = anomaly.scattered.fields - of_strips

    def corrected(fields: np.ndarray) -> np.ndarray:
        layered = sheets.primary + of_strips
        return fields + change * bounded_ratio(fields, layered, _NULL * np.abs(change))

    return strips, corrected


def as_section(
    model: ProspectModel, pairs: Pairs, ocean: Ocean
) -> tuple[Earth, Callable[[np.ndarray], np.ndarray]]:
    """A 2-D earth, and what turns its fields into those of the model."""
    cells, values, there = model._cells, model._values, np.flatnonzero(model._present)
    if not len(there):
        return partial(stacks, cells, values, []), lambda fields: fields
    bodies = [model._bodies[number] for number in there.tolist()]
    sheets = Sheets(pairs, ocean, bodies, model._across, mean_layers(cells, values, bodies))
    strips, corrected = _with_ends(sheets, model._normal[there], np.ones(len(there)))
    return partial(stacks, cells, values, strips), corrected


def audit(fit: ProspectFit, states: np.ndarray) -> dict[str, float]:
    """Hold the sampler's fields against the fine mesh, on some samples.

    The gap is first relieved of all that the run allowed for: what the background and the
    linearisation's error can absorb. What is left is measured in data errors, and by the shift of
    a prospect's most probable size, depth or tau that it would cause, in standard deviations.
    """
    expansion, parts, gaps, shifts = fit.expansion, fit.earth.parts, [], []
    size = fit.prior._cells().size
    for state in states:
        strips, corrected = _with_ends(expansion.sheets, parts.normal(state), state[parts.present])
        anomaly = expansion.anomaly(state)
        scattered = anomaly.scattered.fields
        centre = expansion.centres[expansion.nearest(scattered)]
        background = np.r_[state[:size], np.zeros(parts.background.stop - size)]
        gap = centre.perturbation_of(corrected(fit.exact(state, strips)))
        gap -= centre.total(scattered, background)
        turns = gap[1::2]
        turns[:] = (turns + np.pi) % (2 * np.pi) - np.pi
        given = Conditional(centre, 1.0)
        left = given.rows(gap[:, None])[:, 0]
        gaps.append(left[: fit.data.size] @ left[: fit.data.size] / fit.data.size)
        for prospect in anomaly.placed:
            rows = given.rows(
                as_real(centre.by_anomaly(scattered)[:, None] * anomaly.jacobian(prospect))
            )
            covariance = np.linalg.inv(np.eye(SIZE) + rows.T @ rows)
            shift = covariance @ (left @ rows) / np.sqrt(np.diag(covariance))
            shifts.append(shift[_JUDGED] ** 2)
    largest = np.mean(shifts, axis=0).max() if shifts else 0.0
    return {
        "linearisation_error": float(np.mean(gaps) ** 0.5),
        "prospect_shift": float(largest**0.5),
    }
