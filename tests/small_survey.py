"""Five receivers on a map, over a reservoir that ends under the line. One has a wrong gain."""

import numpy as np

import csemtk as ct
from tests import small

WRONG, GAIN = "RX3", 1.6
ORIGIN = "31 N 6500000.0 450000.0 30.0"
"""Zone, northing and easting of x = y = 0, and the bearing of x."""
SETTINGS = {"steps": 1500, "burn_in": 500, "thin": 10, "seed": 7, "ladders": 2, "temperatures": 2}


def truth(distance):
    return ct.LayeredModel([2000, 2100], [1, 50 if distance > 3000 else 1, 1])


def data(gain=GAIN, receivers=5):
    offsets = np.outer([-1, 1], [1000, 1500, 2000, 3000, 4000, 5000]).ravel()
    places = 1500.0 * np.arange(receivers)
    rows = ct.geometry(offsets, 0.5, source_depth=950, receiver_depth=1000, receivers=places)
    rows = ct.CSEMLine(rows, small.SEA).simulate(truth, relative=0.04, seed=0)
    names = np.char.add("RX", rows.receiver.values)
    factor = np.where(names == WRONG, gain, 1.0)
    rows = rows.assign(receiver=("datum", names), value=rows.value * factor)
    return rows.assign(error=rows.error * factor).assign_attrs(utm_origin=ORIGIN)


def write_folder(folder):
    """A file for each receiver."""
    folder.mkdir()
    rows = data()
    for name in np.unique(rows.receiver):
        ct.write(ct.select_receiver(rows, name), folder / f"{name}.emdata")
    return folder


def invert(store, **options):
    """Each side of three receivers apart."""
    rows = ct.select_receiver(data(), ["RX2", "RX3", "RX4"])
    given = {"sea": small.SEA, "each_side": True} | SETTINGS | options
    return ct.invert_receivers(rows, small.PRIOR, store, **given)
