"""From gathers and a prior to the compiled likelihood of a line."""

from functools import partial
from typing import Any

import numpy as np

from csemtk.earth.cells import Cells
from csemtk.earth.section import CutPrior, SectionPrior
from csemtk.physics.layered.plan import Plan, fields_over, some_fields
from csemtk.sampling.interface import Problem
from csemtk.surveys.column import empty_seabed
from csemtk.surveys.csem.data_warnings import COMPARED_DRAWS, warn_if_implausible
from csemtk.surveys.csem.sounding import PLAN_DRAWS, Sounding, plan_cost, seabed_of, smoothed
from csemtk.surveys.derivatives.cell_fields import CellFields
from csemtk.surveys.derivatives.cell_fit import Prediction
from csemtk.surveys.line.cell_solver import MidpointSolver
from csemtk.surveys.line.curvature import LineFit, make_line_fit
from csemtk.surveys.line.gathers import Gathers
from csemtk.surveys.line.likelihood import SUMS, Section
from csemtk.surveys.line.plans import pack_plans, padded
from csemtk.surveys.noise.density import SAMPLED, Density
from csemtk.surveys.quantities import Readings

_GOLDEN = (5**0.5 - 1) / 2  # its multiples visit the columns in a well-spread order


def _plan(
    gathers: Gathers, prior: SectionPrior
) -> tuple[dict[Sounding, Plan], dict[Sounding, Any]]:
    """For each water depth, a verified plan and the error of each of its fields."""
    rng = np.random.default_rng(0)
    alone = prior._alone(prior._seafloor)
    columns = [prior._model(alone.draw(rng))(at) for at in rng.choice(gathers.distance, PLAN_DRAWS)]
    plans = {}
    errors = {}
    comparisons = []
    for sounding in dict.fromkeys(gather.sounding for gather in gathers.each):
        seabeds = smoothed([seabed_of(c, sounding.seafloor) for c in columns], rng)
        plans[sounding] = plan = sounding.fast_plan(seabeds)
        drawn = np.array([fields_over(plan, seabed) for seabed in seabeds[:COMPARED_DRAWS]])
        errors[sounding] = sounding.field_errors(drawn)
        comparisons.append((sounding, drawn))
    warn_if_implausible(comparisons)
    return plans, errors


def _distinct(gathers: Gathers, plans: dict[Sounding, Plan]) -> tuple[list[Plan], list[int]]:
    """The different plans of the gathers, and which is that of each."""
    keys = [(gather.sounding, tuple(gather.fields)) for gather in gathers.each]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    distinct = [some_fields(plans[sounding], np.array(fields)) for sounding, fields in numbers]
    return distinct, [numbers[key] for key in keys]


def cell_prediction(
    gathers: Gathers, prior: SectionPrior, cells: Cells
) -> tuple[Prediction, float]:
    """For a grid of cells. Also returns the rough microseconds of a gradient."""
    distinct, numbers = _distinct(gathers, _plan(gathers, prior)[0])
    plans = pack_plans(distinct, numbers)
    parts = []
    for number, gather in enumerate(gathers.each):
        rows = gather.readings
        first = number * len(plans.fields)
        parts.append(rows._replace(first=rows.first + first, second=rows.second + first))
    order = np.argsort(np.concatenate([gather.rows for gather in gathers.each]))
    readings = Readings(*(np.concatenate(each)[order] for each in zip(*parts, strict=True)))
    source = CellFields(cells, partial(MidpointSolver, plans, gathers.distance, cells))
    cost = 6 * sum(plan_cost(distinct[number], cells.shape[2], True) for number in numbers)
    return Prediction(cells, source, readings, np.ones(len(numbers) * len(plans.fields))), cost


def line_fit(
    problem: Problem, gathers: Gathers, prior: CutPrior, noise: Density, tied: bool = False
) -> LineFit:
    """The likelihood, with its part of the state. ``noise`` is bound in the columns' order.

    The state keeps every row's prediction if the columns are ``tied``, or the noise ties them.
    """
    plans, errors = _plan(gathers, prior)
    distinct, numbers = _distinct(gathers, plans)
    source = prior._column_source()
    layout = problem.layout
    columns = len(numbers)
    tied = tied or len(noise.rho) > 0 or (noise.scale == SAMPLED and noise.freedom < np.inf)
    line = Section(
        source.cutter,
        gathers.distance,
        gathers.seafloor,
        np.cumsum([0, *(len(gather.rows) for gather in gathers.each)]),
        np.argsort(np.arange(columns) * _GOLDEN % 1).argsort(),
        pack_plans(distinct, numbers),
        Readings(*map(np.concatenate, zip(*(g.readings for g in gathers.each), strict=True))),
        noise,
        layout.reserve(source.memory),
        layout.reserve(columns * (SUMS + 1 + len(noise.sizes))),
        layout.reserve(len(noise.value)) if tied else 0,
        source.layering(prior.anisotropic),
        empty_seabed(source.most_layers),
        np.zeros(len(noise.value)),
    )
    # A field has two real numbers; a gather may hold fewer of them, or repeats.
    inverse_errors = [
        np.sqrt(np.bincount(g.readings.first, minlength=len(g.fields)) / 2)
        / errors[g.sounding][g.fields]
        for g in gathers.each
    ]
    layers = source.usual_layers or source.most_layers
    cost = np.mean([plan_cost(plan, layers, prior.anisotropic) for plan in distinct])
    problem.cost += float(cost) * (1 + columns * source.changed_share)
    return make_line_fit(line, padded(inverse_errors))
