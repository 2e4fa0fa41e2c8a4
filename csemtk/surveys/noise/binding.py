"""A noise model applied to the rows of one survey."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from csemtk.errors import InputError, warn
from csemtk.sampling.interface import Move, Problem
from csemtk.surveys.noise.density import INTEGRATED, MAXIMUM_LIKELIHOOD, SAMPLED, Density
from csemtk.surveys.noise.model import SCALES, Noise
from csemtk.surveys.noise.scale import LogScales

Series = tuple[np.ndarray, np.ndarray]
"""For each row, the number of its series and its position along it."""


def number_rows(*columns: np.ndarray) -> np.ndarray:
    """Number the rows so that those equal in every column share a number, in sorted order."""
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel()


def scale_groups(noise: Noise, data: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    """The group of each row, and a label for each group."""
    names = [noise.per] if isinstance(noise.per, str) else noise.per
    names = [name for name in names if name != "survey"]
    if not names:
        return np.zeros(data.sizes["datum"], np.int64), ["all"]
    for name in names:
        if name not in data.variables:
            raise InputError(
                f"per={name!r} is no column of the data. Use 'survey' or one of "
                f"{', '.join(map(str, data.variables))}."
            )
    columns = [data[name].values for name in names]
    group = number_rows(*columns)
    firsts = np.unique(group, return_index=True)[1]
    words = [[f"{c[i]:g}" if c.dtype.kind == "f" else str(c[i]) for c in columns] for i in firsts]
    return group, [", ".join(each) for each in words]


def bind_noise(
    noise: Noise,
    data: xr.Dataset,
    series: Callable[[], Series],
    problem: Problem,
    index: int,
) -> Density:
    """Give the noise of survey ``index`` its part of the state, with a prior and a move if due."""
    group, labels = scale_groups(noise, data)
    count = np.bincount(group).astype(float)
    scale = SCALES.index(noise.scale)
    layout = problem.layout
    dims = {f"group_{index}": len(labels)}
    sums_at = layout.add(f"chi_squared_{index}", "1")
    if scale in (INTEGRATED, MAXIMUM_LIKELIHOOD):
        layout.add(f"squares_{index}", "1", **dims)
    else:
        layout.reserve(len(labels))
    scales_at = 0
    if scale == SAMPLED:
        scales_at = layout.add(f"log10_noise_scale_{index}", "1", **dims)
        scales = LogScales(scales_at, len(labels), *map(math.log10, noise.scale_bounds))
        problem.priors.append(scales)
        problem.starters.append(scales.draw_into)
        weight = 0.05 * sum(move.weight for move in problem.moves)
        width = scales.high - scales.low
        move = Move(f"noise scale {index}", scales, weight, [0.05], 0.35, width)
        if problem.usual.cheap_moves:
            move = move._replace(weight=0.3 * problem.moves[0].weight, repeats=30 * len(labels))
        problem.moves.append(move)
        problem.centres.append(scales.centre)

    before, rho = np.zeros(0, np.int64), np.zeros(0)
    if noise.correlation is not None:
        before, rho = _predecessors(*series(), group, noise.correlation)
    freedom = {"gaussian": math.inf, "student": noise.degrees_of_freedom, "cauchy": 1.0}
    nu = freedom[noise.distribution]
    error = data.error.values.astype(float)
    each = -math.log(2 * math.pi) / 2
    if nu < math.inf:
        each = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
    constant = float(len(error) * each - np.log(error).sum() - np.log1p(-(rho**2)).sum() / 2)
    value = data.value.values.astype(float)
    return Density(
        *(value, 1 / error, before, rho, group, count, nu, scale, *noise.scale_bounds),
        *(constant, scales_at, sums_at),
    )


def _predecessors(
    series: np.ndarray, position: np.ndarray, group: np.ndarray, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the row before it in its series and their correlation (0 for the first)."""
    whole = len(np.unique(series))
    series = number_rows(series, group)
    if series.max() >= whole:
        warn(
            "per= divides the series along which errors are correlated, and rows of different "
            "groups count as independent. The posterior may come out too narrow."
        )
    order = np.lexsort((position, series))
    follows = np.diff(series[order]) == 0
    rows = order[1:][follows]
    earlier = order[:-1][follows]
    before, rho = np.arange(len(order)), np.zeros(len(order))
    before[rows], rho[rows] = earlier, np.exp((position[earlier] - position[rows]) / length)
    if (rho > 1 - 1e-9).any():
        row = int(rho.argmax())
        raise InputError(
            f"Rows {before[row]} and {row} measure the same thing at the same place, so with "
            "correlation= their errors would be identical. Average or drop the repeats."
        )
    return before, rho
