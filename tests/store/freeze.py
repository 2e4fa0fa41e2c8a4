"""The tiny runs in ``frozen/``, of synthetic data, and the answers that were read from them.

Each was made by ``python -m tests.store.freeze FOLDER`` when its kind was new, and never again:
the script leaves alone what exists, so a new kind of run is one more entry in `RUNS`.
"""

import json
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

import csemtk as ct
from csemtk.data.table import make_table
from tests import small, small_line, small_prospects
from tests.small_world import buried_granite

SETTINGS = {"steps": 400, "burn_in": 200, "thin": 40, "seed": 5, "ladders": 2, "temperatures": 2}
INSTRUMENTS = {"gain": 0.1, "clock": 0.01, "heading": 10}
SLOPE_FROM_3_KM = [x - 3000 for x in small_line.SLOPE[0]], small_line.SLOPE[1]


def straight_line(model):
    return model[0] + model[1] * np.arange(5.0)


def voronoi(store, **options):
    ct.invert(small_line.survey(), small_line.PRIOR, store, **options)


def crust(store, **options):
    physics = {"ray_parameter": 6e-5, "gaussian_width": 1.0}
    times = ct.ReceiverFunction({"time": np.linspace(-5, 20, 51)}, **physics)
    data = times.simulate(ct.CrustModel([30_000], [3500, 4500]), error=0.015, seed=0)
    prior = ct.Crust((0, 50_000), (1, 4), (2500, 5000))
    ct.invert(ct.ReceiverFunction(data, **physics), prior, store, **options)


def world(store, **options):
    surveys, prior, _ = buried_granite()
    ct.invert(surveys, prior, store, **options)


def parameters(store, **options):
    data = {"value": [0.9, 3.2, 4.8, 7.1, 9.0], "error": 0.2}
    survey = ct.Forward(straight_line, data, noise=ct.Noise(scale="sampled"))
    ct.invert(survey, ct.Parameters([(-5, 5), (0, 4)], names=["level", "slope"]), store, **options)


def natural_data():
    rows = make_table(
        value=np.nan,
        error=np.nan,
        frequency=np.repeat([0.01, 0.1, 1.0], 2),
        quantity=["log10_apparent_resistivity", "phase"] * 3,
        component="Zxy",
        source_type="natural",
        source_z=1000.0,
        receiver_x=0.0,
        receiver_z=1000.0,
    )
    return ct.MT(rows, small.SEA).simulate(small.TRUTH, seed=0)


def joint(store, **options):
    surveys = [ct.CSEM(small.data(), small.SEA), ct.MT(natural_data(), small.SEA)]
    ct.invert(surveys, small.PRIOR, store, **options)


def receivers(store, **options):
    data = small.data(receivers=[0, 1000])
    ct.invert_receivers(data, small.PRIOR, store, sea=small.SEA, **options)


def field(store, **options):
    prior = ct.RandomField((0, 18_000), (1000, 3000), lengths=(24_000, 700))
    ct.invert(small_line.survey(), prior, store, **options)


def section(store, **options):
    """Its steps are costly, so it is shorter than `RUNS`."""
    rows = ct.geometry([2000, 3000, 4000], 0.5, source_depth=950, receiver_depth=1000)
    line = ct.CSEM2D(ct.CSEM(rows, small.SEA).simulate(small.TRUTH, seed=0), small.SEA)
    bounds = {"anisotropic": True, "anisotropy": (1, 3), "horizons": [1800]}
    prior = ct.RandomField((-4000, 0), (1000, 3000), lengths=(8000, 700), **bounds)
    ct.invert(line, prior, store, **options | {"steps": 8, "burn_in": 4, "thin": 1})


def section_instruments(store, **options):
    """Over a slope, with receivers whose gain, clock and heading are uncertain."""
    rows = small_line.rows(components=["Ex", "Ey"])
    rows["receiver_azimuth"] += 30
    rows = rows.isel(datum=rows.receiver_x <= 1000)
    data = small_line.line(rows).simulate(small.TRUTH, relative=0.1, seed=0)
    line = ct.CSEM2D(data, small.SEA, small_line.SLOPE, noise=ct.Noise(**INSTRUMENTS))
    prior = ct.RandomField((0, 6000), (1000, 3000), lengths=(12_000, 700))
    ct.invert(line, prior, store, **options | {"steps": 8, "burn_in": 4, "thin": 1})


def prospects(store, **options):
    prior = ct.Prospects([small_prospects.NORTH, small_prospects.WEST])
    ct.invert(
        small_prospects.survey(), prior, store, **options | {"steps": 8, "burn_in": 4, "thin": 1}
    )


def instruments(store, **options):
    layout = {"source_depth": 950, "receiver_depth": 1000, "components": ["Ex", "Ey"]}
    rows = ct.geometry([1000, 2000, 4000, 6000], 0.25, **layout)
    rows["receiver_azimuth"] += 30
    data = ct.CSEM(rows, small.SEA).simulate(small.TRUTH, relative=0.05, seed=0)
    surveys = [
        ct.CSEM(data, small.SEA, noise=ct.Noise(**INSTRUMENTS)),
        ct.MT(natural_data(), small.SEA, noise=ct.Noise(static_shift=0.2)),
    ]
    ct.invert(surveys, small.PRIOR, store, **options)


