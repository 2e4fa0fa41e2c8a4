"""The sampler's 2.5-D prediction with its gradient, against SuperLU and on a longer line."""

import pickle
import tracemalloc
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

import csemtk as ct
from benchmarks import sections
from benchmarks.common import seconds

LENGTH = 25_000


def lengthened(times: int) -> tuple[Any, Any]:
    """The demo line, laid end to end with its mirror images, and a prior for it."""
    line = sections.demo_line()
    distance, depth = np.array(line.bathymetry)
    tables, profile = [], {}
    for part in range(times):
        sign, start = (-1) ** part, LENGTH * (part + part % 2)
        moved = {name: start + sign * line.data[name] for name in ("source_y", "receiver_y")}
        tables.append(line.data.assign(moved))
        profile |= dict(zip((start + sign * distance).round(), depth, strict=True))
    bathymetry = tuple(np.transpose(sorted(profile.items())))
    longer = ct.CSEM2D(xr.concat(tables, "datum"), line.sea, bathymetry)
    return longer, ct.RandomField((0, times * LENGTH), (900, 6000))._under(longer.bathymetry)


def as_on_a_worker(times: int) -> tuple[Any, float, float]:
    """The corrected prediction, the seconds of one with its gradient, and its megabytes."""
    line, prior = lengthened(times)
    prediction, correction = line._prediction(prior._cells(), 0)
    state, adjoint = np.zeros(prior._cells().size), np.ones(line.data.sizes["datum"])
    correction._centre(state, correction._on_medium(state))
    correction._use(0)
    packed = pickle.dumps(prediction)
    del prediction, correction

    def gradient() -> None:
        arrived(state, derivatives=True)
        arrived.gradient(adjoint)

    tracemalloc.start()
    arrived = pickle.loads(packed)
    gradient()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return arrived, seconds(gradient, 15), megabytes


def matrices(band: Any, system: Any) -> list[sparse.csc_array]:
    """Of one set of four systems, without the repeats that pad it."""
    unknown, stiffness = system.tree.unknowns_of, band.stiffness
    inside = np.isin(np.arange(len(unknown)), system.tree.element)[:, None] & (unknown >= 0)
    used, result = inside[:, :, None] & inside[:, None, :], []
    places = tuple(each[used] for each in np.broadcast_arrays(unknown[..., None], unknown[:, None]))
    for k, zeta in dict.fromkeys(zip(system.systems.k, system.systems.zeta, strict=True)):
        strike = stiffness.gradient + zeta * band.conductance.strike
        plane = stiffness.curl + k * k * stiffness.overlap + zeta * band.conductance.plane
        whole = np.block([[strike, k * stiffness.cross.mT], [k * stiffness.cross, plane]])
        result.append(sparse.csc_array((whole[used], places)))
    return result


def by_superlu(prediction: Any, ordering: str) -> float:
    """The factorisations and the two solutions for each instrument alone, with no assembly."""
    work = []
    for band in prediction.source._coarse.solver.bands:
        for system in band.systems:
            few, every = band.band.few, matrices(band, system)
            places = system.tree.unknowns_of[few.element, few.local], few.owner
            sources = sparse.coo_array((few.constant, places), (every[0].shape[0], few.size))
            work += [(each, np.asfortranarray(sources.toarray() + 0j)) for each in every]

    def solve() -> None:
        for matrix, sources in work:
            factors = splu(matrix, ordering, 0.0, options={"SymmetricMode": True})
            factors.solve(sources)
            factors.solve(sources)

    return seconds(solve, 3)


def main() -> None:
    prediction, time, memory = as_on_a_worker(1)
    print(f"The demo line: {1000 * time:.0f} ms and {memory:.0f} MB, with the gradient")
    for ordering, name in (("MMD_AT_PLUS_A", "its own ordering"), ("NATURAL", "our ordering")):
        peer = by_superlu(prediction, ordering)
        print(f"SuperLU with {name}: {1000 * peer:.0f} ms, {peer / time:.1f} times as long")
    _, longer_time, longer_memory = as_on_a_worker(4)
    print(
        f"Four times the line: {longer_time / time:.1f} times the time, "
        f"{longer_memory / memory:.1f} times the memory"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
