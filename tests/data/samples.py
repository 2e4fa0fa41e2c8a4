"""Small files in each format, written without the code under test."""

import csv
import re
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.io import netcdf_file

MU0 = 4e-7 * np.pi

EMDATA = """\
Format: EMData_2.2
! A comment: with a colon
UTM of x,y origin (UTM zone, N, E, 2D strike): 11 N 3600000 500000 20
Phase Convention: lag
Reciprocity Used:
# CSEM Frequencies: 2
0.25
0.75
# Transmitters: 2
! X Y Z Azimuth Dip Length Type Name
0 -3000 950 90 1.5 250 edipole TX1
10 2000 940 80 0 0 bdipole TX2
# CSEM Receivers: 2
0 0 999 5 -2 3 8 North
0 1000 998 0 0 0 0 South
# MT Frequencies: 1
0.01
# MT Receivers: 1
0 500 997 0 0 0 0 0 M1
# Data: 9
3 1 1 1 3.0e-13 1.0e-14
4 1 1 1 -4.0e-13 1.0e-14
105 1 0 1 2.5 0.1
106 1 1 1 41 1.5
28 2 1 2 -13.5 0.02
24 2 1 2 184 2.5
41 1 1 2 2e-13 1e-15
42 1 1 2 5e-14 1e-15
35 2 2 1 7e-19 2e-20
"""

TABLE = """\
Offset (km),Frequency (Hz),Receiver,Amplitude,Phase lag (deg),Error (%)
-1.5,0.25,Rx Å,1.25e-11,20.5,3
2,0.25,Rx Å,1.5e-12,40.25,3
3,0.75,Rx Å,2.5e-13,180.5,4
"""
DEPTHS = {"source_z": 950, "receiver_z": 1000}

OCCAM_MODEL = """\
Format: Resistivity1DMod_1.0
#Layers: 4
! top resistivity penalty preference weight
-100000 1d12 0 0 0
0 0.3 0 0 0
1000 ? 0 0 0
1500 -1 1 0 0
"""
OCCAM_ITERATION = """\
Format: OCCAMITER_FLEX
Model File: C:\\runs\\Model.txt
Date/Time: 1/2/2020 10:00:00
Param Count: 2
0.0 2.0
"""
# A box cut at 1000 m, with a second box floating in its lower part.
POLY = """\
10 2 0 0
1 -5000 0
2 5000 0
3 5000 1000
4 5000 4000
5 -5000 4000
6 -5000 1000
7 0 2000
8 2000 2000
9 2000 2100
10 0 2100
11 1
1 1 2 1
2 2 3 1
3 3 4 1
4 4 5 1
5 5 6 1
6 6 1 1
7 6 3 1
8 7 8 1
9 8 9 1
10 9 10 1
11 10 7 1
0
3
1 1000 2050 3 -1
2 0 500 1 -1
3 -3000 3000 -2 -1
"""
RESISTIVITY = """\
Format: mare2dem_1.1 ! input
Model File: line.poly
Model Misfit:
Anisotropy: tiz
Number of regions: 3
!# Rho-z Rho-xy Param Param
1 0.3 0.3 0 0 0 0
2 2 1 1 2 0 0
3 100 50 3 4 0 0
"""
LAS = """\
~Version
VERS. 2.0 :
WRAP. NO :
~Well
STRT.FT 5000 :
STOP.FT 5020 :
STEP.FT 10 :
NULL. -999.25 :
~Parameter
EKB.M 24 :
~Curve
DEPT.FT :
GR.API :
RXO.OHMM :
RDEP.OHM.M :
~ASCII
5000 80 1.0 1.5
5010 70 1.1 -999.25
5020 30 2.0 60
"""