def line_instruments(store, **options):
    survey = small_line.survey(noise=ct.Noise(gain=0.1, clock=0.01))
    ct.invert(survey, small_line.PRIOR, store, **options)


def sloping_data(receivers):
    rows = small_line.rows()
    data = small_line.line(rows).simulate(small.TRUTH, relative=0.1, seed=0)
    return data.isel(datum=np.isin(data.receiver_x, receivers))


def slope(store, **options):
    survey = ct.CSEM(sloping_data([3000]), small.SEA, bathymetry=SLOPE_FROM_3_KM)
    ct.invert(survey, small.PRIOR, store, **options)


def receivers_on_slope(store, **options):
    data, sea = sloping_data([3000, 6000]), {"sea": small.SEA, "bathymetry": SLOPE_FROM_3_KM}
    ct.invert_receivers(data, small.PRIOR, store, **sea, **options)


def halves(store, **options):
    """Two parts of one line, as two surveys. Their line is oblique, and far from the origin."""
    rows = ct.geometry(
        [-2000, -4000], 0.5, source_depth=950, receiver_depth=1000, receivers=[0, 1000, 5000, 6000]
    )
    data = ct.CSEM(rows, small.SEA).simulate(small.TRUTH, relative=0.1, seed=0)
    first = data.receiver_x.values < 3000
    for end in ("source", "receiver"):
        along = data[f"{end}_x"]
        data = data.assign({f"{end}_x": 6.5e6 + 0.8 * along, f"{end}_y": 5e5 + 0.6 * along})
        data[f"{end}_azimuth"] = data[f"{end}_azimuth"] + np.degrees(np.arctan2(0.6, 0.8))
    parts = [data.isel(datum=first), data.isel(datum=~first)]
    lines = [ct.CSEMLine(part, small.SEA, bin_width=1000) for part in parts]
    ct.invert(lines, small_line.PRIOR, store, **options)


def world_trajectory(store, **options):
    surveys, prior, _ = buried_granite()
    prior = ct.World(**prior._arguments() | {"proposal": "trajectory"})
    ct.invert(surveys, prior, store, **options)


RUNS = {
    run.__name__: run
    for run in (
        *(voronoi, crust, world, parameters, joint, receivers, field),
        *(instruments, line_instruments, slope, receivers_on_slope, halves, world_trajectory),
    )
}
SECTIONS = {run.__name__: run for run in (section, section_instruments, prospects)}
_QUANTITIES = {
    "field": lambda post: post.tau(1500, 2500, distance=[2000, 5000]),
    "section": lambda post: post.resistivity_in(1500, 2500, "mean", "horizontal", distance=1000),
    "voronoi": lambda post: post.tau(1500, 2500, distance=[2000, 5000]),
    "crust": lambda post: post.vs_quantiles([0.1, 0.9], [15_000, 40_000]),
    "world": lambda post: post.parameters.mean("sample"),
    "parameters": lambda post: post.parameters,
    "joint": lambda post: post.tau(1500, 2500),
    "prospects": lambda post: xr.concat(
        [post.tau(1500, 2500, x=1500, y=700), post.prospect("North").area],
        "each",
        coords="minimal",
        compat="override",
    ),
    "receivers": lambda post: post.tau(1500, 2500),
    "instruments": lambda post: post.instrument_errors().to_dataarray(),
}
_QUANTITIES |= dict.fromkeys(["slope", "receivers_on_slope"], _QUANTITIES["joint"])
_QUANTITIES |= dict.fromkeys(["line_instruments", "halves"], _QUANTITIES["voronoi"])
_QUANTITIES["section_instruments"] = _QUANTITIES["instruments"]
_QUANTITIES["world_trajectory"] = _QUANTITIES["world"]


def posteriors(store):
    """By receiver; one run stands under the empty name."""
    opened = ct.open(store)
    return dict(opened) if isinstance(opened, Mapping) else {"": opened}


def answers(name, store):
    found = {}
    for receiver, post in posteriors(store).items():
        if name == "parameters":
            post.surveys[0].function = straight_line
        numbers = {
            "steps": post.steps,
            "rms": post.rms,
            "hot log-likelihood": post.at_rung(1).log_likelihood,
            "quantity": _QUANTITIES[name](post),
        }
        # The fine mesh of a section refines itself, so its last digits are not pinned.
        for index, survey in enumerate(post.surveys if name not in SECTIONS else ()):
            residual = (survey.predict(post.model(3)) - survey.data.value) / survey.data.error
            numbers[f"exact chi-squared {index}"] = (residual**2).sum()
        found |= {f"{receiver} {k}".strip(): np.asarray(v).tolist() for k, v in numbers.items()}
    return found


def freeze(name, folder):
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch) / "run.zarr"
        (RUNS | SECTIONS)[name](store, **SETTINGS, workers=1, progress=False)
        (folder / f"{name}.json").write_text(json.dumps(answers(name, store)) + "\n")
        with zipfile.ZipFile(folder / f"{name}.zip", "x", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(each for each in store.rglob("*") if each.is_file()):
                archive.write(path, path.relative_to(store))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ct.CsemtkWarning)  # runs so short do not converge
    for name in RUNS | SECTIONS:
        if not (Path(sys.argv[1]) / f"{name}.zip").exists():
            freeze(name, Path(sys.argv[1]))
