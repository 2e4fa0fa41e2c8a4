"""The seabed under a point of an earth model, as the forward kernels take it."""

import math
from typing import Any

import numpy as np

from csemtk._compile import helper
from csemtk.earth.layers.stack import LN10, VERTICAL, Stack, count, value_at
from csemtk.earth.model import LayeredModel
from csemtk.errors import InputError
from csemtk.physics.layered.seabed import Seabed


def empty_seabed(layers: int) -> Seabed:
    return Seabed(np.zeros(layers), np.ones(layers), np.ones(layers))


def check_model(model: Any, seafloor: float) -> None:
    if not isinstance(model, LayeredModel):
        raise InputError(f"model must be a ct.LayeredModel; got {type(model).__name__}.")
    if len(model.interfaces) and model.interfaces[0] < seafloor:
        raise InputError(
            f"The model's first interface, at {model.interfaces[0]:g} m, is above the seafloor at "
            f"{seafloor:g} m. Depths are measured from sea level."
        )


@helper
def fill_seabed(stack: Stack, state: np.ndarray, seabed: Seabed, first: int) -> int:
    """Write a stack into the layers of ``seabed`` from ``first`` on. Returns the layers in use."""
    top = stack.seafloor
    for layer in range(count(state) + 1):
        conductivity = math.exp(-LN10 * state[value_at(stack, VERTICAL, layer)])
        seabed.vertical_conductivity[first + layer] = conductivity
        if stack.directions == 2:
            conductivity = math.exp(-LN10 * state[value_at(stack, 1, layer)])
        seabed.horizontal_conductivity[first + layer] = conductivity
        if layer < count(state):
            seabed.thickness[first + layer] = state[1 + layer] - top
            top = state[1 + layer]
    return first + count(state) + 1
