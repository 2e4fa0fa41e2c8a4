"""What the examples in the docs take for granted: the reader's own files and variables."""

import numpy as np
import xarray as xr

import csemtk as ct
from benchmarks.crusts import SIX_LAYERS
from tests import small
from tests.data import samples
from tests.data.formats.test_obsidian import FILES as OBSIDIAN
from tests.surveys.mt.test_mt import station


def _receiver(path):
    """In 110 m of water, with the source towed north over it."""
    offsets, frequencies = np.arange(-8040, 8100, 80.0), [0.25, 0.75]
    rows = ct.geometry(-offsets, frequencies, source_depth=80, receiver_depth=110)
    data = ct.CSEM(rows, ct.Sea(110, 0.25)).simulate(small.TRUTH, relative=0.02, seed=0)
    field = (data.value.values[::2] + 1j * data.value.values[1::2]).reshape(2, -1, 1)
    sources = [(500_000, 6_000_000 + offset, 80, 110, 0, 0) for offset in offsets]
    stated = {"z_r": 110, "phi": 0, "dlength": 0, "recid": "Rx13"}
    samples.save_emgs(path, field, 0.02 * abs(field), sources, frequencies, "Ex", **stated)


def _line():
    data = small.data(offsets=(2000, 4000), receivers=[6000, 12_000])
    return data.assign(receiver=("datum", np.where(data.receiver == "1", "RX07", "RX08")))


def _trace(step):
    layout = ct.ReceiverFunction({"time": np.arange(-5, 20, step)}, ray_parameter=6e-5)
    return layout.simulate(SIX_LAYERS, seed=0)


def _project(path):
    for name, text in OBSIDIAN.items():
        path.with_name(name.replace("a.obsidian", path.name)).write_text(text)


def _surface(path):
    path.write_text("".join(f"{x} {y} 2000\n" for x in (-30e3, 30e3) for y in (-30e3, 30e3)))


FILES = {
    "top_reservoir.xyz": _surface,
    "receiver13.nc": _receiver,
    "line.emdata": lambda path: ct.write(_line(), path),
    "receivers.zarr": lambda path: ct.invert_receivers(_line(), small.PRIOR, path, sea=small.SEA),
    "site.zarr": lambda path: ct.invert(ct.CSEM(small.data(), small.SEA), small.PRIOR, path),
    "station.txt": lambda path: np.savetxt(path, _trace(0.04)[["time", "value"]].to_dataframe()),
    "runB.obsidian": _project,
    "well.las": lambda path: path.write_text(samples.LAS),
}
"""From a name that an example reads to a function that writes such a file."""


def variables(page, code):
    """Those that one example needs, beside what the earlier ones on its page have left."""
    if "Zxy" in code:
        mt = ct.MT(station(["real", "imag"])).simulate(small.TRUTH, seed=0)
        return {"data": xr.concat([small.data(), mt], "datum")}
    if "invert_receivers" in code:
        return {"data": _line()}
    if page == "world":
        return {"x": [3000, 9000, 15_000], "y": [4000, 16_000, 9000], "anomaly": [1.0, -2.0, 0.5]}
    return {"traces": [(x, _trace(0.4)) for x in (0, 30e3, 60e3)]} if "traces" in code else {}


def first_variables(post):
    data = small.data()
    given = {"sea": small.SEA, "data": data, "survey": ct.CSEM(data, small.SEA), "post": post}
    return given | {"ct": ct, "prior": small.PRIOR, "cost": lambda x: x @ x}
