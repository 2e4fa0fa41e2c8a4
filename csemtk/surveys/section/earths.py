"""Every kind of model as the solver takes it: the layers under given distances."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.earth.model import LayeredModel
from csemtk.errors import InputError
from csemtk.physics.section.features import Earth
from csemtk.physics.section.medium import Stacks

_NUDGE = 0.01  # m along the line; the step that gives an interface's dip
_STEEPEST = 2.0  # tangent of the dip; a steeper interface is as a rule a step between columns
_KINDS = (
    "a ct.LayeredModel, a ct.VoronoiModel, a section or layers from ct.read_model, a posterior's "
    "model, or a function of distance that gives a ct.LayeredModel"
)

_Column = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""Interfaces, their dips (as tangents), and the horizontal and vertical resistivities."""


def earth_of(model: Any) -> Earth:
    if isinstance(model, xr.Dataset):
        return _from_file(model)
    if callable(model):
        return partial(_stacks, partial(_dipping_column, model))
    check.instance("model", model, LayeredModel, _KINDS)
    return earth_of(lambda _: model)


def _stacks(column_at: Callable[[float], _Column], distance: np.ndarray) -> Stacks:
    interfaces, derivatives, *values = zip(*map(column_at, distance.tolist()), strict=True)
    layers = max(map(len, values[0]))

    def padded(rows: Sequence[np.ndarray], fill: float | None) -> np.ndarray:
        table = np.empty((len(rows), layers))
        for row, layer_values in zip(table, rows, strict=True):
            row[: len(layer_values)], row[len(layer_values) :] = (
                layer_values,
                layer_values[-1] if fill is None else fill,
            )
        return table

    dip = np.clip(padded(derivatives, 0.0), -_STEEPEST, _STEEPEST)
    horizontal, vertical = (1 / padded(each, None) for each in values)
    return Stacks(padded(interfaces, np.inf), horizontal, vertical, dip)


def _dipping_column(model: Callable[[float], LayeredModel], distance: float) -> _Column:
    here, beside = model(distance), model(distance + _NUDGE)
    for column in (here, beside):
        check.instance("model", column, LayeredModel, _KINDS)
    dip = np.zeros(len(here.interfaces))
    if len(beside.interfaces) == len(dip):
        dip = (beside.interfaces - here.interfaces) / _NUDGE
    return here.interfaces, dip, here.resistivity, here.vertical_resistivity


def _from_file(model: xr.Dataset) -> Earth:
    if "vertical_resistivity" not in model or model.resistivity.ndim != 1:
        raise InputError(
            f"model must be {_KINDS}. This Dataset is a log, a bathymetry or several sites."
        )
    values = [
        check.vector(name, model[name].values, positive=True)
        for name in ("resistivity", "vertical_resistivity")
    ]
    if "strike_resistivity" in model and (model.strike_resistivity != model.resistivity).any():
        raise InputError(
            "This model's resistivity along strike differs from that along the line. CSEM2D has "
            "vertical anisotropy only: drop strike_resistivity to use the one along the line."
        )
    if "vertex_region" in model:
        return partial(_stacks, _Regions(model, *values).column_at)
    return earth_of(LayeredModel(model.top.values[1:], *values))


class _Regions:
    """Outlines, each of which covers those before it. Beyond its edges the model goes on."""

    def __init__(self, model: xr.Dataset, horizontal: np.ndarray, vertical: np.ndarray) -> None:
        y, z, region = model.distance.values, model.depth.values, model.vertex_region.values
        last = np.flatnonzero(np.diff(region, append=-1))
        following = np.arange(1, len(y) + 1)
        following[last] = np.r_[0, last[:-1] + 1]
        edges = np.flatnonzero(y != y[following])
        self._y, self._z, self._region = y[edges], z[edges], region[edges]
        self._left, self._right = np.sort([y[edges], y[following[edges]]], axis=0)
        self._dip = (z[following[edges]] - z[edges]) / (y[following[edges]] - y[edges])
        self._values = horizontal, vertical

    def column_at(self, distance: float) -> _Column:
        inside = min(max(distance, self._left.min()), np.nextafter(self._right.max(), -np.inf))
        crossed = np.flatnonzero((self._left <= inside) & (inside < self._right))
        depth = (self._z[crossed] + self._dip[crossed] * (inside - self._y[crossed])).round(6)
        faces, first, face = np.unique(depth, return_index=True, return_inverse=True)
        order = np.lexsort((face, self._region[crossed]))
        owner = np.full(max(len(faces) - 1, 0), -1)
        for top, base in order.reshape(-1, 2):
            owner[face[top] : face[base]] = self._region[crossed[top]]
        if not len(owner) or (owner < 0).any():
            raise InputError(f"The model has a hole at the distance {distance:g} m. Fill it.")
        dip = self._dip[crossed[first[1:-1]]] * (inside == distance)
        return faces[1:-1], dip, self._values[0][owner], self._values[1][owner]
