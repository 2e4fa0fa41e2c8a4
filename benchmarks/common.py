"""What the benchmarks share. Run them from the root, as in ``python -m benchmarks.forward``."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import empymod
import numpy as np
import zarr
from scipy import stats

import csemtk as ct
from csemtk._examples import Example, five_layer
from csemtk.posterior.base import Posterior

RAY_2013 = Path(__file__).resolve().parents[2] / "shared" / "data" / "ray2013"


def ray_2013() -> Example:
    """The five-layer problem with the authors' data, or with our own if theirs are not at hand."""
    example = five_layer()
    if not RAY_2013.is_dir():
        print(f"{RAY_2013} is missing: using synthetic data of the same model.")
        return example
    survey = ct.CSEM(ct.read(RAY_2013 / "five-layer.emdata"), example.survey.sea)
    return example._replace(survey=survey)


def distance_to_authors(posterior: Posterior, folder: Path = RAY_2013) -> dict[str, float]:
    """Within 0.06, within 0.10, and from 0.4 to 0.6 for a correct sampler."""
    theirs = np.loadtxt(folder / "posterior-resistivity.csv", delimiter=",")
    ours = posterior.resistivity_density(1010 + 20 * np.arange(125), 50)
    centres = ours.log10_resistivity.values
    pairs = zip(ours.values, theirs, strict=True)
    counts = np.loadtxt(folder / "posterior-interface-count.csv", delimiter=",", skiprows=1)[:, 1]
    share = np.bincount(posterior.interface_count, minlength=16)[1:] / len(posterior)
    return {
        "wasserstein": float(
            np.mean([stats.wasserstein_distance(centres, centres, *p) for p in pairs])
        ),
        "count": float(np.abs(share - counts).sum() / 2),
        "true family": float((posterior.log10_resistivity(2250) > 0.386).mean()),
    }


def empymod_forward(survey: Any, **hankel: Any) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """From interfaces and resistivities to the complex Ex of an inline survey, in one call."""
    data = survey.data.isel(datum=survey.data.quantity == "real")
    offsets, column = np.unique(data.offset, return_inverse=True)
    frequencies, row = np.unique(data.frequency, return_inverse=True)
    source, receivers = (
        [0, 0, float(data.source_z[0])],
        [offsets, 0 * offsets, float(data.receiver_z[0])],
    )

    def forward(interfaces: np.ndarray, resistivity: np.ndarray) -> np.ndarray:
        depths, layers = (
            [0, survey.sea.depth, *interfaces],
            [2e14, survey.sea.resistivity, *resistivity],
        )
        field = empymod.dipole(source, receivers, depths, layers, frequencies, verb=0, htarg=hankel)
        return np.conj(np.asarray(field)).reshape(len(frequencies), -1)[row, column]

    return forward


def enlarge(store: str, samples: int) -> None:
    """Repeat what a store of one rung holds after burn-in, until that is so many samples."""
    root, post = zarr.open_group(store, mode="r+"), ct.open(store)
    first, (held, ladders, _) = post._cold.first, post._cold.shape
    total = first + samples // ladders
    for name in root.attrs["sample_arrays"]:
        array = root[f"samples/{name}"]
        block, stride = array[first : first + held], 20 * array.chunks[0]
        array.resize((total, *array.shape[1:]))
        for start in range(first + held, total, stride):
            stop = min(start + stride, total)
            array[start:stop] = block[(np.arange(start, stop) - first) % held]
    root["commit"].attrs.update(draws=total, step=total * post._archive.thin)


def seconds(call: Callable[[], object], repeats: int = 5) -> float:
    """The least time of several calls, after one that warms up."""
    call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)