def save(folder, text, name="site.emdata", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def replaced(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def assert_same_table(found, expected, ignore=()):
    assert found.sizes == expected.sizes
    for name in set(expected) - set(ignore):
        if expected[name].dtype.kind == "f":
            xr.testing.assert_allclose(found[name], expected[name], rtol=1e-11, atol=0)
        else:
            assert found[name].values.tolist() == expected[name].values.tolist(), name


def save_emgs(path, field, noise, sources, frequencies, channels="Ex Hy", mask=None, **attributes):
    """``field`` is complex (frequency, source, channel); ``sources`` as in ``srcpos``."""
    stated = {"x_r": 500_000, "y_r": 6_000_000, "z_r": 1000, "phi": 30, "psi": 0, "theta": 0}
    stated |= {"dlength": 200, "recid": "Rx1", "lineid": "Tx1", "freqs": frequencies} | attributes

    def interleaved(real, imaginary):
        return np.stack([real, imaginary], axis=2).reshape(-1, real.shape[-1])

    positions = np.broadcast_to(sources, (len(frequencies), *np.shape(sources)))
    variables = {
        "emf": interleaved(field.real, field.imag),
        "emf_noise": interleaved(noise, 0 * noise),
        "emf_mask": np.ones((2 * field[..., 0].size, field.shape[-1])) if mask is None else mask,
        "srcpos": interleaved(positions, positions),
        "sigma_c": np.full(len(sources), 4.0),
    }
    with netcdf_file(path, "w") as file:
        for key, value in stated.items():
            setattr(file, key, value if isinstance(value, str) else np.float32(value))
        for key, values in variables.items():
            dimensions = [f"{key}{axis}" for axis in range(values.ndim)]
            for dimension, size in zip(dimensions, values.shape, strict=True):
                file.createDimension(dimension, size)
            file.createVariable(key, "f", dimensions)[:] = values
        file.variables["emf"].emf_fieldtype = channels
        file.variables["emf"].emf_undefined = np.float32(-1)
    return path


def save_small_emgs(path, **changes):
    field = 1e-13 * (np.arange(1, 13) + 2j).reshape(2, 3, 2)
    sources = [(500_000 + 300 * i, 6_000_000 + 400 * i, 960, 1001, 37, 0) for i in (-2, 2, 4)]
    given = {"field": field, "noise": np.full(field.shape, 1e-15), "sources": sources}
    return save_emgs(path, **given | {"frequencies": [0.1, 0.3]} | changes)


def save_bundle(path, tx, rx, data, *, version="0.2", sign="-", vertical=5714, more=""):
    """Elements are (station, component, type, vertices, azimuth, dip[, area])."""
    path.mkdir()
    (path / "manifest.yaml").write_text(
        f'format:\n  name: csemx\n  version: "{version}"\ndomain: frequency\n'
        f"coordinate_system:\n  epsg_horizontal: 32632\nelevation:\n  epsg_vertical: {vertical}\n"
        f'sign:\n  time_dependence: "exp({sign}iwt)"\n{more}'
    )

    def table(name, header, rows):
        with (path / f"{name}.csv").open("w", newline="") as file:
            padded = [[*row, *[""] * (len(header.split()) - len(row))] for row in rows]
            csv.writer(file).writerows([header.split(), *padded])

    for end, elements in {"tx": tx, "rx": rx}.items():
        key = f"{end}_station_id {end}_component_id"
        extra = "azimuth_deg dip_deg" + " point_moment_area_m2" * (end == "tx")
        table(end, f"{key} geometry_type {extra}", [(*e[:3], *e[4:]) for e in elements])
        vertices = [(*e[:2], i, *vertex) for e in elements for i, vertex in enumerate(e[3])]
        table(f"{end}_vertices", f"{key} vertex_index easting northing elev", vertices[::-1])
    keys = "tx_station_id tx_component_id rx_station_id rx_component_id"
    table("data", f"{keys} frequency real imag err_real err_imag use", data)
    return path


CASES = Path(__file__).parents[1] / "cases"
SAVED_AS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "CR LF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty lines": lambda text: text.replace("\n", "\n\n").encode(),
    "lower case": lambda text: text.lower().encode(),
    "upper case": lambda text: text.upper().encode(),
    **{
        name: lambda text, mark=mark: re.sub(r"(?<=\d) +(?=[-\d])", mark, text).encode()
        for name, mark in {"tabs": "\t", "commas": ",", "commas, blanks": ", ", ";": ";"}.items()
    },
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text).encode(),
}
"""Ways to save a text of numbers that must not change what it says."""
