"""A change of scenario in the dashboard, beside binning the ensemble anew in plain numpy."""

import itertools
import tempfile
import time
import warnings
from typing import Any

import numpy as np
from bokeh.document import Document

import csemtk as ct
from benchmarks.common import enlarge, seconds
from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import internals
from csemtk.views.dashboard.builder import Builder
from csemtk.views.dashboard.page import Subject
from csemtk.views.drawing.marks import BINS


def with_numpy(
    faces: np.ndarray, values: np.ndarray, post: Posterior, top: float, bottom: float
) -> Any:
    keep = ((faces >= top) & (faces <= bottom)).any(axis=1)
    faces, values, rows = faces[keep], values[keep], np.arange(keep.sum())
    at = np.array([values[rows, (faces <= z).sum(axis=1)] for z in post._depths(None)])
    density = [np.histogram(each, BINS, post._value_range(), density=True)[0] for each in at]
    interfaces = np.histogram(faces[np.isfinite(faces)], internals(post).domain.depth_edges(125))[0]
    return density, np.quantile(at, [0.05, 0.5, 0.95], axis=1), interfaces


def measure(post: Posterior) -> None:
    builder, start = Builder(Subject(posterior=post)), time.perf_counter()
    builder.draw().get_root(Document())
    opening = time.perf_counter() - start
    stored, tops = post.to_xarray(), itertools.count(1900.0)
    arrays = stored.interface_depth.values, stored.log10_resistivity.values[:, 0]

    def rebin() -> None:
        builder._binned.of(internals(post).where(f"post.has_interface({next(tops)}, 2200)"))

    def redraw() -> None:
        builder.clauses["interface"].controls[0].value = next(tops), 2200.0

    peer = seconds(lambda: with_numpy(*arrays, post, next(tops), 2200), 2)
    ours, whole = seconds(rebin), seconds(redraw)
    print(
        f"{len(post):,} samples, {builder.case.probability:.0%} selected; opens in {opening:.1f} s"
    )
    print(f"  select and bin, plain numpy {peer:7.3f} s")
    print(f"  select and bin, csemtk      {ours:7.3f} s {peer / ours:5.0f} x")
    print(f"  the server's whole redraw   {whole:7.3f} s {peer / whole:5.0f} x")


def main() -> None:
    warnings.filterwarnings("ignore", "The run has not converged")  # only its size matters
    survey, prior, _ = ct.example("five_layer")
    with tempfile.TemporaryDirectory() as folder:
        store = f"{folder}/run"
        ct.invert(survey, prior, store, steps=100_000, temperatures=1, seed=0, progress=False)
        for samples in (100_000, 1_000_000):
            enlarge(store, samples)
            measure(ct.open(store))


if __name__ == "__main__":
    main()
