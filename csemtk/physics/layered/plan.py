"""A plan: transforms packed for compiled code, so that fields = constant + W X."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csemtk._compile import compiled, helper
from csemtk.physics.arithmetic import dots
from csemtk.physics.layered.lanes import Lanes, make_lanes
from csemtk.physics.layered.sea import TE, TM, Water
from csemtk.physics.layered.seabed import Seabed, respond
from csemtk.physics.layered.transform import Transform


class Plan(NamedTuple):
    """The fields of each frequency in turn. It holds working space, so one thread uses it."""

    lanes: Lanes
    response: np.ndarray
    """X: (real and imaginary part, lane times mode)."""
    span: np.ndarray
    """The part of the response that each field reads: (field, first and count)."""
    weights: np.ndarray
    """Field after field: (real and imaginary part, weight)."""
    constant: np.ndarray
    fields: np.ndarray


def modes_in(transforms: Sequence[Transform]) -> tuple[int, ...]:
    """The modes that reach any field: vertical electric dipoles need TM alone, magnetic TE."""
    modes = tuple(m for m in (TE, TM) if any(t.weights[:, m].any() for t in transforms))
    return modes or (TE,)


def make_plan(water: Water, transforms: Sequence[Transform]) -> Plan:
    modes = modes_in(transforms)
    lanes = make_lanes(water, [t.frequency for t in transforms], [t.k for t in transforms], modes)
    count = np.array([len(t.k) * len(modes) for t in transforms])
    span = np.column_stack([np.cumsum(count) - count, count]).astype(np.uint64)
    weights = np.concatenate([t.weights[:, modes].transpose(0, 2, 1).ravel() for t in transforms])
    constant = np.concatenate([t.constant for t in transforms])
    return Plan(
        lanes,
        np.zeros((2, count.sum())),
        np.repeat(span, [len(t.constant) for t in transforms], axis=0),
        np.array([weights.real, weights.imag]),
        constant,
        np.zeros_like(constant),
    )


def some_fields(plan: Plan, fields: np.ndarray) -> Plan:
    """The plan of the listed fields alone. It shares the working space of the whole."""
    ends = np.cumsum(plan.span[:, 1]).astype(int)
    rows = [plan.weights[:, ends[f] - int(plan.span[f, 1]) : ends[f]] for f in fields]
    return plan._replace(
        span=plan.span[fields],
        weights=np.ascontiguousarray(np.concatenate(rows, axis=1)),
        constant=plan.constant[fields],
        fields=plan.fields[fields],
    )


@helper
def weigh(span: np.ndarray, w: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """out = W x, for weights packed as in a plan."""
    start = np.uint64(0)
    for row in range(len(span)):
        first, count = span[row, 0], span[row, 1]
        rr, ii, ri, ir = dots(w[0][start:], w[1][start:], x[0][first:], x[1][first:], count)
        out[row] = complex(rr - ii, ri + ir)
        start += count


@helper
def finish_fields(plan: Plan) -> None:
    weigh(plan.span, plan.weights, plan.response, plan.fields)
    for field, constant in enumerate(plan.constant):
        plan.fields[field] += constant


@compiled
def compute_fields(plan: Plan, seabed: Seabed, layers: int) -> None:
    """Write the complex fields over the first ``layers`` layers of a seabed to ``plan.fields``."""
    respond(plan.lanes, seabed, layers, plan.response)
    finish_fields(plan)


def fields_over(plan: Plan, seabed: Seabed) -> np.ndarray:
    """The complex fields over a seabed whose arrays hold exactly its layers."""
    compute_fields(plan, seabed, len(seabed.horizontal_conductivity))
    return plan.fields.copy()
