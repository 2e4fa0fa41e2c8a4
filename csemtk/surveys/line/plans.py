"""The plans of all the columns of a line, packed for compiled code."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csemtk._compile import helper
from csemtk.physics.layered.lanes import Lanes
from csemtk.physics.layered.plan import Plan


class Plans(NamedTuple):
    """Each array has one row for each distinct plan, padded to the longest."""

    of_column: np.ndarray
    sizes: np.ndarray
    """(plan, blocks and lanes and fields and TE and TM)"""
    blocks: np.ndarray
    span: np.ndarray
    weights: np.ndarray
    constant: np.ndarray
    response: np.ndarray
    fields: np.ndarray


def padded(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Stacked, with zeros after the shorter ones."""
    stack = np.zeros((len(arrays), *np.max([a.shape for a in arrays], axis=0)), arrays[0].dtype)
    for row, array in zip(stack, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return stack


def pack_plans(plans: Sequence[Plan], of_column: Sequence[int]) -> Plans:
    sizes = [(len(p.lanes.blocks), p.lanes.size, len(p.fields), *p.lanes[2:]) for p in plans]
    return Plans(
        np.array(of_column, np.int64),
        np.array(sizes, np.int64),
        padded([plan.lanes.blocks for plan in plans]),
        padded([plan.span for plan in plans]),
        padded([plan.weights for plan in plans]),
        padded([plan.constant for plan in plans]),
        np.zeros((2, max(plan.response.shape[1] for plan in plans))),
        np.zeros(max(len(plan.fields) for plan in plans), complex),
    )


@helper
def plan_of(plans: Plans, column: int) -> Plan:
    i = plans.of_column[column]
    sizes = plans.sizes
    lanes = Lanes(plans.blocks[i][: sizes[i, 0]], sizes[i, 1], sizes[i, 3] > 0, sizes[i, 4] > 0)
    fields = sizes[i, 2]
    span = plans.span[i][:fields]
    constant = plans.constant[i][:fields]
    return Plan(lanes, plans.response, span, plans.weights[i], constant, plans.fields[:fields])
