"""A 2.5-D line of 6 km that inverts in under a minute on one core."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import csemtk as ct
from csemtk._threads import one_blas_thread
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint

SEA, BURN_IN = ct.Sea(1000, 0.3), 15
EXTENT: dict[str, Any] = {"distance": (0, 6000), "depth": (1000, 3200)}
Earth = Callable[[float], ct.LayeredModel]


def observe(truth: Earth, seed: int, errors_from: Earth | None = None) -> tuple[ct.CSEM2D, float]:
    """The line and the chi-squared of its truth, from the fine mesh.

    The errors are 5 % of the fields of the truth, or of another earth.
    """
    offsets, receivers = np.r_[-5:-1, 2:6] * 1000.0, np.arange(5) * 1500.0
    rows = ct.geometry(
        offsets, [0.25, 0.75], source_depth=950, receiver_depth=1000, receivers=receivers
    )
    layout = ct.CSEM2D(rows.isel(datum=(rows.source_x > -600) & (rows.source_x < 6600)), SEA)
    exact = layout._predict_unchecked(truth)
    scale = exact if errors_from is None else ct.CSEM(layout.data, SEA).predict(errors_from(0.0))
    error = np.repeat(0.05 * np.abs(np.array(scale).view(complex)) + 1e-15, 2)
    data = layout._with_noise(exact, error, seed)
    return ct.CSEM2D(data, SEA), float((((data.value - exact) / error) ** 2).sum())


def posterior_models(
    line: ct.CSEM2D, prior: ct.RandomField, seed: int, steps: int, ladders: int
) -> tuple[list[Earth], np.ndarray]:
    """With the chi-squared of each; by draw, then by ladder."""
    joint = Joint(line, prior)
    settings = make_settings(
        steps=steps, burn_in=BURN_IN, thin=1, ladders=ladders, temperatures=1, seed=seed
    )
    with one_blas_thread():
        found = sample(joint.problem(), settings)[0]
    squares = found["chi_squared_0"].ravel()
    return [*map(joint.prior._model, found["normal"].reshape(len(squares), -1))], squares


def tau(earth: Earth, places: np.ndarray, windows: Sequence[tuple[float, float]]) -> np.ndarray:
    """(place, window)"""
    found = np.empty((len(places), len(windows)))
    for i, place in enumerate(places):
        column = earth(place)
        faces = np.r_[0, column.interfaces, np.inf]
        found[i] = [
            np.diff(np.clip(faces, *each)) @ column.vertical_resistivity for each in windows
        ]
    return found
