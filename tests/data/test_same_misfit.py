"""One data set, written in every format, has one misfit."""

import numpy as np
import pytest

import csemtk as ct
from csemtk.data.table import make_table
from tests.data.samples import MU0, save, save_bundle, save_emgs

EAST, NORTH, DEPTH, FLYING, LENGTH = 500_000, 6_000_000, 1000, 960, 200
TURN, HEADING = 30, 40
FREQUENCIES = [0.25, 1.0]
SOURCES = [(EAST + 600 * step + 100, NORTH + 800 * step) for step in (-3, 2, 4)]
FIELDS = [(f, s, c) for f in range(2) for s in range(3) for c in range(3)]
COMPONENTS = ["Ex", "Ey", "By"]


def predict(data):
    model = ct.LayeredModel(interfaces=[2000, 2100], resistivity=[1, 100, 1])
    return ct.CSEM(data, ct.Sea(depth=DEPTH, resistivity=0.25)).predict(model).values


@pytest.fixture(scope="module")
def measured():
    """Noisy fields and their errors by (frequency, source, component), and the true misfit."""
    f, s, c = np.repeat(FIELDS, 2, axis=0).T
    east, north = np.array(SOURCES)[s].T
    geometry = make_table(
        **dict(value=1.0, error=1e-20, quantity=["real", "imag"] * len(FIELDS)),
        **dict(frequency=np.array(FREQUENCIES)[f], component=np.array(COMPONENTS)[c]),
        **dict(source_x=north, source_y=east, source_z=FLYING, source_azimuth=HEADING),
        **dict(receiver_x=NORTH, receiver_y=EAST, receiver_z=DEPTH, receiver_azimuth=TURN),
        source_length=LENGTH,
    )
    geometry["error"] = geometry.error.copy(data=np.where(c == 2, 1e-19, 1e-16))
    field = predict(geometry).reshape(2, 3, 3, 2) @ [1, 1j]
    noise = np.random.default_rng(4).normal(size=(2, 3, 3, 2))
    error = 0.03 * abs(field)
    return field + error * (noise @ [1, 1j]), error, (noise**2).sum()


def as_emdata(folder, field, error, convention="lag"):
    lines = ["Format: EMData_2.2", f"Phase Convention: {convention}", "# CSEM Frequencies: 2"]
    lines += [*map(str, FREQUENCIES), "# Transmitters: 3"]
    lines += [f"{n - NORTH} {e - EAST} {FLYING} {HEADING} 0 {LENGTH} edipole" for e, n in SOURCES]
    lines += ["# CSEM Receivers: 1", f"0 0 {DEPTH} {TURN} 0 0 0", f"# Data: {2 * len(FIELDS)}"]
    for f, s, c in FIELDS:
        for part, value in enumerate([field[f, s, c].real, field[f, s, c].imag]):
            lines.append(f"{(1, 3, 13)[c] + part} {f + 1} {s + 1} 1 {value} {error[f, s, c]}")
    return save(folder, "\n".join(lines))


def as_emdata_lead(folder, field, error):
    return as_emdata(folder, field.conj(), error, "lead")


def as_table(folder, field, error):
    lines = [
        "Phase convention: lead",
        "Freq;Tx easting (km);Tx northing (km);Tx depth;Tx heading;Tx length;"
        "Rx easting;Rx northing;Rx depth;Rx heading (rad);Component;Re;Im;Std",
    ]
    for f, s, c in FIELDS:
        cells = [FREQUENCIES[f], *np.divide(SOURCES[s], 1000), FLYING, HEADING, LENGTH, EAST, NORTH]
        cells += [DEPTH, np.radians(TURN), COMPONENTS[c], field[f, s, c].real, -field[f, s, c].imag]
        lines.append(";".join(map(str, [*cells, error[f, s, c]])).replace(".", ","))
    return save(folder, "\r\n".join(lines), "a.csv", "utf-16")


def as_csemx(folder, field, error):
    def wire(east, north, depth, azimuth, length):
        step = length / 2 * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0])
        centre = np.array([east, north, -depth])
        return "wire", [centre - step, centre + step]

    tx = [(f"T{s}", "E", *wire(*at, FLYING, HEADING, LENGTH)) for s, at in enumerate(SOURCES)]
    rx = [("R", COMPONENTS[c], *wire(EAST, NORTH, DEPTH, TURN + 90 * c, 2)) for c in (0, 1)]
    rx += [("R", "By", "point", [(EAST, NORTH, -DEPTH)], TURN + 90, 0)]
    scale = LENGTH * np.array([2, 2, 1])
    value, sigma = field.conj() * scale, error * scale
    rows = [
        (f"T{i[1]}", "E", "R", COMPONENTS[i[2]], FREQUENCIES[i[0]], value[i].real, value[i].imag)
        for i in FIELDS
    ]
    rows = [(*row, sigma[i], sigma[i]) for row, i in zip(rows, FIELDS, strict=True)]
    return save_bundle(folder / "a.csemx", tx, rx, rows, sign="+")


def as_emgs(folder, field, error):
    scale = np.array([1, 1, MU0])
    sources = [(*at, FLYING, DEPTH, HEADING, 0) for at in SOURCES]
    path = folder / "a.nc"
    return save_emgs(path, field / scale, error / scale, sources, FREQUENCIES, "Ex Ey Hy", phi=TURN)


@pytest.mark.parametrize("write", [as_emdata, as_emdata_lead, as_table, as_csemx, as_emgs])
def test_same_chi_squared(tmp_path, measured, write):
    field, error, expected = measured
    data = ct.read(write(tmp_path, field, error))
    misfit = (((data.value - predict(data)) / data.error) ** 2).sum().item()
    assert misfit == pytest.approx(expected, rel=1e-4)
